"""Compass search: a minimiser for a few positive numbers with a dear, stepped cost."""

import math
from collections.abc import Callable

import numpy as np

from pitchlab.core.arrays import Array

# Factors tried on each number. The first two step over the plateau that lies far from a minimum.
_FACTORS = (30.0, 10.0, 3.0, 1.6, 1.25, 1.1)
_MAX_PASSES = 3


def minimise(
    cost: Callable[[Array], float], start: Array, low: Array, high: Array, least_gain: float
) -> Array:
    """Compass search over factors. It needs no gradient, which association would make useless.

    A move must gain `least_gain`, so a number that the data says nothing of stays as it was.
    """
    known: dict[bytes, float] = {}

    def cost_at(values: Array) -> float:
        key = np.log(values).round(6).tobytes()
        if key not in known:
            known[key] = np.nan_to_num(cost(values), nan=math.inf)
        return known[key]

    def slide(values: Array, step: Array) -> Array:
        while True:
            further = np.clip(values * step, low, high)
            if not cost_at(further) < cost_at(values) - least_gain:
                return values
            values = further

    best = start
    for factor in _FACTORS:
        # All at once comes first: when every number is too small, no single one helps.
        for _ in range(_MAX_PASSES):
            before = best
            for direction in (np.ones(len(start)), *np.eye(len(start))):
                best = slide(slide(best, factor**direction), factor**-direction)
            if best is before:
                break
    return best
