"""The measurement models at a state's mean: which entries a measurement depends on, and how."""

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.compiled import allocating_helper, helper
from pitchlab.estimation.kalman import projected_variance
from pitchlab.estimation.models import camera_attitude, range_bearing
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    PARAMETERS,
    Linearisation,
    correct,
    sighting_residual,
)
from pitchlab.estimation.models.packed import GROUND_RAY, NO_CAMERA, PackedSighting
from pitchlab.estimation.state_layout import (
    ATTITUDE_BIAS,
    ATTITUDE_ERROR,
    DIRECTION,
    HEADING,
    POSE,
    RANGE_BIAS,
    RAY_BIAS,
    Block,
    landmark_index,
)

TILT_COLUMNS = np.array([[*ATTITUDE_ERROR.entries, *block.entries] for block in ATTITUDE_BIAS])
"""For each camera, the entries of `camera_attitude.tilt_equations`."""
_RAY_YAW = ATTITUDE_ERROR.start + camera_attitude.YAW
_TAG_YAW = RANGE_BIAS.start + range_bearing.YAW


def _local_columns(*parameters: Block) -> Indices:
    """The state's entries behind a local state. The landmark's and the unused ones stay at 0."""
    columns = np.zeros(LOCAL_SIZE, dtype=np.int64)
    columns[:LANDMARK_X] = POSE.entries
    entries = np.concatenate([block.entries for block in parameters])
    columns[PARAMETERS : PARAMETERS + len(entries)] = entries
    return columns


_RANGE_COLUMNS = _local_columns(RANGE_BIAS)
_RAY_COLUMNS = np.array([_local_columns(ATTITUDE_ERROR, block) for block in RAY_BIAS])


@helper
def gather(mean: Array, sighting: PackedSighting, local: Linearisation) -> None:
    """Fill `local` with all that a sighting depends on but its landmark, and correct it."""
    on_ground = sighting.model == GROUND_RAY
    for k in range(LOCAL_SIZE):
        local.columns[k] = _RAY_COLUMNS[sighting.camera, k] if on_ground else _RANGE_COLUMNS[k]
        local.x[k] = mean[local.columns[k]]
    correct(sighting, local)


@helper
def linearise(mean: Array, sighting: PackedSighting, slot: int, local: Linearisation) -> None:
    """Fill the residual and Jacobian of a gathered `local`, for the landmark in `slot`."""
    at = landmark_index(slot)
    local.columns[LANDMARK_X], local.columns[LANDMARK_Y] = at, at + 1
    local.x[LANDMARK_X], local.x[LANDMARK_Y] = mean[at], mean[at + 1]
    sighting_residual(sighting, local)


@allocating_helper
def direction_model(sighting: PackedSighting, slot: int) -> tuple[Indices, Array]:
    """The columns and Jacobian (3,) of a seen direction: landmark's - heading - camera's yaw error.

    For a known landmark, whose direction is not in the state, `slot` is negative.
    """
    terms, columns, h = _direction_terms(sighting, slot), np.zeros(3, dtype=np.int64), np.zeros(3)
    for k in range(3):
        columns[k], h[k] = terms[0][k], terms[1][k]
    return columns, h


@helper
def _direction_terms(
    sighting: PackedSighting, slot: int
) -> tuple[tuple[int, int, int], tuple[float, float, float]]:
    own = landmark_index(slot) + DIRECTION if slot >= 0 else HEADING
    yaw = (
        _RAY_YAW
        if sighting.model == GROUND_RAY
        else _TAG_YAW
        if sighting.camera != NO_CAMERA
        else HEADING
    )
    return (own, HEADING, yaw), (1.0 * (slot >= 0), -1.0, -1.0 * (sighting.camera != NO_CAMERA))


@helper
def linear_innovation(
    mean: Array, covariance: Array, columns: Indices, h: Array, value: float
) -> tuple[float, float]:
    """The residual h x - value of a linear measurement, and its variance h P h' before noise."""
    residual = -value
    for k in range(len(columns)):
        residual += h[k] * mean[columns[k]]
    return residual, projected_variance(covariance, columns, h)


@helper
def direction_innovation(
    mean: Array, covariance: Array, sighting: PackedSighting, slot: int, known: float, period: float
) -> tuple[float, float]:
    """The wrapped residual of a seen direction and its variance. `known` is 0 for a mapped one."""
    columns, h = _direction_terms(sighting, slot)
    residual, variance = known - sighting.direction, 0.0
    for i in range(3):
        residual += h[i] * mean[columns[i]]
        for j in range(3):
            variance += h[i] * covariance[columns[i], columns[j]] * h[j]
    return wrap_angle(residual, period), variance + sighting.direction_sd**2
