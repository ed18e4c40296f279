"""The linear Kalman filter of Liao's AprilTag SLAM report, kept as a baseline.

It is faithful to the report, flaws included: the heading is treated as constant in every
Jacobian, a new landmark has no cross-covariance, noise is fixed, and a tag is known by its id
alone. Two things are added, without which it cannot drive a lap: angles are wrapped, and Q is
scaled to the time between readings.
"""

import numpy as np
from scipy.linalg import block_diag

from pitchlab.core import Landmark, Odometry, Pose2, Readings, Sighting, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.online_path import OnlinePath

_STEP_S = 0.2
_Q_ROBOT = (5e-3, 5e-3, 1.5e-2)
_Q_LANDMARK = 1e-5
_R = (5e-4, 1e-3, 1.5e-3)
_START_VARIANCE = 1e-5


class TagKalman:
    """The state is the robot's (x, y, theta), then each tag's."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self._state = np.zeros(3)
        self._covariance = _START_VARIANCE * np.eye(3)
        self._offsets: dict[int | None, int] = {}
        self._counts: dict[int | None, int] = {}
        self._odometry: Odometry | None = None
        self._path = OnlinePath()

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, correct with known tags, then add the new ones."""
        self._predict(readings.odometry)
        sightings = readings.observation.sightings if readings.observation else ()
        tags = {s.id: _pose_of(s) for s in sightings if s.kind == "tag" and s.theta is not None}
        self._correct({name: tag for name, tag in tags.items() if name in self._offsets})
        for name, tag in tags.items():
            self._counts[name] = self._counts.get(name, 0) + 1
            if name not in self._offsets:
                self._offsets[name] = len(self._state)
                self._state = np.append(self._state, self._pose(0) @ tag)
                self._covariance = block_diag(self._covariance, np.eye(3))
        return self._path.add(readings.time, Belief(self._pose(0), self._covariance[:3, :3].copy()))

    def landmarks(self) -> tuple[Landmark, ...]:
        """Every tag seen so far."""
        return tuple(
            Landmark(
                "tag",
                *self._pose(at),
                name,
                self._covariance[at : at + 2, at : at + 2].copy(),
                self._counts[name],
            )
            for name, at in self._offsets.items()
        )

    def finish(self) -> Estimate:
        """The online path and the present map."""
        return Estimate(self._path.trajectory(), self._path.covariances(), self.landmarks())

    def _pose(self, at: int) -> Pose2:
        return Pose2(*self._state[at : at + 3].tolist())

    def _predict(self, odometry: Odometry) -> None:
        if self._odometry is not None:
            self._state[:3] = self._pose(0) @ self._odometry.pose.between(odometry.pose)
            noise = np.append(_Q_ROBOT, np.full(len(self._state) - 3, _Q_LANDMARK))
            self._covariance += np.diag(noise) * (odometry.time - self._odometry.time) / _STEP_S
        self._odometry = odometry

    def _correct(self, tags: dict[int | None, Pose2]) -> None:
        if not tags:
            return
        world_to_body = block_diag(self._pose(0).rotation().T, 1.0)
        h: Array = np.zeros((3 * len(tags), len(self._state)))
        for row, name in zip(range(0, len(h), 3), tags, strict=True):
            at = self._offsets[name]
            h[row : row + 3, :3] = -world_to_body
            h[row : row + 3, at : at + 3] = world_to_body
        innovation = np.ravel(list(tags.values())) - h @ self._state
        innovation[2::3] = wrap_angle(innovation[2::3])
        s = h @ self._covariance @ h.T + np.diag(np.tile(_R, len(tags)))
        gain = np.linalg.solve(s, h @ self._covariance).T
        self._state += gain @ innovation
        self._state[2::3] = wrap_angle(self._state[2::3])
        covariance = self._covariance - gain @ h @ self._covariance
        self._covariance = (covariance + covariance.T) / 2


def _pose_of(sighting: Sighting) -> Pose2:
    return Pose2(sighting.x, sighting.y, sighting.theta or 0.0)
