"""The odometry motion model.

A motion is (forward, left, turn): the chord between two poses, in the frame halfway through
the turn. The true motion is the odometry's, changed by the biases and by white process noise:

    chord = exp(scale) R(crab) (reported chord + sideways, delay and cornering terms + noise)
    turn = (1 + turn scale + rate term) reported turn + veer forward + delay terms + noise

The noise is inside the scale, or a smoother would shrink the world to make it smaller.
Reference: Thrun, Burgard and Fox (2005), section 5.4, for the model without biases.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import InputError, Odometry, Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.estimation.compiled import helper, kernel
from pitchlab.estimation.models.biases import LOG_RATIO, PLAIN, RELATIVE_ERROR, Biases
from pitchlab.estimation.records import record_dtype
from pitchlab.estimation.settings import OdometryNoise

_STRAIGHT = "walk a few metres straight ahead, with landmarks in view"

# A scale is the true amount over the reported one.
BIASES = Biases()
SCALE = BIASES.add("odometry_scale", lambda priors: priors.odometry_scale_sd, LOG_RATIO, _STRAIGHT)
SIDEWAYS = BIASES.add(
    "sideways_over_forward",
    lambda priors: priors.sideways_scale_sd,
    RELATIVE_ERROR,
    "step half a metre to each side, if the robot can",
)
TURN_SCALE = BIASES.add(
    "turn_scale", lambda priors: priors.turn_scale_sd, RELATIVE_ERROR, "turn a circle each way"
)
TURN_BY_RATE = BIASES.add(
    "turn_by_rate_s_rad",
    lambda priors: priors.turn_by_rate_sd_s_rad,
    PLAIN,
    "turn both slowly and fast",
)
VEER = BIASES.add("veer_rad_m", lambda priors: priors.veer_sd_rad_m, PLAIN, _STRAIGHT)
CRAB = BIASES.add(
    "crab_rad",
    lambda priors: priors.crab_sd_rad,
    PLAIN,
    "no motion will tell it from a camera's yaw, as only their difference can be seen",
)
DELAY = BIASES.add(
    "delay_s", lambda priors: priors.delay_sd_s, PLAIN, "start and stop fast turns many times"
)
# A robot that is told to turn to and fro follows only in part. That is no error of scale.
INERTIA = BIASES.add(
    "inertia_s", lambda priors: priors.delay_sd_s, PLAIN, "turn quickly to and fro"
)
CORNERING = BIASES.add(
    "cornering_s_rad",
    lambda priors: priors.cornering_sd_s_rad,
    PLAIN,
    "drive tight curves at speed",
)
BIAS_COUNT = len(BIASES)

# `turn_scale` is that at the first rate. Beyond the second, it changes no further.
_USUAL_RAD_S, _FASTEST_RAD_S = 0.5, 1.5
# Velocities are smoothed over this long, so that two close stamps do not make a huge one.
_VELOCITY_TIME_S, _STEADY_TIME_S = 0.25, 1.0
# Turning on the spot scrubs feet and wheels about as much as this many metres a radian.
_SCRUB_M = 0.03
# A robot at rest is as uncertain after a second as after this many metres.
_CREEP_M_S = 1e-3
_MIN_SD = 1e-4


class Step(NamedTuple):
    """The fields of a step: the motion that odometry reports between two readings."""

    forward: float
    left: float
    turn: float
    forward_speed_change: float
    left_speed_change: float
    turn_rate_change: float
    turn_rate: float
    steady_turn_rate_change: float
    """As `turn_rate_change`, for a rate that is smoothed over longer."""
    forward_sd: float
    """With the next two, the deviations of the process noise."""
    left_sd: float
    turn_sd: float

    @property
    def sds(self) -> tuple[float, float, float]:
        """The three deviations."""
        return self.forward_sd, self.left_sd, self.turn_sd


STEP = record_dtype(Step)
AT_REST = Step._make([0.0] * len(Step._fields))


class MotionModel:
    """Turns odometry readings into steps."""

    def __init__(self, noise: OdometryNoise) -> None:
        self._noise = noise
        self._last: Odometry | None = None
        self._velocity, self._steady_rate = (0.0, 0.0, 0.0), 0.0

    def step(self, odometry: Odometry) -> Step:
        """The step since the previous reading; the first one is at rest."""
        if not math.isfinite(odometry.time + sum(odometry.pose)):
            raise InputError(f"The odometry at {odometry.time} s is not finite: {odometry.pose}.")
        last, self._last = self._last or odometry, odometry
        forward, left, turn = motion_between(last.pose, odometry.pose)
        seconds = max(odometry.time - last.time, 0.0)
        span = max(seconds, _VELOCITY_TIME_S)
        vx, vy, rate = self._velocity
        change = (
            (forward - vx * seconds) / span,
            (left - vy * seconds) / span,
            (turn - rate * seconds) / span,
        )
        self._velocity = (vx + change[0], vy + change[1], rate + change[2])
        steady_change = (turn - self._steady_rate * seconds) / max(seconds, _STEADY_TIME_S)
        self._steady_rate += steady_change
        noise = self._noise
        walk = noise.distance_sd_m, noise.sideways_sd_m, noise.heading_sd_rad, noise.turn_sd_rad
        along, across, turning = process_sds(
            *walk, math.hypot(forward, left) + _CREEP_M_S * seconds, turn
        )
        sds = (
            math.hypot(along, noise.timing_sd_s * change[0], _MIN_SD),
            math.hypot(across, noise.timing_sd_s * change[1], _MIN_SD),
            math.hypot(turning, noise.timing_sd_s * change[2], _MIN_SD),
        )
        return Step(forward, left, turn, *change, self._velocity[2], steady_change, *sds)


@helper
def process_sds(
    distance_sd: float,
    sideways_sd: float,
    heading_sd: float,
    turn_sd: float,
    metres: float,
    turn: float,
) -> tuple[float, float, float]:
    """The random walk of forward, left and turn over a motion, for `OdometryNoise`'s deviations."""
    root = math.sqrt(metres + _SCRUB_M * abs(turn))
    turning = math.sqrt(heading_sd**2 * metres + turn_sd**2 * abs(turn))
    return distance_sd * root, sideways_sd * root, turning


