"""The camera model: a pinhole with OpenCV's five distortion coefficients.

A camera's axes are those of a body: x along the view, y left, z up. Pixel centres are whole
numbers, with u to the right and v down. `right` and `down` are pixel offsets over focal length.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.errors import InputError

Distortion = tuple[float, float, float, float, float]
"""k1, k2, p1, p2, k3."""
Intrinsics = tuple[float, float, float, float]
"""fx, fy, cx, cy."""

_NO_DISTORTION = (0.0, 0.0, 0.0, 0.0, 0.0)
_UNDISTORT_STEPS = 6
_LEAST_DEPTH = 1e-9


@register_jitable
def distort(right: Any, down: Any, distortion: Distortion) -> tuple[Any, Any]:
    """Where the lens puts an ideal image point. Takes numbers or arrays, also compiled."""
    k1, k2, p1, p2, k3 = distortion
    r2 = right * right + down * down
    gain = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
    return (
        right * gain + 2 * p1 * right * down + p2 * (r2 + 2 * right * right),
        down * gain + 2 * p2 * right * down + p1 * (r2 + 2 * down * down),
    )


@register_jitable
def distortion_jacobian(right: Any, down: Any, distortion: Distortion) -> tuple[Any, Any, Any]:
    """Entries (a, b, c) of the derivative of `distort`, the symmetric [[a, b], [b, c]]."""
    k1, k2, p1, p2, k3 = distortion
    r2 = right * right + down * down
    gain = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
    slope = 2 * (k1 + r2 * (2 * k2 + 3 * k3 * r2))
    return (
        gain + slope * right * right + 2 * p1 * down + 6 * p2 * right,
        slope * right * down + 2 * p1 * right + 2 * p2 * down,
        gain + slope * down * down + 6 * p1 * down + 2 * p2 * right,
    )


@register_jitable
def undistort(right: Any, down: Any, distortion: Distortion) -> tuple[Any, Any]:
    """The inverse of `distort`, by Newton's method."""
    x, y = right, down
    if distortion == _NO_DISTORTION:
        return x, y
    for _ in range(_UNDISTORT_STEPS):
        at_x, at_y = distort(x, y, distortion)
        a, b, c = distortion_jacobian(x, y, distortion)
        ex, ey, determinant = at_x - right, at_y - down, a * c - b * b
        x, y = x - (c * ex - b * ey) / determinant, y - (a * ey - b * ex) / determinant
    return x, y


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
    if distortion != _NO_DISTORTION:
        a, b, c = distortion_jacobian(right, down, distortion)
        before_fold = right * right + down * down < _steepest_fold_r2(distortion)
        imaged = imaged & (a > 0) & (a * c > b * b) & before_fold
        right, down = distort(right, down, distortion)
    return cx + fx * right, cy + fy * down, imaged


@register_jitable
def _steepest_fold_r2(distortion: Distortion) -> float:
    """The r² at which the radial slope 1 + 3 k1 r² + 5 k2 r⁴ + 7 k3 r⁶ has a negative minimum.

    Further out the slope may be positive again, so its sign there does not tell of the fold.
    """
    k1, k2, _, _, k3 = distortion
    discriminant = 100 * k2 * k2 - 252 * k1 * k3
    divisor = 10 * k2 + math.sqrt(discriminant) if discriminant > 0 else 0.0
    r2 = -6 * k1 / divisor if divisor else 0.0
    return r2 if r2 > 0 and 1 + r2 * (3 * k1 + r2 * (5 * k2 + 7 * k3 * r2)) < 0 else math.inf


