"""Data association by joint compatibility branch and bound (Neira and Tardós, 2001).

A hypothesis pairs some sightings with different landmarks. Its score is the log likelihood ratio
against all of them being new or false. Each pair adds

    log p(r | S) + log det W - log clutter density + terms for kind, id and direction,

where r is the whitened innovation and S = H P H' + I its covariance. The innovations of one picture
share the errors of pose and attitude, so both are conditioned on the pairs before. The gate is on
this ratio: for a given S that is a Mahalanobis gate, and it narrows as S grows.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import helper, kernel
from pitchlab.estimation.kalman import innovation_covariance, mahalanobis_squared
from pitchlab.estimation.kinds import KIND_LOG_RATIOS, PERIODS
from pitchlab.estimation.linearisation import direction_innovation, gather, linearise
from pitchlab.estimation.models.measurement import LANDMARK_X, LOCAL_SIZE, new_linearisation
from pitchlab.estimation.models.packed import NO_LABEL, PackedSighting
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import Traits
from pitchlab.estimation.state_layout import landmark_index

UNMATCHED, AMBIGUOUS = -1, -2

# New and false sightings of one kind in one picture, per radian of azimuth and radial unit.
_LOG_CLUTTER = math.log(0.15)
# How much rarer those are that also carry a given id.
LABEL_LOG_RATIO = 5.0
# This share of innovations follows Student's t with four degrees of freedom, and not a Gaussian.
_TAIL_SHARE = 0.1
# The share of directions that are plain wrong.
_WRONG_DIRECTIONS = 0.05
# A sighting is left out if another landmark would score within this of the best.
_MARGIN = 1.5
# A pair may gain from the others, so the gate lies below zero.
_GATE_LOG_RATIO = -2.0
_CANDIDATES = 4
# The search tries the likeliest pairs first, so stopping early leaves a good hypothesis.
_MAX_NODES = 2000


class Matches(NamedTuple):
    """The best hypothesis, with an entry for each sighting."""

    slots: list[int]
    """A landmark's slot, `UNMATCHED` or `AMBIGUOUS`."""
    chi2: list[float]
    """The squared Mahalanobis distance from that landmark, given the other pairs."""
    log_ratios: list[float]
    """The pair's share of the score."""
    log_likelihood: float
    """Of all the sightings. One that fits nothing costs a constant, whatever the settings."""


def associate(state: SlamState, sightings: Records, traits: Records) -> Matches:
    """Pair packed sightings with the landmarks of `state`, which have these `traits`."""
    mean, covariance = state.mean, state.covariance
    candidates, log_priors = _individual_compatibility(mean, covariance, sightings, traits)
    slots, chi2, log_ratios, score = _jcbb(mean, covariance, sightings, candidates, log_priors)
    log_likelihood = score + len(sightings) * _LOG_CLUTTER
    return Matches(slots.tolist(), chi2.tolist(), log_ratios.tolist(), log_likelihood)


@helper
def _log_density(chi2: float, determinant: float) -> float:
    """log p(r | S) of a whitened innovation (2,), from r' S^-1 r and det S."""
    density = (1 - _TAIL_SHARE) * math.exp(-chi2 / 2) + _TAIL_SHARE / (1 + chi2 / 4) ** 3
    return math.log(density / (2 * math.pi * math.sqrt(determinant)) + 1e-300)


@helper
def _log_prior(
    mean: Array, covariance: Array, sighting: PackedSighting, slot: int, traits: Traits
) -> float:
    """The terms of a pair's score that do not come from its innovation."""
    score = KIND_LOG_RATIOS[sighting.kind, traits.kind] + traits.log_existence
    if sighting.label != NO_LABEL and traits.label != NO_LABEL:
        score += LABEL_LOG_RATIO if sighting.label == traits.label else -math.inf
    if score == -math.inf:
        return score
    score += math.log(sighting.azimuth_weight * sighting.radial_weight) - _LOG_CLUTTER
    if traits.oriented and sighting.kind == traits.kind and sighting.direction_sd > 0:
        period = PERIODS[sighting.kind]
        off, variance = direction_innovation(mean, covariance, sighting, slot, 0.0, period)
        # Lines meet at right angles, so chance agrees one time in four at least.
        odds = min(period / math.sqrt(2 * math.pi * variance), period / (math.pi / 2))
        score += math.log(odds * math.exp(-off * off / variance / 2) + _WRONG_DIRECTIONS)
    return score


