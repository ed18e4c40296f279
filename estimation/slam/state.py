"""The SLAM filter's Gaussian over the robot, its biases and the landmarks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from pitchlab.core import Pose2, View, wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation import kalman
from pitchlab.estimation.invariant_reset import LAST_RAY, LastRay, inject_and_reset
from pitchlab.estimation.linearisation import (
    TILT_COLUMNS,
    gather,
    linearise,
    new_linearisation,
    tilt_innovation,
)
from pitchlab.estimation.models import camera_attitude
from pitchlab.estimation.models.measurement import inverse_measurement
from pitchlab.estimation.models.odometry import Step, pack_step
from pitchlab.estimation.models.packed import GROUND_RAY, PackedSighting
from pitchlab.estimation.prediction import predict_attitude_error, predict_pose
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.estimation.state_layout import (
    DIRECTION,
    HEADING,
    LANDMARK_SIZE,
    POSE,
    POSE_SIZE,
    ROBOT_SIZE,
    X,
    Y,
    landmark_index,
    prior_covariance,
)

_FIRST_CAPACITY = 24
_HEADING_COLUMN = np.array([HEADING])
_IDENTITY = np.ones((1, 1))
_DIFFERENCE = np.array([1.0, -1.0])

# The Mahalanobis gate of a tilt measurement or a direction: 99.9% with one degree of freedom.
_GATE_CHI2 = 11.0
# Huber's bound on a sighting's squared distance: one beyond it pulls no harder than one on it.
_HUBER_CHI2 = 7.0
# Two landmarks that are found to be one may have been this far apart through errors of the model.
_MERGE_SD_M = 0.02


class TiltFit(NamedTuple):
    """How a picture's tilt measurement agreed with what was expected."""

    log_likelihood: float
    found: float
    """The jitter's share of the squared innovation."""
    expected: float
    """The mean of `found`, if the jitter is as large as assumed."""


