"""The scores of an exploring run, by the simulator's truth."""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Pose2, Trajectory
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.metrics import absolute_error, map_error, pose_nees
from pitchlab.sim.coverage import TrueCoverage
from pitchlab.sim.simulated import SimulatedRobot
from pitchlab.sim.task import SimTaskSettings


class EpisodeScore:
    """Follows a run step by step. The environments, `evaluate` and `run` all score with it."""

    def __init__(self, robot: SimulatedRobot[Any], settings: SimTaskSettings) -> None:
        self.coverage = TrueCoverage(robot, settings.explore)
        self.times: list[float] = []
        self.poses: list[Pose2] = []
        """True, at each of `times`."""
        self.shares: list[float] = []
        """Of the ground, seen by each of `times`."""
        self.collisions = 0
        """Contacts with a solid. One that lasts several steps counts once."""
        self.off_carpet = self.failed = False
        """It has failed if it has left the carpet or fallen."""
        self._simulation, self._settings = robot.simulation, settings
        self._touching = False
        self._largest_variance_m2 = 0.0

    def add(self, step: LoopStep) -> None:
        """Take in the latest step."""
        simulation, time, covariance = self._simulation, step.readings.time, step.belief.covariance
        self.coverage.update(step)
        x, y, _ = pose = simulation.body.poses_at(time)[0]
        self.times.append(time)
        self.poses.append(pose)
        self.shares.append(self.coverage.share)
        touching, (x_min, y_min, x_max, y_max) = simulation.colliding, simulation.scene.ground
        self.collisions += touching and not self._touching
        self._touching = touching
        self.off_carpet = not (x_min <= x <= x_max and y_min <= y <= y_max)
        self.failed |= self.off_carpet or simulation.fallen
        variance = float(covariance[0, 0] + covariance[1, 1])
        self._largest_variance_m2 = max(self._largest_variance_m2, variance)

    @property
    def truth(self) -> Trajectory:
        """The true path."""
        return Trajectory.from_poses(self.times, self.poses)

    def time_to(self, share: float) -> float | None:
        """When a share of the ground had first been seen, if ever."""
        at = bisect_left(self.shares, share)
        return self.times[at] if at < len(self.times) else None

    def scores(self, estimate: Estimate) -> dict[str, float]:
        """The benchmark's figures for the final estimate. One that has no value is left out."""
        truth = self.truth
        path, true_landmarks = (
            absolute_error(estimate.path, truth),
            self._simulation.scene.landmarks,
        )
        # By the metre and not the second, or waiting at a landmark would water the error down.
        metres = (
            np.hypot(*np.gradient(truth.at(path.times).poses[:, :2], axis=0).T)
            if len(path.times) > 1
            else 0.0
        )
        weights = np.full(len(path.times), 1e-9) + metres
        mapped = map_error(estimate.landmarks, true_landmarks, path.estimate_in_truth)
        nees = (
            ()
            if estimate.covariances is None
            else pose_nees(estimate.path, estimate.covariances, truth)
        )
        scores = {
            "coverage": self.coverage.share,
            "time_to_90_s": self.time_to(0.9),
            "time_to_99_s": self.time_to(0.99),
            "duration_s": self.times[-1],
            "path_rmse_m": math.sqrt(np.average(path.errors_m**2, weights=weights)),
            "map_rmse_m": mapped.rmse_m,
            "mapped_fraction": mapped.matched / max(len(true_landmarks), 1),
            "max_pose_sd_m": math.sqrt(self._largest_variance_m2),
            "nees": sum(nees) / len(nees) if len(nees) else None,
            "collisions": self.collisions,
        }
        known = {name: float(v) for name, v in scores.items() if v is not None and math.isfinite(v)}
        return {"success": float(self._succeeded(known)), **known}

    def _succeeded(self, scores: dict[str, float]) -> bool:
        bounds, budget_s = self._settings.benchmark, self._settings.explore.budget_s or math.inf
        return (
            not self.failed
            and scores["coverage"] >= bounds.coverage
            and scores["duration_s"] <= budget_s + self._settings.loop.period_s
            and scores["mapped_fraction"] >= bounds.mapped_fraction
            and scores.get("path_rmse_m", math.inf) <= bounds.path_rmse_m
            and scores.get("map_rmse_m", math.inf) <= bounds.map_rmse_m
        )
