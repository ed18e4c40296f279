"""The files that a live dashboard saves when asked: logs and pictures."""

from itertools import count
from pathlib import Path

from pitchlab.app.runs.folder import LOG_NAME
from pitchlab.app.runs.run import Run
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Frame, Pose2
from pitchlab.core.files import write_atomic
from pitchlab.hardware.logs import LogWriter
from pitchlab.hardware.pictures import encode_png


class Recorder:
    """The writer of logs and pictures. Each gets a name that is not in `folder` yet."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._log: LogWriter | None = None
        self.last_log: Path | None = None

    @property
    def recording(self) -> bool:
        """Whether a log is open."""
        return self._log is not None

    def start(self, run: Run) -> Path:
        """Open a new log."""
        self.close()
        folder = self._unused("recording-{:03}")
        self._log, self.last_log = run.open_log(folder), folder / LOG_NAME
        return self.last_log

    def write(self, step: LoopStep, true_pose: Pose2 | None) -> None:
        """Add a step to the log, if one is open."""
        if self._log is not None:
            self._log.write(step.readings, true_pose, step.belief.pose)

    def close(self) -> None:
        """End the log, if one is open."""
        log, self._log = self._log, None
        if log is not None:
            log.close()

    def save_picture(self, frame: Frame) -> Path:
        """Write a picture as the camera gave it."""
        path = self._unused("picture-{:03}.png")
        write_atomic(path, encode_png(frame.image))
        return path

    def _unused(self, pattern: str) -> Path:
        paths = (self._folder / pattern.format(number) for number in count(1))
        return next(path for path in paths if not path.exists())
