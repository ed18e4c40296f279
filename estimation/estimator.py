"""The interface of every estimator."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pitchlab.core import Field, Landmark, Pose2, Readings, Trajectory
from pitchlab.core.aliases import alias
from pitchlab.core.arrays import Array
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.settings import EstimationSettings


@dataclass(frozen=True, eq=False)
class EstimatorSetup:
    """What an estimator is told before the first reading. SLAM uses the field only for scale."""

    settings: EstimationSettings = dataclasses.field(default_factory=EstimationSettings)
    start: Pose2 | None = None
    """Where the operator says that the robot starts, on the field or the known map."""
    field: Field | None = None
    """The field's drawing, or None in a world that has no field."""
    known_map: tuple[Landmark, ...] = ()
    """Landmarks to localise on, instead of the field's."""
    seed: int = 0
    """For estimators that draw random numbers."""


@alias("in_world_frame", of="anchored")
@dataclass(frozen=True, slots=True, eq=False)
class Belief:
    """Where an estimator puts the robot now, in its map's frame."""

    pose: Pose2
    covariance: Array
    """(3, 3) of x and y in metres, and theta in radians."""
    particles: Array | None = None
    """(N, 3): poses like `pose`, from a particle filter."""
    lost: bool = False
    """What is seen has stopped agreeing with the map, or fits it in several places."""
    anchored: bool = False
    """The frame is the field's, a saved map's or motion capture's, and not the first pose."""

    if TYPE_CHECKING:

        @property
        def in_world_frame(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of a run: a filter's online path, or a smoother's final one."""

    path: Trajectory
    """One pose for each reading."""
    covariances: Array | None = None
    """(N, 3, 3): that of each pose, as in `Belief`."""
    landmarks: tuple[Landmark, ...] = ()
    """The map, in the frame of `path`."""
    calibration: dict[str, float] = dataclasses.field(default_factory=dict)
    """What the estimator learnt of the robot's own errors; the names carry units."""
    log_likelihood: float | None = None
    """Of the innovations, comparable between noise settings on the same input."""
    calibration_sd: dict[str, float] = dataclasses.field(default_factory=dict)
    """The deviations of those entries of `calibration` that have one."""
    diagnostics: Diagnostics | None = None
    """What the estimator can tell of its own health. A method `diagnostics()` may give it live."""


class Estimator(Protocol):
    """Built as `Class(setup)` from an `EstimatorSetup`, then fed readings in time order."""

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then correct with `readings.observation` and `readings.mocap`."""

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks so far."""

    def finish(self) -> Estimate:
        """The best result from all readings so far. More may follow."""


def landmark_table(landmarks: Sequence[Landmark]) -> Array:
    """(N, 5): each landmark's x, y, and the xx, xy and yy of its covariance, or NaN.

    An estimator may offer a method of this name, if that is quicker than `landmarks()`.
    """
    rows = [
        (
            mark.x,
            mark.y,
            *((math.nan,) * 3 if mark.covariance is None else np.ravel(mark.covariance)[[0, 1, 3]]),
        )
        for mark in landmarks
    ]
    return np.array(rows, dtype=float).reshape(-1, 5)