class SlamState:
    """A mean and a covariance, laid out as in `state_layout`.

    The `update` methods gather a correction at one linearisation point, and `apply_correction`
    moves the mean by it.
    """

    def __init__(self, settings: EstimationSettings, count: int = 0) -> None:
        self.count = count
        """The number of landmarks."""
        capacity = landmark_index(count + _FIRST_CAPACITY)
        self.mean = np.zeros(capacity)
        self.covariance = np.zeros((capacity, capacity))
        self.covariance[:ROBOT_SIZE, :ROBOT_SIZE] = prior_covariance(settings.calibration)
        self._rays = np.zeros(count + _FIRST_CAPACITY, LAST_RAY)
        self._correction = np.zeros(capacity)
        self._jitter_sds = camera_attitude.jitter_sds(settings.sightings)

    @property
    def size(self) -> int:
        """The number of entries in use."""
        return landmark_index(self.count)

    @property
    def pose(self) -> Pose2:
        """The robot's mean pose."""
        return Pose2(*self.mean[:POSE_SIZE].tolist())

    @property
    def pose_covariance(self) -> Array:
        """A view (3, 3) of the pose's covariance."""
        return self.covariance[:POSE_SIZE, :POSE_SIZE]

    @property
    def landmarks(self) -> Array:
        """A view (count, 3) of the landmarks' x, y and direction."""
        return self.mean[ROBOT_SIZE : self.size].reshape(-1, LANDMARK_SIZE)

    def position_covariance(self, slot: int) -> Array:
        """A copy (2, 2) of the covariance of one landmark's position."""
        at = landmark_index(slot)
        return self.covariance[at : at + 2, at : at + 2].copy()

    def restart(self, mean: Array, covariance: Array) -> None:
        """Go on from another Gaussian over the same entries."""
        self.mean[: self.size], self.covariance[: self.size, : self.size] = mean, covariance

    def move_to(self, mean: Array) -> None:
        """Take a better mean, and carry the covariance along to it."""
        correction = self._correction[: self.size]
        correction[:] = mean - self.mean[: self.size]
        correction[HEADING] = wrap_angle(correction[HEADING])
        no_rays = np.zeros(self.count, LAST_RAY)
        inject_and_reset(self.mean, self.covariance, self.size, correction, no_rays)
        self.mean[: self.size] = mean

    def predict(self, step: Step, noise_factor: float) -> None:
        """Move the robot by one step of odometry."""
        predict_pose(self.mean, self.covariance, self.size, pack_step(step), noise_factor)

    def begin_picture(self, view: View, jitter_factor: float) -> TiltFit:
        """Predict a picture's attitude error, and update it with the detector's measurement."""
        jitter_sds = self._jitter_sds * jitter_factor
        bias_to_attitude = camera_attitude.bias_to_attitude(view.believed_pose.yaw)
        predict_attitude_error(self.mean, self.covariance, self.size, bias_to_attitude, jitter_sds)
        pitch_sd, roll_sd, _ = jitter_sds.tolist()
        log_likelihood = found = expected = 0.0
        for equation in camera_attitude.tilt_equations(view.tilt):
            h, (a, b, value) = camera_attitude.tilt_jacobian(equation), equation
            residual, variance = tilt_innovation(self.mean, self.covariance, h, value)
            chi2 = residual**2 / variance
            share = ((a * pitch_sd) ** 2 + (b * roll_sd) ** 2) / variance
            found, expected = found + share * min(chi2, _GATE_CHI2), expected + share
            # Beyond the gate it still counts a little: the prior may be the one that is wrong.
            self._update(TILT_COLUMNS, h, residual, 1.0, max(1.0, chi2 / _GATE_CHI2) ** 2)
            cost = chi2 if chi2 < _GATE_CHI2 else _GATE_CHI2 + math.log(chi2 / _GATE_CHI2)
            log_likelihood -= (cost + math.log(2 * math.pi * variance / (a * a + b * b))) / 2
        if view.tilt is not None:
            self.apply_correction()
        return TiltFit(log_likelihood, found, expected)

    def update_with_sighting(self, sighting: PackedSighting, slot: int, chi2: float) -> None:
        """Condition on a sighting (a record) at the squared Mahalanobis distance `chi2`."""
        inflation = math.sqrt(max(1.0, chi2 / _HUBER_CHI2))
        mean, covariance, correction = self.mean, self.covariance, self._correction
        _update_with_sighting(mean, covariance, self.size, correction, sighting, slot, inflation)
        _note_ray(mean, sighting, slot, self._rays)

    def update_with_direction(self, slot: int, direction: float, sd: float, period: float) -> bool:
        """Condition on the way that a landmark faces, if that is within the gate. Says if it is."""
        at, p = landmark_index(slot) + DIRECTION, self.covariance
        residual = wrap_angle(self.mean[at] - self.mean[HEADING] - direction, period)
        variance = p[at, at] - 2 * p[at, HEADING] + p[HEADING, HEADING] + sd * sd
        if residual**2 > _GATE_CHI2 * variance:
            return False
        self._update(np.array((at, HEADING)), _DIFFERENCE, residual, sd * sd)
        return True

    def update_with_identity(self, slot: int, other: int) -> None:
        """Condition on two landmarks being in one place."""
        first, second = landmark_index(slot), landmark_index(other)
        for axis in (X, Y):
            residual = self.mean[first + axis] - self.mean[second + axis]
            columns = np.array((first + axis, second + axis))
            self._update(columns, _DIFFERENCE, residual, _MERGE_SD_M**2)

    def apply_correction(self) -> None:
        """Move the mean by what the updates have gathered."""
        rays = self._rays[: self.count]
        inject_and_reset(self.mean, self.covariance, self.size, self._correction, rays)

    def set_direction(self, slot: int, direction: float, sd: float) -> None:
        """Forget which way a landmark faces, and take it from one sighting."""
        at = landmark_index(slot) + DIRECTION
        self.mean[at] = wrap_angle(self.mean[HEADING] + direction)
        kalman.propagate_covariance_block(
            self.covariance, self.size, at, _HEADING_COLUMN, _IDENTITY
        )
        self.covariance[at, at] += sd * sd

    def forget_ray(self, slot: int) -> None:
        """Stop taking a landmark's error to lie along the ray on which it was last seen."""
        self._rays[slot] = LastRay()

    def augment(self, sighting: PackedSighting) -> None:
        """Put the landmark of a sighting (a record) in a new last slot."""
        if self.count == len(self._rays):
            more = self.count // 2
            self.mean = np.pad(self.mean, (0, LANDMARK_SIZE * more))
            self._correction = np.pad(self._correction, (0, LANDMARK_SIZE * more))
            self.covariance = np.pad(self.covariance, (0, LANDMARK_SIZE * more))
            self._rays = np.resize(self._rays, self.count + more)
        _augment(self.mean, self.covariance, self.size, sighting)
        _note_ray(self.mean, sighting, self.count, self._rays)
        self.count += 1

    def remove(self, slot: int) -> None:
        """Marginalise a landmark out. The last one takes its slot."""
        self.count -= 1
        gone, last = (slice(landmark_index(k), landmark_index(k + 1)) for k in (slot, self.count))
        self.mean[gone] = self.mean[last]
        self.covariance[gone] = self.covariance[last]
        self.covariance[:, gone] = self.covariance[:, last]
        self._rays[slot] = self._rays[self.count]

    def displace(
        self, motion: Pose2, sd_m: float, sd_rad: float, slots: Sequence[int] = ()
    ) -> None:
        """Move the robot and some landmarks as one body, by a motion that odometry missed.

        `motion` acts in the map's frame. The deviations are of a shift, and of a turn about the
        robot, that are still unknown afterwards.
        """
        covariance = self.covariance[: self.size, : self.size]
        rotation = motion.rotation()
        by_noise = np.zeros((self.size, 3))
        for at in (POSE.start, *map(landmark_index, slots)):
            xy = slice(at, at + 2)
            self.mean[xy] = motion.transform(self.mean[xy])
            self.mean[at + DIRECTION] = wrap_angle(self.mean[at + DIRECTION] + motion.theta)
            covariance[xy] = rotation @ covariance[xy]
            covariance[:, xy] = covariance[:, xy] @ rotation.T
            dx, dy = self.mean[xy] - self.mean[:HEADING]
            by_noise[at : at + 3] = (sd_m, 0, -dy * sd_rad), (0, sd_m, dx * sd_rad), (0, 0, sd_rad)
        covariance[:] = (covariance + covariance.T) / 2 + by_noise @ by_noise.T
        self._rays[:] = LastRay()

    def _update(
        self, columns: Indices, h: Array, residual: float, variance: float, inflation: float = 1.0
    ) -> None:
        kalman.scalar_update(
            self.covariance, self.size, self._correction, columns, h, residual, variance, inflation
        )


