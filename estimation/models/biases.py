"""A model's biases: errors that stay the same for a whole run, and are estimated in it."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.estimation.settings import CalibrationPriors


class Unit(NamedTuple):
    """How a bias in the state becomes the number that users see, and back."""

    to_user: Callable[[float], float]
    from_user: Callable[[float], float]
    slope: Callable[[float], float] = lambda _: 1.0
    """The derivative of `to_user`."""


PLAIN = Unit(float, float)
DEGREES = Unit(math.degrees, math.radians, lambda _: math.degrees(1))
LOG_RATIO = Unit(math.exp, math.log, math.exp)
RELATIVE_ERROR = Unit(lambda error: 1 + error, lambda ratio: ratio - 1)


class Bias(NamedTuple):
    """One bias, whose prior mean is zero unless a calibration says otherwise."""

    name: str
    """Its key in `Estimate.calibration`."""
    prior_sd: Callable[[CalibrationPriors], float]
    unit: Unit
    shown_by: str
    """What a robot must do for a run to determine it. Empty if it is no fault of the robot's."""


class Biases:
    """The list that a model's file declares. The state's layout and the graph follow from it."""

    def __init__(self) -> None:
        self._biases: list[Bias] = []

    def __len__(self) -> int:
        return len(self._biases)

    def __iter__(self) -> Iterator[Bias]:
        return iter(self._biases)

    def add(
        self,
        name: str,
        prior_sd: Callable[[CalibrationPriors], float],
        unit: Unit = PLAIN,
        shown_by: str = "",
    ) -> int:
        """Declare a bias, and return its index in the model's block."""
        self._biases.append(Bias(name, prior_sd, unit, shown_by))
        return len(self._biases) - 1

    def prior_sds(self, priors: CalibrationPriors) -> Array:
        """The prior deviation of each bias."""
        return np.array([bias.prior_sd(priors) for bias in self._biases])

    def describe(self, values: Array) -> dict[str, float]:
        """The block's values by name, in the units that users see."""
        named = zip(self._biases, values.tolist(), strict=True)
        return {bias.name: bias.unit.to_user(value) for bias, value in named}
