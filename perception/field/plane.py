"""The ground under one camera tilt, as plain numbers for compiled loops.

This is `core.ground` for a picture already freed of distortion. Ground points here are relative
to the spot under the camera, with x along its heading.
"""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from pitchlab.core import Camera, CameraPose

MIN_DROP = 0.02
"""Rays that fall less than this per unit of depth are treated as falling this much."""


class Plane(NamedTuple):
    """A pinhole at `height` above the ground, and the sines and cosines of its tilt."""

    fx: float
    fy: float
    cx: float
    cy: float
    height: float
    pitch: float
    roll: float
    cp: float
    sp: float
    cr: float
    sr: float


def plane_under(camera: Camera, pose: CameraPose) -> Plane:
    """The ground as `camera` sees it from `pose`."""
    lens = map(float, (camera.fx, camera.fy, camera.cx, camera.cy, pose.z))
    return with_tilt(Plane._make((*lens, *[0.0] * 6)), float(pose.pitch), float(pose.roll))


@register_jitable
def with_tilt(p: Plane, pitch: float, roll: float) -> Plane:
    """The same camera at another pitch and roll."""
    cp, sp, cr, sr = math.cos(pitch), math.sin(pitch), math.cos(roll), math.sin(roll)
    return Plane(p.fx, p.fy, p.cx, p.cy, p.height, pitch, roll, cp, sp, cr, sr)


@register_jitable
def ray(p: Plane, u: float, v: float) -> tuple[float, float, float]:
    """A pixel's ray: how far it goes ahead, left and down per unit of depth."""
    right, down = (u - p.cx) / p.fx, (v - p.cy) / p.fy
    below = right * p.sr + down * p.cr
    return p.cp - p.sp * below, down * p.sr - right * p.cr, p.sp + p.cp * below


@register_jitable
def to_ground(p: Plane, u: float, v: float) -> tuple[float, float]:
    """The ground point at a pixel; a very distant one for a pixel above the horizon."""
    ahead, left, drop = ray(p, u, v)
    depth = p.height / (drop if drop > MIN_DROP else MIN_DROP)
    return ahead * depth, left * depth


@register_jitable
def to_pixel(p: Plane, x: float, y: float, z: float) -> tuple[float, float]:
    """The pixel of a point; one far outside the picture for a point behind the camera."""
    depth = p.cp * x + p.sp * (p.height - z)
    depth = depth if depth > 1e-3 else 1e-3
    up = p.sp * x - p.cp * (p.height - z)
    return (
        p.cx - p.fx * (p.cr * y + p.sr * up) / depth,
        p.cy - p.fy * (p.cr * up - p.sr * y) / depth,
    )


@register_jitable
def upright_lean(p: Plane, u: float, v: float) -> float:
    """Columns per row of anything vertical that passes through a pixel."""
    right, down = (u - p.cx) / p.fx, (v - p.cy) / p.fy
    return p.fx * (p.cp * p.sr - p.sp * right) / (p.fy * (p.cp * p.cr - p.sp * down))


@register_jitable
def pixels_across(p: Plane, x: float, y: float, nx: float, ny: float) -> float:
    """Pixels of thickness per metre, for a stripe at (x, y) with the unit ground normal n."""
    depth = p.cp * x + p.sp * p.height
    offset = nx * x + ny * y
    by_row = (nx * p.sp * p.height + offset * p.cp) / p.height
    return p.fx / (depth * math.sqrt(ny * ny + by_row * by_row))


@register_jitable
def ground_heading(p: Plane, u: float, v: float, du: float, dv: float) -> tuple[float, float]:
    """The unit ground direction of a line that leaves pixel (u, v) along (du, dv)."""
    ahead, left, drop = ray(p, u, v)
    next_ahead, next_left, next_drop = ray(p, u + du, v + dv)
    dx, dy = next_ahead * drop - ahead * next_drop, next_left * drop - left * next_drop
    length = math.sqrt(dx * dx + dy * dy) + 1e-30
    return dx / length, dy / length
