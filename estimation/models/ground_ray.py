"""The ground-ray measurement model, for a point on the ground that a camera saw.

The sighting is turned back into its ray r in the camera's frame, and compared with the map in
azimuth and elevation. An error of the camera's attitude is nearly linear there, and far from
linear on the ground. With the believed attitude and this picture's error e:

    (ahead, left, rise) = Ry(pitch + e_pitch) Rx(roll + e_roll) r
    azimuth = yaw + e_yaw + atan2(left, ahead)
    elevation = atan(rise / hypot(ahead, left)), which is -atan(height / range) on the ground

The model's parameters are e, which `camera_attitude` describes.
"""

import math

from numba import njit

from pitchlab.core.arrays import Array
from pitchlab.estimation.models.camera_attitude import ERROR_SIZE, PITCH, ROLL, YAW
from pitchlab.estimation.models.packed import PackedSighting

PARAMETER_COUNT = ERROR_SIZE

# A ray that nears the horizon is cast no farther than this many camera heights.
_MAX_HEIGHTS = 40.0
_STEEPEST_RAD = 1.55


@njit(cache=True)
def corrected(sighting: PackedSighting, error: Array, by_error: Array) -> tuple[float, float]:
    """The ray's azimuth and elevation. Fills their Jacobian (2, PARAMETER_COUNT), from 0."""
    roll, pitch = sighting.camera_roll + error[ROLL], sighting.camera_pitch + error[PITCH]
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    left = cr * sighting.ray_left - sr * sighting.ray_up
    up = sr * sighting.ray_left + cr * sighting.ray_up
    ahead, rise = cp * sighting.ray_ahead + sp * up, cp * up - sp * sighting.ray_ahead
    level = math.sqrt(ahead * ahead + left * left) + 1e-12
    c, s, slope = ahead / level, left / level, rise / level
    by_error[0, PITCH], by_error[1, PITCH] = -s * slope, -c
    by_error[0, ROLL], by_error[1, ROLL] = -sp - cp * c * slope, cp * s
    by_error[0, YAW] = 1.0
    return sighting.camera_yaw + error[YAW] + math.atan2(left, ahead), math.atan(slope)


@njit(cache=True)
def range_at(elevation: float, height: float) -> tuple[float, float]:
    """Where a ray meets the ground, height / tan(-elevation), and the derivative of that."""
    distance = height / math.tan(min(max(-elevation, 1 / _MAX_HEIGHTS), _STEEPEST_RAD))
    return distance, (distance * distance + height * height) / height
