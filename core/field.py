"""RoboCup SPL fields as data. The origin is the centre spot; x points at the (half's) goal."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.errors import unknown_name
from pitchlab.core.landmarks import Landmark

_SIDES = (1, -1)


@dataclass(frozen=True)
class Field:
    """An SPL field's dimensions, in metres between line centres."""

    name: str
    length: float
    width: float
    boxes: tuple[tuple[float, float], ...]
    """Depth and width of the penalty area, and of the goal box where there is one."""
    penalty_distance: float
    circle_radius: float
    post_x: float
    post_y: float
    goal_colour: str
    crossbar_diameter: float
    goal_depth: float
    half: bool = False
    """The carpet is cut one border strip behind the halfway line."""
    border: float = 0.7
    line_width: float = 0.05
    mark_size: float = 0.1
    post_diameter: float = 0.1
    goal_height: float = 0.8

    @property
    def ends(self) -> tuple[int, ...]:
        """The sign of x at each goal."""
        return (1,) if self.half else _SIDES

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, y_min, x_max, y_max of the playing area."""
        x, y = self.length / 2, self.width / 2
        return (0.0 if self.half else -x, -y, x, y)

    @property
    def carpet(self) -> tuple[float, float, float, float]:
        """x_min, y_min, x_max, y_max of the carpet."""
        x_min, y_min, x_max, y_max = self.bounds
        return (x_min - self.border, y_min - self.border, x_max + self.border, y_max + self.border)

    @cached_property
    def lines(self) -> Array:
        """(N, 2, 2): both ends of each straight line, the marks' short strokes aside."""
        x, y = self.length / 2, self.width / 2
        start = -self.border if self.half else -x
        lines = [((0.0, -y), (0.0, y))] + [((start, s * y), (x, s * y)) for s in _SIDES]
        for end in self.ends:
            lines.append(((end * x, -y), (end * x, y)))
            for depth, width in self.boxes:
                front, side = end * (x - depth), width / 2
                lines.append(((front, -side), (front, side)))
                lines += [((front, s * side), (end * x, s * side)) for s in _SIDES]
        return np.array(lines)

    @cached_property
    def landmarks(self) -> tuple[Landmark, ...]:
        """Junctions, the centre and penalty marks, and the centres of the posts' feet."""
        x, y = self.length / 2, self.width / 2
        found = [Landmark("mark", 0.0, 0.0)]
        for side in _SIDES:
            found.append(Landmark("T", 0.0, side * y, -side * math.pi / 2))
            found.append(Landmark("X", 0.0, side * self.circle_radius, 0.0))
        for end in self.ends:
            found.append(Landmark("mark", end * (x - self.penalty_distance), 0.0))
            for side in _SIDES:
                found.append(Landmark("L", end * x, side * y, math.atan2(-side, -end)))
                found.append(Landmark("post", end * self.post_x, side * self.post_y))
                for depth, width in self.boxes:
                    edge = side * width / 2
                    found.append(Landmark("L", end * (x - depth), edge, math.atan2(-side, end)))
                    found.append(Landmark("T", end * x, edge, math.atan2(0, -end)))
        return tuple(found)


_SPL_2012 = Field(
    "spl-2012",
    length=6.0,
    width=4.0,
    boxes=((0.6, 2.2),),
    penalty_distance=1.8,
    circle_radius=0.6,
    post_x=3.0,
    post_y=0.7,
    goal_colour="yellow",
    crossbar_diameter=0.05,
    goal_depth=0.4,
)
_SPL_2013 = replace(
    _SPL_2012,
    name="spl-2013",
    length=9.0,
    width=6.0,
    circle_radius=0.75,
    post_x=4.525,
    post_y=0.8,
    crossbar_diameter=0.1,
    goal_depth=0.5,
)
_SPL_2020 = replace(
    _SPL_2013,
    name="spl-2020",
    boxes=((1.65, 4.0), (0.6, 2.2)),
    penalty_distance=1.3,
    goal_colour="white",
)
_HALF = replace(_SPL_2012, name="spl-2012-half", half=True)
FIELDS = {field.name: field for field in (_HALF, _SPL_2012, _SPL_2013, _SPL_2020)}


def field_named(name: str) -> Field:
    """The field of that name in `FIELDS`."""
    if name not in FIELDS:
        raise unknown_name("field", name, FIELDS)
    return FIELDS[name]
