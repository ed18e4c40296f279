"""Buffered random numbers: a call into numpy for each would cost more than its use."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from pitchlab.core.streams import stream

_BATCH = 64


class _Draws:
    """An iterator and not a generator, which could not be pickled."""

    __slots__ = ("_left", "_method", "_name", "_rng", "_seed")

    def __init__(self, seed: int, name: str, method: str) -> None:
        self._seed, self._name, self._method = seed, name, method
        self._rng: np.random.Generator | None = None
        self._left: list[float] = []

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> float:
        if not self._left:
            self._rng = self._rng or stream(self._seed, self._name)
            self._left = getattr(self._rng, self._method)(_BATCH)[::-1].tolist()
        return self._left.pop()


def normals(seed: int, name: str) -> Iterator[float]:
    """The endless standard normal draws of one source."""
    return _Draws(seed, name, "standard_normal")


def uniforms(seed: int, name: str) -> Iterator[float]:
    """The endless draws from [0, 1) of one source."""
    return _Draws(seed, name, "random")
