"""Back-projection for the picture-free sensor: from pixels to sightings with covariance."""

import math
from typing import TypeAlias

import numpy as np

from pitchlab.core import LineSighting, Sighting, View
from pitchlab.core.arrays import Array
from pitchlab.core.ground import cast_on_ground
from pitchlab.core.kernels import compiled
from pitchlab.core.observations import Kind

Spot: TypeAlias = tuple[float, float, float, float]
"""u, v and the sd of each."""
Label: TypeAlias = tuple[Kind, float | None, float | None]
"""A landmark's kind, direction and the direction's sd."""

# Covariances must stay invertible when noise is off.
_LEAST_SD_PX = 0.1
_LINE_RANGE = 1.5


def back_project(
    view: View,
    tilt_variances: tuple[float, float],
    labels: list[Label],
    spots: list[Spot],
    max_range_m: float,
) -> tuple[list[Sighting], tuple[LineSighting, ...]]:
    """Sightings and lines on the ground. `spots` has one for each label, then two for each line."""
    if not spots:
        return [], ()
    table, pose = np.array(spots), view.projection_pose
    pixels, points, own, total = _cast(table, view.camera.packed, pose[:], *tilt_variances)
    places = points.tolist()
    ranges = [math.hypot(x - pose.x, y - pose.y) for x, y in places]
    sightings = [
        Sighting(kind, x, y, total[i], own[i], u, v, None, theta, theta_sd)
        for i, ((kind, theta, theta_sd), (x, y), (u, v, _, _)) in enumerate(
            zip(labels, places, spots, strict=False)
        )
        if ranges[i] < max_range_m
    ]
    reach = _LINE_RANGE * max_range_m
    lines = [
        LineSighting(points[i : i + 2], own[i : i + 2], pixels[i : i + 2])
        for i in range(len(labels), len(spots), 2)
        if ranges[i] < reach and ranges[i + 1] < reach
    ]
    return sightings, tuple(lines)


@compiled()
def _cast(
    spots: Array,
    camera: Array,
    pose: tuple[float, ...],
    pitch_variance: float,
    roll_variance: float,
) -> tuple[Array, Array, Array, Array]:
    """Pixels and ground points, with independent and total covariances as in `GroundPoints`."""
    pixels = np.empty((len(spots), 2))
    for i in range(len(spots)):
        pixels[i, 0], pixels[i, 1] = spots[i, 0], spots[i, 1]
    points, by_pixel, by_tilt = cast_on_ground(pixels, camera, np.array(pose))
    own, total = np.empty(by_pixel.shape), np.empty(by_pixel.shape)
    for i in range(len(spots)):
        var_u, var_v = max(spots[i, 2], _LEAST_SD_PX) ** 2, max(spots[i, 3], _LEAST_SD_PX) ** 2
        p, t = by_pixel[i], by_tilt[i]
        for j in range(2):
            for k in range(2):
                own[i, j, k] = p[j, 0] * p[k, 0] * var_u + p[j, 1] * p[k, 1] * var_v
                shared = t[j, 0] * t[k, 0] * pitch_variance + t[j, 1] * t[k, 1] * roll_variance
                total[i, j, k] = own[i, j, k] + shared
    return pixels, points, own, total
