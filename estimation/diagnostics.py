"""What an estimator can tell of its own health, with no ground truth."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Slip(NamedTuple):
    """A motion that odometry missed, and that the estimator found out."""

    time_s: float
    distance_m: float
    angle_rad: float


@dataclass(frozen=True)
class Diagnostics:
    """The evidence behind a run's verdict. It is provisional, and may gain fields."""

    sightings: int = 0
    """How many sightings the estimator was given."""
    matched: int = 0
    """Those of the sightings that were of a landmark of the map."""
    mean_nis: float = math.nan
    """Their normalised innovation squared, per dimension. It is 1 if the noise is as assumed."""
    slips: tuple[Slip, ...] = ()
    unplaced: tuple[tuple[float, float], ...] = ()
    """The start and end, in seconds, of stretches whose place in the estimated path is unknown."""
    half_turn_open: bool = False
    """The robot was lost on a field whose two ends look alike, and may have taken the wrong one."""
