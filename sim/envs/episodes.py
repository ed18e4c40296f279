"""The settings of an environment, and what is drawn anew for each episode."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pitchlab.core import InputError
from pitchlab.sim.settings import noise_preset
from pitchlab.sim.task import SimTaskSettings

Range = tuple[float, float]


class Episodes:
    """Settings for each episode: a noise preset, then the user's changes, then random ones."""

    def __init__(
        self, noise: str | Sequence[str], changes: Mapping[str, Any], ranges: Mapping[str, Range]
    ) -> None:
        presets = [noise] if isinstance(noise, str) else list(noise)
        if not presets:
            raise InputError("noise takes a preset or a list of them; got an empty list.")
        self._choices = [
            SimTaskSettings().changed(noise_preset(n)).changed(changes) for n in presets
        ]
        self._ranges = {key: _checked(key, bounds) for key, bounds in ranges.items()}
        # Find a bad key or bound now, not an hour into training.
        for end in (0, 1):
            self.first.changed({key: bounds[end] for key, bounds in self._ranges.items()})

    @property
    def first(self) -> SimTaskSettings:
        """The settings before anything is drawn."""
        return self._choices[0]

    def draw(self, rng: np.random.Generator) -> SimTaskSettings:
        """The next episode's settings."""
        settings = self._choices[rng.integers(len(self._choices))]
        drawn = {key: float(rng.uniform(*bounds)) for key, bounds in self._ranges.items()}
        return settings.changed(drawn) if drawn else settings


def _checked(key: str, bounds: Any) -> Range:
    if key.startswith("policy."):
        raise InputError(f"{key!r} cannot be randomised: the spaces must stay as they are.")
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not low <= high:
        raise InputError(f"randomise[{key!r}] takes (low, high); got {bounds!r}.")
    return low, high
