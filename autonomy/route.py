"""Following waypoints on the robot's own estimate, looking about on the way."""

import math
from collections.abc import Iterator
from itertools import cycle

from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.settings import RouteSettings
from pitchlab.autonomy.steering import Steering, Velocity, cruising_limits
from pitchlab.core import InputError, Pose2, wrap_angle
from pitchlab.robots.limits import SpeedLimits

_STILL = (0.0, 0.0, 0.0)


class RouteFollower:
    """A `Behaviour` that follows waypoints. `start` is the first pose in their frame, if stated."""

    def __init__(
        self, route: RouteSettings, limits: SpeedLimits, period_s: float, start: Pose2 | None = None
    ) -> None:
        if not route.waypoints:
            raise InputError("The route has no waypoints. Set route.waypoints=[[x, y], ...].")
        self._route = route
        self._start = start
        self._pause_steps = math.ceil(route.pause_s / period_s)
        self._steering = Steering(cruising_limits(limits, route), period_s)
        self._head_yaws = head_sweep(route.head_sweep_rad, route.head_step_rad)
        self._cameras = cycle(route.cameras or (None,))
        self._velocities = self._follow()
        self._origin: Pose2 | None = None
        self._pose = Pose2()
        self._searched_rad = 0.0
        self.progress = 0.0
        """The share of the waypoints reached."""

    def decide(self, step: LoopStep) -> Command | None:
        """Steer at the next waypoint; None after the last."""
        self._pose, self._steering = self._pose_on_route(step), self._steering.at(step)
        velocity = self._search(step) or next(self._velocities, None)
        if velocity is None:
            return None
        head = (next(self._head_yaws), self._route.head_pitch_rad)
        return Command(*velocity, head, next(self._cameras))

    def _search(self, step: LoopStep) -> Velocity | None:
        """A lost robot turns on the spot, since walking on may take it off the field.

        One circle only: on a full field, it may never learn which end is which.
        """
        if not step.belief.lost or self._route.steer_by != "estimate":
            self._searched_rad = 0.0
            return None
        if self._searched_rad >= 2 * math.pi:
            return None
        rate = self._steering.limits.turn
        self._searched_rad += rate * self._steering.period_s
        return (0.0, 0.0, rate)

    def _pose_on_route(self, step: LoopStep) -> Pose2:
        by_estimate = self._route.steer_by == "estimate"
        pose = step.belief.pose if by_estimate else step.readings.odometry.pose
        if by_estimate and step.belief.in_world_frame:
            return pose
        if self._origin is None:
            self._origin = (self._start or Pose2()) @ pose.inverse()
        return self._origin @ pose

    def _follow(self) -> Iterator[Velocity]:
        route = self._route
        yield from [_STILL] * self._pause_steps
        goals = route.waypoints * route.laps
        for reached, (x, y, *heading) in enumerate(goals, start=1):
            near_m = route.stop_within_m if heading else route.pass_within_m
            while math.hypot(x - self._pose.x, y - self._pose.y) > near_m:
                yield self._steering.toward(self._pose, x, y)
            if heading:
                while abs(wrap_angle(heading[0] - self._pose.theta)) > route.stop_within_rad:
                    yield self._steering.to_heading(self._pose, heading[0])
                yield from [_STILL] * self._pause_steps
            self.progress = reached / len(goals)


def head_sweep(reach: float, step: float) -> Iterator[float]:
    """Yaws from straight ahead to the left, to the right, and so on for ever."""
    steps = max(1, round(reach / step))
    half = [*range(steps), *range(steps, 0, -1)]
    return cycle([side * reach * at / steps for side in (1, -1) for at in half])
