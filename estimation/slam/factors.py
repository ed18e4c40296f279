"""The factors of GraphSLAM, as kernels for the sparse solver. Every residual is whitened."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.models.measurement import LOCAL_SIZE, PARAMETERS, sighting_residual
from pitchlab.estimation.models.odometry import BIAS_COUNT, SCALE, corrected_motion
from pitchlab.estimation.state_layout import DIRECTION, HEADING, LANDMARK_SIZE, POSE_SIZE


@njit(cache=True)
def odometry(x: Array, steps: Records, residuals: Array, jacobians: Array) -> None:
    """Links two poses and the odometry's biases. The residual (3,) is the process noise:

    ((exp(-scale) R(mean heading)' (p1 - p0), theta1 - theta0) - corrected motion) / sd.
    """
    by_biases = np.empty((3, BIAS_COUNT))
    for m in range(len(x)):
        step, start, end, biases = steps[m], x[m], x[m, POSE_SIZE:], x[m, 2 * POSE_SIZE :]
        forward, left, turn = corrected_motion(step, biases, by_biases)
        turn_error = wrap_angle(end[HEADING] - start[HEADING] - turn)
        heading, shrink = start[HEADING] + (turn + turn_error) / 2, math.exp(-biases[SCALE])
        c, s = shrink * math.cos(heading), shrink * math.sin(heading)
        dx, dy = end[0] - start[0], end[1] - start[1]
        ahead, aside = c * dx + s * dy, c * dy - s * dx
        by_biases[0, SCALE], by_biases[1, SCALE] = ahead, aside
        errors = (ahead - forward, aside - left, turn_error)
        by_end = ((c, s, aside / 2), (-s, c, -ahead / 2), (0.0, 0.0, 1.0))
        for i, sd in enumerate((step.forward_sd, step.left_sd, step.turn_sd)):
            weight, row = 1 / sd, jacobians[m, i]
            residuals[m, i] = weight * errors[i]
            for k in range(POSE_SIZE):
                row[POSE_SIZE + k] = weight * by_end[i][k]
                # Both headings turn the chord alike; all else enters as a difference.
                row[k] = row[POSE_SIZE + k] if k == HEADING and i < 2 else -row[POSE_SIZE + k]
            for k in range(BIAS_COUNT):
                row[2 * POSE_SIZE + k] = -weight * by_biases[i, k]


@njit(cache=True)
def sighting(x: Array, sightings: Records, residuals: Array, jacobians: Array) -> None:
    """Links a pose, a landmark and its model's parameters, by `sighting_residual` (2,)."""
    local, jacobian = np.zeros(LOCAL_SIZE), np.empty((2, LOCAL_SIZE))
    # The local state leaves out the landmark's direction.
    count = x.shape[1] - 1
    for m in range(len(x)):
        for k in range(count):
            local[k] = x[m, k + (k >= PARAMETERS)]
        sighting_residual(sightings[m], local, residuals[m], jacobian)
        for i in range(2):
            for k in range(count):
                jacobians[m, i, k + (k >= PARAMETERS)] = jacobian[i, k]


def direction(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
    """Links a pose and a landmark: (direction - heading - seen) / sd. Data: seen, sd, period."""
    seen, sd, period = data.T
    facing = POSE_SIZE + DIRECTION
    residuals[:, 0] = wrap_angle(x[:, facing] - x[:, HEADING] - seen, period) / sd
    jacobians[:, 0, facing], jacobians[:, 0, HEADING] = 1 / sd, -1 / sd


def linear(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
    """Whitened equations A x - b. The data are the rows of [A | b]."""
    equations = data.reshape(*residuals.shape, x.shape[1] + 1)
    jacobians[:] = equations[:, :, :-1]
    residuals[:] = np.einsum("mij,mj->mi", jacobians, x) - equations[:, :, -1]


class StatePrior(NamedTuple):
    """One Gaussian over a pose, biases and landmarks, in that order.

    It compares in the invariant error of `invariant_reset`. With points as complex numbers about
    the mean's pose, and g = -(ds + i dtheta), each point's error is exp(g) p - mean - g mean. In
    plain x and y, the map would shrink or turn to hide a change of shape.
    """

    mean: Array
    sqrt_information: Array
    first_landmark: int
    scale_entry: int
    """The bias whose error is -ds."""

    def kernel(self, x: Array, _: Array, residuals: Array, jacobians: Array) -> None:
        """Evaluate the factor, which takes no data."""
        mean, root = self.mean, self.sqrt_information
        points: Indices = np.r_[0, self.first_landmark : len(mean) : LANDMARK_SIZE]
        error = x[0] - mean
        error[points + DIRECTION] = wrap_angle(error[points + DIRECTION])
        before, now = (v[points] + 1j * v[points + 1] - complex(*mean[:2]) for v in (mean, x[0]))
        g = complex(error[self.scale_entry], -error[HEADING])
        back = np.exp(g)
        reshaped = back * now - before
        shifts = reshaped - g * before
        error[points], error[points + 1] = shifts.real, shifts.imag
        residuals[0] = root @ error
        by_shift = root[:, points] - 1j * root[:, points + 1]
        jacobians[0] = root
        jacobians[0][:, points] = (back * by_shift).real
        jacobians[0][:, points + 1] = -(back * by_shift).imag
        jacobians[0, :, HEADING] += (by_shift @ reshaped).imag
        jacobians[0, :, self.scale_entry] += (by_shift @ reshaped).real
