"""Turning single vectors. Tuples are several times faster than arrays at this size, and these
functions also run in compiled code."""

import math
from collections.abc import Iterable

from numba.extending import register_jitable

from pitchlab.core.camera import rotation_rows

Vector = tuple[float, float, float]


@register_jitable
def about_x(v: Vector, angle: float) -> Vector:
    """`v` turned counter-clockwise about the x axis."""
    c, s = math.cos(angle), math.sin(angle)
    return v[0], c * v[1] - s * v[2], s * v[1] + c * v[2]


@register_jitable
def about_y(v: Vector, angle: float) -> Vector:
    """`v` turned counter-clockwise about the y axis."""
    c, s = math.cos(angle), math.sin(angle)
    return c * v[0] + s * v[2], v[1], c * v[2] - s * v[0]


@register_jitable
def about_z(v: Vector, angle: float) -> Vector:
    """`v` turned counter-clockwise about the z axis."""
    c, s = math.cos(angle), math.sin(angle)
    return c * v[0] - s * v[1], s * v[0] + c * v[1], v[2]


def rotate(v: Vector, roll: float, pitch: float, yaw: float) -> Vector:
    """Rz(yaw) Ry(pitch) Rx(roll) v."""
    return about_z(about_y(about_x(v, roll), pitch), yaw)


def rotate_each(vectors: Iterable[Vector], roll: float, pitch: float, yaw: float) -> list[Vector]:
    """`rotate` for several vectors, which share the sines and cosines."""
    (a, b, c), (d, e, f), (g, h, i) = rotation_rows(roll, pitch, yaw)
    return [
        (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z) for x, y, z in vectors
    ]
