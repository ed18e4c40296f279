"""Solids as seen from above: for bodies that slide, for sight lines on the floor, and for maps.

Every outline is a rectangle grown by a radius, which also makes a disc or a straight edge.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.sim.scene.meshes import read_triangles
from pitchlab.sim.scene.solids import Solid
from pitchlab.sim.scene.table import BOX, SPHERE, SolidTable

X, Y, COS, SIN, HALF_X, HALF_Y, RADIUS, REACH = range(8)
"""The columns of an array of outlines. No part of one lies further than `REACH` from its centre."""

# Anything lower, such as a cable, is driven over.
_FLAT_M = 0.012
_TOUCH_M = 0.001
_SLIDE_STEP_M, _PUSHES = 0.02, 3
_ROUND_CORNERS = 16


class Footprints(NamedTuple):
    """The outline of each solid, and of each edge of a mesh, with the heights that it spans."""

    outlines: Array
    bottoms: Array
    tops: Array
    collides: NDArray[np.bool_]

    def below(self, height_m: float, solid: bool = False, top_m: float = _FLAT_M) -> Array:
        """The outlines that begin below a height and reach above `top_m`; or only solid ones."""
        chosen = (self.bottoms < height_m) & (self.tops > top_m) & (self.collides | (not solid))
        return np.ascontiguousarray(self.outlines[chosen])


def footprints_of(solids: Sequence[Solid], table: SolidTable) -> Footprints:
    """The footprints of some solids, whose table this is. A tilted one covers its whole shadow."""
    yaws, pitches = np.array([(solid.yaw, solid.pitch) for solid in solids]).T
    half_x, half_y, half_z = table.half_sizes.T
    is_round = (table.shapes == SPHERE) | ((table.shapes != BOX) & (pitches == 0))
    along = np.abs(np.cos(pitches)) * half_x + np.abs(np.sin(pitches)) * half_z
    sizes = (along * ~is_round, half_y * ~is_round, half_x * is_round)
    z, rise = table.centres[:, 2], table.reaches[:, 2]
    outlines = _outlines(table.centres[:, 0], table.centres[:, 1], yaws, *sizes)
    plain = np.array([solid.mesh is None for solid in solids])
    parts = [(outlines[plain], (z - rise)[plain], (z + rise)[plain], table.collides[plain])]
    parts += [_mesh_edges(solids[i], table.axes[i]) for i in np.flatnonzero(~plain).tolist()]
    return Footprints._make(map(np.concatenate, zip(*parts, strict=True)))


def with_discs(outlines: Array, poles: Sequence[Solid]) -> Array:
    """The outlines, with those of some upright cylinders."""
    if not poles:
        return outlines
    discs = [(*p.centre[:2], 1.0, 0.0, 0.0, 0.0, p.half_size[0], p.half_size[0]) for p in poles]
    return np.vstack([outlines, discs])


def polygons(outlines: Array) -> list[Array]:
    """The corners (N, 2) of each outline, for drawing."""
    angles = np.arange(_ROUND_CORNERS) * math.tau / _ROUND_CORNERS
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    square = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    return [
        (radius * circle if radius else square * (half_x, half_y)) @ ((c, s), (-s, c)) + (x, y)
        for x, y, c, s, half_x, half_y, radius, _ in outlines.tolist()
    ]


def distances(outlines: Array, x: float, y: float) -> Array:
    """Metres from a point to each outline."""
    dx, dy = _beyond(x, y, outlines.T)
    return np.asarray(np.hypot(dx, dy) - outlines[:, RADIUS])


def _outlines(x: Array, y: Array, yaw: Array, half_x: Array, half_y: Array, radius: Array) -> Array:
    reach = np.hypot(half_x, half_y) + radius
    return np.column_stack([x, y, np.cos(yaw), np.sin(yaw), half_x, half_y, radius, reach])


def _mesh_edges(solid: Solid, axes: Array) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
    """Edges and not the hull, so that a robot can pass through an arch."""
    assert solid.mesh is not None
    corners = (read_triangles(solid.mesh.path) * solid.mesh.scale) @ axes.T + solid.mesh.origin
    starts, ends = corners.reshape(-1, 3), np.roll(corners, 1, axis=1).reshape(-1, 3)
    (x, y, _), (dx, dy, _) = ((starts + ends) / 2).T, ((ends - starts) / 2).T
    outlines = _outlines(x, y, np.arctan2(dy, dx), np.hypot(dx, dy), 0 * x, 0 * x)
    bottoms, tops = (np.repeat(end(corners[..., 2], axis=1), 3) for end in (np.min, np.max))
    return outlines, bottoms, tops, np.full(len(x), solid.collides)


@compiled_helper()
def _beyond(x: Any, y: Any, outline: Array) -> tuple[Any, Any]:
    """From the nearest point of an outline's rectangle to a point, along the rectangle's axes."""
    dx, dy = x - outline[X], y - outline[Y]
    along, across = outline[COS] * dx + outline[SIN] * dy, outline[COS] * dy - outline[SIN] * dx
    return (
        along - np.minimum(np.maximum(along, -outline[HALF_X]), outline[HALF_X]),
        across - np.minimum(np.maximum(across, -outline[HALF_Y]), outline[HALF_Y]),
    )


@compiled_helper()
def distance_to(x: float, y: float, outline: Array) -> float:
    """Metres from a point to one outline; not above 0 inside it."""
    dx, dy = _beyond(x, y, outline)
    return float(math.sqrt(dx * dx + dy * dy) - outline[RADIUS])


@compiled_helper()
def within(outlines: Array, x: float, y: float, range_m: float) -> NDArray[np.int64]:
    """The indices of the outlines that reach within a range of a point."""
    found, count = np.empty(len(outlines), np.int64), 0
    for i in range(len(outlines)):
        dx, dy = outlines[i, X] - x, outlines[i, Y] - y
        if dx * dx + dy * dy < (range_m + outlines[i, REACH]) ** 2:
            found[count] = i
            count += distance_to(x, y, outlines[i]) < range_m
    return found[:count]


@compiled_helper()
def first_hit(
    outlines: Array, among: NDArray[np.int64], x: float, y: float, dx: float, dy: float
) -> float:
    """The share of the way (dx, dy) at which it first enters one of these outlines, or else 1."""
    nearest = 1.0
    for i in among:
        c, s, radius = outlines[i, COS], outlines[i, SIN], outlines[i, RADIUS]
        from_x, from_y = x - outlines[i, X], y - outlines[i, Y]
        if radius:
            a, b = dx * dx + dy * dy + 1e-18, from_x * dx + from_y * dy
            root2 = b * b - a * (from_x * from_x + from_y * from_y - radius * radius)
            enter = (-b - math.sqrt(root2)) / a if root2 > 0 else -1.0
            leave = enter
        else:
            to_x, to_y = 1 / ((c * dx + s * dy) or 1e-12), 1 / ((c * dy - s * dx) or 1e-12)
            mid_x, mid_y = -(c * from_x + s * from_y) * to_x, -(c * from_y - s * from_x) * to_y
            half_x, half_y = outlines[i, HALF_X] * abs(to_x), outlines[i, HALF_Y] * abs(to_y)
            enter, leave = max(mid_x - half_x, mid_y - half_y), min(mid_x + half_x, mid_y + half_y)
        if 0 < enter <= leave:
            nearest = min(nearest, enter)
    return nearest


@compiled()
def slide_disc(
    outlines: Array, x: float, y: float, to_x: float, to_y: float, radius: float
) -> tuple[float, float, float, bool]:
    """Move a disc toward a point, sliding without friction along what it meets.

    Returns where it ends, the metres from there to the nearest outline, and whether it met one.
    """
    length, touched = math.hypot(to_x - x, to_y - y), False
    near = within(outlines, x, y, length + 2 * radius)
    steps = int(length / min(_SLIDE_STEP_M, radius / 2)) + 1
    step_x, step_y = (to_x - x) / steps, (to_y - y) / steps
    for _ in range(steps):
        x, y = x + step_x, y + step_y
        # In a corner, leaving one outline leads into another.
        for _ in range(_PUSHES):
            for i in near:
                dx, dy = _beyond(x, y, outlines[i])
                apart = math.sqrt(dx * dx + dy * dy)
                depth = radius + outlines[i, RADIUS] - apart
                touched |= depth > -_TOUCH_M
                if depth > 0 and apart > 0:
                    c, s = outlines[i, COS] * depth / apart, outlines[i, SIN] * depth / apart
                    x, y = x + c * dx - s * dy, y + s * dx + c * dy
            if not touched:
                break
    gap = math.inf
    for i in range(len(outlines)):
        gap = min(gap, distance_to(x, y, outlines[i]))
    return x, y, gap - _TOUCH_M, touched
