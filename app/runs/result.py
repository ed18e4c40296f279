"""A run's result, and its scores against the truth where there is some."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pitchlab.app.runs.exploring import Explored
from pitchlab.app.runs.settings_checks import settings_warnings
from pitchlab.app.settings import Settings
from pitchlab.app.verdict.evidence import Evidence
from pitchlab.app.verdict.gather import gather_evidence
from pitchlab.app.verdict.rules import Judgement, Verdict, judge
from pitchlab.app.verdict.timeline import Timeline
from pitchlab.core import Field, InputError, Landmark, Pose2, Readings, Trajectory
from pitchlab.core.aliases import alias
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.field_fit import FieldFit, fit_to_field
from pitchlab.estimation.metrics import (
    PathError,
    absolute_error,
    map_error,
    pose_nees,
    relative_error,
)


@alias("in_world_frame", of="anchored")
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished run. The truth is in the field's frame, the rest in the estimator's."""

    name: str
    """The name of the scenario or of the input."""
    source: str
    """The robot's address, or the input that was replayed."""
    settings: Settings
    """All settings of the run."""
    estimate: Estimate
    """The path, the map and the calibration that the estimator arrived at."""
    odometry: Trajectory
    """Dead reckoning from the origin."""
    anchored: bool = False
    """`in_world_frame`, under its earlier name."""
    truth: Trajectory | None = None
    """The true path, if it is known."""
    true_landmarks: tuple[Landmark, ...] = ()
    """The true map, if it is known."""
    snapshots: tuple[Readings, ...] = ()
    """A few of the pictures, with what was found in them."""
    ended_early: str | None = None
    """Why the run did not reach its end."""
    explored: Explored | None = None
    """From a run that explored."""
    faults: dict[str, float] = dataclasses.field(default_factory=dict)
    """A simulated robot's steady faults at the start, under the keys of its calibration."""
    timeline: Timeline | None = None
    """What was seen and believed at each step, for the verdict."""
    broke_off: bool = False
    """It was an error that ended the run early, such as a fall or a broken estimator."""
    if TYPE_CHECKING:
        in_world_frame: bool = dataclasses.field(default=False, kw_only=True)
        """Whether the estimator's frame is the field's or motion capture's."""

    def __repr__(self) -> str:
        names = ("duration_s", "landmarks", "path_rmse_m")
        shown = [f"{name}={self.scores[name]:.4g}" for name in names if name in self.scores]
        method = self.settings.estimation.method
        return f"<Result of {self.name!r} by {method}: {', '.join([self.verdict, *shown])}>"

    def _repr_html_(self) -> str:
        from pitchlab.app.report.notebook import notebook_html

        return notebook_html(self)

    def plot(self, axes: Any = None) -> Any:
        """Draw the map and the paths, on matplotlib axes if given, and return the figure."""
        # Imported here because matplotlib takes half a second, and sweeps never need it.
        from pitchlab.app.report.run_map import plot_run

        return plot_run(self, axes)

    @property
    def verdict(self) -> Verdict:
        """Whether the result can be trusted, judged with no ground truth."""
        return self._judgement.verdict

    @property
    def warnings(self) -> list[str]:
        """The reasons for a verdict other than `ok`, the gravest first."""
        return list(self._judgement.warnings)

    @cached_property
    def _judgement(self) -> Judgement:
        return judge(evidence_of(self))

    @property
    def field(self) -> Field | None:
        """The field, if the run took place on one; most recorded data did not."""
        marks = (*self.estimate.landmarks, *self.true_landmarks)
        on_field = any(mark.kind not in ("tag", "point") for mark in marks)
        return self.settings.world.drawing if on_field else None

    @cached_property
    def field_fit(self) -> FieldFit | None:
        """The fit of the map to the field, found without the truth."""
        field = self.field
        if field is None or self.in_world_frame or not self.estimate.landmarks:
            return None
        start = None if self.settings.on_saved_map else self.settings.stated_start
        return fit_to_field(self.estimate.landmarks, field, start, self.settings.fit_scale)

    @cached_property
    def field_path(self) -> Trajectory | None:
        """The estimate in the field's frame, if that is known."""
        if self.in_world_frame:
            return self.estimate.path
        fit = self.field_fit
        return fit.place(self.estimate.path) if fit is not None and fit.usable else None

    @cached_property
    def path_error(self) -> PathError | None:
        """The estimate against the truth, after a rigid fit."""
        if self.truth is None:
            return None
        try:
            return absolute_error(self.estimate.path, self.truth)
        except InputError:
            return None  # a run that ended before the truth begins is still worth saving

    @cached_property
    def estimate_in_truth(self) -> Pose2 | None:
        """The rigid motion that lays the estimate on the truth."""
        if self.path_error is not None:
            return Pose2() if self.in_world_frame else self.path_error.estimate_in_truth
        if self.true_landmarks and self.estimate.landmarks:
            return map_error(self.estimate.landmarks, self.true_landmarks).map_in_truth
        return None

    @cached_property
    def scores(self) -> dict[str, float]:
        """The figures of `summary.json`; one that cannot be computed is left out."""
        times = self.estimate.path.times
        scores = {
            "duration_s": float(times[-1] - times[0]),
            "steps": len(times),
            "landmarks": math.nan if self.in_world_frame else len(self.estimate.landmarks),
            **self._path_scores(),
            **self._map_scores(),
            **(self.explored.scores if self.explored else {}),
        }
        return {name: value for name, value in scores.items() if math.isfinite(value)}

    def _path_scores(self) -> dict[str, float]:
        error, truth, path = self.path_error, self.truth, self.estimate.path
        if error is None or truth is None:
            return {}
        scores = {
            "path_rmse_m": error.rmse_m,
            "heading_rmse_rad": error.heading_rmse_rad,
            "odometry_rmse_m": absolute_error(self.odometry, truth).rmse_m,
        }
        if (drift := relative_error(path, truth)) is not None:
            scores["rpe_rmse_m"] = drift.rmse_m
        if self.field_path is not None:
            scores["field_rmse_m"] = absolute_error(self.field_path, truth, align=False).rmse_m
        if self.estimate.covariances is not None:
            # A SLAM frame is the first pose's by definition; no other frame is.
            is_slam = not (self.in_world_frame or self.settings.on_saved_map)
            frame = None if is_slam else self.estimate_in_truth
            nees = pose_nees(path, self.estimate.covariances, truth, frame)
            scores["nees"] = float(nees.mean()) if len(nees) else math.nan
        return scores

    def _map_scores(self) -> dict[str, float]:
        if self.in_world_frame or not self.true_landmarks or self.estimate_in_truth is None:
            return {}
        error = map_error(self.estimate.landmarks, self.true_landmarks, self.estimate_in_truth)
        return {
            "true_landmarks": len(self.true_landmarks),
            "landmarks_matched": error.matched,
            "landmarks_false": error.false,
            "map_rmse_m": error.rmse_m,
            "map_mean_m": error.mean_m,
        }