def pack_step(step: Step) -> Step:
    """A step as a record, which has the same fields and which compiled code takes quickly."""
    record: Step = np.array([step], STEP)[0]
    return record


def motion_between(start: Pose2, end: Pose2) -> tuple[float, float, float]:
    """The motion that leads from one pose to another."""
    turn = wrap_angle(end.theta - start.theta)
    c, s = math.cos(start.theta + turn / 2), math.sin(start.theta + turn / 2)
    dx, dy = end.x - start.x, end.y - start.y
    return c * dx + s * dy, c * dy - s * dx, turn


@helper
def corrected_motion(step: Step, biases: Array, by_biases: Array) -> tuple[float, float, float]:
    """The motion before scale and crab, u + B b. Fills `by_biases` with B (3, BIAS_COUNT)."""
    forward, left, turn = step.forward, step.left, step.turn
    for k in range(BIAS_COUNT):
        by_biases[0, k] = by_biases[1, k] = by_biases[2, k] = 0.0
    by_biases[1, SIDEWAYS] = left
    by_biases[2, TURN_SCALE] = turn
    by_biases[2, TURN_BY_RATE] = turn * (min(abs(step.turn_rate), _FASTEST_RAD_S) - _USUAL_RAD_S)
    by_biases[2, VEER] = forward
    by_biases[0, DELAY] = -step.forward_speed_change
    by_biases[1, DELAY] = -step.left_speed_change
    by_biases[2, DELAY] = -step.turn_rate_change
    by_biases[2, INERTIA] = -step.steady_turn_rate_change
    by_biases[0, CORNERING] = -forward * abs(step.turn_rate)
    for k in range(BIAS_COUNT):
        forward += by_biases[0, k] * biases[k]
        left += by_biases[1, k] * biases[k]
        turn += by_biases[2, k] * biases[k]
    return forward, left, turn


@kernel
def move(pose: Array, step: Step, biases: Array, by_state: Array, by_motion: Array) -> None:
    """Advance `pose` (3,) in place: p += exp(scale) R(theta + turn / 2 + crab) chord.

    Fills `by_state` with the Jacobian F (3, 3 + BIAS_COUNT) by the old pose and the biases, and
    `by_motion` with G (3, 3), by the forward, left and turn to which the process noise is added.
    """
    by_biases = np.empty((3, BIAS_COUNT))
    forward, left, turn = corrected_motion(step, biases, by_biases)
    scale, heading = math.exp(biases[SCALE]), pose[2] + turn / 2 + biases[CRAB]
    c, s = scale * math.cos(heading), scale * math.sin(heading)
    dx, dy = c * forward - s * left, s * forward + c * left
    for i, (a, b, d) in enumerate(((c, -s, -dy / 2), (s, c, dx / 2), (0.0, 0.0, 1.0))):
        by_motion[i, 0], by_motion[i, 1], by_motion[i, 2] = a, b, d
        for k in range(3):
            by_state[i, k] = 1.0 if i == k else 0.0
        for k in range(BIAS_COUNT):
            by_state[i, 3 + k] = a * by_biases[0, k] + b * by_biases[1, k] + d * by_biases[2, k]
    by_state[0, 2], by_state[1, 2] = -dy, dx
    by_state[0, 3 + CRAB], by_state[1, 3 + CRAB] = -dy, dx
    by_state[0, 3 + SCALE], by_state[1, 3 + SCALE] = dx, dy
    pose[0] += dx
    pose[1] += dy
    pose[2] = wrap_angle(pose[2] + turn)
