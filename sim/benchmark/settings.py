"""The `benchmark` branch of the settings."""

import math

from pydantic import Field

from pitchlab.core.settings import Section
from pitchlab.robots import SpeedLimits

# For each square metre of floor, the budget allows for going this far and turning this much.
_METRES_PER_M2, _RADIANS_PER_M2 = 1.8, 2.4
_ROUNDED_UP_TO_S = 10


class BenchmarkSettings(Section):
    """What counts as success in a generated world or a ROS map. The truth is the judge."""

    coverage: float = Field(default=0.9, ge=0, le=1)
    """The share of the floor that the camera must have seen."""
    path_rmse_m: float = Field(default=0.15, gt=0, le=100)
    """The most error of the final path, after a rigid fit."""
    map_rmse_m: float = Field(default=0.15, gt=0, le=100)
    """The most error of the mapped landmarks, after a rigid fit."""
    mapped_fraction: float = Field(default=0.5, ge=0, le=1)
    """The share of the world's landmarks that the map must hold."""
    budget_factor: float | None = Field(default=None, gt=0, le=100)
    """Sets `explore.budget_s` to this many times the benchmark's budget for the world and robot."""

    def budget_s(self, area_m2: float, limits: SpeedLimits) -> float | None:
        """The seconds that a robot gets for a floor."""
        if self.budget_factor is None:
            return None
        seconds = area_m2 * (_METRES_PER_M2 / limits.forward + _RADIANS_PER_M2 / limits.turn)
        return float(_ROUNDED_UP_TO_S * math.ceil(self.budget_factor * seconds / _ROUNDED_UP_TO_S))
