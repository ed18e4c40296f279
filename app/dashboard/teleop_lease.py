"""The lease on teleoperation. The page's thread writes here, and the robot's reads."""

import threading
import time
from collections.abc import Callable

from pitchlab.autonomy.loop import Behaviour, Command

TeleopCommand = Command | Behaviour

# The driving tab calls `heartbeat` ten times a second. After this much silence the robot halts...
_HALT_AFTER_S = 0.35
# ...and after this much the command is dropped, so that a tab which comes back starts nothing.
_DROP_AFTER_S = 2.0


class ControlLease:
    """One tab's exclusive control of the robot, which lasts only while its heartbeats arrive."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._tab: str | None = None
        self._command: TeleopCommand | None = None
        self._heard_at = 0.0
        self.activity = ""
        """What the command is, in words."""
        self.stops = 0
        """How often a stop was asked for."""

    def acquire(self, tab: str, command: TeleopCommand, activity: str) -> bool:
        """Take the lease and start a command, unless another tab holds it."""
        with self._lock:
            if self.driver() not in (None, tab):
                return False
            self._tab, self._command, self.activity = tab, command, activity
            self._heard_at = self._clock()
            return True

    def heartbeat(self, tab: str) -> None:
        """Renew the lease of a tab that is still open and in focus."""
        with self._lock:
            if self.driver() == tab:
                self._heard_at = self._clock()

    def release(self, tab: str) -> None:
        """End this tab's command, if it has one."""
        with self._lock:
            if self._tab in (None, tab):
                self.stop()

    def finish(self, command: TeleopCommand) -> None:
        """End a command that is done, unless a newer one has replaced it."""
        with self._lock:
            if self._command is command:
                self._drop()

    def stop(self) -> None:
        """End the command, whoever gave it."""
        with self._lock:
            self.stops += 1
            self._drop()

    def driver(self) -> str | None:
        """The tab that is driving."""
        with self._lock:
            if self._clock() - self._heard_at > _DROP_AFTER_S:
                self._drop()
            return self._tab

    def command(self) -> TeleopCommand | None:
        """The command in force, or None if the heartbeat is overdue."""
        with self._lock:
            return self._command if self._clock() - self._heard_at <= _HALT_AFTER_S else None

    def _drop(self) -> None:
        self._tab, self._command, self.activity = None, None, ""
