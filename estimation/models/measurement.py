"""What the measurement models share: a landmark's azimuth and radial coordinate from a pose.

Both kernels take the local state x (LOCAL_SIZE,): the pose, the landmark's x and y, and then the
parameters of the sighting's model. Entries beyond that model's own count are ignored.
"""

import math

from numba import njit

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.estimation.models import ground_ray, range_bearing
from pitchlab.estimation.models.packed import GROUND_RAY, PackedSighting

X, Y, HEADING, LANDMARK_X, LANDMARK_Y, PARAMETERS = range(6)
LOCAL_SIZE = PARAMETERS + max(ground_ray.PARAMETER_COUNT, range_bearing.PARAMETER_COUNT)


@njit(cache=True)
def corrected_sighting(sighting: PackedSighting, x: Array, jacobian: Array) -> tuple[float, float]:
    """z: azimuth and radial coordinate, less the sensor's errors. Fills dz/dx (2, LOCAL_SIZE)."""
    for k in range(LOCAL_SIZE):
        jacobian[0, k] = jacobian[1, k] = 0.0
    if sighting.model == GROUND_RAY:
        return ground_ray.corrected(sighting, x[PARAMETERS:], jacobian[:, PARAMETERS:])
    return range_bearing.corrected(sighting, x[PARAMETERS:], jacobian[:, PARAMETERS:])


@njit(cache=True)
def sighting_residual(sighting: PackedSighting, x: Array, residual: Array, jacobian: Array) -> None:
    """Fill the whitened residual r = W (h(x) - z) (2,) and its Jacobian H (2, LOCAL_SIZE).

    With d the vector from the sensor to the landmark, h = (angle of d - heading, radial(|d|)).
    """
    azimuth, radial = corrected_sighting(sighting, x, jacobian)
    c, s = math.cos(x[HEADING]), math.sin(x[HEADING])
    arm_x, arm_y = x[LANDMARK_X] - x[X], x[LANDMARK_Y] - x[Y]
    dx = arm_x - c * sighting.sensor_x + s * sighting.sensor_y
    dy = arm_y - s * sighting.sensor_x - c * sighting.sensor_y
    squared = dx * dx + dy * dy + 1e-12
    distance = math.sqrt(squared)
    if sighting.model == GROUND_RAY:
        height = sighting.camera_height
        radial_error = -math.atan2(height, distance) - radial
        slope = height / (squared + height * height) / distance
    else:
        radial_error, slope = math.log(distance) - radial, 1 / squared
    azimuth_error = wrap_angle(math.atan2(dy, dx) - x[HEADING] - azimuth)
    for i, (by_x, by_y) in enumerate(((-dy / squared, dx / squared), (dx * slope, dy * slope))):
        jacobian[i, LANDMARK_X], jacobian[i, LANDMARK_Y] = by_x, by_y
        jacobian[i, X], jacobian[i, Y] = -by_x, -by_y
        jacobian[i, HEADING] = by_x * arm_y - by_y * arm_x
    a, b, d = sighting.azimuth_weight, sighting.cross_weight, sighting.radial_weight
    residual[0], residual[1] = a * azimuth_error + b * radial_error, d * radial_error
    for k in range(LOCAL_SIZE):
        sign = 1.0 if k < PARAMETERS else -1.0
        jacobian[0, k] = sign * (a * jacobian[0, k] + b * jacobian[1, k])
        jacobian[1, k] *= sign * d


@njit(cache=True)
def inverse_measurement(sighting: PackedSighting, x: Array, jacobian: Array) -> tuple[float, float]:
    """Where a sighting puts its landmark: sensor + range(z) (cos, sin)(heading + azimuth).

    Fills `jacobian` (2, LOCAL_SIZE). Its landmark's columns are by two noises of unit variance.
    """
    azimuth, radial = corrected_sighting(sighting, x, jacobian)
    if sighting.model == GROUND_RAY:
        distance, by_radial = ground_ray.range_at(radial, sighting.camera_height)
    else:
        distance = by_radial = math.exp(radial)
    c, s = math.cos(x[HEADING]), math.sin(x[HEADING])
    ux, uy = math.cos(x[HEADING] + azimuth), math.sin(x[HEADING] + azimuth)
    arm_x = c * sighting.sensor_x - s * sighting.sensor_y + distance * ux
    arm_y = s * sighting.sensor_x + c * sighting.sensor_y + distance * uy
    a, b, d = sighting.azimuth_weight, sighting.cross_weight, sighting.radial_weight
    jacobian[0, LANDMARK_X], jacobian[0, LANDMARK_Y] = 1 / a, -b / (a * d)
    jacobian[1, LANDMARK_Y] = 1 / d
    for k in range(LANDMARK_X, LOCAL_SIZE):
        across, along = distance * jacobian[0, k], by_radial * jacobian[1, k]
        jacobian[0, k], jacobian[1, k] = ux * along - uy * across, uy * along + ux * across
    jacobian[0, X], jacobian[0, HEADING] = 1.0, -arm_y
    jacobian[1, Y], jacobian[1, HEADING] = 1.0, arm_x
    return x[X] + arm_x, x[Y] + arm_y