@kernel
def _individual_compatibility(
    mean: Array, covariance: Array, sightings: Records, traits: Records
) -> tuple[Indices, Array]:
    """Each sighting's likeliest slots (N, _CANDIDATES) within the gate, and their `_log_prior`."""
    candidates = np.full((len(sightings), _CANDIDATES), UNMATCHED)
    log_priors = np.zeros((len(sightings), _CANDIDATES))
    local, scores = new_linearisation(), np.empty(_CANDIDATES)
    for i in range(len(sightings)):
        for k in range(_CANDIDATES):
            scores[k] = _GATE_LOG_RATIO
        gather(mean, sightings[i], local)
        for slot in range(len(traits)):
            log_prior = _log_prior(mean, covariance, sightings[i], slot, traits[slot])
            if log_prior == -math.inf:
                continue
            linearise(mean, sightings[i], slot, local)
            s = innovation_covariance(covariance, local.columns, local.jacobian, 1.0)
            chi2, determinant = mahalanobis_squared(local.residual[0], local.residual[1], s, 1.0)
            score, k = log_prior + _log_density(chi2, determinant), _CANDIDATES - 1
            if score > scores[k]:
                while k > 0 and score > scores[k - 1]:
                    scores[k], log_priors[i, k] = scores[k - 1], log_priors[i, k - 1]
                    candidates[i, k] = candidates[i, k - 1]
                    k -= 1
                scores[k], log_priors[i, k], candidates[i, k] = score, log_prior, slot
    return candidates, log_priors


@helper
def _extend_cholesky(
    covariance: Array, columns: Indices, h: Array, factor: Array, whitened: Array, at: int
) -> None:
    """Add row `at` to L, where L L' = H P H' + I for all pairs so far, and to L^-1 r."""
    for j in range(at + 1):
        total = 1.0 if j == at else 0.0
        for a in range(LOCAL_SIZE):
            for b in range(LOCAL_SIZE):
                total += h[at, a] * covariance[columns[at // 2, a], columns[j // 2, b]] * h[j, b]
        for k in range(j):
            total -= factor[at, k] * factor[j, k]
        if j < at:
            factor[at, j] = total / factor[j, j]
            whitened[at] -= factor[at, j] * whitened[j]
        else:
            factor[at, at] = math.sqrt(max(total, 1.0))
            whitened[at] /= factor[at, at]


@kernel
def _jcbb(
    mean: Array, covariance: Array, sightings: Records, candidates: Indices, log_priors: Array
) -> tuple[Indices, Array, Array, float]:
    """Depth first through the sightings. Returns the first three of `Matches`, and the score."""
    count = len(sightings)
    slots, chi2, log_ratios = np.full(count, UNMATCHED), np.zeros(count), np.zeros(count)
    columns, local = np.empty((count, LOCAL_SIZE), dtype=np.int64), new_linearisation()
    h, whitened = np.empty((2 * count, LOCAL_SIZE)), np.empty(2 * count)
    factor, trial_chi2 = np.empty((2 * count, 2 * count)), np.zeros(count)
    # Before each level: the score, the number of pairs, and the most that the rest can add.
    scores, upper_bounds = np.zeros(count + 1), np.zeros(count + 1)
    paired = np.zeros(count + 1, dtype=np.int64)
    choices = np.zeros(count + 1, dtype=np.int64)  # one more than the candidate being tried
    best_with = np.zeros((count, _CANDIDATES + 1))
    for i in range(count - 1, -1, -1):
        upper_bounds[i] = upper_bounds[i + 1]
        for k in range(_CANDIDATES):
            if candidates[i, k] >= 0:
                most = upper_bounds[i + 1] + log_priors[i, k] - math.log(2 * math.pi)
                upper_bounds[i] = max(upper_bounds[i], most)
    best, level, nodes = 0.0, 0, 0
    while level >= 0 and nodes < _MAX_NODES + count:
        if level == count:
            for i in range(count):
                k = choices[i] - 1
                best_with[i, k] = max(best_with[i, k], scores[count])
                if scores[count] > best:
                    slots[i] = candidates[i, k] if k < _CANDIDATES else UNMATCHED
                    chi2[i], log_ratios[i] = trial_chi2[i], scores[i + 1] - scores[i]
            best, level = max(best, scores[count]), level - 1
            continue
        k, log_ratio, used = choices[level], 0.0, paired[level]
        choices[level] += 1
        if k > _CANDIDATES or scores[level] + upper_bounds[level] < best - _MARGIN:
            level -= 1
            continue
        if k < _CANDIDATES:
            slot = candidates[level, k]
            for j in range(used):
                if columns[j, LANDMARK_X] == landmark_index(slot):
                    slot = UNMATCHED
            if slot < 0:
                continue
            nodes, at = nodes + 1, 2 * used
            gather(mean, sightings[level], local)
            linearise(mean, sightings[level], slot, local)
            for j in range(at, at + 2):
                whitened[j] = local.residual[j - at]
                for a in range(LOCAL_SIZE):
                    columns[used, a], h[j, a] = local.columns[a], local.jacobian[j - at, a]
                _extend_cholesky(covariance, columns, h, factor, whitened, j)
            trial_chi2[level] = whitened[at] ** 2 + whitened[at + 1] ** 2
            determinant = (factor[at, at] * factor[at + 1, at + 1]) ** 2
            log_ratio = log_priors[level, k] + _log_density(trial_chi2[level], determinant)
            used += 1
            if log_ratio < _GATE_LOG_RATIO:
                continue
        level += 1
        scores[level], paired[level], choices[level] = scores[level - 1] + log_ratio, used, 0
    for i in range(count):
        for k in range(_CANDIDATES):
            rival = candidates[i, k] != slots[i] and best_with[i, k] > max(best - _MARGIN, 0)
            if slots[i] >= 0 and rival:
                slots[i] = AMBIGUOUS
    return slots, chi2, log_ratios, best
