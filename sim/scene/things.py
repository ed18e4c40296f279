"""Things with a label of their own, balls with their patterns, and robots that walk."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

from pitchlab.core import Pose2
from pitchlab.robots.nao.dimensions import STEP_PERIOD_S
from pitchlab.sim.scene.figures import Humanoid, humanoid
from pitchlab.sim.scene.solids import Colour, Solid, Vector, placed, pole

PENTAGONS, SPOTS, STRIPES = range(3)
"""A ball's patterns."""
# A stride is drawn in this many postures, so that each is built only once.
_POSTURES = 4


class Thing(NamedTuple):
    """Solids that a data set labels as one object."""

    kind: Literal["post", "ball", "robot"]
    solids: tuple[Solid, ...]
    landmark: int | None = None
    """A post's index in `Scene.landmarks`."""


class Ball(NamedTuple):
    """A sphere and what is printed on it."""

    solid: Solid
    pattern: int
    ink: Colour
    turn: Vector
    """Roll, pitch and yaw of the pattern, in radians."""


class Walker(NamedTuple):
    """A humanoid that walks to and fro between two places, and gives way to nobody.

    Places are in metres in the field's frame, and times in simulated seconds.
    """

    figure: Humanoid
    start: tuple[float, float]
    end: tuple[float, float]
    speed_m_s: float

    def pose_at(self, time: float) -> Pose2:
        """Where it is, and which way it faces."""
        dx, dy = self.end[0] - self.start[0], self.end[1] - self.start[1]
        phase = time * self.speed_m_s / max(math.hypot(dx, dy), 1e-9) % 2
        share, way = (phase, 1) if phase < 1 else (2 - phase, -1)
        x, y = self.start[0] + share * dx, self.start[1] + share * dy
        return Pose2(x, y, math.atan2(way * dy, way * dx))

    def solids_at(self, time: float) -> list[Solid]:
        """What a camera sees of it."""
        stride = round(_POSTURES * math.sin(math.pi * time / STEP_PERIOD_S)) / _POSTURES
        return placed(_posed(self.figure._replace(stride=stride)), self.pose_at(time))

    def hull_at(self, time: float) -> Solid:
        """The upright cylinder that other robots can hit."""
        x, y, _ = self.pose_at(time)
        scale = self.figure.scale
        return pole(x, y, 0.0, 0.55 * scale, 0.13 * scale, self.figure.shell)

    def distance_to_path(self, x: float, y: float) -> float:
        """Metres from a place to the ground that its hull ever covers."""
        (x0, y0), (x1, y1) = self.start, self.end
        dx, dy = x1 - x0, y1 - y0
        share = min(max(((x - x0) * dx + (y - y0) * dy) / max(dx * dx + dy * dy, 1e-9), 0), 1)
        gap = math.hypot(x - x0 - share * dx, y - y0 - share * dy)
        return max(gap - self.hull_at(0.0).half_size[0], 0.0)


_posed = lru_cache(maxsize=256)(humanoid)
