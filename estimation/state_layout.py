"""The state vector of the SLAM filter and of each particle, summed from the models' blocks.

    x = (pose, odometry biases, range biases, attitude error, camera biases, landmarks...)

A landmark is its x, y and direction, and is known by its slot. A particle has no landmarks.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.models import camera_attitude, odometry, range_bearing
from pitchlab.estimation.settings import CalibrationPriors

X, Y, HEADING = range(3)
POSE_SIZE = LANDMARK_SIZE = 3
DIRECTION = 2
"""Of a landmark, counted from its first entry."""


class Block(NamedTuple):
    """A run of entries in the state."""

    start: int
    stop: int

    @property
    def span(self) -> slice:
        """The block as a slice."""
        return slice(self.start, self.stop)

    @property
    def entries(self) -> Indices:
        """The block as an array of indices."""
        return np.arange(self.start, self.stop)


def _blocks(*sizes: int) -> list[Block]:
    return [Block(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]


POSE, ODOMETRY_BIAS, RANGE_BIAS, ATTITUDE_ERROR, CAMERA_BIAS = _BLOCKS = _blocks(
    POSE_SIZE,
    len(odometry.BIASES),
    len(range_bearing.BIASES),
    camera_attitude.ERROR_SIZE,
    len(camera_attitude.BIASES),
)
ROBOT_SIZE = _BLOCKS[-1].stop
"""The number of entries before the landmarks."""

BIAS_BLOCKS = {
    "odometry bias": (ODOMETRY_BIAS, odometry.BIASES),
    "range bias": (RANGE_BIAS, range_bearing.BIASES),
    "camera bias": (CAMERA_BIAS, camera_attitude.BIASES),
}


@register_jitable
def landmark_index(slot: int) -> int:
    """The first entry of the landmark in a slot."""
    return ROBOT_SIZE + LANDMARK_SIZE * slot


def prior_covariance(priors: CalibrationPriors) -> Array:
    """The covariance (ROBOT_SIZE, ROBOT_SIZE) at the start, where the pose is exact."""
    sds = np.zeros(ROBOT_SIZE)
    for block, biases in BIAS_BLOCKS.values():
        sds[block.span] = biases.prior_sds(priors)
    return np.diag(sds**2)
