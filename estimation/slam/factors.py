"""The factors of GraphSLAM, as kernels for the sparse solver. Every residual is whitened."""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.invariant_reset import Gauge
from pitchlab.estimation.kinds import PERIODS
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LOCAL_SIZE,
    PARAMETERS,
    correct,
    inverse_measurement,
    new_linearisation,
    sighting_residual,
)
from pitchlab.estimation.models.odometry import BIAS_COUNT, CRAB, SCALE, corrected_motion
from pitchlab.estimation.models.packed import NO_CAMERA
from pitchlab.estimation.slam.field_lines import LINE_SIZE, end_against_line
from pitchlab.estimation.slam.field_scale import FieldScale
from pitchlab.estimation.state_layout import DIRECTION, HEADING, LANDMARK_SIZE, POSE_SIZE


@kernel
def odometry(x: Array, steps: Records, residuals: Array, jacobians: Array) -> None:
    """Links two poses and the odometry's biases. The residual (3,) is the process noise:

    ((exp(-scale) R(mean heading + crab)' (p1 - p0), theta1 - theta0) - corrected motion) / sd.
    """
    by_biases = np.empty((3, BIAS_COUNT))
    for m in range(len(x)):
        step, start, end, biases = steps[m], x[m], x[m, POSE_SIZE:], x[m, 2 * POSE_SIZE :]
        forward, left, turn = corrected_motion(step, biases, by_biases)
        turn_error = wrap_angle(end[HEADING] - start[HEADING] - turn)
        heading = start[HEADING] + (turn + turn_error) / 2 + biases[CRAB]
        shrink = math.exp(-biases[SCALE])
        c, s = shrink * math.cos(heading), shrink * math.sin(heading)
        dx, dy = end[0] - start[0], end[1] - start[1]
        ahead, aside = c * dx + s * dy, c * dy - s * dx
        by_biases[0, SCALE], by_biases[1, SCALE] = ahead, aside
        by_biases[0, CRAB], by_biases[1, CRAB] = -aside, ahead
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


@kernel
def sighting(x: Array, sightings: Records, residuals: Array, jacobians: Array) -> None:
    """Links a pose, a landmark and its model's parameters, by `sighting_residual` (2,)."""
    local = new_linearisation()
    # The local state leaves out the landmark's direction.
    count = x.shape[1] - 1
    for m in range(len(x)):
        for k in range(count):
            local.x[k] = x[m, k + (k >= PARAMETERS)]
        correct(sightings[m], local)
        sighting_residual(sightings[m], local)
        for i in range(2):
            residuals[m, i] = local.residual[i]
            for k in range(count):
                jacobians[m, i, k + (k >= PARAMETERS)] = local.jacobian[i, k]


@kernel
def line(x: Array, line_ends: Records, residuals: Array, jacobians: Array) -> None:
    """Links a pose, two junctions and a ground ray's parameters, by `end_against_line` (2,)."""
    local, h = new_linearisation(), np.zeros(LINE_SIZE)
    first, second, parameters = POSE_SIZE, POSE_SIZE + LANDMARK_SIZE, POSE_SIZE + 2 * LANDMARK_SIZE
    for m in range(len(x)):
        for k in range(POSE_SIZE):
            local.x[k] = x[m, k]
        for k in range(x.shape[1] - parameters):
            local.x[PARAMETERS + k] = x[m, parameters + k]
        a, b = complex(x[m, first], x[m, first + 1]), complex(x[m, second], x[m, second + 1])
        for e in range(2):
            end, row = line_ends[m, e], jacobians[m, e]
            correct(end, local)
            seen_x, seen_y = inverse_measurement(end, local)
            residuals[m, e], _ = end_against_line(end, local, complex(seen_x, seen_y), a, b, h)
            for k in range(POSE_SIZE):
                row[k] = h[k]
            for k in range(2):
                row[first + k], row[second + k] = h[LANDMARK_X + k], h[LOCAL_SIZE + k]
            for k in range(x.shape[1] - parameters):
                row[parameters + k] = h[PARAMETERS + k]


class SeenDirection(NamedTuple):
    """The factor (landmark's direction - heading - camera's yaw error - seen) / sd."""

    yaw_parameter: int
    """Which of the measurement model's parameters that error is."""

    def evaluate(self, x: Array, sightings: Records, residuals: Array, jacobians: Array) -> None:
        """Links a pose, a landmark and the model's parameters."""
        facing, yaw = POSE_SIZE + DIRECTION, POSE_SIZE + LANDMARK_SIZE + self.yaw_parameter
        weight, has_camera = 1 / sightings["direction_sd"], sightings["camera"] != NO_CAMERA
        error = x[:, facing] - x[:, HEADING] - has_camera * x[:, yaw] - sightings["direction"]
        residuals[:, 0] = weight * wrap_angle(error, PERIODS[sightings["kind"]])
        jacobians[:, 0, facing], jacobians[:, 0, HEADING] = weight, -weight
        jacobians[:, 0, yaw] = -weight * has_camera


class MapSize(NamedTuple):
    """The factor of `field_scale`."""

    scale: FieldScale

    def evaluate(self, x: Array, _: Array, residuals: Array, jacobians: Array) -> None:
        """Links the matched landmarks, and takes no data."""
        residual, by_points = self.scale.residual(x.reshape(-1, LANDMARK_SIZE)[:, :DIRECTION])
        residuals[0] = residual / self.scale.sd
        jacobians.reshape(-1, LANDMARK_SIZE)[:, :DIRECTION] = by_points / self.scale.sd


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
    gauge: Gauge
    """With its entries counted in this Gaussian."""

    def evaluate(self, x: Array, _: Array, residuals: Array, jacobians: Array) -> None:
        """Evaluate the factor, which takes no data."""
        mean, root = self.mean, self.sqrt_information
        points: Indices = np.r_[0, self.first_landmark : len(mean) : LANDMARK_SIZE]
        error = x[0] - mean
        error[points + DIRECTION] = wrap_angle(error[points + DIRECTION])
        before, now = (v[points] + 1j * v[points + 1] - complex(*mean[:2]) for v in (mean, x[0]))
        scale_entry, scale_sign, yaw_entry, yaw_weight = self.gauge
        g = -complex(
            scale_sign * error[scale_entry], error[HEADING] + yaw_weight * error[yaw_entry]
        )
        back = np.exp(g)
        reshaped = back * now - before
        shifts = reshaped - g * before
        error[points], error[points + 1] = shifts.real, shifts.imag
        residuals[0] = root @ error
        by_shift = root[:, points] - 1j * root[:, points + 1]
        jacobians[0] = root
        jacobians[0][:, points] = (back * by_shift).real
        jacobians[0][:, points + 1] = -(back * by_shift).imag
        by_turn = (by_shift @ reshaped).imag
        jacobians[0, :, HEADING] += by_turn
        jacobians[0, :, yaw_entry] += yaw_weight * by_turn
        jacobians[0, :, scale_entry] -= scale_sign * (by_shift @ reshaped).real
