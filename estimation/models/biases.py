"""A model's biases: errors that stay the same for a whole run, and are estimated in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.estimation.settings import CalibrationPriors


class _Bias(NamedTuple):
    name: str
    prior_sd: Callable[[CalibrationPriors], float]
    reported: Callable[[float], float]


class Biases:
    """The list that a model's file declares. The state's layout and the graph follow from it."""

    def __init__(self) -> None:
        self._biases: list[_Bias] = []

    def __len__(self) -> int:
        return len(self._biases)

    def add(
        self,
        name: str,
        prior_sd: Callable[[CalibrationPriors], float],
        reported: Callable[[float], float] = float,
    ) -> int:
        """Declare a bias whose prior mean is zero, and return its index in the model's block.

        `Estimate.calibration` shows `reported(value)` under `name`.
        """
        self._biases.append(_Bias(name, prior_sd, reported))
        return len(self._biases) - 1

    def prior_sds(self, priors: CalibrationPriors) -> Array:
        """The prior deviation of each bias."""
        return np.array([bias.prior_sd(priors) for bias in self._biases])

    def describe(self, values: Array) -> dict[str, float]:
        """The block's values by name, in the units that users see."""
        named = zip(self._biases, values.tolist(), strict=True)
        return {bias.name: bias.reported(value) for bias, value in named}


def one_plus(relative_error: float) -> float:
    """The ratio that a relative error stands for."""
    return 1 + relative_error
