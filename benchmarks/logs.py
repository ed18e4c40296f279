"""The size of the demo's log in each form, and what that form does to its replay."""

import common  # isort: skip

import tempfile
from pathlib import Path

import numpy as np

from pitchlab.app import replay, run_scenario
from pitchlab.hardware.logs import Log, LogWriter, read_log

FORMS = (("lossless", 90), ("jpeg", 90), ("jpeg", 75), ("none", 90))


def copy(log: Log, path: Path, pictures: str, quality: int) -> None:
    """The same run as another form would have logged it."""
    with LogWriter(
        path, log.settings, log.about, log.true_landmarks, pictures=pictures, jpeg_quality=quality
    ) as writer:
        for step, readings in enumerate(log.readings):
            writer.write(readings, log.true_path.pose(step), log.estimate.pose(step))


def forms(folder: Path) -> None:
    run = run_scenario(noise="real", out=folder)
    log, rows = read_log(folder / "run.mcap", detections=True), []
    for pictures, quality in FORMS:
        copy(log, path := folder / f"{pictures}-{quality}.mcap", pictures, quality)
        again = replay(path)
        moved = again.estimate.path.poses[:, :2] - run.estimate.path.poses[:, :2]
        rows.append(
            (
                f"jpeg, quality {quality}" if pictures == "jpeg" else pictures,
                f"{path.stat().st_size / 1e6:.1f}",
                again.scores["landmarks_matched"],
                f"{100 * again.scores['path_rmse_m']:.2f}",
                f"{100 * np.linalg.norm(moved, axis=1).max():.2g}",
            )
        )
    header = ("pictures", "MB", "landmarks", "path RMSE, cm", "farthest from the run's path, cm")
    common.print_table("The demo's log and its replay", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        forms(Path(scratch))
