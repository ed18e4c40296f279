"""The reward: what the robot itself knows that it has gained, less what it ran into."""

import math
from collections.abc import Mapping, Sequence

from pitchlab.autonomy.exploration.coverage_map import CoverageMap
from pitchlab.core import InputError, Landmark
from pitchlab.core.errors import unknown_name

WEIGHTS = {"coverage": 10.0, "information": 0.05, "collision": -0.5, "failure": -5.0, "time": -0.02}
"""For the whole playing area, a nat, a step in contact, a fall or leaving the carpet, a second."""

# A landmark's information is counted from knowing its place to a metre, up to a centimetre.
_UNKNOWN_SD_M, _KNOWN_SD_M = 1.0, 0.01


class Reward:
    """The weighted terms of each step."""

    def __init__(self, weights: Mapping[str, float]) -> None:
        for name, weight in weights.items():
            if name not in WEIGHTS:
                raise unknown_name("reward term", name, WEIGHTS)
            if not isinstance(weight, int | float) or not math.isfinite(weight):
                raise InputError(f"reward_weights[{name!r}] takes a number; got {weight!r}.")
        self._weights = {**WEIGHTS, **weights}
        self._coverage = self._information = 0.0

    def reset(self, coverage_map: CoverageMap) -> None:
        """Start an episode. What the first picture shows earns nothing."""
        self._coverage, self._information = (
            coverage_map.coverage,
            map_information(coverage_map.landmarks),
        )

    def terms(
        self, coverage_map: CoverageMap, seconds: float, collided: bool, failed: bool
    ) -> dict[str, float]:
        """Gains are differences, so that nothing is earned by losing and finding it again."""
        coverage, information = self._coverage, self._information
        self.reset(coverage_map)
        amounts = {
            "coverage": self._coverage - coverage,
            "information": self._information - information,
            "collision": collided,
            "failure": failed,
            "time": seconds,
        }
        return {name: float(self._weights[name] * amount) for name, amount in amounts.items()}


def map_information(landmarks: Sequence[Landmark]) -> float:
    """Nats: the entropy that the landmarks' positions have lost, each taken by itself."""
    nats = 0.0
    for landmark in landmarks:
        if landmark.covariance is not None:
            (a, b), (_, c) = landmark.covariance.tolist()
            nats += max(0.5 * math.log(_UNKNOWN_SD_M**4 / max(a * c - b * b, _KNOWN_SD_M**4)), 0.0)
    return nats
