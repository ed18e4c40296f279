"""The evidence that a verdict rests on: a few plain numbers, which JSON can hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Stretch = Sequence[float]
"""Its start and its end."""


def total_s(stretches: Sequence[Stretch]) -> float:
    """Their summed length."""
    return sum(end - start for start, end in stretches)


@dataclass(frozen=True)
class FitEvidence:
    """How a map lies on the field that the settings name."""

    field: str
    status: str
    message: str
    landmarks: int
    unmatched: int
    residual_m: float | None
    scale: float | None
    """The factor that would make the map fit best, unless the user already asks for that."""
    better_field: str | None = None
    """Another field, which more of the landmarks match."""


@dataclass(frozen=True)
class Evidence:
    """What a run shows of its own quality. Times are seconds from its first reading."""

    duration_s: float
    travel_m: float
    """As odometry counts it."""
    ended_early: str | None = None
    broke_off: bool = False
    settings_warnings: Sequence[str] = ()

    lost: Sequence[Stretch] = ()
    ended_lost: bool = False
    half_turn_open: bool = False
    position_sd_m: float = 0.0
    """The root mean square over the path, as the estimator states it."""
    worst_position_sd_m: float = 0.0
    worst_position_sd_at_s: float = 0.0
    jump_m: float = 0.0
    """The most by which one step of the path differs from odometry's."""
    jump_at_s: float = 0.0

    by_mocap: bool = False
    measurements: int | None = None
    """Sightings, or poses for a run by motion capture."""
    blind: Stretch = (0.0, 0.0)
    """The stretch in which the robot went farthest with no measurement."""
    blind_m: float = 0.0
    no_map: bool = False
    duplicate_ids: Sequence[int] = ()
    fit: FitEvidence | None = None

    stray_share: float = 0.0
    """Of the sightings, seen from the path, that point at no landmark of the map."""
    worst_stray_share: float = 0.0
    worst_stray: Stretch = (0.0, 0.0)

    calibration: Mapping[str, float] = field(default_factory=dict)
    """`Estimate.calibration`, with the noise factors and motion capture's counts."""
    bias_deviations: Mapping[str, float] = field(default_factory=dict)
    """How many prior deviations each bias is off."""

    matched_share: float | None = None
    mean_nis: float | None = None
    slips: Sequence[Sequence[float]] = ()
    """The time, distance and angle of each motion that odometry missed."""
    unplaced: Sequence[Stretch] = ()

    @staticmethod
    def from_plain(stored: Mapping[str, Any]) -> "Evidence":
        """The inverse of `dataclasses.asdict`."""
        return Evidence(**{**stored, "fit": stored["fit"] and FitEvidence(**stored["fit"])})