@njit(cache=True)
def _update_with_sighting(
    mean: Array,
    covariance: Array,
    size: int,
    correction: Array,
    sighting: PackedSighting,
    slot: int,
    inflation: float,
) -> None:
    """Two scalar updates: the whitened residuals are independent, and of unit variance."""
    local = new_linearisation()
    linearise(mean, sighting, slot, local)
    for i in range(2):
        h, residual = local.jacobian[i], local.residual[i]
        kalman.scalar_update(
            covariance, size, correction, local.columns, h, residual, 1.0, inflation
        )


@njit(cache=True)
def _augment(mean: Array, covariance: Array, size: int, sighting: PackedSighting) -> None:
    """Append l = g(x, z), with P_ll = G_x P G_x' + G_z R G_z' and P_lx = G_x P."""
    local = new_linearisation()
    gather(mean, sighting, size, local)
    mean[size], mean[size + 1] = inverse_measurement(sighting, local.x, local.jacobian)
    mean[size + DIRECTION] = 0.0
    end = size + LANDMARK_SIZE
    for i in range(size, end):
        for j in range(end):
            covariance[i, j] = covariance[j, i] = 0.0
    # The new entries stand for the sighting's own noise until they are replaced.
    covariance[size, size] = covariance[size + 1, size + 1] = 1.0
    kalman.propagate_covariance_block(covariance, end, size, local.columns, local.jacobian)


@njit(cache=True)
def _note_ray(mean: Array, sighting: PackedSighting, slot: int, rays: Records) -> None:
    """Keep the ray from the camera to the landmark, for `inject_and_reset`."""
    ray, at = rays[slot], landmark_index(slot)
    c, s = math.cos(mean[HEADING]), math.sin(mean[HEADING])
    ray.recent, ray.height = sighting.model == GROUND_RAY, sighting.camera_height
    ray.x = mean[at] - (mean[X] + c * sighting.sensor_x - s * sighting.sensor_y)
    ray.y = mean[at + 1] - (mean[Y] + s * sighting.sensor_x + c * sighting.sensor_y)
