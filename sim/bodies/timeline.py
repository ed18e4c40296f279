"""What happens to a robot unasked: the scenario's events, random pushes and kidnappings."""

import math
from collections import deque

from pitchlab.core.streams import stream
from pitchlab.sim.bodies.settings import MotionNoise
from pitchlab.sim.settings import Event


class _Arrivals:
    """A Poisson process whose rate may change: it spends a unit exponential at that rate."""

    def __init__(self, seed: int, name: str) -> None:
        self.rng = stream(seed, name)
        self._left = float(self.rng.standard_exponential())

    def next_in(self, rate: float) -> float:
        return self._left / rate if rate else math.inf

    def arrives(self, seconds: float, rate: float) -> bool:
        self._left -= seconds * rate
        if self._left > 1e-6:
            return False
        self._left = float(self.rng.standard_exponential())
        return True


class Timeline:
    """A schedule that hands out each event when its time has come."""

    def __init__(self, events: tuple[Event, ...], seed: int) -> None:
        self._planned = deque(sorted(events, key=lambda event: event.time_s))
        self._pushes = _Arrivals(seed, "motion.pushes")
        self._kidnaps = _Arrivals(seed, "motion.kidnaps")
        self._time = 0.0

    def next_time(self, noise: MotionNoise) -> float:
        """When something happens next."""
        if not (self._planned or noise.pushes_per_s or noise.kidnaps_per_s):
            return math.inf
        return min(
            self._planned[0].time_s if self._planned else math.inf,
            self._time + self._pushes.next_in(noise.pushes_per_s),
            self._time + self._kidnaps.next_in(noise.kidnaps_per_s),
        )

    def due(self, time: float, noise: MotionNoise) -> list[Event]:
        """Move on to a time no later than `next_time`, and say what happens then."""
        seconds, self._time = time - self._time, time
        events: list[Event] = []
        if not (self._planned or noise.pushes_per_s or noise.kidnaps_per_s):
            return events
        while self._planned and self._planned[0].time_s <= time + 1e-9:
            events.append(self._planned.popleft())
        if self._kidnaps.arrives(seconds, noise.kidnaps_per_s):
            events.append(Event(time_s=0.0, kidnap=True))
        if self._pushes.arrives(seconds, noise.pushes_per_s):
            side = self._pushes.rng.uniform(0, math.tau)
            impulse = (noise.push_n_s * math.cos(side), noise.push_n_s * math.sin(side))
            events.append(Event(time_s=0.0, push_n_s=impulse))
        return events
