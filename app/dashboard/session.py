"""A session: the state that the page shows of a robot or a log, and its queue of tasks.

One thread, the program's main one, does all the work; another may only stop the robot.
The page's thread reads the attributes, which are replaced whole, and queues tasks.
"""

import io
import json
import logging
import queue
import threading
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from pitchlab.app.dashboard.map_view import map_view
from pitchlab.app.dashboard.run_history import RunHistory, Snapshot
from pitchlab.app.runs.folder import write_run_folder
from pitchlab.core import Frame, Observation, PitchlabError, Pose2
from pitchlab.hardware.pictures import encode_jpeg
from pitchlab.perception.field import FieldDetector
from pitchlab.perception.overlay import draw_overlay
from pitchlab.perception.rejected import Rejected

_LOST = "Lost: what the camera sees does not fit the map"
_UNTRACKED = "Lost: motion capture gives no pose that fits"
_AFTER_FAULT_S = 0.1


class DisplayedFrame(NamedTuple):
    """The newest frame. Its overlay is drawn only if a tab asks for it."""

    number: int
    frame: Frame
    observation: Observation
    rejected: tuple[Rejected, ...]

    def jpeg(self) -> bytes:
        """The frame with its detections."""
        return encode_jpeg(draw_overlay(self.frame, self.observation, self.rejected), 88)


class Session(ABC):
    """The base of the sessions of a live robot and of a log."""

    def __init__(self, history: RunHistory) -> None:
        self.history = history
        self.picture: DisplayedFrame | None = None
        self.snapshot: Snapshot | None = None
        self.map_json: str | None = None
        self.map_in_view = Pose2()
        self.show_rejected = False
        self.closing = threading.Event()
        self._fault: str | None = None
        self._busy: str | None = None
        self._logged: set[type] = set()
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()

    @abstractmethod
    def tick(self) -> None:
        """Do a few hundredths of a second of work, or wait as long."""

    @abstractmethod
    def switch_estimator(self, name: str) -> None:
        """Go through the run so far with another estimator."""

    def status(self) -> tuple[str, bool] | None:
        """A line for the user, and whether it tells of trouble."""
        if self._busy is not None:
            return self._busy, False
        if self._fault is not None:
            return self._fault, True
        if self.snapshot is None or not self.snapshot.belief.lost:
            return None
        by_mocap = self.history.run.settings.estimation.method == "mocap-ekf"
        return _UNTRACKED if by_mocap else _LOST, True

    def ask(self, task: Callable[[], Any]) -> Future[Any]:
        """Have the working thread do something. Safe from any thread."""
        future: Future[Any] = Future()
        self._tasks.put((task, future))
        return future

    def work(self) -> None:
        """Run until `closing` is set. No error ends it, as that would lose the run so far."""
        while not self.closing.is_set():
            while not self._tasks.empty():
                task, future = self._tasks.get()
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(task())
                    except Exception as error:
                        future.set_exception(PitchlabError(self._explain(error)))
            try:
                self.tick()
            except Exception as error:
                self._fail(error)
                self.closing.wait(_AFTER_FAULT_S)

    def archive(self, *extra_files: Path) -> bytes:
        """The run so far, as a zipped run folder."""
        buffer = io.BytesIO()
        with (
            self._busy_with("Packing the run…"),
            TemporaryDirectory() as folder,
            zipfile.ZipFile(buffer, "w") as archive,
        ):
            write_run_folder(Path(folder), self.history.run.result_so_far())
            for file in (*sorted(Path(folder).iterdir()), *extra_files):
                archive.write(file, file.name)
        return buffer.getvalue()

    @contextmanager
    def _busy_with(self, what: str) -> Iterator[None]:
        self._busy = what
        try:
            yield
        finally:
            self._busy = None

    def _fail(self, error: Exception) -> None:
        self._fault = self._explain(error)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PitchlabError | OSError):
            return str(error)
        if type(error) not in self._logged:  # it may come again on every tick
            self._logged.add(type(error))
            logging.getLogger("pitchlab").error("The dashboard met an error.", exc_info=error)
        return f"{type(error).__name__}: {error} (the terminal has the traceback)"

    def _show_frame(self, frame: Frame, observation: Observation | None = None) -> None:
        detector = self.history.run.pipeline.detector
        rejected: tuple[Rejected, ...] = ()
        if self.show_rejected and isinstance(detector, FieldDetector):
            observation, rejected = detector.inspect(frame)
        number = self.picture.number + 1 if self.picture else 0
        self.picture = DisplayedFrame(
            number, frame, observation or detector.detect(frame), rejected
        )

    def _show_snapshot(self, snapshot: Snapshot, goal: ArrayLike | None = None) -> None:
        view = map_view(self.history, snapshot, goal)
        self.snapshot, self.map_in_view, self.map_json = snapshot, view["origin"], json.dumps(view)
