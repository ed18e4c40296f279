"""The path of a filter: its belief at each reading."""

import numpy as np

from pitchlab.core import Pose2, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Belief


class OnlinePath:
    """Keeps times, poses and covariances, and not the rest of each belief."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.poses: list[Pose2] = []
        self._covariances: list[Array] = []

    def add(self, time: float, belief: Belief) -> Belief:
        """Keep a belief, and hand it back."""
        self.times.append(time)
        self.poses.append(belief.pose)
        self._covariances.append(belief.covariance)
        return belief

    def trajectory(self) -> Trajectory:
        """The poses so far."""
        return Trajectory.from_poses(self.times, self.poses)

    def covariances(self) -> Array:
        """Their covariances (N, 3, 3)."""
        return np.array(self._covariances).reshape(-1, 3, 3)
