"""Soccer fields as data. The origin is the centre spot; x points at the (half's) goal."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.errors import unknown_name
from pitchlab.core.landmarks import Landmark
from pitchlab.core.se2 import wrap_angle

_SIDES = (1, -1)


class Arc(NamedTuple):
    """A curved line, counter-clockwise round (x, y) from the angle `start` through `sweep`.

    The centre and the radius are in metres, and the angles are in radians.
    """

    x: float
    y: float
    radius: float
    start: float = 0.0
    sweep: float = math.tau

    def points(self, count: int = 65) -> Array:
        """(count, 2): evenly spaced, from one end to the other."""
        angles = self.start + np.linspace(0.0, self.sweep, count)
        return (self.x, self.y) + self.radius * np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True)
class Field:
    """A field's dimensions, in metres between line centres. A size of 0 leaves a part out."""

    name: str
    length: float
    width: float
    boxes: tuple[tuple[float, float], ...]
    """Depth and width of the penalty area, and of the goal box where there is one."""
    penalty_distance: float
    """From the goal line to the penalty mark."""
    circle_radius: float
    post_x: float
    post_y: float
    """With `post_x`, the centre of a post. 0 on a field without goals."""
    goal_colour: str
    crossbar_diameter: float
    goal_depth: float
    half: bool = False
    """The carpet is cut one border strip behind the halfway line."""
    border: float = 0.7
    """The carpet beyond the outer lines."""
    line_width: float = 0.05
    mark_size: float = 0.1
    post_diameter: float = 0.1
    goal_height: float = 0.8
    corner_radius: float = 0.0
    """Of the quarter circle round each corner."""
    penalty_arc_radius: float = 0.0
    """Of the arc round each penalty mark, outside the penalty area."""
    mark_shape: Literal["cross", "disc"] = "cross"
    """With crosses, the centre mark is a stroke across the halfway line."""
    post_shape: Literal["round", "square"] = "round"
    centre_mark: bool = True

    @property
    def ends(self) -> tuple[int, ...]:
        """The sign of x at each goal line."""
        return (1,) if self.half else _SIDES

    @property
    def goal_ends(self) -> tuple[int, ...]:
        """The sign of x at each goal."""
        return self.ends if self.post_y else ()

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """x_min, y_min, x_max, y_max of the playing area, in metres."""
        x, y = self.length / 2, self.width / 2
        return (0.0 if self.half else -x, -y, x, y)

    @property
    def carpet(self) -> tuple[float, float, float, float]:
        """x_min, y_min, x_max, y_max of the carpet, in metres."""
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
    def arcs(self) -> tuple[Arc, ...]:
        """The curved lines: the centre circle first, then the corner arcs and the penalty arcs."""
        x, y = self.length / 2, self.width / 2
        arcs = [Arc(0.0, 0.0, self.circle_radius)] if self.circle_radius else []
        for end in self.ends if self.corner_radius else ():
            for side in _SIDES:
                start = math.atan2(-side, -end) - math.pi / 4
                arcs.append(Arc(end * x, side * y, self.corner_radius, start, math.pi / 2))
        if radius := self.penalty_arc_radius:
            half = math.acos((self.boxes[0][0] - self.penalty_distance) / radius)
            for end in self.ends:
                mark_x = end * (x - self.penalty_distance)
                arcs.append(Arc(mark_x, 0.0, radius, math.atan2(0, -end) - half, 2 * half))
        return tuple(arcs)

    @cached_property
    def landmarks(self) -> tuple[Landmark, ...]:
        """Junctions, the centre and penalty marks, and the centres of the posts' feet."""
        x, y = self.length / 2, self.width / 2
        found = [Landmark("mark", 0.0, 0.0)] if self.centre_mark else []
        for side in _SIDES:
            found.append(Landmark("T", 0.0, side * y, -side * math.pi / 2))
            if self.circle_radius:
                found.append(Landmark("X", 0.0, side * self.circle_radius, 0.0))
        for end in self.ends:
            if self.penalty_distance:
                found.append(Landmark("mark", end * (x - self.penalty_distance), 0.0))
            for side in _SIDES:
                found.append(Landmark("L", end * x, side * y, math.atan2(-side, -end)))
                if self.post_y:
                    found.append(Landmark("post", end * self.post_x, side * self.post_y))
                for depth, width in self.boxes:
                    edge = side * width / 2
                    found.append(Landmark("L", end * (x - depth), edge, math.atan2(-side, end)))
                    found.append(Landmark("T", end * x, edge, math.atan2(0, -end)))
        for arc in self.arcs:
            if arc.sweep < math.tau:
                # An arc ends on a straight line, as the stem of a T.
                (x0, y0), (x1, y1) = arc.points(2).round(12).tolist()
                found.append(Landmark("T", x0, y0, wrap_angle(arc.start + math.pi / 2)))
                found.append(Landmark("T", x1, y1, wrap_angle(arc.start + arc.sweep - math.pi / 2)))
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
# The Humanoid Soccer League's, from the drawings of its draft rules for 2026.
_HSL_S = replace(
    _SPL_2020,
    name="hsl-2026-s",
    length=8.95,
    width=5.95,
    boxes=((1.95, 3.95), (0.95, 2.95)),
    penalty_distance=1.475,
    circle_radius=0.725,
    post_x=4.5,
    post_y=0.95,
    goal_height=1.3,
    goal_depth=0.48,
    border=1.025,
    mark_shape="disc",
)
_HSL_M = replace(
    _HSL_S,
    name="hsl-2026-m",
    length=13.95,
    width=8.95,
    boxes=((2.95, 5.95), (0.95, 3.95)),
    penalty_distance=1.975,
    circle_radius=1.475,
    post_x=7.0,
    post_y=1.25,
    goal_height=1.6,
    goal_depth=0.68,
    corner_radius=0.475,
)
_HSL_L = replace(
    _HSL_M,
    name="hsl-2026-l",
    length=21.95,
    width=13.95,
    boxes=((3.38, 6.88), (0.88, 4.88)),
    penalty_distance=2.44,
    circle_radius=1.94,
    post_x=11.035,
    post_y=1.35,
    goal_height=1.9,
    goal_depth=0.98,
    border=1.06,
    line_width=0.12,
    mark_size=0.15,
    corner_radius=0.94,
)
FIELDS = {
    field.name: field for field in (_HALF, _SPL_2012, _SPL_2013, _SPL_2020, _HSL_S, _HSL_M, _HSL_L)
}


def field_named(name: str) -> Field:
    """The field of that name in `FIELDS`."""
    if name not in FIELDS:
        raise unknown_name("field", name, FIELDS)
    return FIELDS[name]
