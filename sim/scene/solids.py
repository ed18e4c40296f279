"""The pieces of which a scene is made."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from pitchlab.core.se2 import Pose2

Vector: TypeAlias = tuple[float, float, float]
Colour: TypeAlias = tuple[int, int, int]
"""Red, green and blue in a normally exposed picture. Above 255, a picture burns out."""
Bounds: TypeAlias = tuple[float, float, float, float]
"""x_min, y_min, x_max, y_max."""

BRIGHTEST = 320
"""The largest value of a colour's channel."""


class Solid(NamedTuple):
    """A primitive, turned by Rz(yaw) Ry(pitch). A cylinder's axis is its own z.

    Lengths are in metres, and angles in radians.
    """

    shape: Literal["box", "cylinder", "sphere"]
    centre: Vector
    half_size: Vector
    colour: Colour
    yaw: float = 0.0
    pitch: float = 0.0
    collides: bool = True
    tag: int | None = None
    """The tag36h11 that, with its white margin, fills the +x face of a box."""
    mesh: "MeshFile | None" = None
    """The mesh whose bounding box this is."""


class MeshFile(NamedTuple):
    """A mesh, turned as its bounding box is. `scale` makes metres of the file's unit."""

    path: str
    origin: Vector
    scale: float


class Patch(NamedTuple):
    """A flat, convex piece of colour on the ground, with its corners in metres."""

    corners: tuple[tuple[float, float], ...]
    """Four, counter-clockwise. The edges from corners 1 and 3 are its ends."""
    colour: Colour
    joined: bool = False
    """Its ends meet other patches exactly, so they must not be softened."""
    is_paint: bool = False
    """It is part of a field's lines or marks."""


def box(centre: Vector, size: Vector, colour: Colour, collides: bool = True) -> Solid:
    """A box along the axes, from its full size."""
    return Solid("box", centre, (size[0] / 2, size[1] / 2, size[2] / 2), colour, 0.0, 0.0, collides)


def pole(x: float, y: float, bottom: float, top: float, radius: float, colour: Colour) -> Solid:
    """An upright cylinder."""
    half_size = (radius, radius, (top - bottom) / 2)
    return Solid("cylinder", (x, y, (bottom + top) / 2), half_size, colour)


def rod(start: Vector, end: Vector, radius: float, colour: Colour, collides: bool = True) -> Solid:
    """A cylinder between two points."""
    dx, dy, dz = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    centre = (start[0] + dx / 2, start[1] + dy / 2, start[2] + dz / 2)
    half_size = (radius, radius, math.hypot(dx, dy, dz) / 2)
    yaw, pitch = math.atan2(dy, dx), math.atan2(math.hypot(dx, dy), dz)
    return Solid("cylinder", centre, half_size, colour, yaw, pitch, collides)


def ball(centre: Vector, radius: float, colour: Colour) -> Solid:
    """A sphere."""
    return Solid("sphere", centre, (radius, radius, radius), colour)


def stroke(
    start: tuple[float, float], end: tuple[float, float], width: float, colour: Colour
) -> Patch:
    """A straight stripe on the ground."""
    (x0, y0), (x1, y1) = start, end
    scale = width / 2 / math.hypot(x1 - x0, y1 - y0)
    nx, ny = (y0 - y1) * scale, (x1 - x0) * scale
    corners = ((x0 - nx, y0 - ny), (x1 - nx, y1 - ny), (x1 + nx, y1 + ny), (x0 + nx, y0 + ny))
    return Patch(corners, colour)


def placed(parts: Iterable[Solid], pose: Pose2) -> list[Solid]:
    """Parts that were built around the origin, moved to `pose`."""
    c, s = math.cos(pose.theta), math.sin(pose.theta)
    moved = []
    for shape, (x, y, z), half_size, colour, yaw, *rest in parts:
        centre = (pose.x + c * x - s * y, pose.y + s * x + c * y, z)
        moved.append(Solid._make((shape, centre, half_size, colour, yaw + pose.theta, *rest)))
    return moved


def grown(bounds: Bounds, margin: float) -> Bounds:
    """A rectangle with a margin on every side."""
    return (bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin)


def rectangle(bounds: Bounds, colour: Colour) -> Patch:
    """A patch along the axes."""
    x_min, y_min, x_max, y_max = bounds
    return Patch(((x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)), colour)
