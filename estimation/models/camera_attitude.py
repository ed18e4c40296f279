"""The error of a camera's attitude in one picture, and the detector's measurement of it.

    e = (pitch, roll, yaw) to add to the believed pose = A b + jitter
    measured tilt = (e_pitch, e_roll) + the measurement's own bias + noise

The biases b are the mount's tilt, the body's lean, which turns with the head's yaw, and the tilt by
which the measurement is always off. Without that last one, a slight bias in the measurement would
be averaged into a certainty, and warp the map.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import TiltMeasurement
from pitchlab.core.arrays import Array
from pitchlab.estimation.models.biases import Biases
from pitchlab.estimation.settings import SightingNoise

ERROR_SIZE = 3
PITCH, ROLL, YAW = range(ERROR_SIZE)

_MEASUREMENT_BIAS_SD_RAD = math.radians(0.2)
_MEASUREMENT_FLOOR_RAD = math.radians(0.1)
# A measurement vaguer than this says nothing that the prior does not.
_USELESS_SD_RAD = math.radians(20)

BIASES = Biases()
MOUNT_PITCH = BIASES.add("mount_pitch_rad", lambda priors: math.radians(priors.tilt_sd_deg))
MOUNT_ROLL = BIASES.add("mount_roll_rad", lambda priors: math.radians(priors.tilt_sd_deg) / 3)
LEAN_PITCH = BIASES.add("lean_pitch_rad", lambda priors: math.radians(priors.lean_sd_deg))
LEAN_ROLL = BIASES.add("lean_roll_rad", lambda priors: math.radians(priors.lean_sd_deg))
MEASURED_PITCH = BIASES.add("measured_pitch_rad", lambda _: _MEASUREMENT_BIAS_SD_RAD)
MEASURED_ROLL = BIASES.add("measured_roll_rad", lambda _: _MEASUREMENT_BIAS_SD_RAD)


class TiltEquation(NamedTuple):
    """One whitened measurement: `by_pitch pitch + by_roll roll = value`, with unit noise."""

    by_pitch: float
    by_roll: float
    value: float


def jitter_sds(noise: SightingNoise) -> Array:
    """The deviations (3,) of the part of the error that is new in each picture."""
    return np.radians([noise.pitch_sd_deg, noise.roll_sd_deg, noise.yaw_sd_deg])


def bias_to_attitude(camera_yaw: float) -> Array:
    """The matrix A (3, biases) that takes the biases to a picture's expected attitude error."""
    c, s = math.cos(camera_yaw), math.sin(camera_yaw)
    matrix = np.zeros((ERROR_SIZE, len(BIASES)))
    matrix[PITCH, MOUNT_PITCH] = matrix[ROLL, MOUNT_ROLL] = 1.0
    matrix[PITCH, LEAN_PITCH], matrix[PITCH, LEAN_ROLL] = c, -s
    matrix[ROLL, LEAN_PITCH], matrix[ROLL, LEAN_ROLL] = s, c
    return matrix


def tilt_equations(tilt: TiltMeasurement | None) -> list[TiltEquation]:
    """Up to two independent equations, along the eigenvectors of the measurement's information."""
    if tilt is None:
        return []
    (pp, pr), (_, rr) = tilt.information.tolist()
    if not math.isfinite(pp + pr + rr + tilt.pitch + tilt.roll):
        return []
    angle = math.atan2(2 * pr, pp - rr) / 2
    c, s = math.cos(angle), math.sin(angle)
    equations = []
    for a, b in ((c, s), (-s, c)):
        information = a * a * pp + 2 * a * b * pr + b * b * rr
        if information > _USELESS_SD_RAD**-2:
            weight = (1 / information + _MEASUREMENT_FLOOR_RAD**2) ** -0.5
            value = weight * (a * tilt.pitch + b * tilt.roll)
            equations.append(TiltEquation(weight * a, weight * b, value))
    return equations


def tilt_jacobian(equation: TiltEquation) -> Array:
    """The row H of an equation, by the attitude error and then the biases."""
    row = np.zeros(ERROR_SIZE + len(BIASES))
    row[PITCH] = row[ERROR_SIZE + MEASURED_PITCH] = equation.by_pitch
    row[ROLL] = row[ERROR_SIZE + MEASURED_ROLL] = equation.by_roll
    return row


def describe(biases: Array) -> dict[str, float]:
    """The steady tilt of a camera that looks ahead, to be added to its believed pose."""
    pitch, roll, _ = np.degrees(bias_to_attitude(0.0) @ biases).tolist()
    return {"pitch_bias_deg": pitch, "roll_bias_deg": roll}
