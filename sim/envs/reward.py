"""The reward: what the robot has gained, less what it ran into."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeAlias

from pitchlab.core import InputError
from pitchlab.core.arrays import Array
from pitchlab.core.errors import unknown_name
from pitchlab.core.kernels import compiled

RewardFunction: TypeAlias = Callable[[dict[str, Any]], float]
"""From a step's `info`, which holds the usual terms under `reward`, to that step's reward."""

WEIGHTS = {"coverage": 10.0, "information": 0.05, "collision": -0.5, "failure": -5.0, "time": -0.02}
"""For the whole ground, a nat, a step in contact, a fall or leaving the carpet, and a second."""

# A landmark's information is counted from knowing its place to a metre, up to a centimetre.
_UNKNOWN_SD_M, _KNOWN_SD_M = 1.0, 0.01


class Reward:
    """The weighted terms of each step, and their sum or the user's function of them."""

    def __init__(
        self, usual: Mapping[str, float], weights: Mapping[str, float], function: Any = None
    ) -> None:
        if not isinstance(weights, Mapping):
            raise InputError("reward_weights takes a dictionary. Pass a function as `reward`.")
        for name, weight in weights.items():
            if name not in usual:
                raise unknown_name("reward term", name, usual)
            if not isinstance(weight, Real) or not math.isfinite(weight):
                raise InputError(f"reward_weights[{name!r}] takes a number; got {weight!r}.")
        if function is not None and not callable(function):
            raise InputError(f"reward takes a function of a step's info; got {function!r}.")
        self._weights = {name: float(weight) for name, weight in {**usual, **weights}.items()}
        self._function: RewardFunction | None = function
        self._coverage = self._information = 0.0

    def reset(self, coverage: float, landmark_table: Array) -> None:
        """Start an episode. What the first picture shows earns nothing."""
        self._coverage, self._information = coverage, map_information(landmark_table)

    def terms(self, coverage: float, landmark_table: Array, **amounts: float) -> dict[str, float]:
        """Gains are differences, so that nothing is earned by losing and finding it again."""
        before = self._coverage, self._information
        self.reset(coverage, landmark_table)
        amounts["coverage"], amounts["information"] = (
            coverage - before[0],
            self._information - before[1],
        )
        return {name: weight * amounts.get(name, 0.0) for name, weight in self._weights.items()}

    def total(self, info: dict[str, Any]) -> float:
        """The reward of a step whose terms are in its `info`."""
        if self._function is None:
            return float(sum(info["reward"].values()))
        reward = self._function(info)
        try:
            if math.isfinite(reward):
                return float(reward)
        except TypeError:
            pass
        raise InputError(f"The reward function must return a finite number; got {reward!r}.")


@compiled()
def map_information(landmark_table: Array) -> float:
    """Nats: the entropy that the landmarks' positions have lost, each taken by itself."""
    nats = 0.0
    for _, _, xx, xy, yy in landmark_table:
        if not math.isnan(xx):
            left = max(xx * yy - xy * xy, _KNOWN_SD_M**4)
            nats += max(0.5 * math.log(_UNKNOWN_SD_M**4 / left), 0.0)
    return nats
