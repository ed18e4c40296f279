"""The measurement models at a state's mean: which entries a measurement depends on, and how."""

from typing import NamedTuple

import numpy as np
from numba import njit

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.kalman import projected_variance
from pitchlab.estimation.models import packed
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    PARAMETERS,
    sighting_residual,
)
from pitchlab.estimation.models.packed import PackedSighting
from pitchlab.estimation.state_layout import (
    ATTITUDE_ERROR,
    CAMERA_BIAS,
    POSE,
    RANGE_BIAS,
    landmark_index,
)

MODEL_PARAMETERS = {packed.RANGE_BEARING: RANGE_BIAS, packed.GROUND_RAY: ATTITUDE_ERROR}
TILT_COLUMNS = np.concatenate([ATTITUDE_ERROR.entries, CAMERA_BIAS.entries])
"""The entries of `camera_attitude.tilt_jacobian`."""


def _local_columns() -> Indices:
    """For each model, the state's entries behind its local state. Unused ones stay at 0."""
    table = np.zeros((len(MODEL_PARAMETERS), LOCAL_SIZE), dtype=np.int64)
    table[:, :LANDMARK_X] = POSE.entries
    for model, block in MODEL_PARAMETERS.items():
        table[model, PARAMETERS : PARAMETERS + len(block.entries)] = block.entries
    return table


_LOCAL_COLUMNS = _local_columns()


class Linearisation(NamedTuple):
    """Working memory for one sighting."""

    columns: Indices
    """(LOCAL_SIZE,): the state's entries that the sighting depends on."""
    x: Array
    """Their values: the local state of `models.measurement`."""
    residual: Array
    """(2,): whitened, expected minus seen."""
    jacobian: Array
    """(2, LOCAL_SIZE): H."""


@njit(cache=True)
def new_linearisation() -> Linearisation:
    """Working memory, still to be filled."""
    columns = np.empty(LOCAL_SIZE, dtype=np.int64)
    return Linearisation(columns, np.empty(LOCAL_SIZE), np.empty(2), np.empty((2, LOCAL_SIZE)))


@njit(cache=True)
def gather(mean: Array, sighting: PackedSighting, landmark: int, local: Linearisation) -> None:
    """Fill `local.columns` and `local.x`. `landmark` is the first entry of the one seen."""
    columns, x = local.columns, local.x
    for k in range(LOCAL_SIZE):
        columns[k] = _LOCAL_COLUMNS[sighting.model, k]
    columns[LANDMARK_X], columns[LANDMARK_Y] = landmark, landmark + 1
    for k in range(LOCAL_SIZE):
        x[k] = mean[columns[k]]


@njit(cache=True)
def linearise(mean: Array, sighting: PackedSighting, slot: int, local: Linearisation) -> None:
    """Fill all of `local`, for a sighting of the landmark in `slot`."""
    gather(mean, sighting, landmark_index(slot), local)
    sighting_residual(sighting, local.x, local.residual, local.jacobian)


@njit(cache=True)
def tilt_innovation(mean: Array, covariance: Array, h: Array, value: float) -> tuple[float, float]:
    """The residual h x - value of a whitened tilt equation, and its variance h P h' + 1."""
    columns, residual = TILT_COLUMNS.copy(), -value
    for k in range(len(columns)):
        residual += h[k] * mean[columns[k]]
    return residual, projected_variance(covariance, columns, h) + 1
