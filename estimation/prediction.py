"""The prediction steps on a Gaussian that is laid out as in `state_layout`."""

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.estimation.compiled import kernel, plain_int
from pitchlab.estimation.kalman import propagate_covariance_block
from pitchlab.estimation.models.odometry import Step, move
from pitchlab.estimation.state_layout import (
    ATTITUDE_BIAS,
    ATTITUDE_ERROR,
    ODOMETRY_BIAS,
    POSE,
    POSE_SIZE,
)

_MOTION_COLUMNS = np.concatenate([POSE.entries, ODOMETRY_BIAS.entries])
_ATTITUDE_BIAS_COLUMNS = np.array([block.entries for block in ATTITUDE_BIAS])


@kernel
def predict_pose(
    mean: Array, covariance: Array, size: int, step: Step, noise_factor: float
) -> None:
    """Move the robot by one step of odometry: x = f(x, u), P = F P F' + G Q G'.

    The process noise Q is diagonal, with the step's deviations times `noise_factor`.
    """
    f, g = np.empty((POSE_SIZE, len(_MOTION_COLUMNS))), np.empty((POSE_SIZE, 3))
    move(mean[:POSE_SIZE], step, mean[ODOMETRY_BIAS.start : ODOMETRY_BIAS.stop], f, g)
    propagate_covariance_block(covariance, size, plain_int(POSE.start), _MOTION_COLUMNS.copy(), f)
    for k, stated_sd in enumerate((step.forward_sd, step.left_sd, step.turn_sd)):
        sd = stated_sd * noise_factor
        for i in range(POSE_SIZE):
            for j in range(POSE_SIZE):
                covariance[i, j] += (g[i, k] * sd) * (g[j, k] * sd)


@kernel
def predict_attitude_error(
    mean: Array,
    covariance: Array,
    size: int,
    camera: int,
    bias_to_attitude: Array,
    jitter_sds: Array,
) -> None:
    """Replace the last picture's attitude error by a new one: e = A b + jitter, A (3, biases)."""
    columns, first = _ATTITUDE_BIAS_COLUMNS[camera].copy(), plain_int(ATTITUDE_ERROR.start)
    propagate_covariance_block(covariance, size, first, columns, bias_to_attitude)
    for i in range(len(jitter_sds)):
        covariance[first + i, first + i] += jitter_sds[i] ** 2
        mean[first + i] = 0.0
        for k in range(len(columns)):
            mean[first + i] += bias_to_attitude[i, k] * mean[columns[k]]
