"""The filter's Gaussian, and the two things that happen to it: motion and a measured pose.

The state is the pose, the motion model's biases, and a drift: a body velocity that
odometry misses and that fades with time. The drift carries the estimate through skids, through
commands that were not obeyed, and through recordings with no odometry at all.
"""

import math
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from pitchlab.core import MocapPose, Odometry, Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.estimation.models.odometry import BIAS_COUNT, BIASES, MotionModel, move, pack_step
from pitchlab.estimation.settings import EstimationSettings

ODOMETRY_BIAS, _DRIFT = slice(3, 3 + BIAS_COUNT), slice(3 + BIAS_COUNT, None)
_SIZE = _DRIFT.start + 3
_UNKNOWN_POSE = np.diag([10.0**2, 10.0**2, math.pi**2])
# Two jumps agree if they differ by less than this share of their size.
_AGREEMENT = 0.6
# The assumed variances follow the median innovation, which no minority of jumps can move: each
# pose raises or lowers them by this factor, as it is above or below chi-square's median.
_ADAPTATION, _MAX_INFLATION = 1.05, 1e6
_MEDIAN_POSITION, _MEDIAN_HEADING = 1.386, 0.455
# Noise changes sign from pose to pose and a skid does not. So while the running mean of the
# innovations, in standard deviations, is larger than chance allows, the drift's variance doubles.
_TREND_WEIGHT, _TREND_CLIP_SD, _SKID_TREND, _MAX_SKID = 0.25, 2.0, 1.3, 3e3


@dataclass(frozen=True, slots=True, eq=False)
class State:
    """The filter at one moment. It is never changed, so that a late pose can go back to it."""

    odometry: Odometry
    motion: MotionModel
    mean: Array
    covariance: Array
    used: int = 0
    """Poses so far that corrected the estimate."""
    rejected: int = 0
    recoveries: int = 0
    log_likelihood: float = 0.0
    inflation: tuple[float, float] = (1.0, 1.0)
    """Of the stated variances of position and heading."""
    trend: Array = field(default_factory=lambda: np.zeros(3))
    skid: float = 1.0
    """The factor on the drift's variance."""
    jump: tuple[float, Array] | None = None
    """While poses are being rejected: since when they agree, and the latest one's innovation."""

    @property
    def pose(self) -> Pose2:
        """The mean pose."""
        return Pose2(*self.mean[:3].tolist())


