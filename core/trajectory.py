"""A path in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.se2 import Pose2, wrap_angle


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Poses at rising times."""

    times: Array
    """(N,), seconds."""
    poses: Array
    """(N, 3): x and y in metres, and theta in radians."""

    @staticmethod
    def from_poses(times: Sequence[float], poses: Sequence[Pose2]) -> "Trajectory":
        """A trajectory from two lists of equal length, with the times in seconds."""
        return Trajectory(np.array(times, dtype=float), np.array(poses, dtype=float).reshape(-1, 3))

    def __len__(self) -> int:
        return len(self.times)

    def pose(self, index: int) -> Pose2:
        """The pose at an index."""
        return Pose2(*self.poses[index].tolist())

    def at(self, times: ArrayLike) -> "Trajectory":
        """Interpolate, turning the short way round; the end poses hold outside the path."""
        when = np.atleast_1d(np.asarray(times, dtype=float))
        x, y, theta = self.poses.T
        columns = [np.interp(when, self.times, values) for values in (x, y, np.unwrap(theta))]
        return Trajectory(when, np.column_stack([*columns[:2], wrap_angle(columns[2])]))

    def transformed(self, frame_in_parent: Pose2) -> "Trajectory":
        """The same path in the parent of its frame."""
        positions = frame_in_parent.transform(self.poses[:, :2])
        headings = wrap_angle(self.poses[:, 2] + frame_in_parent.theta)
        return Trajectory(self.times, np.column_stack([positions, headings]))
