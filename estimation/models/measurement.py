"""What the measurement models share: a landmark's azimuth and radial coordinate from a pose.

A sighting depends on the local state x (LOCAL_SIZE,): the pose, the landmark's x and y, and then
the parameters of its model. Entries beyond that model's own count are ignored. `correct` works out
what does not depend on the landmark, and comes before the other two.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.compiled import allocating_helper, helper
from pitchlab.estimation.models import ground_ray, range_bearing
from pitchlab.estimation.models.packed import (
    AZIMUTH,
    GROUND_RAY,
    HEIGHT,
    LOG_WEIGHT,
    RADIAL,
    READING_SIZE,
    SENSOR_X,
    SENSOR_Y,
    PackedSighting,
)

X, Y, HEADING, LANDMARK_X, LANDMARK_Y, PARAMETERS = range(6)
PARAMETER_COUNT = max(ground_ray.PARAMETER_COUNT, range_bearing.PARAMETER_COUNT)
LOCAL_SIZE = PARAMETERS + PARAMETER_COUNT


class Linearisation(NamedTuple):
    """Working memory for one sighting."""

    columns: Indices
    """(LOCAL_SIZE,): where the entries of `x` lie in a filter's state."""
    x: Array
    reading: Array
    """(READING_SIZE,)."""
    by_parameters: Array
    """(READING_SIZE, PARAMETER_COUNT): the reading's Jacobian."""
    residual: Array
    """(2,): whitened, expected minus seen."""
    jacobian: Array
    """(2, LOCAL_SIZE)."""


@allocating_helper
def new_linearisation() -> Linearisation:
    """Working memory, still to be filled."""
    return Linearisation(
        np.zeros(LOCAL_SIZE, dtype=np.int64),
        np.zeros(LOCAL_SIZE),
        np.zeros(READING_SIZE),
        np.zeros((READING_SIZE, PARAMETER_COUNT)),
        np.zeros(2),
        np.zeros((2, LOCAL_SIZE)),
    )


@helper
def correct(sighting: PackedSighting, local: Linearisation) -> None:
    """Fill the reading z and its Jacobian, from the parameters in `local.x`."""
    reading, by_parameters = local.reading, local.by_parameters
    for i in range(READING_SIZE):
        reading[i] = 0.0
        for k in range(PARAMETER_COUNT):
            by_parameters[i, k] = 0.0
    reading[SENSOR_X], reading[SENSOR_Y] = sighting.sensor_x, sighting.sensor_y
    if sighting.model == GROUND_RAY:
        ground_ray.correct(sighting, local.x[PARAMETERS:], reading, by_parameters)
    else:
        range_bearing.correct(sighting, local.x[PARAMETERS:], reading, by_parameters)


@helper
def sighting_residual(sighting: PackedSighting, local: Linearisation) -> None:
    """Fill the whitened residual r = W (h(x) - z) (2,) and its Jacobian H (2, LOCAL_SIZE).

    With d the vector from the sensor to the landmark, h = (angle of d - heading, radial(|d|)).
    """
    _, x, z, dz, r, h = local
    c, s = math.cos(x[HEADING]), math.sin(x[HEADING])
    arm_x, arm_y = x[LANDMARK_X] - x[X], x[LANDMARK_Y] - x[Y]
    dx = arm_x - c * z[SENSOR_X] + s * z[SENSOR_Y]
    dy = arm_y - s * z[SENSOR_X] - c * z[SENSOR_Y]
    squared = dx * dx + dy * dy + 1e-12
    distance = math.sqrt(squared)
    if sighting.model == GROUND_RAY:
        radial, slant = -math.atan2(z[HEIGHT], distance), squared + z[HEIGHT] ** 2
        slope, by_height = z[HEIGHT] / slant / distance, -distance / slant
    else:
        radial, slope, by_height = math.log(distance), 1 / squared, 0.0
    azimuth_error = wrap_angle(math.atan2(dy, dx) - x[HEADING] - z[AZIMUTH])
    factor = math.exp(z[LOG_WEIGHT])
    for i in range(2):
        # This row of W.
        a = factor * sighting.azimuth_weight if i == 0 else 0.0
        b = factor * (sighting.cross_weight if i == 0 else sighting.radial_weight)
        r[i] = a * azimuth_error + b * (radial - z[RADIAL])
        by_x, by_y = b * dx * slope - a * dy / squared, b * dy * slope + a * dx / squared
        h[i, LANDMARK_X], h[i, LANDMARK_Y], h[i, X], h[i, Y] = by_x, by_y, -by_x, -by_y
        h[i, HEADING] = by_x * arm_y - by_y * arm_x
        by_sensor_x, by_sensor_y = -by_x * c - by_y * s, by_x * s - by_y * c
        for k in range(PARAMETER_COUNT):
            h[i, PARAMETERS + k] = (
                b * (by_height * dz[HEIGHT, k] - dz[RADIAL, k])
                - a * dz[AZIMUTH, k]
                + by_sensor_x * dz[SENSOR_X, k]
                + by_sensor_y * dz[SENSOR_Y, k]
                + r[i] * dz[LOG_WEIGHT, k]
            )


@helper
def inverse_measurement(sighting: PackedSighting, local: Linearisation) -> tuple[float, float]:
    """Where a sighting puts its landmark: sensor + range(z) (cos, sin)(heading + azimuth).

    Fills the Jacobian G (2, LOCAL_SIZE). Its landmark's columns are by two noises of unit variance.
    """
    _, x, z, dz, _, g = local
    if sighting.model == GROUND_RAY:
        distance, by_radial = ground_ray.range_at(z[RADIAL], z[HEIGHT])
        by_height = distance / z[HEIGHT]
    else:
        distance, by_radial, by_height = math.exp(z[RADIAL]), math.exp(z[RADIAL]), 0.0
    c, s = math.cos(x[HEADING]), math.sin(x[HEADING])
    ux, uy = math.cos(x[HEADING] + z[AZIMUTH]), math.sin(x[HEADING] + z[AZIMUTH])
    arm_x = c * z[SENSOR_X] - s * z[SENSOR_Y] + distance * ux
    arm_y = s * z[SENSOR_X] + c * z[SENSOR_Y] + distance * uy
    g[0, X], g[0, Y], g[0, HEADING] = 1.0, 0.0, -arm_y
    g[1, X], g[1, Y], g[1, HEADING] = 0.0, 1.0, arm_x
    factor = math.exp(z[LOG_WEIGHT])
    a, b, d = sighting.azimuth_weight, sighting.cross_weight, sighting.radial_weight
    across = distance / (factor * a)
    g[0, LANDMARK_X], g[1, LANDMARK_X] = -uy * across, ux * across
    across, along = -across * b / d, by_radial / (factor * d)
    g[0, LANDMARK_Y], g[1, LANDMARK_Y] = ux * along - uy * across, uy * along + ux * across
    for k in range(PARAMETER_COUNT):
        across = distance * dz[AZIMUTH, k]
        along = by_radial * dz[RADIAL, k] + by_height * dz[HEIGHT, k]
        g[0, PARAMETERS + k] = ux * along - uy * across + c * dz[SENSOR_X, k] - s * dz[SENSOR_Y, k]
        g[1, PARAMETERS + k] = uy * along + ux * across + s * dz[SENSOR_X, k] + c * dz[SENSOR_Y, k]
    return x[X] + arm_x, x[Y] + arm_y
