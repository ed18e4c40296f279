"""A sweep's outcomes as arrays, with intervals."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pitchlab.app.sweeps.job import Outcome
from pitchlab.app.sweeps.plan import Plan
from pitchlab.core.arrays import Array

MEASURES = {
    "path_rmse_m": "path RMSE, m",
    "map_rmse_m": "map RMSE, m",
    "nees": "pose NEES",
    "failed": "failure rate",
}
_RESAMPLES = 400
Z_95 = 1.96


class Interval(NamedTuple):
    """An estimate and its 95% bounds."""

    centre: float
    low: float
    high: float


def tabulate(plan: Plan, outcomes: Mapping[int, Outcome], fail_above_m: float) -> dict[str, Array]:
    """Each of `MEASURES` as (seeds, cells), with NaN where a run has no such figure."""
    tables = {name: np.full(len(plan), np.nan) for name in MEASURES}
    for run, outcome in outcomes.items():
        failed = bool(outcome.error) or outcome.scores.get("path_rmse_m", math.inf) > fail_above_m
        for name, table in tables.items():
            table[run] = failed if name == "failed" else outcome.scores.get(name, np.nan)
    return {name: table.reshape(plan.seeds, -1) for name, table in tables.items()}


def summarise(measure: str, values: Array) -> Interval:
    """One figure for values (seeds, cells). A seed's cells share their noise, so whole seeds
    are resampled."""
    if np.isnan(values).all():
        return Interval(math.nan, math.nan, math.nan)
    if measure == "failed":
        return wilson(float(np.nanmean(values)), len(values))
    # One diverged run has a NEES of thousands, and would be all that a mean shows.
    return bootstrap(values, np.nanmedian if measure == "nees" else np.nanmean)


def bootstrap(values: Array, average: Callable[[Array], Any]) -> Interval:
    """An average, with the percentile interval from resampling along the first axis."""
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a resample may hold only NaN
        resampled = [average(rng.choice(values, len(values))) for _ in range(_RESAMPLES)]
    low, high = np.nanpercentile(resampled, (2.5, 97.5))
    return Interval(float(average(values)), float(low), float(high))


def wilson(rate: float, count: int) -> Interval:
    """Wilson's interval of a share that was found in `count` trials."""
    weight = Z_95**2 / count
    middle = (rate + weight / 2) / (1 + weight)
    reach = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4) / (1 + weight)
    return Interval(rate, min(rate, middle - reach), max(rate, middle + reach))
