"""The two ways to tune, each checked on input that it did not fit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from pitchlab.app.settings import Settings
from pitchlab.app.tuning.search import minimise
from pitchlab.app.tuning.trials import Trial
from pitchlab.core import InputError
from pitchlab.core.arrays import Array
from pitchlab.core.errors import unknown_name

_ODOMETRY = ("distance_sd_m", "sideways_sd_m", "heading_sd_rad", "turn_sd_rad")
_CAMERA = ("pitch_sd_deg", "roll_sd_deg")
_SD_FACTOR = "estimation.sightings.sd_factor"
_FIT_SHARE = 0.7
# A real range sensor repeats its error from one reading to the next. The likelihood takes that for
# precision, and then blames the odometry whenever the error changes.
_INDEPENDENT_AFTER_S = 1.0
# The search stays within this factor of where it starts.
_REACH = 1000.0
# Scaling all noise alike leaves the error as it is; this weight on NEES settles that scale.
_CONSISTENCY_WEIGHT = 0.1
_REPORTED = ("path_rmse_m", "map_rmse_m", "landmarks_false", "nees")
_LIKELIHOOD = "log likelihood a step"

Tick = Callable[[], None]


@dataclass(frozen=True)
class Tuning:
    """Values before and after, of the fitted settings and of the scores on other input."""

    settings: dict[str, tuple[float, float]]
    scores: dict[str, tuple[float, float]]
    checked_on: str


def tune_to_truth(
    settings: Settings,
    fit: Sequence[Trial],
    check: Sequence[Trial],
    keys: Sequence[str] = (),
    tick: Tick = lambda: None,
) -> Tuning:
    """Minimise the error against truth on the trials `fit`."""

    def cost(candidate: Settings) -> float:
        tick()
        return fmean(_error_cost(trial.estimate(candidate).scores) for trial in fit)

    tuned, fitted = _fit(cost, settings, keys or _default_keys(fit[0]), least_gain=0.01)
    scores = _beside(_mean_scores(check, settings), _mean_scores(check, tuned))
    return Tuning(fitted, scores, f"{len(check)} other seeds")


def tune_to_log(
    settings: Settings,
    log: Trial,
    other: Trial | None = None,
    keys: Sequence[str] = (),
    tick: Tick = lambda: None,
) -> Tuning:
    """Maximise the likelihood of the innovations. No truth is read, but to report on it.

    Without an `other` log to check on, the end of this one is held back.
    """
    fit, check = (log, other) if other else (log.first(_FIT_SHARE), log)

    sparse, repeats = fit.thinned(_INDEPENDENT_AFTER_S)

    def cost(candidate: Settings) -> float:
        tick()
        return -_log_likelihood(sparse, candidate)

    def report(candidate: Settings) -> dict[str, float]:
        total, steps = _log_likelihood(check, candidate), len(check.readings)
        if other:
            return {_LIKELIHOOD: total / steps, **_mean_scores([other], candidate)}
        held_back = total - _log_likelihood(fit, candidate)
        return {_LIKELIHOOD: held_back / max(1, steps - len(fit.readings))}

    tuned, fitted = _fit(cost, settings, keys or _default_keys(log), least_gain=0.1)
    if _SD_FACTOR in fitted:
        # Sightings that share one error must together weigh as one.
        before, alone = fitted[_SD_FACTOR]
        fitted[_SD_FACTOR] = (before, float(f"{alone * math.sqrt(repeats):.4g}"))
        tuned = tuned.changed({_SD_FACTOR: fitted[_SD_FACTOR][1]})
    checked_on = "the other input" if other else f"the last {1 - _FIT_SHARE:.0%} of the log"
    return Tuning(fitted, _beside(report(settings), report(tuned)), checked_on)


def _fit(
    cost: Callable[[Settings], float], settings: Settings, keys: Sequence[str], least_gain: float
) -> tuple[Settings, dict[str, tuple[float, float]]]:
    tunable = {
        key: value
        for key, value in settings.estimation.flat("estimation.")
        if isinstance(value, float) and value > 0
    }
    for key in keys:
        if key not in tunable:
            raise unknown_name("positive estimation setting", key, tunable)

    def candidate(values: Array) -> Settings:
        return settings.changed({k: float(f"{v:.4g}") for k, v in zip(keys, values, strict=True)})

    def cost_within_bounds(values: Array) -> float:
        try:
            valid = candidate(values)
        except InputError:
            return math.inf
        return cost(valid)

    start = np.array([tunable[key] for key in keys])
    tuned = candidate(
        minimise(cost_within_bounds, start, start / _REACH, start * _REACH, least_gain)
    )
    return tuned, _beside({key: tunable[key] for key in keys}, dict(tuned.flat()))


def _default_keys(trial: Trial) -> list[str]:
    seen = [r.observation for r in trial.readings if r.observation and r.observation.sightings]
    keys = [f"odometry.{name}" for name in _ODOMETRY]
    if seen:
        keys.append("sightings.sd_factor")
    if any(sighting.independent_covariance is not None for o in seen for sighting in o.sightings):
        keys += [f"sightings.{name}" for name in _CAMERA]
    if not seen and not any(readings.mocap for readings in trial.readings):
        raise InputError("There is nothing to tune on: the input has no sighting in it.")
    return [f"estimation.{key}" for key in keys]


def _error_cost(scores: dict[str, float]) -> float:
    error_m = scores["path_rmse_m"] + scores.get("map_rmse_m", 0)
    inconsistency = abs(math.log(max(scores.get("nees", 3), 1e-9) / 3))
    false_landmarks = math.log1p(scores.get("landmarks_false", 0))
    return math.log(error_m + 1e-6) + _CONSISTENCY_WEIGHT * inconsistency + false_landmarks


def _log_likelihood(trial: Trial, settings: Settings) -> float:
    # A smoother has no innovations; the filter makes the same assumptions, and has.
    if settings.estimation.method == "graph":
        settings = settings.changed({"estimation.method": "ekf"})
    likelihood = trial.estimate(settings).estimate.log_likelihood
    if likelihood is None:
        raise InputError(
            f"{settings.estimation.method!r} reports no likelihood. Tune with --estimator ekf."
        )
    return likelihood


def _mean_scores(trials: Sequence[Trial], settings: Settings) -> dict[str, float]:
    runs = [trial.estimate(settings).scores for trial in trials]
    found = {name: [scores[name] for scores in runs if name in scores] for name in _REPORTED}
    return {name: fmean(values) for name, values in found.items() if values}


def _beside(before: dict[str, float], after: dict[str, float]) -> dict[str, tuple[float, float]]:
    return {name: (value, after.get(name, math.nan)) for name, value in before.items()}
