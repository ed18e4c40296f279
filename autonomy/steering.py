"""Velocities that bring a robot to a place or a heading."""

import math
from dataclasses import dataclass, replace

from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.settings import RouteSettings
from pitchlab.core import Pose2, wrap_angle
from pitchlab.robots.command_lag import Velocity as Velocity
from pitchlab.robots.limits import SpeedLimits

HEAD_PITCH_RAD = 0.3
"""The pitch at which a head shows the ground up to the horizon."""

# A walk answers at its next step; closing an error any faster makes it overshoot.
_SHORTEST_RESPONSE_S = 1.0
# Pending motion is only a prediction: a robot may turn half as far again as it counts.
_LAGGING_RESPONSE_S = 1.8
# Further off course than this, the robot turns on the spot.
_WALK_WITHIN_RAD = 0.6
# Nearer than this, a robot that can step sideways does so and keeps its heading.
_SHUFFLE_WITHIN_M = 0.15


def cruising_limits(limits: SpeedLimits, route: RouteSettings) -> SpeedLimits:
    """A robot's limits, lowered to the speeds that the user chose."""
    speeds = (limits.forward, limits.backward, limits.sideways)
    forward, backward, sideways = (min(speed, route.speed_m_s) for speed in speeds)
    return SpeedLimits(forward, backward, sideways, min(limits.turn, route.turn_rad_s))


@dataclass(frozen=True)
class Steering:
    """A proportional controller for a robot that gets a command every `period_s`.

    velocity = (goal - pose @ pending_motion) / response time, within the limits
    """

    limits: SpeedLimits
    period_s: float
    pending_motion: Pose2 | None = None
    """What a lagging robot has been told and has not done yet."""

    def at(self, step: LoopStep) -> "Steering":
        """The controller for one step of the loop, which allows for that step's pending motion."""
        if step.pending_motion is self.pending_motion:
            return self
        return replace(self, pending_motion=step.pending_motion)

    @property
    def _gain_per_s(self) -> float:
        if self.pending_motion is None:
            return 1 / max(_SHORTEST_RESPONSE_S, 1.5 * self.period_s)
        return 1 / (_LAGGING_RESPONSE_S + self.period_s)

    def _predicted(self, pose: Pose2) -> Pose2:
        return pose if self.pending_motion is None else pose @ self.pending_motion

    def toward(self, pose: Pose2, x: float, y: float) -> Velocity:
        """Face a point and go there, slowing down on arrival."""
        offset, gain = self._predicted(pose).between(Pose2(x, y)), self._gain_per_s
        distance, bearing = math.hypot(offset.x, offset.y), math.atan2(offset.y, offset.x)
        if self.limits.sideways > 0 and distance < _SHUFFLE_WITHIN_M:
            return self.limits.clamp(gain * offset.x, gain * offset.y, 0.0)
        on_course = max(0.0, 1 - (bearing / _WALK_WITHIN_RAD) ** 2)
        speed = min(self.limits.forward, gain * distance) * on_course
        # A lagging robot is slow to turn. Side steps keep it on its line meanwhile, which it
        # would otherwise have to swing back to.
        left = 0.0 if self.pending_motion is None or not speed else speed * math.tan(bearing)
        return self.limits.clamp(speed, left, gain * bearing)

    def to_pose(self, pose: Pose2, goal: Pose2) -> Velocity:
        """Close on a pose along every axis at once, backwards if need be."""
        offset = self._predicted(pose).between(goal)
        return self.limits.clamp(*(self._gain_per_s * error for error in offset))

    def to_heading(self, pose: Pose2, theta: float) -> Velocity:
        """Turn on the spot."""
        error = wrap_angle(theta - self._predicted(pose).theta)
        return self.limits.clamp(0.0, 0.0, self._gain_per_s * error)
