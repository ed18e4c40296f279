"""The camera model: a pinhole or a fisheye, with OpenCV's distortion coefficients.

A camera's axes are those of a body: x along the view, y left, z up. Pixel centres are whole
numbers, with u to the right and v down. `right` and `down` are pixel offsets over focal length.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.distortion import (
    NO_DISTORTION,
    Distortion,
    distort,
    is_imaged,
    pack_distortion,
    undistort,
)
from pitchlab.core.errors import InputError

Intrinsics = tuple[float, float, float, float]
"""fx, fy, cx, cy."""

_ZEROS = (0.0, 0.0, 0.0, 0.0, 0.0)
_LEAST_DEPTH = 1e-9


@register_jitable
def project_point(
    depth: Any, left: Any, up: Any, intrinsics: Intrinsics, distortion: Distortion
) -> tuple[Any, Any, Any]:
    """The pixel (u, v) of a point in the camera's frame, and whether the lens forms its image.

        (u, v) = (cx, cy) + (fx, fy) * distort(-left / depth, -up / depth)

    There is no image behind the camera, nor so far off the axis that the distortion polynomial
    has folded back; u and v then mean nothing. Takes numbers or arrays, also compiled.
    """
    fx, fy, cx, cy = intrinsics
    imaged, depth = depth > _LEAST_DEPTH, np.maximum(depth, _LEAST_DEPTH)
    right, down = -left / depth, -up / depth
    if distortion != NO_DISTORTION:
        imaged = imaged & is_imaged(right, down, distortion)
        right, down = distort(right, down, distortion)
    return cx + fx * right, cy + fy * down, imaged


@register_jitable
def unpack_camera(packed: Array) -> tuple[Intrinsics, Distortion, float, float]:
    """The intrinsics, distortion, width and height in `Camera.packed`."""
    fx, fy, cx, cy, width, height, k1, k2, p1, p2, k3, k4, k5, k6, fisheye, fold_r2 = packed
    return (fx, fy, cx, cy), (k1, k2, p1, p2, k3, k4, k5, k6, fisheye, fold_r2), width, height


@dataclass(frozen=True)
class Camera:
    """A camera's picture size and intrinsics, in pixels, and its distortion."""

    width: int
    height: int
    fx: float
    """The focal length along u, in pixels; `fy` is that along v."""
    fy: float
    cx: float
    """With `cy`, the pixel that the optical axis passes through."""
    cy: float
    distortion: tuple[float, ...] = _ZEROS
    """k1, k2, p1, p2, k3, and in the rational model also k4, k5, k6; for a fisheye k1 to k4."""
    fisheye: bool = False
    """Whether the lens is equidistant. It is followed out to 90 degrees from its axis."""

    def __post_init__(self) -> None:
        finite = all(map(math.isfinite, (self.fx, self.fy, self.cx, self.cy, *self.distortion)))
        if not finite or min(self.width, self.height, self.fx, self.fy) <= 0:
            raise InputError(f"A camera needs a positive size and focal length; got {self}.")
        terms = tuple(map(float, self.distortion))
        if self.fisheye and not any(terms):
            terms = _ZEROS[:4]
        if len(terms) not in ((4,) if self.fisheye else (5, 8)):
            raise InputError(
                "A camera's distortion is five numbers, k1, k2, p1, p2, k3, or eight with k4, k5, "
                f"k6. A fisheye's is four, k1 to k4. Got {len(terms)}."
            )
        object.__setattr__(self, "distortion", terms)

    @classmethod
    def from_hfov(cls, width: int, height: int, hfov: float) -> "Camera":
        """A centred camera with square pixels that sees `hfov` radians from edge to edge."""
        if not 0 < hfov < math.pi:
            raise InputError(
                f"A field of view lies between 0 and 180 degrees; got {math.degrees(hfov):g}."
            )
        focal = width / 2 / math.tan(hfov / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @cached_property
    def intrinsics(self) -> Intrinsics:
        """fx, fy, cx and cy, as compiled code takes them."""
        return float(self.fx), float(self.fy), float(self.cx), float(self.cy)

    @cached_property
    def packed_distortion(self) -> Distortion:
        """The distortion of any model, as compiled code takes it."""
        return pack_distortion(self.distortion, self.fisheye)

    @cached_property
    def packed(self) -> Array:
        """The whole model as one array, which `unpack_camera` takes apart in compiled code.

        numba checks the type of an array several microseconds faster than that of tuples.
        """
        return np.array((*self.intrinsics, self.width, self.height, *self.packed_distortion))

    @property
    def model(self) -> str:
        """ROS's name of the distortion model."""
        if self.fisheye:
            return "equidistant"
        return "plumb_bob" if len(self.distortion) == 5 else "rational_polynomial"

    @property
    def distorts(self) -> bool:
        """Whether the picture differs from an ideal pinhole's."""
        return self.fisheye or any(self.distortion)

    @cached_property
    def hfov(self) -> float:
        """Horizontal field of view in radians, distortion aside."""
        return self._view(self.width / self.fx)

    @cached_property
    def vfov(self) -> float:
        """Vertical field of view in radians, distortion aside."""
        return self._view(self.height / self.fy)

    def _view(self, size_over_focal: float) -> float:
        return size_over_focal if self.fisheye else 2 * math.atan(size_over_focal / 2)

    def pinhole(self) -> "Camera":
        """The ideal camera with the same picture size and intrinsics."""
        return replace(self, distortion=_ZEROS, fisheye=False)

    def resized(self, width: int, height: int) -> "Camera":
        """The same lens at another resolution, in pixels."""
        sx, sy = width / self.width, height / self.height
        cx, cy = (self.cx + 0.5) * sx - 0.5, (self.cy + 0.5) * sy - 0.5
        return replace(
            self, width=width, height=height, fx=self.fx * sx, fy=self.fy * sy, cx=cx, cy=cy
        )

    def project(self, points_in_camera: ArrayLike) -> Array:
        """Pixels (..., 2) of points (..., 3); NaN where the lens forms no image of a point."""
        points = np.asarray(points_in_camera, dtype=float)
        u, v, imaged = project_point(
            points[..., 0], points[..., 1], points[..., 2], self.intrinsics, self.packed_distortion
        )
        return np.stack([np.where(imaged, u, np.nan), np.where(imaged, v, np.nan)], axis=-1)

    def rays(self, pixels: ArrayLike) -> Array:
        """Directions (..., 3) in the camera's frame, at unit depth, of pixels (..., 2).

        They are NaN where the lens puts nothing from in front of it, as in a fisheye's corners.
        """
        uv = np.asarray(pixels, dtype=float)
        right, down = (uv[..., 0] - self.cx) / self.fx, (uv[..., 1] - self.cy) / self.fy
        if self.distorts:
            with np.errstate(all="ignore"):
                right, down, found = undistort(right, down, self.packed_distortion)
            right, down = np.where(found, right, np.nan), np.where(found, down, np.nan)
        return np.stack([np.ones_like(right), -right, -down], axis=-1)

    def contains(self, pixels: ArrayLike, margin_px: float = 0.0) -> Any:
        """Which pixels (..., 2) lie at least `margin_px` inside the picture."""
        uv = np.asarray(pixels, dtype=float) + 0.5
        inside = (uv >= margin_px) & (uv <= (self.width - margin_px, self.height - margin_px))
        return inside.all(axis=-1)


class CameraPose(NamedTuple):
    """A camera in a frame whose z = 0 is the ground: the robot's, unless a name says otherwise.

    The position is in metres and the angles are in radians. The rotation is Rz(yaw) Ry(pitch)
    Rx(roll), so a positive pitch looks down.
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0

    @staticmethod
    def from_matrix(position: ArrayLike, rotation: ArrayLike) -> "CameraPose":
        """From a position (3,) and the matrix (3, 3) whose columns are the camera's axes."""
        x, y, z = np.asarray(position, dtype=float).tolist()
        r = np.asarray(rotation, dtype=float).tolist()
        level = math.hypot(r[0][0], r[1][0])
        pitch = math.atan2(-r[2][0], level)
        if level < 1e-9:  # straight up or down, roll and yaw are one turn
            return CameraPose(x, y, z, 0.0, pitch, math.atan2(-r[0][1], r[1][1]))
        return CameraPose(
            x, y, z, math.atan2(r[2][1], r[2][2]), pitch, math.atan2(r[1][0], r[0][0])
        )

    def position(self) -> Array:
        """The optical centre (3,)."""
        return np.array([self.x, self.y, self.z], dtype=float)

    def rotation(self) -> Array:
        """The matrix (3, 3) whose columns are the camera's axes."""
        return rotation_matrix(self.roll, self.pitch, self.yaw)

    def tilted(self, pitch: float, roll: float = 0.0) -> "CameraPose":
        """This pose with a tilt added, in radians. Tilt is always (pitch, roll), in this sense."""
        return CameraPose(self.x, self.y, self.z, self.roll + roll, self.pitch + pitch, self.yaw)

    def in_world(self, robot_in_world: tuple[float, float, float]) -> "CameraPose":
        """The pose in the world of this camera, on a robot at (x, y, theta) in m and rad."""
        (x, y, theta), (ahead, left, z, roll, pitch, yaw) = robot_in_world, self
        c, s = math.cos(theta), math.sin(theta)
        x, y = x + c * ahead - s * left, y + s * ahead + c * left
        return tuple.__new__(CameraPose, (x, y, z, roll, pitch, yaw + theta))

    def carried_by(self, robot_in_world: tuple[float, float, float]) -> "CameraPose":
        """Another name for `in_world`."""
        return self.in_world(robot_in_world)


@register_jitable
def rotation_matrix(roll: float, pitch: float, yaw: float) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll), also in compiled code."""
    return np.array(rotation_rows(roll, pitch, yaw))


@register_jitable
def rotation_rows(roll: float, pitch: float, yaw: float) -> tuple[tuple[float, float, float], ...]:
    """The rows of `rotation_matrix`, as tuples."""
    cr, sr = math.cos(roll), math.sin(roll)
    cp, sp = math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return (
        (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
        (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
        (-sp, cp * sr, cp * cr),
    )
