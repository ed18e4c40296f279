"""Stall detection: noticing that the robot walks against something that it has not seen."""

import math
from collections import deque

from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Pose2

# Over this much of odometry, an estimate that follows less than this share of it is held back.
_STRETCH_M, _FOLLOWED_SHARE = 0.6, 0.3
# Where the unseen thing is taken to be, ahead of the robot's centre, and its size.
_AHEAD_M, _RADIUS_M = 0.25, 0.08
_REMEMBERED_STEPS = 200


class Stalls:
    """A stall detector, which compares the distance by odometry with that of the estimate."""

    def __init__(self) -> None:
        self._past: deque[tuple[Pose2, Pose2]] = deque(maxlen=_REMEMBERED_STEPS)

    def update(self, step: LoopStep) -> tuple[float, float, float] | None:
        """The disc of an obstacle, if this step shows that the robot has stalled."""
        odometry, pose = step.readings.odometry.pose, step.belief.pose
        self._past.append((odometry, pose))
        then = None
        while math.dist(self._past[0][0][:2], odometry[:2]) > _STRETCH_M:
            then = self._past.popleft()
        if then is None or math.dist(then[1][:2], pose[:2]) > _FOLLOWED_SHARE * _STRETCH_M:
            return None
        self._past.clear()
        counted = odometry.between(then[0])
        ahead = -_AHEAD_M / math.hypot(counted.x, counted.y)
        x, y, _ = pose @ Pose2(ahead * counted.x, ahead * counted.y)
        return x, y, _RADIUS_M
