"""Where the camera has looked before. A new landmark there is a sign of being somewhere else."""

import numpy as np

from pitchlab.core import Pose2
from pitchlab.core.arrays import Array
from pitchlab.estimation.slam.tracks import Sector

_REMEMBERED_VIEWS = 600
# Ground is well viewed after this many pictures from within this range.
_VIEWS, _RANGE_M = 4, 3.0


class ViewedGround:
    """The sectors of the latest pictures, in the map's frame."""

    def __init__(self) -> None:
        self._sectors = np.zeros((_REMEMBERED_VIEWS, len(Sector._fields)))
        self._numbers = np.full(_REMEMBERED_VIEWS, np.inf)

    def add(self, number: int, pose: Pose2, sector: Sector) -> None:
        """Remember an observation's sector, which is in the frame of the robot at `pose`."""
        at, sensor = number % _REMEMBERED_VIEWS, pose @ Pose2(sector.x, sector.y, sector.yaw)
        self._sectors[at] = (*sensor, sector.half_width, sector.near, min(sector.far, _RANGE_M))
        self._numbers[at] = number

    def forget_since(self, number: float) -> None:
        """Drop the observations from this one on, whose poses were wrong."""
        self._numbers[self._numbers >= number] = np.inf

    def count(self, points: Array, before: float) -> int:
        """How many of the points (N, 2) were well viewed before an observation."""
        x, y, yaw, half_width, near, far = self._sectors[self._numbers < before].T
        dx, dy = points[:, :1] - x, points[:, 1:2] - y
        distance = np.hypot(dx, dy)
        ahead = dx * np.cos(yaw) + dy * np.sin(yaw) > distance * np.cos(half_width)
        views = (ahead & (near < distance) & (distance < far)).sum(axis=1)
        return int((views >= _VIEWS).sum())
