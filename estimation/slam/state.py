"""The SLAM filter's Gaussian over the robot, its biases and the landmarks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitchlab.core import Pose2, wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.front_end import PictureModel
from pitchlab.estimation.invariant_reset import LAST_RAY, Gauge, LastRay, inject_and_reset
from pitchlab.estimation.models import camera_attitude, ground_ray, range_bearing
from pitchlab.estimation.models.odometry import Step, pack_step
from pitchlab.estimation.models.packed import GROUND_RAY, NO_CAMERA, PackedSighting
from pitchlab.estimation.prediction import predict_attitude_error, predict_pose
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.estimation.slam import updates
from pitchlab.estimation.slam.field_lines import match_lines
from pitchlab.estimation.slam.field_scale import FieldScale
from pitchlab.estimation.state_layout import (
    ATTITUDE_BIAS,
    DIRECTION,
    HEADING,
    LANDMARK_SIZE,
    POSE,
    POSE_SIZE,
    RANGE_BIAS,
    RAY_BIAS,
    ROBOT_SIZE,
    X,
    Y,
    landmark_index,
    prior_gaussian,
)

_FIRST_CAPACITY = 24
_DIFFERENCE = np.array([1.0, -1.0])
_RANGE_GAUGE = Gauge(RANGE_BIAS.start + range_bearing.SCALE, -1.0)
# Two landmarks that are found to be one may have been this far apart through errors of the model.
_MERGE_SD_M = 0.02


class TiltFit(NamedTuple):
    """How a picture's tilt measurement agreed with what was expected."""

    log_likelihood: float
    found: float
    """The jitter's share of the squared innovation."""
    expected: float
    """The mean of `found`, if the jitter is as large as assumed."""


