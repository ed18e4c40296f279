"""A relative move made of velocity commands, for robots that have no such move of their own."""

import math
from typing import Protocol

from pitchlab.core import Odometry, Pose2, RobotError, wrap_angle
from pitchlab.robots.limits import SpeedLimits

_PERIOD_S = 0.05
_GAIN_PER_S = 1.5
_NEAR_M, _NEAR_RAD = 0.004, 0.006
_STALL_S = 8.0


class Drivable(Protocol):
    """The members of `Robot` that the servo uses."""

    name: str
    limits: SpeedLimits

    @property
    def time(self) -> float: ...
    def odometry(self) -> Odometry: ...
    def drive(self, forward: float, left: float, turn: float) -> None: ...
    def wait(self, seconds: float) -> None: ...


def move_on_odometry(robot: Drivable, move: Pose2) -> None:
    """Servo on odometry until the robot has made `move`, whose turn may exceed half a circle."""
    start = robot.odometry().pose
    goal = start @ move
    if robot.limits.sideways > 0:
        _servo(robot, goal, move.theta)
        return
    turned = 0.0
    if math.hypot(move.x, move.y) > _NEAR_M:
        # Wheels cannot go sideways: face the goal, or turn the back on it if that is nearer.
        bearing = math.atan(move.y / move.x) if move.x else math.copysign(math.pi / 2, move.y)
        _servo(robot, start, bearing)
        _servo(robot, goal, 0.0)
        turned = wrap_angle(robot.odometry().pose.theta - start.theta)
    _servo(robot, robot.odometry().pose, move.theta - turned)


def _servo(robot: Drivable, goal: Pose2, turn: float) -> None:
    """Reach the position of `goal` while turning by `turn`."""
    limits = robot.limits
    pose = robot.odometry().pose
    least_s, improved_at = math.inf, robot.time
    while True:
        offset = pose.between(goal)
        left = offset.y if limits.sideways > 0 else 0.0
        if math.hypot(offset.x, left) < _NEAR_M and abs(turn) < _NEAR_RAD:
            return
        needed_s = max(
            offset.x / limits.forward,
            -offset.x / limits.backward,
            abs(left) / limits.sideways if left else 0.0,
            abs(turn) / limits.turn,
        )
        if needed_s < least_s - 0.01:
            least_s, improved_at = needed_s, robot.time
        elif robot.time - improved_at > _STALL_S:
            raise RobotError(
                f"The {robot.name} stopped {math.hypot(offset.x, left):.2f} m and "
                f"{abs(turn):.2f} rad short of its goal. Is something in its way?"
            )
        rate = min(_GAIN_PER_S, 1 / needed_s)
        robot.drive(offset.x * rate, left * rate, turn * rate)
        robot.wait(_PERIOD_S)
        previous, pose = pose, robot.odometry().pose
        turn -= wrap_angle(pose.theta - previous.theta)
