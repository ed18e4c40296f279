"""The biases that a run estimated, and whether it determined each."""

import math
from typing import Literal, NamedTuple

from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.settings import CalibrationPriors, LearntBias
from pitchlab.estimation.state_layout import NAMED_BIASES

# A bias is determined when its deviation falls below this share of the one that it began with.
DETERMINED_SHARE = 0.7
LAG, LEAD = "head_lag_s", "head_lead_s"


class EstimatedBias(NamedTuple):
    """One of the robot's biases after a run, in the units of its name."""

    name: str
    value: float
    sd: float
    prior_sd: float
    """What the settings allow before any calibration."""
    earlier: LearntBias | None
    """The calibration that the run started from."""
    determined: bool
    shown_by: str

    @property
    def status(self) -> Literal["determined", "kept", "held", "not determined"]:
        """`kept` is known from an earlier calibration alone, and `held` has a prior of 0."""
        if self.determined:
            return "determined"
        if self.earlier is not None:
            return "kept"
        return "not determined" if self.prior_sd else "held"


def estimated_biases(estimate: Estimate, priors: CalibrationPriors) -> dict[str, EstimatedBias]:
    """Those of the estimate's biases that are faults of the robot and have a deviation."""
    learnt = {bias.name: bias for bias in priors.learnt}
    biases: dict[str, EstimatedBias] = {}
    shares: dict[str, float] = {}
    for name, (_, bias) in NAMED_BIASES.items():
        value, sd = estimate.calibration.get(name), estimate.calibration_sd.get(name)
        if not bias.shown_by or value is None or sd is None or not math.isfinite(value + sd):
            continue
        is_ratio = bias.unit.to_user(0.0) == 1
        if is_ratio and value <= 0:
            continue
        prior_sd = bias.prior_sd(priors) * bias.unit.slope(bias.unit.from_user(value))
        earlier = learnt.get(name)
        first_sd = prior_sd if earlier is None else earlier.sd
        shares[name] = sd / first_sd if first_sd else math.inf
        determined = shares[name] < DETERMINED_SHARE
        biases[name] = EstimatedBias(name, value, sd, prior_sd, earlier, determined, bias.shown_by)
    for lag in [name for name in biases if name.endswith(LAG)]:
        lead = lag.removesuffix(LAG) + LEAD
        # A steady sweep shows only their difference. The sum then keeps its whole variance, and
        # the difference has what is left.
        if shares[lag] ** 2 + shares.get(lead, math.inf) ** 2 - 1 < DETERMINED_SHARE**2:
            biases |= {name: biases[name]._replace(determined=True) for name in (lag, lead)}
    return biases


def deviations_from_priors(estimate: Estimate, priors: CalibrationPriors) -> dict[str, float]:
    """How many prior deviations each bias is from no error, or from a calibration if nearer."""
    learnt = {bias.name: bias for bias in priors.learnt}
    deviations = {}
    for name, (_, bias) in NAMED_BIASES.items():
        value, prior_sd = estimate.calibration.get(name, math.nan), bias.prior_sd(priors)
        is_ratio = bias.unit.to_user(0.0) == 1
        if bias.shown_by and prior_sd and math.isfinite(value) and (value > 0 or not is_ratio):
            in_state = bias.unit.from_user(value)
            deviations[name] = abs(in_state) / prior_sd
            if name in learnt:
                moved = abs(value - learnt[name].value) / bias.unit.slope(in_state)
                deviations[name] = min(deviations[name], moved / prior_sd)
    return deviations
