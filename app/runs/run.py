"""A run in progress, whatever feeds it."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pitchlab.app.assembly import Parts, build_pipeline
from pitchlab.app.runs.exploring import Exploring
from pitchlab.app.runs.folder import LOG_NAME, write_run_folder
from pitchlab.app.runs.logged_options import plugins_of
from pitchlab.app.runs.record import Record
from pitchlab.app.runs.result import Result
from pitchlab.app.settings import Settings
from pitchlab.autonomy.pipeline import LoopStep, Pipeline
from pitchlab.core import InputError, Landmark, Trajectory
from pitchlab.core.files import prepare_folder
from pitchlab.estimation.estimator import Estimate
from pitchlab.hardware.logs import LogWriter

_STEPS_BETWEEN_MAPS = 20

Watcher = Callable[[LoopStep, float | None], None]
"""Called after each step, with the share of the run that is done if that is known."""
Steps = Generator[tuple[LoopStep, float | None], None, None]


@dataclass
class Run:
    """A pipeline, the record of its steps, and the truth to score them by."""

    name: str
    source: str
    settings: Settings
    true_landmarks: tuple[Landmark, ...] = ()
    true_path: Trajectory | None = None
    """Known beforehand in a replay; a live run gives its truth to `record`, pose by pose."""
    faults: dict[str, float] = field(default_factory=dict)
    ended_early: str | None = None
    broke_off: bool = False
    exploring: Exploring | None = None
    parts: Parts = field(default_factory=Parts)
    record: Record = field(default_factory=Record)
    pipeline: Pipeline = field(init=False)
    _last_sound_map: tuple[Landmark, ...] = ()

    def __post_init__(self) -> None:
        self.pipeline = build_pipeline(self.settings, self.parts)

    def restarted(self, changes: Mapping[str, Any]) -> "Run":
        """A new run of the same robot in the same world, with changed settings."""
        settings = self.settings.changed(changes)
        return Run(self.name, self.source, settings, self.true_landmarks, faults=self.faults)

    def open_log(self, folder: Path) -> LogWriter:
        """The log of a folder that has been claimed for this run."""
        prepare_folder(folder, overwrite=True)
        about: dict[str, Any] = {"scenario": self.name, "robot": self.source, "faults": self.faults}
        about["plugins"] = plugins_of(self.settings)
        settings = self.settings.model_dump(mode="json")
        form = self.settings.log.model_dump()
        return LogWriter(
            folder / LOG_NAME, settings, about, self.true_landmarks, overwrite=True, **form
        )

    def result(self) -> Result:
        """The best result from the steps so far."""
        if not self.record.times:
            raise InputError(f"{self.source} gave no readings.")
        return self._result_of(self.pipeline.finish())

    def result_so_far(self) -> Result:
        """`result`, or if the estimator is broken, its beliefs from while it worked."""
        try:
            return self.result()
        except Exception as error:
            if not self.record.times:
                raise
            self.ended_early = self.ended_early or str(error) or repr(error)
            self.broke_off = True
        with suppress(Exception):
            self._last_sound_map = self.pipeline.landmarks()
        return self._result_of(self.record.online_estimate(self._last_sound_map))

    def online_result(self, landmarks: tuple[Landmark, ...]) -> Result:
        """The beliefs so far with this map, which spares the estimator its final solution."""
        estimate = self.record.online_estimate(landmarks)
        return self._result_of(replace(estimate, diagnostics=self.pipeline.diagnostics()))

    def _result_of(self, estimate: Estimate) -> Result:
        return Result(
            self.name,
            self.source,
            self.settings,
            estimate,
            self.record.odometry(),
            self.record.in_world_frame and not self.settings.on_saved_map,
            self.true_path or self.record.truth(),
            self.true_landmarks,
            self.record.snapshots(),
            self.ended_early,
            explored=self.exploring.result(estimate) if self.exploring else None,
            faults=self.faults,
            timeline=self.record.timeline(),
            broke_off=self.broke_off,
        )

    def complete(self, steps: Steps, folder: Path | None, watch: Watcher | None) -> Result:
        """Go through the steps and write the folder, also when they end in an error."""
        try:
            # Closing the steps stops the robot, which must not wait for the report.
            with closing(steps):
                for step, share in steps:
                    if folder is not None and len(self.record.times) % _STEPS_BETWEEN_MAPS == 0:
                        # A filter that turns NaN takes its whole map with it.
                        self._last_sound_map = self.pipeline.landmarks()
                    if watch is not None:
                        watch(step, share)
            result = self.result()
        except BaseException as error:
            self._save_after(error, folder)
            raise
        if folder is not None:
            write_run_folder(folder, result)
        return result

    def _save_after(self, error: BaseException, folder: Path | None) -> None:
        if folder is None or not self.record.times:
            return
        self.broke_off = isinstance(error, Exception)
        self.ended_early = (str(error) or repr(error)) if self.broke_off else "It was interrupted."
        # A second failure must not hide the first.
        with suppress(Exception):
            write_run_folder(folder, self.result_so_far())
            error.add_note(f"The results so far are in {folder}.")