def evidence_of(result: Result) -> Evidence:
    """All that the verdict is given of a result."""
    settings = result.settings
    return dataclasses.replace(
        gather_evidence(
            settings, result.estimate, result.odometry, result.timeline, result.in_world_frame
        ),
        ended_early=result.ended_early,
        broke_off=result.broke_off,
        settings_warnings=settings_warnings(settings, result.source.startswith("sim:")),
    )


SCORE_LABELS = {
    "duration_s": "Duration, s",
    "steps": "Steps",
    "success": "Success by the benchmark's rules",
    "coverage": "Share of the ground seen",
    "coverage_reckoned": "The same, as the robot reckons",
    "coverage_95_s": "Time to see 95%, s",
    "collisions": "Collisions",
    "landmarks": "Landmarks mapped",
    "true_landmarks": "Landmarks in the world",
    "landmarks_false": "False landmarks",
    "map_rmse_m": "Map RMSE, m",
    "path_rmse_m": "Path RMSE, m",
    "odometry_rmse_m": "Odometry alone, m",
    "field_rmse_m": "Path RMSE with no fit to truth, m",
    "rpe_rmse_m": "Relative error over 1 m, m",
    "nees": "Pose NEES (3 is honest)",
}


def score_rows(result: Result) -> list[tuple[str, str]]:
    """The main figures as label and text, for the closing table and the report."""
    rows = []
    for name, label in SCORE_LABELS.items():
        if (value := result.scores.get(name)) is not None:
            fine = name.endswith(("_m", "coverage", "reckoned"))
            digits = 3 if fine else 1 if isinstance(value, float) else 0
            text = f"{value:.{0 if name == 'collisions' else digits}f}"
            rows.append((label, ("no", "yes")[int(value)] if name == "success" else text))
    return rows


def remarks(result: Result) -> list[str]:
    """Sentences for the user to read beside the figures, unless a warning has said them."""
    said = (
        result.explored and result.explored.outcome,
        result.field_fit and result.field_fit.message,
    )
    return [text for text in said if text and not any(text[1:] in w for w in result.warnings)]
