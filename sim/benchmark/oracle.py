"""The oracle's estimator, which is told the true pose."""

from dataclasses import replace
from typing import Any

import numpy as np

from pitchlab.core import Landmark, Odometry, Pose2, Readings
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.online_path import OnlinePath
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.estimation.slam.ekf import EkfSlam
from pitchlab.sim.simulation import Simulation

_EXACT_ODOMETRY = {
    "odometry": {
        **dict.fromkeys(("distance_sd_m", "sideways_sd_m", "heading_sd_rad", "turn_sd_rad"), 1e-6),
        "timing_sd_s": 0,
    },
    "calibration": dict.fromkeys(
        (
            *("odometry_scale_sd", "sideways_scale_sd", "turn_scale_sd", "turn_by_rate_sd_s_rad"),
            *("veer_sd_rad_m", "crab_sd_rad", "delay_sd_s", "cornering_sd_s_rad"),
        ),
        0,
    ),
}


class TruePoses:
    """An estimator whose pose is the simulator's. The EKF maps what the robot sees from there."""

    def __init__(self, simulation: Simulation[Any], settings: EstimationSettings) -> None:
        self._simulation, self._start = simulation, simulation.pose
        self._mapper = EkfSlam(EstimatorSetup(settings.changed(_EXACT_ODOMETRY)))
        self._path = OnlinePath()
        self.landmark_table = self._mapper.landmark_table

    def update(self, readings: Readings) -> Belief:
        """The true pose, in the frame of the first."""
        pose: Pose2 = self._start.between(self._simulation.pose_at(readings.time))
        self._mapper.update(replace(readings, odometry=Odometry(readings.time, pose)))
        return self._path.add(readings.time, Belief(pose, np.zeros((3, 3))))

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks so far."""
        return self._mapper.landmarks()

    def finish(self) -> Estimate:
        """The true path, and the map."""
        return Estimate(self._path.trajectory(), None, self.landmarks())
