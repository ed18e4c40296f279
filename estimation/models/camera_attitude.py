"""The error of a camera's attitude in one picture, and the detector's measurement of it.

    e = (pitch, roll, yaw) to add to the believed pose = A b + jitter
    measured tilt = (e_pitch, e_roll) + the measurement's own bias + noise

A b is the sum of three things. The mount is turned. The body leans, which tilts the camera
differently as the head turns. And a wrong stamp pairs the picture with the head's angles of
another moment: a late stamp is off by `lag` times the head's rate before the picture, an early one
by `lead` times its rate after. Both are zero for a head that rests at each picture. That is
modelled for the yaw alone. The believed pitch also comes from the torso's sensors, which need not
be as late as the neck's, so a nod only widens the pitch's jitter.

Without the measurement's own bias, a slight one would be averaged into a certainty.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import TiltMeasurement
from pitchlab.core.arrays import Array
from pitchlab.estimation.models.biases import DEGREES, PLAIN, Biases
from pitchlab.estimation.settings import SightingNoise

ERROR_SIZE = 3
PITCH, ROLL, YAW = range(ERROR_SIZE)

# A lens that is 3% off, or a rolling shutter, moves a tilt that is read from lines by this much.
_MEASUREMENT_BIAS_SD_RAD = math.radians(0.3)
_MEASUREMENT_FLOOR_RAD = math.radians(0.3)
# A measurement vaguer than this says nothing that the prior does not.
_USELESS_SD_RAD = math.radians(20)

_NEAR_AND_FAR = "see junctions and lines from near and far"
_LOOKING_ASIDE = "look to both sides, by 60 degrees or more"
_HEAD_TURNING = "sweep the head from side to side, with landmarks in view"

BIASES = Biases()
MOUNT_PITCH = BIASES.add(
    "pitch_bias_deg", lambda priors: math.radians(priors.tilt_sd_deg), DEGREES, _NEAR_AND_FAR
)
MOUNT_ROLL = BIASES.add(
    "roll_bias_deg", lambda priors: math.radians(priors.tilt_sd_deg) / 3, DEGREES, _NEAR_AND_FAR
)
MOUNT_YAW = BIASES.add(
    "yaw_bias_deg",
    lambda priors: math.radians(priors.yaw_sd_deg),
    DEGREES,
    "walk a few metres straight ahead, with landmarks in view",
)
LEAN_PITCH = BIASES.add(
    "lean_pitch_deg", lambda priors: math.radians(priors.lean_sd_deg), DEGREES, _LOOKING_ASIDE
)
LEAN_ROLL = BIASES.add(
    "lean_roll_deg", lambda priors: math.radians(priors.lean_sd_deg), DEGREES, _LOOKING_ASIDE
)
LAG = BIASES.add("head_lag_s", lambda priors: priors.stamp_sd_s, PLAIN, _HEAD_TURNING)
LEAD = BIASES.add("head_lead_s", lambda priors: priors.stamp_sd_s, PLAIN, _HEAD_TURNING)
MEASURED_PITCH = BIASES.add("measured_pitch_bias_deg", lambda _: _MEASUREMENT_BIAS_SD_RAD, DEGREES)
MEASURED_ROLL = BIASES.add("measured_roll_bias_deg", lambda _: _MEASUREMENT_BIAS_SD_RAD, DEGREES)


class HeadRates(NamedTuple):
    """How fast the camera turned on the robot between two pictures, in rad/s."""

    pitch: float = 0.0
    yaw: float = 0.0


def jitter_sds(noise: SightingNoise, rates: HeadRates) -> Array:
    """The deviations (3,) of the part of the error that is new in each picture."""
    pitch = math.hypot(math.radians(noise.pitch_sd_deg), noise.stamp_jitter_s * rates.pitch)
    yaw = math.hypot(math.radians(noise.yaw_sd_deg), noise.stamp_jitter_s * rates.yaw)
    return np.array((pitch, math.radians(noise.roll_sd_deg), yaw))


def bias_to_attitude(camera_yaw: float, before: HeadRates, after: HeadRates) -> Array:
    """The matrix A (3, biases). The lean counts as part of the mount while the head is straight."""
    c, s = math.cos(camera_yaw), math.sin(camera_yaw)
    matrix = np.zeros((ERROR_SIZE, len(BIASES)))
    matrix[PITCH, MOUNT_PITCH] = matrix[ROLL, MOUNT_ROLL] = matrix[YAW, MOUNT_YAW] = 1.0
    matrix[PITCH, LEAN_PITCH], matrix[PITCH, LEAN_ROLL] = c - 1, -s
    matrix[ROLL, LEAN_PITCH], matrix[ROLL, LEAN_ROLL] = s, c - 1
    matrix[YAW, LAG], matrix[YAW, LEAD] = -before.yaw, after.yaw
    return matrix


def tilt_equations(tilt: TiltMeasurement | None, shear: float = 0.0) -> Array:
    """Up to two whitened, independent equations H (e, b) = z, as the rows of [H | z].

    They lie along the eigenvectors of the measurement's information. A picture's `shear` bends the
    angles from which the tilt was read, and adds to the noise.
    """
    equations, count = np.zeros((2, ERROR_SIZE + len(BIASES) + 1)), 0
    if tilt is None:
        return equations[:0]
    (pp, pr), (_, rr) = tilt.information.tolist()
    if not math.isfinite(pp + pr + rr + tilt.pitch + tilt.roll):
        return equations[:0]
    floor = _MEASUREMENT_FLOOR_RAD**2 + (shear / 2) ** 2
    angle = math.atan2(2 * pr, pp - rr) / 2
    c, s = math.cos(angle), math.sin(angle)
    for a, b in ((c, s), (-s, c)):
        information = a * a * pp + 2 * a * b * pr + b * b * rr
        if information > _USELESS_SD_RAD**-2:
            weight, row = (1 / information + floor) ** -0.5, equations[count]
            row[PITCH] = row[ERROR_SIZE + MEASURED_PITCH] = weight * a
            row[ROLL] = row[ERROR_SIZE + MEASURED_ROLL] = weight * b
            row[-1] = weight * (a * tilt.pitch + b * tilt.roll)
            count += 1
    return equations[:count]
