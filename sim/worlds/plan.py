"""The description of a world whose layout the robot is not told."""

from dataclasses import dataclass
from typing import NamedTuple

from pitchlab.core import Field

Wall = tuple[float, float, float, float]
"""The x and y of both ends of a wall's face. The floor lies on the left of the way between."""
Colour = tuple[int, int, int]


class Block(NamedTuple):
    """An obstacle that stands on the floor: a box, or an upright cylinder."""

    x_m: float
    y_m: float
    theta_deg: float
    length_m: float
    width_m: float
    """0 for a cylinder, whose diameter is `length_m`."""
    height_m: float


class WallTag(NamedTuple):
    """A tag36h11 on a wall, and the direction that it faces."""

    id: int
    x_m: float
    y_m: float
    theta_deg: float


@dataclass(frozen=True)
class FloorPlan:
    """A building with tags on its walls, or a field with obstacles. Lengths are in metres."""

    name: str
    bounds: tuple[float, float, float, float]
    """The x_min, y_min, x_max and y_max of the floor."""
    area_m2: float
    """Of the floor, which sets the time budget."""
    start: tuple[float, float, float]
    """The robot's x, y and heading in radians."""
    walls: tuple[Wall, ...] = ()
    """Together they form closed outlines."""
    tags: tuple[WallTag, ...] = ()
    blocks: tuple[Block, ...] = ()
    field: Field | None = None
    """The field that is painted on the floor, if this is not a building."""
    floor_colour: Colour = (84, 120, 170)
    wall_colour: Colour = (225, 220, 210)
