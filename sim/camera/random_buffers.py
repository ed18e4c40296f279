"""Buffered random numbers: a call into numpy for each would cost more than its use."""

from collections.abc import Iterator

from pitchlab.core.streams import stream

_BATCH = 64


def normals(seed: int, name: str) -> Iterator[float]:
    """The endless standard normal draws of one source."""
    rng = stream(seed, name)
    while True:
        yield from rng.standard_normal(_BATCH).tolist()


def uniforms(seed: int, name: str) -> Iterator[float]:
    """The endless draws from [0, 1) of one source."""
    rng = stream(seed, name)
    while True:
        yield from rng.random(_BATCH).tolist()
