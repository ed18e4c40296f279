"""The floor scans of a run with their poses, which follow the estimator when it closes a loop.

A filter corrects only the present pose. The way before it is bent to end there, as a pose graph
with one loop would be: by the least change of each step's turn and shift, and of a steady veer.
Only the steps count since the robot was last as certain as it is now.
"""

import math

import numpy as np

from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import CameraPose, InputError, Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.core.observations import BEARING, BLOCKED, FAR, NEAR, SCAN_RANGE_M, SCAN_RAYS

# Errors of heading are weighed by what they do at this distance.
_LEVER_M = 1.5
# Smaller corrections are left for newer scans to paint over.
_JUMP_M = 0.15
# Where the variances do not tell, a correction is spread over this much of the way before it.
_SPREAD_M = 10.0
# Variances, beside 1 rad² of heading for each metre: of a metre's shift, of the turn on the spot
# by one radian, and of a veer that lasts the whole way.
_SHIFT_M2, _PER_RADIAN, _VEER = 0.3, 0.2, 0.3
_ITERATIONS = 3
_FURTHEST_RAY_M, _LOWEST_CAMERA_M = 20.0, 0.02


class ScanHistory:
    """Every scan so far."""

    def __init__(self) -> None:
        self.reach_m = SCAN_RANGE_M
        """No ray has ended further from the robot."""
        self._count = 0
        self._cameras, self._variances = np.empty((64, 4)), np.empty(64)
        self._scans = np.zeros((64, SCAN_RAYS, 4))
        self._before: tuple[Pose2, Pose2, float] | None = None

    def __len__(self) -> int:
        return self._count

    @property
    def cameras(self) -> Array:
        """(N, 4): each scan's x and y, the robot's heading, and the camera's height."""
        return self._cameras[: self._count]

    @property
    def scans(self) -> Array:
        """(N, rays, 4). A scan with fewer rays than the others is filled up with empty ones."""
        return self._scans[: self._count]

    def follow(self, step: LoopStep) -> bool:
        """Take in a step's belief, before its scan. True if that has moved the earlier scans."""
        pose, odometry = step.belief.pose, step.readings.odometry.pose
        xx, yy, tt = step.belief.covariance.diagonal().tolist()
        before, variance = self._before, xx + yy + _LEVER_M**2 * tt
        self._before = (pose, odometry, variance)
        if before is None or not self._count:
            return False
        expected = before[0] @ before[1].between(odometry)
        jump = expected.between(pose)
        if math.hypot(jump.x, jump.y, _LEVER_M * jump.theta) < _JUMP_M:
            return False
        self._correct(pose @ expected.inverse(), before[2], variance)
        return True

    def add(self, camera: CameraPose, rays: Array) -> None:
        """Keep the scan of the step that was last followed."""
        assert self._before is not None
        at, (pose, _, variance) = self._count, self._before
        furthest_m = _furthest_m(rays) if rays.ndim == 2 and rays.shape[1] == 4 else math.nan
        if not furthest_m < _FURTHEST_RAY_M:
            raise InputError(
                f"FloorScan.rays holds four finite numbers a ray, and no ray reaches beyond "
                f"{_FURTHEST_RAY_M:g} m; got an array of shape {rays.shape}."
            )
        self.reach_m = max(self.reach_m, furthest_m + math.hypot(camera.x, camera.y))
        if at == len(self._scans) or len(rays) > self._scans.shape[1]:
            self._grow(2 * at + 1, max(len(rays), self._scans.shape[1]))
        x, y, height, *_ = camera.in_world(pose)
        self._cameras[at], self._variances[at] = (
            (x, y, pose.theta, max(height, _LOWEST_CAMERA_M)),
            variance,
        )
        self._scans[at, : len(rays)], self._count = rays, at + 1

    def _grow(self, count: int, rays: int) -> None:
        more = max(count - len(self._scans), 0)
        self._cameras = np.pad(self._cameras, ((0, more), (0, 0)))
        self._variances = np.pad(self._variances, (0, more))
        self._scans = np.pad(self._scans, ((0, more), (0, rays - self._scans.shape[1]), (0, 0)))

    def _correct(self, motion: Pose2, variance_before: float, variance_after: float) -> None:
        cameras, variances = self.cameras, self._variances[: self._count]
        metres = np.hypot(*np.diff(cameras[:, :2], axis=0, prepend=cameras[:1, :2]).T)
        if variance_after < 0.9 * variance_before:
            earlier = np.flatnonzero(variances <= variance_after)
        else:
            earlier = np.flatnonzero(metres[::-1].cumsum()[::-1] > _SPREAD_M)
        first = max(min(earlier[-1] if len(earlier) else 0, len(cameras) - 2), 0)
        _bend(cameras[first:, :3], motion @ Pose2(*cameras[-1, :3]))
        np.minimum(variances[first:], variance_after, out=variances[first:])


def _bend(poses: Array, end: Pose2) -> None:
    """Change a path (N, 3) in place, so that it keeps its first pose and ends at another."""
    if len(poses) == 1:
        poses[0] = end
        return
    moves = np.diff(poses[:, 0] + 1j * poses[:, 1])
    metres = np.abs(moves) + 1e-3
    loose = metres + _PER_RADIAN * np.abs(wrap_angle(np.diff(poses[:, 2])))
    for _ in range(_ITERATIONS):
        # What a turn before each move does to the last pose.
        levers = moves[::-1].cumsum()[::-1]
        effects = np.column_stack([-levers.imag, levers.real, np.ones(len(moves))])
        veer, shift = metres @ effects, _SHIFT_M2 * metres.sum()
        covariance = (effects.T * loose) @ effects + _VEER * np.outer(veer, veer)
        miss = np.append(np.subtract(end[:2], poses[-1, :2]), wrap_angle(end.theta - poses[-1, 2]))
        pull = np.linalg.solve(covariance + np.diag((shift, shift, 0.0)), miss)
        turns = (loose * (effects @ pull) + _VEER * metres * (veer @ pull)).cumsum()
        moves = moves * np.exp(1j * turns) + _SHIFT_M2 * metres * complex(*pull[:2])
        places = complex(*poses[0, :2]) + moves.cumsum()
        poses[1:] = np.column_stack([places.real, places.imag, poses[1:, 2] + turns])


@compiled()
def _furthest_m(rays: Array) -> float:
    """The longest ray, or infinity if one is unsound and would lead off the grid."""
    furthest = 0.0
    for ray in rays:
        if not (
            0 <= ray[NEAR] <= ray[FAR] and 0 <= ray[BLOCKED] <= 1 and math.isfinite(ray[BEARING])
        ):
            return math.inf
        furthest = max(furthest, ray[FAR])
    return furthest
