"""The random numbers that are drawn once and last a whole run."""

from functools import lru_cache

from pitchlab.core.streams import stream


def run_draw(seed: int, name: str, sd: float) -> float:
    """A normal draw from the stream `name`. Another sd scales it, and does not draw again."""
    return sd * _unit_draw(seed, name) if sd else 0.0


@lru_cache(maxsize=256)
def _unit_draw(seed: int, name: str) -> float:
    return float(stream(seed, name).standard_normal())
