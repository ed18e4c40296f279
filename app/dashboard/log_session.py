"""Stepping through a log."""

import time
from pathlib import Path

from pitchlab.app.dashboard.run_history import RunHistory, Snapshot
from pitchlab.app.dashboard.session import Session
from pitchlab.app.runs.inputs import logged_faults
from pitchlab.app.runs.run import Run
from pitchlab.app.settings import Settings
from pitchlab.core import InputError
from pitchlab.hardware.logs import Log

_TICK_S = 0.05
_STEPS_A_TICK = 20
# Playing keeps to the clock on the wall, but not across a pause for other work.
_LONGEST_SKIP_S = 0.5


class LogSession(Session):
    """The session of a log, estimated once, with a snapshot of each step for the time slider."""

    def __init__(self, log: Log, path: Path, settings: Settings) -> None:
        if not log.readings:
            raise InputError(f"{path} holds no readings.")
        faults = logged_faults(log, settings)
        run = Run(path.name, str(path), settings, log.true_landmarks, faults=faults)
        super().__init__(RunHistory(run))
        self.log = log
        self.position = 0
        """The step to show."""
        self.playing = False
        self._snapshots: list[Snapshot] = []
        self._shown: tuple[int, bool] | None = None
        self._played_s = 0.0
        self._played_at = time.monotonic()

    def status(self) -> tuple[str, bool]:
        """The status line: progress while the log is read, then any trouble with it."""
        if self._unread():
            return f"Reading the log: {len(self._snapshots) / len(self.log.readings):.0%}", False
        if self.log.warnings:
            return super().status() or (" ".join(self.log.warnings), True)
        return super().status() or ("Playing" if self.playing else "Ready", False)

    def switch_estimator(self, name: str) -> None:
        """Read the log again."""
        self.history = RunHistory(self.history.run.restarted({"estimation.method": name}))
        self._snapshots, self._shown, self._fault = [], None, None

    def tick(self) -> None:
        """Read on, play on, and show the chosen step."""
        unread = self._unread()
        for at in unread[:_STEPS_A_TICK]:
            self._read(at)
        if not unread:
            self.closing.wait(_TICK_S)
            self._play()
        wanted = (min(self.position, len(self._snapshots) - 1), self.show_rejected)
        if self._snapshots and wanted != self._shown:
            self._shown = wanted
            self._show_snapshot(self._snapshots[wanted[0]])
            if (frame := self.log.readings[wanted[0]].frame) is not None:
                self._show_frame(frame)

    def play(self, playing: bool) -> None:
        """Play or pause. At the end, playing starts over."""
        if playing and self.position + 1 >= len(self.log.readings):
            self.position = 0
        self.playing = playing

    def _unread(self) -> range:
        """The steps still to read. An error leaves none, until the estimator is changed."""
        return range(len(self._snapshots), 0 if self._fault else len(self.log.readings))

    def _read(self, at: int) -> None:
        step = self.history.run.pipeline.process(self.log.readings[at])
        truth = self.log.true_path
        self.history.add(step, truth.at(step.readings.time).pose(0) if truth else None)
        self._snapshots.append(self.history.snapshot(step.belief))

    def _play(self) -> None:
        times = self.log.readings.times
        before, self._played_at = self._played_at, time.monotonic()
        if not self.playing or self.position + 1 >= len(times):
            self.playing = False
            return
        self._played_s += min(self._played_at - before, _LONGEST_SKIP_S)
        reached = self.log.readings.index_at(times[self.position] + self._played_s)
        self._played_s -= times[reached] - times[self.position]
        self.position = reached
