"""Convex polygons (N, 2), counter-clockwise, and discs (M, 3) of x, y and radius."""

import math

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pitchlab.core import Pose2
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled

Bounds = tuple[float, float, float, float]
"""x_min, y_min, x_max, y_max."""
Mask = NDArray[np.bool_]

NO_DISCS = np.empty((0, 3))
NO_POLYGON = np.empty((0, 2))
"""Bounds nothing."""
_ANGLES = np.arange(8) * math.pi / 4
_OCTAGON = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def rectangle(bounds: Bounds, inset: float = 0.0) -> Array:
    """The polygon of some bounds, each side moved inward by `inset`."""
    x0, y0, x1, y1 = np.add(bounds, (inset, inset, -inset, -inset))
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])


def hull(discs: Array) -> Array:
    """The polygon round some discs, of which one at least has a radius."""
    points = discs[:, None, :2] + discs[:, None, 2:] * _OCTAGON
    return cv2.convexHull(points.reshape(-1, 2).astype(np.float32))[:, 0].astype(float)


def moved_discs(pose: Pose2, discs: ArrayLike) -> Array:
    """Discs taken from a pose's frame to its parent's."""
    moved = np.array(discs, dtype=float).reshape(-1, 3)
    moved[:, :2] = pose.transform(moved[:, :2])
    return moved


@compiled()
def clearance(points: Array, polygon: Array, discs: Array) -> Array:
    """Each point's (N, 2) signed distance to the polygon's edge or a disc; positive if free."""
    least = np.full(len(points), np.inf)
    for k in range(len(polygon)):
        x, y = polygon[k - 1, 0], polygon[k - 1, 1]
        dx, dy = polygon[k, 0] - x, polygon[k, 1] - y
        length = math.sqrt(dx * dx + dy * dy)
        dx, dy = dx / length, dy / length
        for i in range(len(points)):
            least[i] = min(least[i], dx * (points[i, 1] - y) - dy * (points[i, 0] - x))
    for k in range(len(discs)):
        for i in range(len(points)):
            dx, dy = points[i, 0] - discs[k, 0], points[i, 1] - discs[k, 1]
            least[i] = min(least[i], math.sqrt(dx * dx + dy * dy) - discs[k, 2])
    return least


@compiled()
def hidden(x: float, y: float, to_x: float, to_y: float, discs: Array) -> bool:
    """Whether a disc lies between two points. A post does not hide its own foot."""
    dx, dy = to_x - x, to_y - y
    length2 = dx * dx + dy * dy + 1e-12
    for k in range(len(discs)):
        cx, cy = discs[k, 0] - x, discs[k, 1] - y
        along = cx * dx + cy * dy
        radius2 = discs[k, 2] ** 2
        if 0 < along < length2 and (cx * dy - cy * dx) ** 2 < radius2 * length2:
            nearest2 = min(cx * cx + cy * cy, (cx - dx) ** 2 + (cy - dy) ** 2)
            if nearest2 > radius2:
                return True
    return False


@compiled()
def in_sight(viewpoints: Array, targets: Array, near: float, far: float, discs: Array) -> Mask:
    """(viewpoints, targets): which can be seen from which."""
    visible = np.zeros((len(viewpoints), len(targets)), dtype=np.bool_)
    for i in range(len(viewpoints)):
        x, y = viewpoints[i, 0], viewpoints[i, 1]
        for j in range(len(targets)):
            if near**2 <= (targets[j, 0] - x) ** 2 + (targets[j, 1] - y) ** 2 <= far**2:
                visible[i, j] = not hidden(x, y, targets[j, 0], targets[j, 1], discs)
    return visible


@compiled()
def free_runs(
    x: float, y: float, theta: float, directions: int, most_m: float, polygon: Array, discs: Array
) -> Array:
    """The free distance in evenly spaced directions. Leaving forbidden ground is always allowed."""
    runs = np.empty(directions)
    for direction in range(directions):
        angle = theta + direction * math.tau / directions
        c, s, free = math.cos(angle), math.sin(angle), most_m
        for k in range(len(polygon)):
            from_x, from_y = polygon[k - 1, 0], polygon[k - 1, 1]
            dx, dy = polygon[k, 0] - from_x, polygon[k, 1] - from_y
            outward = dy * c - dx * s
            if outward > 1e-12:
                free = min(free, (dx * (y - from_y) - dy * (x - from_x)) / outward)
        for k in range(len(discs)):
            dx, dy = discs[k, 0] - x, discs[k, 1] - y
            along, inside2 = c * dx + s * dy, discs[k, 2] ** 2 - (c * dy - s * dx) ** 2
            if along > 0 and inside2 > 0:
                free = min(free, along - math.sqrt(inside2))
        runs[direction] = max(free, 0.0)
    return runs
