"""Turning what a run learnt of a robot into the priors of its next run."""

import math
from collections.abc import Iterable

from pitchlab.app.calibration.biases import EstimatedBias, estimated_biases
from pitchlab.app.runs.result import Result
from pitchlab.core import InputError
from pitchlab.estimation.settings import LearntBias

# A robot changes between runs, by about this share of each prior.
_DRIFT_SHARE = 0.2


def learnt_biases(result: Result) -> tuple[LearntBias, ...]:
    """What the run determined, and the rest of the calibration that it started from."""
    priors, method = result.settings.estimation.calibration, result.settings.estimation.method
    if result.verdict == "failed":
        raise InputError(
            f"{result.source} cannot calibrate a robot, as its verdict is `failed`. "
            + " ".join(result.warnings)
        )
    biases = estimated_biases(result.estimate, priors)
    if not biases:
        raise InputError(
            f"The estimator {method!r} states no deviations of the robot's biases. "
            "Use --estimator graph, ekf or mcl."
        )
    if not any(bias.determined for bias in biases.values()):
        beyond = " beyond the calibration that it started from" if priors.learnt else ""
        raise InputError(
            f"{result.source} determines none of the robot's biases{beyond}. "
            "Record a longer run that walks and turns with landmarks in view."
        )
    learnt = {bias.name: bias for bias in priors.learnt}
    for name, bias in biases.items():
        if bias.determined:
            sd = math.hypot(bias.sd, _DRIFT_SHARE * bias.prior_sd)
            learnt[name] = LearntBias(name=name, value=round(bias.value, 6), sd=float(f"{sd:.3g}"))
    return tuple(learnt.values())


def missing_motions(biases: Iterable[EstimatedBias]) -> dict[str, list[str]]:
    """The names of the biases that were not determined, under the motion that would show them."""
    names_by_motion: dict[str, list[str]] = {}
    for bias in biases:
        if bias.status == "not determined":
            names_by_motion.setdefault(bias.shown_by, []).append(bias.name)
    return names_by_motion