@dataclass(frozen=True)
class Camera:
    """A camera's picture size and intrinsics, in pixels, and its distortion."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: Distortion = (0.0, 0.0, 0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        finite = all(map(math.isfinite, (self.fx, self.fy, self.cx, self.cy, *self.distortion)))
        if not finite or min(self.width, self.height, self.fx, self.fy) <= 0:
            raise InputError(f"A camera needs a positive size and focal length; got {self}.")
        if len(self.distortion) != 5:
            raise InputError("A camera's distortion is five numbers: k1, k2, p1, p2, k3.")
        # Compiled code needs a tuple of one type.
        object.__setattr__(self, "distortion", tuple(map(float, self.distortion)))

    @classmethod
    def from_hfov(cls, width: int, height: int, hfov: float) -> "Camera":
        """A centred camera with square pixels that sees `hfov` radians from edge to edge."""
        if not 0 < hfov < math.pi:
            raise InputError(
                f"A field of view lies between 0 and 180 degrees; got {math.degrees(hfov):g}."
            )
        focal = width / 2 / math.tan(hfov / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @property
    def intrinsics(self) -> Intrinsics:
        """fx, fy, cx and cy, as compiled code takes them."""
        return float(self.fx), float(self.fy), float(self.cx), float(self.cy)

    @property
    def hfov(self) -> float:
        """Horizontal field of view in radians, distortion aside."""
        return 2 * math.atan(self.width / 2 / self.fx)

    @property
    def vfov(self) -> float:
        """Vertical field of view in radians, distortion aside."""
        return 2 * math.atan(self.height / 2 / self.fy)

    def resized(self, width: int, height: int) -> "Camera":
        """The same lens at another resolution."""
        sx, sy = width / self.width, height / self.height
        cx, cy = (self.cx + 0.5) * sx - 0.5, (self.cy + 0.5) * sy - 0.5
        return replace(
            self, width=width, height=height, fx=self.fx * sx, fy=self.fy * sy, cx=cx, cy=cy
        )

    def project(self, points_in_camera: ArrayLike) -> Array:
        """Pixels (..., 2) of points (..., 3); NaN where the lens forms no image of a point."""
        points = np.asarray(points_in_camera, dtype=float)
        u, v, imaged = project_point(
            points[..., 0], points[..., 1], points[..., 2], self.intrinsics, self.distortion
        )
        return np.stack([np.where(imaged, u, np.nan), np.where(imaged, v, np.nan)], axis=-1)

    def rays(self, pixels: ArrayLike) -> Array:
        """Directions (..., 3) in the camera's frame, at unit depth, of pixels (..., 2)."""
        uv = np.asarray(pixels, dtype=float)
        right, down = undistort(
            (uv[..., 0] - self.cx) / self.fx, (uv[..., 1] - self.cy) / self.fy, self.distortion
        )
        return np.stack([np.ones_like(right), -right, -down], axis=-1)

    def contains(self, pixels: ArrayLike, margin_px: float = 0.0) -> Any:
        """Which pixels (..., 2) lie at least `margin_px` inside the picture."""
        uv = np.asarray(pixels, dtype=float) + 0.5
        inside = (uv >= margin_px) & (uv <= (self.width - margin_px, self.height - margin_px))
        return inside.all(axis=-1)


class CameraPose(NamedTuple):
    """A camera in a frame whose z = 0 is the ground: the robot's, unless a name says otherwise.

    The rotation is Rz(yaw) Ry(pitch) Rx(roll), so a positive pitch looks down.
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
        pitch = math.atan2(-r[2][0], math.hypot(r[0][0], r[1][0]))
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
        """This pose with a tilt added. Tilt is always (pitch, roll), in this sense."""
        return CameraPose(self.x, self.y, self.z, self.roll + roll, self.pitch + pitch, self.yaw)

    def in_world(self, robot_in_world: tuple[float, float, float]) -> "CameraPose":
        """The pose in the world of this camera on a robot."""
        x, y, theta = robot_in_world
        c, s = math.cos(theta), math.sin(theta)
        x, y = x + c * self.x - s * self.y, y + s * self.x + c * self.y
        return CameraPose(x, y, self.z, self.roll, self.pitch, self.yaw + theta)

    def carried_by(self, robot_in_world: tuple[float, float, float]) -> "CameraPose":
        """Another name for `in_world`."""
        return self.in_world(robot_in_world)


@register_jitable
def rotation_matrix(roll: float, pitch: float, yaw: float) -> Array:
    """Rz(yaw) Ry(pitch) Rx(roll), also in compiled code."""
    cr, sr = math.cos(roll), math.sin(roll)
    cp, sp = math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    return np.array(
        (
            (cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr),
            (sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr),
            (-sp, cp * sr, cp * cr),
        )
    )
