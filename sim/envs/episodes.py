"""The settings of an environment, and what is drawn anew for each episode."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pitchlab.core import InputError
from pitchlab.sim.settings import noise_preset
from pitchlab.sim.task import SimTaskSettings

Range = Sequence[Any] | Mapping[str, Any]
"""(low, high), or a list of choices, or `{"choices": [...]}`."""


def keyed(argument: str, given: Any) -> dict[str, Any]:
    """A copy of an argument that is a dictionary, or None for an empty one."""
    if given and not isinstance(given, Mapping):
        raise InputError(f"{argument} takes a dictionary; got {given!r}.")
    return dict(given or {})


class _Draw(NamedTuple):
    values: tuple[Any, ...]
    kind: str
    """`real` or `whole` between two values, or `choice` among them."""

    def __call__(self, rng: np.random.Generator) -> Any:
        if self.kind == "choice":
            return self.values[rng.integers(len(self.values))]
        low, high = self.values
        if self.kind == "whole":
            return int(rng.integers(int(low), int(high), endpoint=True))
        return float(rng.uniform(low, high))


class Episodes:
    """Settings for each episode: a noise preset, then the user's changes, then random ones."""

    def __init__(
        self, noise: str | Sequence[str], changes: Mapping[str, Any], ranges: Mapping[str, Range]
    ) -> None:
        presets = (
            [str(noise)]
            if isinstance(noise, str) or not isinstance(noise, Iterable)
            else list(noise)
        )
        if not presets:
            raise InputError("noise takes a preset or a list of them; got an empty list.")
        self._choices = [
            SimTaskSettings().changed(noise_preset(n)).changed(changes) for n in presets
        ]
        self._draws = {key: self._draw_of(key, given) for key, given in ranges.items()}
        # Find a bad key or value now, not an hour into training.
        for at in range(max((len(draw.values) for draw in self._draws.values()), default=0)):
            values = {key: draw.values[at % len(draw.values)] for key, draw in self._draws.items()}
            if self.first.changed(values).explore.map != self.first.explore.map:
                raise InputError(
                    "randomise cannot go between known fields and generated worlds or ROS maps, "
                    "whose observations differ. pitchlab/ActiveSlam-v0 draws those from `worlds`."
                )

    @property
    def first(self) -> SimTaskSettings:
        """The settings before anything is drawn."""
        return self._choices[0]

    def draw(
        self, rng: np.random.Generator, given: Mapping[str, Any] | None = None
    ) -> SimTaskSettings:
        """The next episode's settings, with some `given` changes."""
        settings = self._choices[rng.integers(len(self._choices))]
        changes = {**(given or {}), **{key: draw(rng) for key, draw in self._draws.items()}}
        return settings.changed(changes) if changes else settings

    def _draw_of(self, key: str, given: Any) -> _Draw:
        if key.startswith("policy.") or key == "explore.map":
            raise InputError(f"{key!r} cannot be randomised: the spaces must stay as they are.")
        chosen = isinstance(given, Mapping) and list(given) == ["choices"]
        values = given["choices"] if chosen else given
        if isinstance(values, np.ndarray | set | frozenset):
            chosen |= not isinstance(values, np.ndarray)
            values = values.tolist() if isinstance(values, np.ndarray) else sorted(values, key=repr)
        if isinstance(values, Sequence) and not isinstance(values, str) and len(values):
            numbers = all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
            if chosen or not numbers or len(values) != 2 or isinstance(values, range):
                return _Draw(tuple(values), "choice")
            if values[0] <= values[1]:
                held = dict(self.first.changed({key: values[0]}).flat()).get(key)
                return _Draw(tuple(values), "whole" if isinstance(held, int) else "real")
        raise InputError(
            f"randomise[{key!r}] takes (low, high), or a list of choices; got {given!r}. "
            'To choose between just two numbers, write {"choices": [a, b]}.'
        )
