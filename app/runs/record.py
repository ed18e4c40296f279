"""The record of a run that is kept in memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from pitchlab.app.verdict.timeline import Timeline
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Landmark, Pose2, Readings, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.kinds import KINDS

_SNAPSHOTS = 8


@dataclass
class Record:
    """Odometry, beliefs and truth of a run, and a few pictures spread over its length."""

    times: list[float] = field(default_factory=list)
    in_world_frame: bool = False
    _odometry: list[Pose2] = field(default_factory=list)
    _poses: list[Pose2] = field(default_factory=list)
    _covariances: list[Array] = field(default_factory=list)
    _lost: list[bool] = field(default_factory=list)
    _mocap_poses: list[int] = field(default_factory=list)
    _sightings: list[tuple[float, ...]] = field(default_factory=list)
    _true_times: list[float] = field(default_factory=list)
    _true_poses: list[Pose2] = field(default_factory=list)
    _pictures: int = 0
    _stride: int = 1
    _best_by_stretch: dict[int, Readings] = field(default_factory=dict)

    def add(self, step: LoopStep, true_pose: Pose2 | None = None) -> None:
        """Keep one step."""
        readings = step.readings
        self.times.append(readings.time)
        self._odometry.append(readings.odometry.pose)
        self.in_world_frame = step.belief.in_world_frame
        self._poses.append(step.belief.pose)
        self._covariances.append(np.array(step.belief.covariance, dtype=float))
        self._lost.append(bool(step.belief.lost))
        self._mocap_poses.append(len(readings.mocap))
        for seen in readings.observation.sightings if readings.observation else ():
            kind = KINDS.index(seen.kind if seen.kind in KINDS else "point")
            label = math.nan if seen.id is None else seen.id
            self._sightings.append((len(self.times) - 1, seen.x, seen.y, kind, label))
        if true_pose is not None:
            self._true_times.append(readings.time)
            self._true_poses.append(true_pose)
        if readings.frame is not None:
            self._offer_snapshot(readings)

    def odometry(self) -> Trajectory:
        """Dead reckoning from the origin."""
        path = Trajectory.from_poses(self.times, self._odometry)
        return path.transformed(self._odometry[0].inverse())

    def online_estimate(self, landmarks: tuple[Landmark, ...]) -> Estimate:
        """The beliefs as they came, for a run whose estimator can no longer give its result."""
        path = Trajectory.from_poses(self.times, self._poses)
        return Estimate(path, np.array(self._covariances), landmarks)

    def timeline(self) -> Timeline:
        """What the verdict needs of the steps."""
        covariances = np.array(self._covariances)
        return Timeline(
            np.array(self.times),
            np.array(self._lost),
            np.sqrt((covariances[:, 0, 0] + covariances[:, 1, 1]).clip(0)),
            np.array(self._mocap_poses),
            np.array(self._sightings, dtype=float).reshape(-1, 5),
        )

    def truth(self) -> Trajectory | None:
        """The true path, if any was given."""
        if not self._true_times:
            return None
        return Trajectory.from_poses(self._true_times, self._true_poses)

    def snapshots(self) -> tuple[Readings, ...]:
        """The picture with the most sightings from each stretch of the run."""
        return tuple(self._best_by_stretch.values())

    def _offer_snapshot(self, readings: Readings) -> None:
        # The run's length is unknown, so the stretches double whenever there are too many.
        if self._pictures == _SNAPSHOTS * self._stride:
            self._stride *= 2
            kept, self._best_by_stretch = self._best_by_stretch, {}
            for stretch, earlier in kept.items():
                self._keep_if_best(stretch // 2, earlier)
        self._keep_if_best(self._pictures // self._stride, readings)
        self._pictures += 1

    def _keep_if_best(self, stretch: int, readings: Readings) -> None:
        rival = self._best_by_stretch.get(stretch, readings)
        self._best_by_stretch[stretch] = max(rival, readings, key=_sightings)


def _sightings(readings: Readings) -> int:
    return len(readings.observation.sightings) if readings.observation else 0
