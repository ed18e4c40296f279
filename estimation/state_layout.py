"""The state vector of the SLAM filter and of each particle, summed from the models' blocks.

    x = (pose, odometry biases, attitude error, camera's biases, range biases,
         second camera's biases, landmarks...)

A landmark is its x, y and direction, and is known by its slot. A particle has no landmarks,
and leaves out the blocks at the end for as long as no sensor has needed them.
"""

from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array, Indices
from pitchlab.core.errors import InputError, unknown_name
from pitchlab.estimation.compiled import helper
from pitchlab.estimation.models import camera_attitude, ground_ray, odometry, range_bearing
from pitchlab.estimation.models.packed import CAMERA_PREFIXES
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


def _after(block: Block, size: int) -> Block:
    return Block(block.stop, block.stop + size)


POSE = Block(0, POSE_SIZE)
ODOMETRY_BIAS = _after(POSE, len(odometry.BIASES))
ATTITUDE_ERROR = _after(ODOMETRY_BIAS, camera_attitude.ERROR_SIZE)
_FIRST_RAY = _after(ATTITUDE_ERROR, len(ground_ray.BIASES))
_FIRST_ATTITUDE = _after(_FIRST_RAY, len(camera_attitude.BIASES))
RANGE_BIAS = _after(_FIRST_ATTITUDE, len(range_bearing.BIASES))
_SECOND_RAY = _after(RANGE_BIAS, len(ground_ray.BIASES))
_SECOND_ATTITUDE = _after(_SECOND_RAY, len(camera_attitude.BIASES))
ROBOT_SIZE = _SECOND_ATTITUDE.stop
"""The number of entries before the landmarks."""

RAY_BIAS, ATTITUDE_BIAS = (_FIRST_RAY, _SECOND_RAY), (_FIRST_ATTITUDE, _SECOND_ATTITUDE)
"""The blocks of each camera."""

NAMED_BIASES = {
    prefix + bias.name: (block.start + k, bias)
    for prefix, block, model in (
        ("", ODOMETRY_BIAS, odometry),
        *zip(CAMERA_PREFIXES, ATTITUDE_BIAS, [camera_attitude] * 2, strict=True),
        *zip(CAMERA_PREFIXES, RAY_BIAS, [ground_ray] * 2, strict=True),
        ("", RANGE_BIAS, range_bearing),
    )
    for k, bias in enumerate(model.BIASES)
}
"""Each bias with its entry in the state."""


@helper
def landmark_index(slot: int) -> int:
    """The first entry of the landmark in a slot."""
    return ROBOT_SIZE + LANDMARK_SIZE * slot


def prior_gaussian(priors: CalibrationPriors) -> tuple[Array, Array]:
    """The mean (ROBOT_SIZE,) and covariance at the start, where the pose is exact."""
    mean, sds = np.zeros(ROBOT_SIZE), np.zeros(ROBOT_SIZE)
    for at, bias in NAMED_BIASES.values():
        sds[at] = bias.prior_sd(priors)
    for learnt in priors.learnt:
        if learnt.name not in NAMED_BIASES:
            raise unknown_name("bias in estimation.calibration.learnt", learnt.name, NAMED_BIASES)
        at, bias = NAMED_BIASES[learnt.name]
        if bias.unit.to_user(0.0) == 1 and not 0.2 <= learnt.value <= 5:
            raise InputError(
                f"estimation.calibration.learnt: {learnt.name} is a ratio from 0.2 to 5, and 1 if "
                f"there is no error; got {learnt.value:g}."
            )
        mean[at] = bias.unit.from_user(learnt.value)
        sds[at] = learnt.sd / bias.unit.slope(mean[at])
    return mean, np.diag(sds**2)
