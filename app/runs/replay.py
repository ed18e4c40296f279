"""The loop on recorded input."""

import logging
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from pitchlab.app.assembly import Parts
from pitchlab.app.runs.inputs import Input, logged_faults, missing_tags_advice, replay_settings
from pitchlab.app.runs.logged_options import logged_options
from pitchlab.app.runs.result import Result
from pitchlab.app.runs.run import Run, Steps, Watcher
from pitchlab.app.settings import Changes, Settings, apply_from_file, customise
from pitchlab.core import InputError, Readings
from pitchlab.core.files import prepare_folder
from pitchlab.estimation.estimator import Estimator
from pitchlab.hardware.camera_file import read_camera_file
from pitchlab.hardware.datasets.recalibrate_odometry import recalibrate_odometry
from pitchlab.hardware.logs import Log
from pitchlab.hardware.recording import Recording
from pitchlab.perception.detector import Detector

Chooser = Callable[[Settings], Settings]


def replay(
    path: str | Path | Recording,
    *,
    estimator: str | Estimator | type[Estimator] | None = None,
    settings: Changes | None = None,
    robot_id: int | None = None,
    use_ids: bool = True,
    camera_file: str | Path | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
    detector: str | Detector | type[Detector] | None = None,
) -> Result:
    """Replay a file, a folder or a `Recording`, as `pitchlab replay` does.

    `estimator` and `detector` each take a name, `module:Class`, a class or an object.

    Args:
        path: A log, a run's folder, a ROS bag, a folder of pictures or tables, or a `Recording`.
        estimator: What turns readings into a pose and a map, such as `graph`, `ekf` or `mcl`.
        settings: Changes by dotted key, or a settings file. They go on top of a log's own.
        robot_id: Which robot of an MRCLAM folder, or which rigid body of a Motive export.
        use_ids: Whether the estimator may see the ids that recorded sightings carry.
        camera_file: A file that describes the camera of a bag or a picture folder.
        out: The folder for the results and the report. Without it, nothing is written.
        overwrite: Whether `out` may be a folder that already holds something.
        watch: A function that is called after each step, as in `run_scenario`.
        detector: What finds landmarks in the pictures, such as `field` or `tags`.
    """
    parts = Parts(estimator, detector)
    choose = partial(customise, changes=settings, shortcuts=parts.names())
    if isinstance(path, Recording):
        if robot_id is not None or camera_file is not None or not use_ids:
            raise InputError("robot_id, use_ids and camera_file are for a file, not a Recording.")
        name = Path("recording")
        recording, chosen = _with_settings(_as_replayed(path), name, choose)
    elif isinstance(path, str | os.PathLike):
        name, camera = Path(path), camera_file and read_camera_file(Path(camera_file))
        recording, chosen = open_input(Input(name, robot_id, use_ids, camera or None), choose)
    else:
        raise InputError(
            f"replay() takes a path or a pitchlab.hardware.Recording; got a {type(path).__name__}. "
            "Wrap a list of Readings as Recording(readings)."
        )
    return play(recording, name, chosen, out, overwrite, watch, parts)


def open_input(source: Input, choose: Chooser) -> tuple[Recording, Settings]:
    """The recording, and its settings with the user's choices on top."""
    return _with_settings(source.open(choose(Settings())), source.path, choose)


def _as_replayed(recording: Recording) -> Recording:
    """A log that the user has read holds all of its settings, and some of those name code."""
    if not isinstance(recording, Log):
        return recording
    changes, warnings = replay_settings(recording)
    return replace(recording, settings=changes, warnings=warnings)


def _with_settings(recording: Recording, path: Path, choose: Chooser) -> tuple[Recording, Settings]:
    recorded = apply_from_file(Settings(), recording.settings, path)
    chosen = choose(recorded)
    if options := logged_options(recording, chosen):
        chosen = choose(apply_from_file(recorded, options, path))
    if isinstance(recording, Log) and recording.pictures == "none":
        _require_same_detector(recorded, chosen, path)
    logged, wanted = (each.wheeled_among(recording.settings) for each in (recorded, chosen))
    if logged and logged.wheels and wanted and wanted.wheels:
        recording = recalibrate_odometry(recording, logged.wheels, wanted.wheels)
    for warning in recording.warnings:
        logging.getLogger("pitchlab").warning(warning)
    return recording, chosen


def _require_same_detector(recorded: Settings, chosen: Settings, path: Path) -> None:
    before = dict(recorded.perception.flat("perception."))
    after = chosen.perception.flat("perception.")
    if changed := [key for key, value in after if value != before[key]]:
        raise InputError(
            f"{path} keeps no pictures, so {changed[0]} cannot be changed in its replay. "
            "Record it again with --log-pictures jpeg or lossless."
        )


def play(
    recording: Recording,
    path: Path,
    settings: Settings,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
    parts: Parts | None = None,
) -> Result:
    """Run a recording whose settings are final."""
    run = Run(
        path.resolve().name,
        str(path),
        settings,
        recording.true_landmarks,
        recording.true_path,
        parts=parts or Parts(),
    )
    run.faults = logged_faults(recording, settings)
    folder = None if out is None else prepare_folder(out, overwrite)
    result = run.complete(_steps(run, recording), folder, watch)
    if advice := missing_tags_advice(result):
        logging.getLogger("pitchlab").warning(advice)
    return result


def _steps(run: Run, recording: Recording) -> Steps:
    for done, readings in enumerate(recording.readings, start=1):
        if not isinstance(readings, Readings):
            raise InputError(f"A Recording holds Readings; got a {type(readings).__name__}.")
        step = run.pipeline.process(readings)
        run.record.add(step)
        yield step, done / recording.count if recording.count else None
