"""What seeing a mapped landmark again would do for the map, before the robot goes there.

The robot follows a path blind, x' = F (x, biases) + noise Q, and then measures the landmark's pose
relative to its own, z = H state + noise. The map's covariance falls by K S K'. What counts is its
shape and not its place, so the part that a rigid motion explains is projected out by N:

    gain = trace(N P H' S^-1 H P N) / (number of points),    S = H P H' + H_x Q H_x' + R

The points are the landmarks and the robot's present place. This is the A-optimality criterion.
Ground that is yet to be mapped counts through the odometry's biases: a stretch of length L with no
landmark ends veer L²/2 + turn scale (pi/2) L off, if it begins with a right angle.
Reference: Sim and Roy (2005); Placed et al. (2023), section 5.
"""

import math

import numpy as np

from pitchlab.core import Landmark, wrap_angle
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.models.odometry import (
    BIAS_COUNT,
    STEP,
    TURN_SCALE,
    VEER,
    move,
    process_sds,
)
from pitchlab.estimation.settings import OdometryNoise
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.state_layout import ODOMETRY_BIAS, POSE, POSE_SIZE, landmark_index

# A few sightings from nearby give a landmark's place and direction about this well.
_SIGHTING, _UNDIRECTED_SIGHTING = (
    np.diag((0.015, 0.015, 0.015)) ** 2,
    np.diag((0.015, 0.015, 100)) ** 2,
)
_MOTION = slice(POSE.start, ODOMETRY_BIAS.stop)
_BIAS_ROWS = ODOMETRY_BIAS.start + np.array((VEER, TURN_SCALE))


class MapForecast:
    """A copy of a filter's belief, which can be asked about many paths."""

    def __init__(
        self, state: SlamState, landmarks: LandmarkManager, noise: OdometryNoise, factor: float
    ) -> None:
        self.landmarks: tuple[Landmark, ...] = landmarks.landmarks()
        """The map. Landmarks are named by their index in it."""
        self._firsts = [landmark_index(slot) for slot in landmarks.mapped_slots()]
        self._mean = state.mean[: state.size].copy()
        self._covariance = state.covariance[: state.size, : state.size].copy()
        self._noise = factor * np.array(
            (noise.distance_sd_m, noise.sideways_sd_m, noise.heading_sd_rad, noise.turn_sd_rad)
        )
        self._step = np.zeros(1, STEP)
        self._judge_by([POSE.start, *self._firsts])

    @property
    def variance_m2(self) -> float:
        """The expected squared error of a point of the map, after a rigid fit to the truth."""
        block = self._covariance[np.ix_(self._rows, self._rows)]
        total = block.trace() - (self._rigid.T @ block @ self._rigid).trace()
        return 2 * float(total) / len(self._rows)

    def gain_m2(self, path: Array, seen: int, ahead_m: float = 0.0) -> float:
        """The fall of `variance_m2` from following a path (N, 2) and then seeing a landmark.

        Added to it is the fall of the squared error after a later stretch of `ahead_m`.
        """
        pose, by_state, noise = _follow(self._mean, path, self._noise, self._step)
        first, mark = self._firsts[seen], self.landmarks[seen]
        by_pose = np.array(((-1, 0, mark.y - pose[1]), (0, -1, pose[0] - mark.x), (0, 0, -1)))
        h, own = by_pose @ by_state, slice(first, first + POSE_SIZE)
        p_ht = self._covariance[:, _MOTION] @ h.T + self._covariance[:, own]
        s = h @ p_ht[_MOTION] + p_ht[own] + by_pose @ noise @ by_pose.T
        s += _UNDIRECTED_SIGHTING if mark.theta is None else _SIGHTING
        shape = p_ht[self._rows] - self._rigid @ (self._rigid.T @ p_ht[self._rows])
        later = p_ht[_BIAS_ROWS] * ((ahead_m**2 / 2,), (math.pi / 2 * ahead_m,))
        falls = 2 * shape.T @ shape / len(self._rows) + later.T @ later
        return float(np.linalg.solve(s, falls).trace())

    def _judge_by(self, points: list[int]) -> None:
        """Choose the points by their first entries, and find their rigid motions."""
        self._rows = np.add.outer(points, (0, 1)).ravel()
        places = self._mean[self._rows].reshape(-1, 2)
        swing = ((places - places.mean(axis=0))[:, ::-1] * (-1, 1)).ravel()
        rigid = np.column_stack([np.tile(np.eye(2), (len(places), 1)), swing])
        self._rigid = rigid / np.maximum(np.linalg.norm(rigid, axis=0), 1e-9)


@kernel
def _follow(mean: Array, path: Array, sds: Array, steps: Records) -> tuple[Array, Array, Array]:
    """The pose at a path's end, with F and Q. The robot turns on the spot at each point."""
    pose, step = mean[:POSE_SIZE].copy(), steps[0]
    total, noise = np.zeros((POSE_SIZE, POSE_SIZE + BIAS_COUNT)), np.zeros((POSE_SIZE, POSE_SIZE))
    f, g, unbiased = np.empty(total.shape), np.empty(noise.shape), np.zeros(BIAS_COUNT)
    for k in range(POSE_SIZE):
        total[k, k] = 1.0
    for point in range(2 * len(path)):
        dx, dy = path[point // 2, 0] - pose[0], path[point // 2, 1] - pose[1]
        step.forward = math.hypot(dx, dy) if point % 2 else 0.0
        step.turn = 0.0 if point % 2 else wrap_angle(math.atan2(dy, dx) - pose[2])
        step_sds = process_sds(sds[0], sds[1], sds[2], sds[3], step.forward, step.turn)
        move(pose, step, unbiased, f, g)
        # F is the identity on the pose, but for the column of the heading.
        for i in range(2):
            for j in range(total.shape[1]):
                total[i, j] += f[i, 2] * total[2, j]
            for j in range(POSE_SIZE):
                noise[i, j] += f[i, 2] * noise[2, j]
        for i in range(POSE_SIZE):
            for j in range(2):
                noise[i, j] += f[j, 2] * noise[i, 2]
            for j in range(POSE_SIZE, total.shape[1]):
                total[i, j] += f[i, j]
            for j in range(POSE_SIZE):
                for k in range(3):
                    noise[i, j] += g[i, k] * g[j, k] * step_sds[k] ** 2
    return pose, total, noise