class Filter:
    """Makes each state from the one before."""

    def __init__(self, settings: EstimationSettings) -> None:
        self._settings, self._mocap = settings, settings.mocap
        mocap = settings.mocap
        self._marker = Pose2(
            mocap.marker_x_m, mocap.marker_y_m, math.radians(mocap.marker_heading_deg)
        )
        sds = mocap.position_sd_m, mocap.position_sd_m, math.radians(mocap.heading_sd_deg)
        self._variances = np.square(sds)
        self._drift = np.square([mocap.drift_sd_m_s, mocap.drift_sd_m_s, mocap.drift_sd_rad_s])

    def begin(self, odometry: Odometry, start: Pose2) -> State:
        """Before any pose has come, `start` is no more than a guess."""
        motion = MotionModel(self._settings.odometry)
        motion.step(odometry)
        biases = BIASES.prior_sds(self._settings.calibration) ** 2
        covariance = np.diag([*np.diag(_UNKNOWN_POSE), *biases, *self._drift])
        return State(odometry, motion, np.array([*start, *np.zeros(_SIZE - 3)]), covariance)

    def predict(self, state: State, odometry: Odometry) -> State:
        """Move to the time of `odometry`."""
        motion, mean, lasting = copy(state.motion), state.mean.copy(), self._mocap.drift_time_s
        step = motion.step(odometry)
        elapsed = max(odometry.time - state.odometry.time, 0.0) / lasting
        faded = -math.expm1(-elapsed)
        forward, left, turn = (step[:3] + lasting * faded * mean[_DRIFT]).tolist()
        step = step._replace(forward=forward, left=left, turn=turn)
        mean[_DRIFT] *= 1 - faded
        by_state, by_motion = np.empty((3, ODOMETRY_BIAS.stop)), np.empty((3, 3))
        move(mean[:3], pack_step(step), mean[ODOMETRY_BIAS], by_state, by_motion)

        by_noise = by_motion * step.sds
        transition = np.eye(_SIZE)
        transition[:3, : ODOMETRY_BIAS.stop] = by_state
        transition[:3, _DRIFT] = lasting * faded * by_motion
        transition[_DRIFT, _DRIFT] *= 1 - faded
        covariance = transition @ state.covariance @ transition.T
        # What a fading random velocity adds to itself and to its integral, in closed form.
        drift = state.skid * self._drift
        by_drift = by_motion * drift
        integral = lasting**2 * max(2 * (elapsed - faded) - faded**2, 0.0)
        covariance[:3, :3] += by_noise @ by_noise.T + integral * by_drift @ by_motion.T
        covariance[:3, _DRIFT] += lasting * faded**2 * by_drift
        covariance[_DRIFT, :3] += lasting * faded**2 * by_drift.T
        covariance[_DRIFT, _DRIFT] += np.diag(faded * (2 - faded) * drift)
        covariance = (covariance + covariance.T) / 2
        return replace(state, odometry=odometry, motion=motion, mean=mean, covariance=covariance)

    def correct(self, state: State, measured: MocapPose) -> State:
        """Take in a pose captured at the state's time."""
        pose = measured.pose @ self._marker.inverse()
        # An error of heading swings the robot's centre about the markers.
        lever = np.eye(3)
        lever[:2, 2] = measured.pose.y - pose.y, pose.x - measured.pose.x
        noise = (lever * self._variances * (state.inflation[0], *state.inflation)) @ lever.T
        if not state.used:
            return self._restart(state, pose, noise)
        innovation = np.array(pose) - state.mean[:3]
        innovation[2] = wrap_angle(innovation[2])
        # The innovation covariance, and with it the squared Mahalanobis distance.
        s = state.covariance[:3, :3] + noise
        s_inverse = np.asarray(np.linalg.inv(s), dtype=float)
        distance, gate = float(innovation @ s_inverse @ innovation), self._mocap.gate_sd**2
        # A jump costs as much as the gate, or noise settings that reject all would score best.
        surprise = min(distance, gate) + math.log(np.linalg.det(math.tau * s))
        state = replace(state, log_likelihood=state.log_likelihood - surprise / 2)
        if self._mocap.adapt_noise:
            state = _adapted(state, innovation / np.sqrt(np.diag(s)))
        if distance <= gate:
            return _updated(state, innovation, s_inverse, noise)
        since = measured.time
        if state.jump is not None:
            change = innovation - state.jump[1]
            change[2] = wrap_angle(change[2])
            if change @ s_inverse @ change <= max(_AGREEMENT**2 * distance, gate):
                since = state.jump[0]
        if measured.time - since >= self._mocap.recover_after_s and state.jump is not None:
            return self._restart(replace(state, recoveries=state.recoveries + 1), pose, noise)
        return replace(state, rejected=state.rejected + 1, jump=(since, innovation))

    def _restart(self, state: State, pose: Pose2, noise: Array) -> State:
        """Believe this pose alone, and keep only what was learnt of the biases."""
        mean, covariance = np.zeros(_SIZE), np.zeros((_SIZE, _SIZE))
        mean[:3], covariance[:3, :3] = pose, noise
        mean[ODOMETRY_BIAS], covariance[ODOMETRY_BIAS, ODOMETRY_BIAS] = (
            state.mean[ODOMETRY_BIAS],
            state.covariance[ODOMETRY_BIAS, ODOMETRY_BIAS],
        )
        covariance[_DRIFT, _DRIFT] = np.diag(state.skid * self._drift)
        return replace(state, mean=mean, covariance=covariance, used=state.used + 1, jump=None)


def _adapted(state: State, innovation_sd: Array) -> State:
    """Follow the noise of the poses, and that of the motion."""
    x, y, heading = (innovation_sd**2).tolist()
    large = x + y > _MEDIAN_POSITION, heading > _MEDIAN_HEADING
    of_position, of_heading = (
        min(factor * _ADAPTATION, _MAX_INFLATION) if up else max(factor / _ADAPTATION, 1.0)
        for factor, up in zip(state.inflation, large, strict=True)
    )
    clipped = innovation_sd.clip(-_TREND_CLIP_SD, _TREND_CLIP_SD)
    trend = state.trend + _TREND_WEIGHT * (clipped - state.trend)
    skidding = trend @ trend > _SKID_TREND**2
    skid = min(2 * state.skid, _MAX_SKID) if skidding else max(state.skid / _ADAPTATION, 1.0)
    return replace(state, inflation=(of_position, of_heading), trend=trend, skid=skid)


def _updated(state: State, innovation: Array, s_inverse: Array, noise: Array) -> State:
    """The Kalman update, in Joseph's form: a pose may be a million times surer than the state."""
    gain = state.covariance[:, :3] @ s_inverse
    mean = state.mean + gain @ innovation
    mean[2] = wrap_angle(mean[2])
    kept = np.eye(_SIZE)
    kept[:, :3] -= gain
    covariance = kept @ state.covariance @ kept.T + gain @ noise @ gain.T
    return replace(state, mean=mean, covariance=covariance, used=state.used + 1, jump=None)
