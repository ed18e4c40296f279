"""A maximum a posteriori fit of positive numbers, which changes only what the data demands."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pitchlab.app.tuning.search import minimise
from pitchlab.core.arrays import Array

Values = Mapping[str, float]

FITTED, NO_GAIN = "fitted", "kept: no clear gain"
UNDETERMINED, RESET = "kept: not determined", "default: not determined"

# The prior is log-normal about the start, with a factor of 3 as one deviation. It holds what the
# data says little of, and yet a start that is ten times off costs only two nats to leave.
_PRIOR_LOG_SD = math.log(3)
# The search stays within this factor of where it starts.
_REACH = 1000.0
# A number is determined when each of these factors raises the cost by so many nats.
_PROBES = {1 / 3: 1.0, 3.0: 1.0, 0.1: 3.0}
_LEAST_STEP_NATS = 0.1
CLEAR_NATS = 3.0
"""A likelihood ratio of 20, which chance gives one fitted number once in 70 times."""


class Fit(NamedTuple):
    """The numbers, and for each one why it has its value."""

    values: dict[str, float]
    reasons: dict[str, str]


def fit(cost_nats: Callable[[Values], float], start: Values, defaults: Values | None = None) -> Fit:
    """Minimise a negative log likelihood, or a cost scaled like one.

    With `defaults`, a number that the cost bounds on one side only is not fitted, as its best value
    would be an extreme one. It keeps its start, or takes its default if that is clearly better.
    """
    cached = cache(lambda numbers: cost_nats(dict(zip(start, numbers, strict=True))))

    def cost(values: Values) -> float:
        return float(np.nan_to_num(cached(tuple(values[key] for key in start)), nan=math.inf))

    reasons = dict.fromkeys(start, FITTED)
    best = _maximise_posterior(cost, start, dict(start), list(start))
    if defaults is not None:
        for key in [key for key in start if not _determined(cost, best, key)]:
            kept, reset = (best | {key: source[key]} for source in (start, defaults))
            better = cost(reset) < cost(kept) - CLEAR_NATS
            best, reasons[key] = (reset, RESET) if better else (kept, UNDETERMINED)
        free = [key for key in start if reasons[key] == FITTED]
        if 0 < len(free) < len(start):
            best = _maximise_posterior(cost, start, best, free)
    # Backward elimination: undo the least useful change, until each that is left is clear.
    while changed := [key for key in start if reasons[key] == FITTED]:
        key = min(changed, key=lambda key: cost(best | {key: start[key]}))
        if cost(best | {key: start[key]}) > cost(best) + CLEAR_NATS:
            break
        best[key], reasons[key] = start[key], NO_GAIN
    return Fit(best, reasons)


def _maximise_posterior(
    cost: Callable[[Values], float], centre: Values, values: dict[str, float], free: list[str]
) -> dict[str, float]:
    centres = np.array([centre[key] for key in free])

    def with_free(numbers: Array) -> dict[str, float]:
        return values | {key: float(f"{n:.4g}") for key, n in zip(free, numbers, strict=True)}

    def posterior_cost(numbers: Array) -> float:
        deviations = np.log(numbers / centres) / _PRIOR_LOG_SD
        return cost(with_free(numbers)) + float(deviations @ deviations) / 2

    first = np.array([values[key] for key in free])
    low, high = centres / _REACH, centres * _REACH
    return with_free(minimise(posterior_cost, first, low, high, _LEAST_STEP_NATS))


def _determined(cost: Callable[[Values], float], best: dict[str, float], key: str) -> bool:
    return all(
        cost(best | {key: best[key] * factor}) > cost(best) + rise
        for factor, rise in _PROBES.items()
    )
