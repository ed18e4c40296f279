"""Projection between pixels and the ground plane, with first-order covariance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.camera import Camera, CameraPose, rotation_matrix, unpack_camera
from pitchlab.core.distortion import distortion_jacobian, undistort
from pitchlab.core.kernels import compiled


class GroundPoints(NamedTuple):
    """Pixels cast on the ground; all NaN for a pixel at or above the horizon."""

    points: Array
    """(N, 2), metres."""
    pixel_jacobians: Array
    """(N, 2, 2): metres per pixel of (u, v)."""
    tilt_jacobians: Array
    """(N, 2, 2): metres per radian of the camera's (pitch, roll)."""

    def own_covariances(self, pixel_covariance: Array) -> Array:
        """Each point's independent covariance J C J', from a C (2, 2) or (N, 2, 2) in px²."""
        return self.pixel_jacobians @ pixel_covariance @ self.pixel_jacobians.transpose(0, 2, 1)

    def tilt_covariances(self, tilt_covariance: Array) -> Array:
        """The covariance that a picture's points share, from a (2, 2) in rad². Add the two."""
        return self.tilt_jacobians @ tilt_covariance @ self.tilt_jacobians.transpose(0, 2, 1)


def pixels_to_ground(camera: Camera, pose: CameraPose, pixels: ArrayLike) -> GroundPoints:
    """Cast pixels (N, 2) on the ground of the frame that `pose` is given in.

    With the optical centre c, the rotation R and (right, down) = undistort((u - cx) / fx, ...):

        d = R (1, -right, -down),    p = c - d c_z / d_z

    A change e of the ray d moves the point by -(e - d e_z / d_z) c_z / d_z, which gives both
    Jacobians.
    """
    uv = np.ascontiguousarray(pixels, dtype=float).reshape(-1, 2)
    return GroundPoints(*cast_on_ground(uv, camera.packed, np.array(pose, dtype=float)))


def ground_to_pixels(camera: Camera, pose: CameraPose, points: ArrayLike) -> Array:
    """Pixels (..., 2) of ground points (..., 2), or of points in space (..., 3), in metres."""
    xyz = np.asarray(points, dtype=float)
    if xyz.shape[-1] == 2:
        xyz = np.concatenate([xyz, np.zeros((*xyz.shape[:-1], 1))], axis=-1)
    return camera.project((xyz - pose.position()) @ pose.rotation())


@compiled()
def cast_on_ground(pixels: Array, camera: Array, pose: Array) -> tuple[Array, Array, Array]:
    """`pixels_to_ground` for compiled code, with `Camera.packed` and a camera's pose (6,)."""
    (fx, fy, cx, cy), distortion, _, _ = unpack_camera(camera)
    x, y, height, roll, pitch, yaw = pose
    points = np.full((len(pixels), 2), np.nan)
    by_pixel = np.full((len(pixels), 2, 2), np.nan)
    by_tilt = np.full((len(pixels), 2, 2), np.nan)
    r = rotation_matrix(roll, pitch, yaw)
    # Pitch turns about the level left axis, roll about the optical axis.
    axes = ((-math.sin(yaw), math.cos(yaw), 0.0), (r[0, 0], r[1, 0], r[2, 0]))
    for i in range(len(pixels)):
        right, down, found = undistort(
            (pixels[i, 0] - cx) / fx, (pixels[i, 1] - cy) / fy, distortion
        )
        dx = r[0, 0] - r[0, 1] * right - r[0, 2] * down
        dy = r[1, 0] - r[1, 1] * right - r[1, 2] * down
        dz = r[2, 0] - r[2, 1] * right - r[2, 2] * down
        if not (found and dz < -1e-9):
            continue
        depth = -height / dz
        points[i, 0], points[i, 1] = x + depth * dx, y + depth * dy
        a, b, c = distortion_jacobian(right, down, distortion)
        determinant = a * c - b * b
        ideal_by_pixel = ((c / fx, -b / fx), (-b / fy, a / fy))
        for k in range(2):
            d_right, d_down = ideal_by_pixel[k]
            ex = -(r[0, 1] * d_right + r[0, 2] * d_down) / determinant
            ey = -(r[1, 1] * d_right + r[1, 2] * d_down) / determinant
            ez = -(r[2, 1] * d_right + r[2, 2] * d_down) / determinant
            by_pixel[i, 0, k] = depth * (ex - dx * ez / dz)
            by_pixel[i, 1, k] = depth * (ey - dy * ez / dz)
            ax, ay, az = axes[k]
            ex, ey, ez = ay * dz - az * dy, az * dx - ax * dz, ax * dy - ay * dx
            by_tilt[i, 0, k] = depth * (ex - dx * ez / dz)
            by_tilt[i, 1, k] = depth * (ey - dy * ez / dz)
    return points, by_pixel, by_tilt