_NO_TILT = TiltFit(0.0, 0.0, 0.0)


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
        robot = slice(ROBOT_SIZE)
        self.mean[robot], self.covariance[robot, robot] = prior_gaussian(settings.calibration)
        self.gauge = _RANGE_GAUGE
        """That of the sensor which saw the first landmark."""
        self._rays = np.zeros(count + _FIRST_CAPACITY, LAST_RAY)
        self._correction = np.zeros(capacity)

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

    def landmark_table(self, slots: Indices) -> Array:
        """(N, 5): the x and y of some landmarks, and the xx, xy and yy of their covariances."""
        return _landmark_table(self.mean, self.covariance, slots)

    def restart(self, mean: Array, covariance: Array) -> None:
        """Go on from another Gaussian over the same entries."""
        self.mean[: self.size], self.covariance[: self.size, : self.size] = mean, covariance

    def move_to(self, mean: Array) -> None:
        """Take a better mean, and carry the covariance along to it."""
        correction = self._correction[: self.size]
        correction[:] = mean - self.mean[: self.size]
        correction[HEADING] = wrap_angle(correction[HEADING])
        no_rays = np.zeros(self.count, LAST_RAY)
        inject_and_reset(self.mean, self.covariance, self.size, correction, no_rays, self.gauge[:])
        self.mean[: self.size] = mean

    def predict(self, step: Step, noise_factor: float) -> None:
        """Move the robot by one step of odometry."""
        predict_pose(self.mean, self.covariance, self.size, pack_step(step), noise_factor)

    def begin_picture(self, picture: PictureModel, jitter_factors: tuple[float, ...]) -> TiltFit:
        """Predict a picture's attitude error, and update it with the detector's measurement."""
        gaussian, camera = (self.mean, self.covariance, self.size), picture.camera
        jitter_sds, equations = picture.jitter_sds * jitter_factors, picture.tilt_equations
        predict_attitude_error(*gaussian, camera, picture.bias_to_attitude, jitter_sds)
        if not len(equations):
            return _NO_TILT
        fit = updates.update_with_tilt(*gaussian, self._correction, camera, equations, jitter_sds)
        self.apply_correction()
        return TiltFit(*fit)

    def update_with_sighting(
        self, sighting: PackedSighting, slot: int, chi2: float, with_direction: bool
    ) -> bool:
        """Condition on a sighting (a record) at the squared Mahalanobis distance `chi2`.

        Returns whether its direction was asked for, and agreed with the landmark's.
        """
        arrays = self.mean, self.covariance, self.size, self._correction, self._rays
        return updates.update_with_sighting(*arrays, sighting, slot, chi2, with_direction)

    def match_lines(
        self, line_ends: Records, junctions: Indices, update: bool
    ) -> tuple[Indices, float]:
        """`field_lines.match_lines`, on this state."""
        arrays = self.mean, self.covariance, self.size, self._correction
        return match_lines(*arrays, line_ends, junctions, update)

    def size_innovation(self, scale: FieldScale, slots: list[int]) -> tuple[float, float, float]:
        """The residual of the size of the landmarks in `slots`, its variance, and the part of
        that which comes from the sensor's own scale."""
        residual, columns, h = self._linearise_size(scale, slots)
        variance = float(h @ self.covariance[np.ix_(columns, columns)] @ h)
        return residual, variance, self.covariance[self.gauge.scale_entry, self.gauge.scale_entry]

    def update_with_size(self, scale: FieldScale, slots: list[int], variance: float) -> None:
        """Condition on the size of the landmarks in `slots`."""
        residual, columns, h = self._linearise_size(scale, slots)
        self._update(columns, h, residual, variance)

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
        inject_and_reset(
            self.mean, self.covariance, self.size, self._correction, rays, self.gauge[:]
        )

    def set_direction(self, sighting: PackedSighting, slot: int) -> None:
        """Forget which way a landmark faces, and take it from one sighting (a record)."""
        updates.set_direction(self.mean, self.covariance, self.size, sighting, slot)

    def age_rays(self) -> None:
        """Count an observation against the life of each landmark's last ray."""
        self._rays["life"] -= 1

    def augment(self, sighting: PackedSighting) -> bool:
        """Put the landmark of a sighting (a record) in a new last slot, if it can be placed."""
        if self.count == len(self._rays):
            more = self.count // 2
            self.mean = np.pad(self.mean, (0, LANDMARK_SIZE * more))
            self._correction = np.pad(self._correction, (0, LANDMARK_SIZE * more))
            self.covariance = np.pad(self.covariance, (0, LANDMARK_SIZE * more))
            self._rays = np.resize(self._rays, self.count + more)
        if not updates.augment(self.mean, self.covariance, self._rays, sighting, self.count):
            return False
        if self.count == 0:
            self.gauge = _gauge_of(PackedSighting(*np.asarray(sighting).item()))
        self.count += 1
        return True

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

    def _linearise_size(self, scale: FieldScale, slots: list[int]) -> tuple[float, Indices, Array]:
        residual, by_points = scale.residual(self.landmarks[slots, :DIRECTION])
        columns = np.add.outer([landmark_index(slot) for slot in slots], (X, Y))
        return residual, columns.ravel(), by_points.ravel()

    def _update(self, columns: Indices, h: Array, residual: float, variance: float) -> None:
        arrays = self.covariance, self.size, self._correction
        updates.update_linear(*arrays, columns, h, float(residual), variance)


@kernel
def _landmark_table(mean: Array, covariance: Array, slots: Indices) -> Array:
    table = np.empty((len(slots), 5))
    for i in range(len(slots)):
        x, y = landmark_index(slots[i]) + X, landmark_index(slots[i]) + Y
        table[i, 0], table[i, 1] = mean[x], mean[y]
        table[i, 2], table[i, 3], table[i, 4] = covariance[x, x], covariance[x, y], covariance[y, y]
    return table


def _gauge_of(sighting: PackedSighting) -> Gauge:
    """The gauge of the sensor that made a sighting."""
    if sighting.model == GROUND_RAY:
        height = RAY_BIAS[sighting.camera].start + ground_ray.HEIGHT_RATIO
        return Gauge(
            height, 1.0, ATTITUDE_BIAS[sighting.camera].start + camera_attitude.MOUNT_YAW, 1.0
        )
    if sighting.camera == NO_CAMERA:
        return _RANGE_GAUGE
    return _RANGE_GAUGE._replace(yaw_entry=RANGE_BIAS.start + range_bearing.YAW, yaw_weight=1.0)
