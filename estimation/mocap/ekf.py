"""The estimator `mocap-ekf`: every pose is applied at the time of its capture, however it comes."""

import logging
import math
from bisect import bisect_left, bisect_right

from pitchlab.core import Landmark, MocapPose, Odometry, Pose2, Readings, Trajectory
from pitchlab.core.se2 import pose_between
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.mocap.state import ODOMETRY_BIAS, Filter, State
from pitchlab.estimation.models.odometry import BIASES
from pitchlab.estimation.online_path import OnlinePath

# Lets a stamp that is rounded down still count as a whole period after the one before.
_PERIOD_MARGIN_S = 1e-6


class MocapEkf:
    """Keeps the last seconds of input, and the state after each, for a late pose to rewind."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self._settings = setup.settings.mocap
        self._filter = Filter(setup.settings)
        self._start = setup.start or Pose2()
        self._odometry: list[Odometry] = []
        self._poses: list[MocapPose] = []
        """By time of capture. The last may be ahead of the odometry, and wait for it."""
        self._states: list[State] = []
        self._last_taken = -math.inf
        self._too_late = 0
        self._path = OnlinePath()
        self._unanchored: list[Pose2] = []
        """The odometry of the turns before the first pose came."""
        self._odometry_in_world: Pose2 | None = None

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, and take in the poses delivered with it."""
        if not self._states:
            self._states.append(self._filter.begin(readings.odometry, self._start))
        self._odometry.append(readings.odometry)
        for pose in readings.mocap:
            self._receive(pose, readings.time)
        self._catch_up()
        self._forget(readings.time - self._settings.max_delay_s)
        state = self._states[-1]
        if not state.used:
            self._unanchored.append(readings.odometry.pose)
        elif self._odometry_in_world is None:
            self._odometry_in_world = state.pose @ readings.odometry.pose.inverse()
        lost = not state.used or (state.jump is not None and self._doubted(state.jump[0]))
        covariance = state.covariance[:3, :3].copy()
        belief = Belief(state.pose, covariance, lost=lost, anchored=state.used > 0)
        return self._path.add(readings.time, belief)

    def landmarks(self) -> tuple[Landmark, ...]:
        """None: this filter has no map."""
        return ()

    def finish(self) -> Estimate:
        """The online path. Its start, before any pose had come, is placed by the first one."""
        path = list(self._path.poses)
        covariances = self._path.covariances()
        if not path:
            return Estimate(Trajectory.from_poses([], []), covariances)
        if self._odometry_in_world is None:
            logging.getLogger("pitchlab").warning(
                "mocap-ekf got no motion-capture pose, so its path is odometry alone. "
                "Set mocap.enabled=true, and check that both are on one clock."
            )
        else:
            path[: len(self._unanchored)] = [self._odometry_in_world @ p for p in self._unanchored]
        state = self._states[-1]
        counts = {
            "poses_used": state.used,
            "poses_rejected": state.rejected,
            "poses_too_late": self._too_late,
            "recoveries": state.recoveries,
        }
        return Estimate(
            Trajectory.from_poses(self._path.times, path),
            covariances,
            calibration=BIASES.describe(state.mean[ODOMETRY_BIAS]) | counts,
            log_likelihood=state.log_likelihood,
        )

    def _doubted(self, since: float) -> bool:
        return self._odometry[-1].time - since >= self._settings.recover_after_s

    def _receive(self, pose: MocapPose, now: float) -> None:
        """File a pose under its time, and drop the states that did not know of it."""
        rate_hz = self._settings.max_rate_hz
        if not all(map(math.isfinite, (pose.time, *pose.pose))):
            return
        if pose.time < self._odometry[0].time or abs(now - pose.time) > self._reach_s:
            self._too_late += 1
            return
        at = bisect_left(self._poses, pose.time, key=_time)
        repeated = at < len(self._poses) and self._poses[at].time == pose.time
        if repeated or (rate_hz and pose.time < self._last_taken + 1 / rate_hz - _PERIOD_MARGIN_S):
            return
        self._last_taken = pose.time
        self._poses.insert(at, pose)
        del self._states[max(bisect_left(self._states, pose.time, key=_state_time), 1) :]

    @property
    def _reach_s(self) -> float:
        """Poses captured since the previous reading are never late, however long ago it was."""
        since_previous = self._odometry[-1].time - self._odometry[-2:][0].time
        return self._settings.max_delay_s + since_previous

    def _catch_up(self) -> None:
        state, now = self._states[-1], self._odometry[-1].time
        # The oldest state is from before everything that is kept, even what has its own time.
        after = state.odometry.time if len(self._states) > 1 else -math.inf
        poses = self._poses[bisect_right(self._poses, after, key=_time) :]
        odometry = self._odometry[bisect_right(self._odometry, after, key=_time) :]
        events: list[MocapPose | Odometry] = [*(p for p in poses if p.time <= now), *odometry]
        for event in sorted(events, key=_time) or self._odometry[-1:]:
            if isinstance(event, Odometry):
                state = self._filter.predict(state, event)
            else:
                state = self._filter.predict(state, self._odometry_at(event.time))
                state = self._filter.correct(state, event)
            self._states.append(state)

    def _odometry_at(self, time: float) -> Odometry:
        """Between two readings the robot is taken to follow one arc."""
        at = bisect_left(self._odometry, time, key=_time)
        before, after = self._odometry[max(at - 1, 0)], self._odometry[at]
        if after.time == time:
            return after
        share = (time - before.time) / (after.time - before.time)
        return Odometry(time, pose_between(before.pose, after.pose, share))

    def _forget(self, before: float) -> None:
        """Keep the last reading before a time, the state that goes with it, and what is later."""
        stale = bisect_left(self._odometry, before, key=_time) - 1
        if stale > 0:
            oldest = self._odometry[stale].time
            del self._odometry[:stale]
            del self._poses[: bisect_right(self._poses, oldest, key=_time)]
            del self._states[: bisect_right(self._states, oldest, key=_state_time) - 1]


def _time(event: MocapPose | Odometry) -> float:
    return event.time


def _state_time(state: State) -> float:
    return state.odometry.time
