"""`Robot.move_by` as a behaviour, so that the loop goes on sensing and can be stopped."""

from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import Steering
from pitchlab.core import Pose2

_NEAR_M, _NEAR_RAD = 0.01, 0.015


class Step:
    """A move straight ahead or back, or a turn on the spot, as odometry measures it."""

    def __init__(self, move: Pose2, steering: Steering) -> None:
        self._move = move
        self._steering = steering
        self._goal: Pose2 | None = None

    def decide(self, step: LoopStep) -> Command | None:
        """Steer at the goal; None once there."""
        pose = step.readings.odometry.pose
        self._goal = self._goal or pose @ self._move
        offset = pose.between(self._goal)
        if abs(offset.x) < _NEAR_M and abs(offset.theta) < _NEAR_RAD:
            return None
        return Command(*self._steering.at(step).to_pose(pose, self._goal))
