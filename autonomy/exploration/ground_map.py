"""What every map of the ground offers to policies, behaviours and reports."""

from abc import ABC, abstractmethod

import numpy as np

from pitchlab.autonomy.exploration.grid import Cells, Counts, Grid
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import Bounds, Mask
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Landmark, Pose2
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Estimator, landmark_table


class GroundMap(ABC):
    """The ground that a robot has seen and may walk on, in its estimator's frame.

    It holds no ground truth. A `CoverageMap` rests on a known field, and an `OccupancyMap` on the
    robot's own scans of the floor.
    """

    grid: Grid
    looks: Counts
    """For each cell, the number of pictures that it has been in."""

    def __init__(self, settings: ExploreSettings, estimator: Estimator) -> None:
        self.settings = settings
        self.estimator = estimator
        self.landmark_table: Array = np.empty((0, 5))
        """For each mapped landmark: x, y, and the xx, xy and yy of its covariance, or NaN."""
        self._landmarks: tuple[Landmark, ...] | None = ()
        self._last_step: LoopStep | None = None

    def update(self, step: LoopStep) -> None:
        """Take in one step. The same step again changes nothing."""
        if step is not self._last_step:
            self._last_step, self._landmarks = step, None
            quick = getattr(self.estimator, "landmark_table", None)
            self.landmark_table = quick() if quick else landmark_table(self.landmarks)
            self._take_in(step)

    @property
    def landmarks(self) -> tuple[Landmark, ...]:
        """The estimator's map at the last step."""
        if self._landmarks is None:
            self._landmarks = self.estimator.landmarks()
        return self._landmarks

    @property
    def seen(self) -> Mask:
        """(rows, columns) of `grid`: the cells that have been in a picture."""
        return self.looks.reshape(self.grid.shape) > 0

    @property
    def bounds(self) -> Bounds:
        """x_min, y_min, x_max, y_max of `seen`, in metres."""
        return self.grid.bounds

    @property
    def placed(self) -> bool:
        """Whether the robot knows where the field, or `explore.area`, is."""
        return self.map_in_field is not None

    @property
    def map_in_field(self) -> Pose2 | None:
        """The map's pose on the field, once that is known."""
        return None

    @property
    @abstractmethod
    def wanted(self) -> Cells:
        """The cells to see."""

    @property
    @abstractmethod
    def coverage(self) -> float:
        """The share of the ground that the robot reckons it has seen."""

    @property
    @abstractmethod
    def obstacles(self) -> Array:
        """(N, 3): the x, y and radius in metres of discs that the robot keeps clear of."""

    @abstractmethod
    def clearance(self, points: Array) -> Array:
        """Metres from each point (N, 2) to where it is known to be unsafe; negative there."""

    @abstractmethod
    def free_distances(self, pose: Pose2, directions: int, most_m: float) -> Array:
        """How far it is known to be safe to go, in evenly spaced directions from straight ahead."""

    @abstractmethod
    def _take_in(self, step: LoopStep) -> None: ...
