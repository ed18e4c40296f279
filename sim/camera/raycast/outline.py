"""Which pixels' rays can hit a convex shape.

The ray of pixel (u, v) is linear in u and v, so its product with any plane's normal is a linear
form a u + b v + c. A plane through the eye and a silhouette edge, scaled to a² + b² = 1, gives the
distance in pixels from that edge. That yields both the span of each row and the anti-aliasing.
"""

import math
from typing import TypeAlias

from pitchlab.core.arrays import Array
from pitchlab.sim.camera.fastmath import fastmath_helper
from pitchlab.sim.scene.solids import Vector

Form: TypeAlias = tuple[float, float, float]
"""a, b and c of a u + b v + c."""
Rays: TypeAlias = tuple[Form, Form, Form]
"""The x, y and z of a pixel's ray, which has unit depth."""
Window: TypeAlias = tuple[int, int, int, int]
"""First column, first row, and one past the last of each."""

LANES = 8
"""Spans are lengthened to a multiple of this, so that no pixel is left to a scalar loop."""
NEAR_M = 0.005
EVERYWHERE = (0.0, 0.0, 1e3)
"""An edge that excludes nothing."""


@fastmath_helper
def along(rays: Rays, x: float, y: float, z: float) -> Form:
    """The product of each pixel's ray with a vector."""
    p, q, r = rays
    return (
        x * p[0] + y * q[0] + z * r[0],
        x * p[1] + y * q[1] + z * r[1],
        x * p[2] + y * q[2] + z * r[2],
    )


@fastmath_helper
def edge(rays: Rays, x: float, y: float, z: float) -> Form:
    """Pixels from the plane through the eye whose normal, pointing inward, is (x, y, z)."""
    a, b, c = along(rays, x, y, z)
    scale = 1 / max(math.sqrt(a * a + b * b), 1e-12)
    return a * scale, b * scale, c * scale


@fastmath_helper
def rectangle_normals(x: float, y: float, half_x: float, half_y: float) -> tuple[float, ...]:
    """Inward normals (x0, y0, x1, y1) of both sight lines that graze a rectangle from (x, y)."""
    side_x = 1.0 if x > half_x else -1.0 if x < -half_x else 0.0
    side_y = 1.0 if y > half_y else -1.0 if y < -half_y else 0.0
    # Facing a side, its two ends; facing a corner, the two corners next to it.
    right_x = half_x * (-side_y if side_y else side_x) - x
    right_y = half_y * (side_x if side_x else side_y) - y
    left_x = half_x * (side_y if side_y else side_x) - x
    left_y = half_y * (-side_x if side_x else side_y) - y
    return -right_y, right_x, left_y, -left_x


@fastmath_helper
def to_picture(projection: Array, x: float, y: float, z: float) -> Vector:
    """(u depth, v depth, depth) of an offset from the eye."""
    p = projection
    return (
        p[0, 0] * x + p[0, 1] * y + p[0, 2] * z,
        p[1, 0] * x + p[1, 1] * y + p[1, 2] * z,
        p[2, 0] * x + p[2, 1] * y + p[2, 2] * z,
    )


@fastmath_helper
def window(corners: Array, count: int, width: int, height: int) -> Window:
    """The pixels around a convex shape, from `count` corners as `to_picture` gives them."""
    left, top, right, bottom = 1e9, 1e9, -1e9, -1e9
    for i in range(count):
        x, y, depth = corners[i, 0], corners[i, 1], corners[i, 2]
        if depth >= NEAR_M:
            u, v = x / depth, y / depth
            left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
            continue
        for j in range(count):
            if corners[j, 2] > NEAR_M:
                part = (NEAR_M - depth) / (corners[j, 2] - depth)
                u = (x + part * (corners[j, 0] - x)) / NEAR_M
                v = (y + part * (corners[j, 1] - y)) / NEAR_M
                left, top, right, bottom = min(left, u), min(top, v), max(right, u), max(bottom, v)
    return (
        int(max(left + 0.3, 0.0)),
        int(max(top + 0.3, 0.0)),
        int(min(right + 1.7, width)),
        int(min(bottom + 1.7, height)),
    )


@fastmath_helper
def fill_spans(edges: tuple[Form, ...], area: Window, spans: Array) -> None:
    """Set `spans[:, v]` to the range of u within half a pixel of being inside every edge."""
    left, top, right, bottom = area
    starts, stops = spans[0, top:bottom], spans[1, top:bottom]
    for k in range(len(starts)):
        starts[k], stops[k] = left, right
    for a, b, c in edges:
        scale = -1 / (a if abs(a) > 1e-7 else 1e-7)
        slope, first = b * scale, (b * top + c + 0.5) * scale + 1
        if scale < 0:
            for k in range(len(starts)):
                starts[k] = max(starts[k], first + slope * k)
        else:
            for k in range(len(stops)):
                stops[k] = min(stops[k], first + slope * k)


@fastmath_helper
def span(spans: Array, v: int) -> tuple[int, int]:
    """The first column of row v and the number of pixels to draw, a multiple of `LANES`."""
    if spans[1, v] <= spans[0, v]:
        return 0, 0
    start = int(spans[0, v])
    return start, (int(spans[1, v]) - start + LANES - 1) & -LANES
