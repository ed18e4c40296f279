"""A driver's time: the wall's, or that of a simulator which moves only when waited for."""

import json
import time
from collections.abc import Callable
from typing import Any, Protocol

from pitchlab.core import RobotError

SERVER_VERSION = 1
SERVER_SERVICE = "PitchlabSimulator"
"""The NAOqi service by which `pitchlab serve nao` is told from a robot."""


class Server:
    """The side channel of `pitchlab serve`, which no real robot has. `exchange` carries JSON."""

    def __init__(self, exchange: Callable[[str], str]) -> None:
        self._exchange = exchange
        self.description: dict[str, Any] = self.ask("describe")
        if self.description.get("version") != SERVER_VERSION:
            raise RobotError("That server is of another pitchlab release. Use the same for both.")

    def ask(self, question: str, *arguments: float) -> Any:
        """One request and its answer."""
        return json.loads(self._exchange(json.dumps([question, *arguments])))


class Clock(Protocol):
    """A driver's clock, in seconds since connecting."""

    def now(self) -> float:
        """The time. Never fails, whatever became of the link."""

    def sleep_until(self, time_s: float) -> None:
        """Return when it is `time_s` or later."""


class WallClock:
    """The clock of real time."""

    def __init__(self) -> None:
        self._start = time.monotonic()

    def now(self) -> float:
        return time.monotonic() - self._start

    def sleep_until(self, time_s: float) -> None:
        time.sleep(max(time_s - self.now(), 0.0))


class SteppedClock:
    """The time of `pitchlab serve --fast`: sleeping steps the simulator, as fast as it can go."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._start: float = server.ask("time")
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep_until(self, time_s: float) -> None:
        # A time and not a duration, so that a request repeated after a dropped link does no harm.
        self._now = self._server.ask("advance", self._start + time_s) - self._start
