"""Lay a SLAM map on the known field, with landmarks missing and some false.

Two map landmarks paired with two of the field's give a placement. Each placement is scored by
how much likelier it makes the whole map than chance does, and the best ones are refined.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from pitchlab.core import Field, Landmark, Pose2, Trajectory, wrap_angle
from pitchlab.core.arrays import Array, Indices
from pitchlab.core.kernels import compiled
from pitchlab.estimation.kinds import KINDS, confusion, direction_period
from pitchlab.estimation.registration import Points, register_pairs

# A map's covariances are mostly an error that all its landmarks share, which the fit removes,
# and leave out how far a real field is from the rule book: so they count only within bounds.
_SD_RANGE_M = (0.08, 0.2)
_DIRECTION_SD_RAD = 0.25
# Chance that a map landmark is false, and the area that a false one may lie in.
_FALSE_SHARE, _FALSE_AREA_M2 = 0.2, 30.0
_SCALE_RANGE = (0.6, 1.6)
# Placements start from the best-seen landmarks, in pairs long enough to give a direction.
_SEED_LANDMARKS, _MIN_BASELINE_M = 12, 0.35
_REFINED = 24
# A rival within this log likelihood of the best placement leaves the fit ambiguous.
_MARGIN = 3.0
# Some placement fits any map a little: this much log likelihood is what chance can give.
_CHANCE = 16.0
# A start pose is a rough hint: being far from it costs this much and no more.
_HINT_SD_M, _HINT_SD_RAD, _HINT_COST = 0.7, 0.5, 8.0
_SAME_M, _SAME_RAD = 0.3, 0.2

Status = Literal["unique", "symmetric", "ambiguous", "none"]


@dataclass(frozen=True)
class FieldFit:
    """Where a map lies on the field: `point_in_field = map_in_field.transform(scale * point)`."""

    status: Status
    """`symmetric`: right but for a half turn about the centre spot. `ambiguous`: a guess."""
    message: str
    """The outcome and its cause, for the user."""
    map_in_field: Pose2 | None = None
    """None when the status is `none`."""
    scale: float = 1.0
    matches: tuple[tuple[int, int], ...] = ()
    """Pairs of an index into the map and one into `Field.landmarks`."""
    rmse_m: float | None = None
    """The root of the mean squared distance between the matched landmarks."""
    alternatives: tuple[Pose2, ...] = ()
    """Other values of `map_in_field` that fit about as well."""

    @property
    def usable(self) -> bool:
        """Whether the map has one place on the field, the field's own symmetry aside."""
        return self.status in ("unique", "symmetric")

    def place(self, path_in_map: Trajectory) -> Trajectory:
        """A path in the field's frame."""
        if self.map_in_field is None:
            raise ValueError(self.message)
        scaled = path_in_map.poses * (self.scale, self.scale, 1.0)
        return Trajectory(path_in_map.times, scaled).transformed(self.map_in_field)


class _Problem(NamedTuple):
    """Positions are complex numbers, so that a placement is `turn * point + shift`."""

    points: Points
    directions: Array
    variances: Array
    targets: Points
    target_directions: Array
    periods: Array
    odds: Array
    """(map, field): likelihood ratio of a perfect match; 0 where the kinds rule it out."""


class _Placement(NamedTuple):
    score: float
    pose: Pose2
    scale: float
    partners: Indices
    """For each map landmark the field's, or -1."""


def fit_to_field(
    landmarks: Sequence[Landmark], field: Field, start: Pose2 | None = None, scale: bool = False
) -> FieldFit:
    """Find the rotation, translation and, if asked, scale that lay a map on the field.

    `start` is roughly where the map's origin is on the field. It decides between placements that
    fit equally, such as the two ends of a full field, and does not move the one chosen.
    """
    problem = _problem(landmarks, field)
    candidates = int(problem.odds.any(axis=1).sum())
    # Any two landmarks fit somewhere, and more freely still when the scale is open.
    needed = max(3 + scale - (start is not None), math.ceil(0.4 * candidates))
    if candidates < needed:
        return FieldFit(
            "none", f"Too few field landmarks to place the map: {candidates}, of {needed} needed."
        )
    order = np.argsort([-landmark.sightings for landmark in landmarks], kind="stable")
    seeds = order[problem.odds[order].any(axis=1)][:_SEED_LANDMARKS]
    found = [p for p in _search(problem, seeds, field, start, scale) if _count(p) >= needed]
    if not found:
        return FieldFit(
            "none",
            f"The map does not fit {field.name}: nowhere do {needed} of its {candidates} "
            "landmarks match. Is it the right field, and is the camera's height right?",
        )
    evidence = found[0].score + candidates * math.log(_FALSE_SHARE)
    # A hint leaves chance far fewer placements to choose from, and an open scale more.
    weak = evidence < _CHANCE + 2 * scale - 4 * (start is not None)
    return _judge(problem, [p for p in found if p.score > found[0].score - _MARGIN], weak, field)


def _problem(landmarks: Sequence[Landmark], field: Field) -> _Problem:
    kinds, targets, target_directions, periods = _targets(field)
    mean_variances = [
        0.0 if m.covariance is None else np.trace(m.covariance) / 2 for m in landmarks
    ]
    variances = np.clip(np.nan_to_num(mean_variances), *np.square(_SD_RANGE_M))
    odds = confusion()[np.ix_([KINDS.index(m.kind) for m in landmarks], kinds)]
    odds *= ((1 - _FALSE_SHARE) * _FALSE_AREA_M2 / (2 * math.pi * variances))[:, None]
    points = np.array([complex(m.x, m.y) for m in landmarks], dtype=complex)
    odds[~np.isfinite(points)] = 0.0
    directions = np.array([m.theta for m in landmarks], dtype=float)
    return _Problem(points, directions, variances, targets, target_directions, periods, odds)


@lru_cache(maxsize=8)
def _targets(field: Field) -> tuple[list[int], Points, Array, Array]:
    marks = field.landmarks
    return (
        [KINDS.index(m.kind) for m in marks],
        np.array([complex(m.x, m.y) for m in marks]),
        np.array([m.theta for m in marks], dtype=float),
        np.array([direction_period(m.kind) for m in marks]),
    )


def _search(
    problem: _Problem, seeds: Indices, field: Field, start: Pose2 | None, scale: bool
) -> list[_Placement]:
    """Distinct refined placements, best first."""
    turns, shifts = _pairings(problem, seeds, scale)
    partners = np.empty((len(turns), len(problem.points)), dtype=np.int64)
    scores = _score(*problem, turns, shifts, partners) + _log_prior(turns, shifts, field, start)
    best = _distinct(turns, shifts, np.argsort(-scores), _REFINED)
    turns, shifts, partners = turns[best], shifts[best], partners[best]
    for _ in range(3):
        turns, shifts = _least_squares(problem, partners, scale)
        scores = _score(*problem, turns, shifts, partners)
    scores += _log_prior(turns, shifts, field, start)
    return [
        _Placement(
            float(scores[i]),
            Pose2(float(shifts[i].real), float(shifts[i].imag), float(np.angle(turns[i]))),
            float(abs(turns[i])) if scale else 1.0,
            partners[i],
        )
        for i in _distinct(turns, shifts, np.argsort(-scores), _REFINED)
    ]


def _pairings(problem: _Problem, seeds: Indices, scale: bool) -> tuple[Points, Points]:
    """Every placement that lays two seeds on field landmarks of their own kinds."""
    odds = problem.odds[seeds]
    seed, target = np.nonzero(odds > 0.5 * odds.max(axis=1, keepdims=True))
    found = register_pairs(problem.points[seeds[seed]], problem.targets[target], seed, target)
    length, target_length = found.source_length, found.target_length
    if scale:
        shortest, longest = _SCALE_RANGE[0] * length, _SCALE_RANGE[1] * length
        keep = (shortest < target_length) & (target_length < longest)
    else:
        keep = np.abs(length - target_length) < 3 * _SD_RANGE_M[0] + 0.08 * length
    return found.where(keep & (length > _MIN_BASELINE_M)).placements(scale)


def _least_squares(problem: _Problem, partners: Indices, scale: bool) -> tuple[Points, Points]:
    """The weighted best placement for each row of matches."""
    tiny = 1e-12  # keeps a row without matches finite
    weights = (partners >= 0) / problem.variances
    weights /= weights.sum(axis=1, keepdims=True) + tiny
    points, targets = np.nan_to_num(problem.points, posinf=0, neginf=0), problem.targets[partners]
    centre, target_centre = weights @ points, (weights * targets).sum(axis=1)
    offsets = points - centre[:, None]
    correlation = (weights * offsets.conj() * targets).sum(axis=1)
    turns = np.exp(1j * np.angle(correlation))
    if scale:
        size = (weights * np.abs(offsets) ** 2).sum(axis=1) + tiny
        turns *= np.clip(np.abs(correlation) / size, *_SCALE_RANGE)
    return turns, target_centre - turns * centre


def _log_prior(turns: Points, shifts: Points, field: Field, start: Pose2 | None) -> Array:
    if start is not None:
        distance = np.abs(shifts - complex(start.x, start.y)) / _HINT_SD_M
        angle = wrap_angle(np.angle(turns) - start.theta) / _HINT_SD_RAD
        return -np.minimum((distance**2 + angle**2) / 2, _HINT_COST)
    # The map's origin is where the robot started, which was on the carpet.
    x_min, y_min, x_max, y_max = field.carpet
    nearest = np.clip(shifts.real, x_min, x_max) + 1j * np.clip(shifts.imag, y_min, y_max)
    return -np.minimum((np.abs(shifts - nearest) / _SAME_M) ** 2 / 2, 2 * _MARGIN)


def _count(placement: _Placement) -> int:
    return int((placement.partners >= 0).sum())


def _judge(problem: _Problem, rivals: list[_Placement], weak: bool, field: Field) -> FieldFit:
    """Name the outcome, given the placements that fit about as well as the first."""
    best = rivals[0]
    mirrored = Pose2(0.0, 0.0, math.pi) @ best.pose
    summary = f"{_count(best)} of the map's {len(problem.points)} landmarks match {field.name}"
    status: Status
    if weak:
        status, message = "ambiguous", f"{summary}, which may be chance. Map more landmarks."
    elif len(rivals) == 1:
        status, message = "unique", f"{summary}."
    elif len(rivals) == 2 and not field.half and _same(mirrored, rivals[1].pose):
        best = min(rivals, key=lambda rival: rival.pose.x)
        status = "symmetric"
        message = (
            f"{summary}, but its two ends look alike: the start is taken to be in the half with "
            "negative x. Give a start pose to settle it."
        )
    else:
        status = "ambiguous"
        message = (
            f"{summary}, but it fits in {len(rivals)} places about equally well. "
            "Map more landmarks, or give a start pose."
        )
    matched = np.flatnonzero(best.partners >= 0)
    turn, shift = best.scale * np.exp(1j * best.pose.theta), complex(best.pose.x, best.pose.y)
    errors = turn * problem.points[matched] + shift - problem.targets[best.partners[matched]]
    return FieldFit(
        status,
        message,
        best.pose,
        best.scale,
        tuple(zip(matched.tolist(), best.partners[matched].tolist(), strict=True)),
        float(np.sqrt(np.mean(np.abs(errors) ** 2))),
        tuple(rival.pose for rival in rivals if rival is not best),
    )


def _same(a: Pose2, b: Pose2) -> bool:
    offset = a.between(b)
    return math.hypot(offset.x, offset.y) < _SAME_M and abs(offset.theta) < _SAME_RAD


@compiled()
def _distinct(
    turns: Points,
    shifts: Points,
    order: Indices,
    limit: int,
) -> Indices:
    """The first `limit` placements in `order` that differ from all before them."""
    kept = np.empty(limit, dtype=np.int64)
    count = 0
    for i in order:
        new = count < limit
        for k in range(count):
            j = kept[k]
            if abs(shifts[i] - shifts[j]) < _SAME_M and abs(turns[i] - turns[j]) < _SAME_RAD:
                new = False
        if new:
            kept[count] = i
            count += 1
            if count == limit:
                break
    return kept[:count]


@compiled()
def _score(
    points: Points,
    directions: Array,
    variances: Array,
    targets: Points,
    target_directions: Array,
    periods: Array,
    odds: Array,
    turns: Points,
    shifts: Points,
    partners: Indices,
) -> Array:
    """Log likelihood of each placement against an all-false map. Fills in `partners`."""
    scores = np.zeros(len(turns))
    ratios = np.empty(len(targets))
    owners = np.empty(len(targets), dtype=np.int64)
    for h in range(len(turns)):
        angle = math.atan2(turns[h].imag, turns[h].real)
        for j in range(len(targets)):
            ratios[j], owners[j] = 1.0, -1
        for i in range(len(points)):
            placed = turns[h] * points[i] + shifts[h]
            partners[h, i] = -1
            partner, best = -1, 1.0
            for j in range(len(targets)):
                error = placed - targets[j]
                chi2 = (error.real**2 + error.imag**2) / variances[i]
                if chi2 < 20.0:
                    ratio = odds[i, j] * math.exp(-chi2 / 2) / _FALSE_SHARE
                    off = directions[i] + angle - target_directions[j]
                    if not math.isnan(off):
                        off = wrap_angle(off, periods[j])
                        ratio *= 0.2 + 2 * math.exp(-((off / _DIRECTION_SD_RAD) ** 2) / 2)
                    if ratio > best:
                        partner, best = j, ratio
            # A field landmark explains one map landmark; its duplicates count as false.
            if partner >= 0 and best > ratios[partner]:
                ratios[partner], owners[partner] = best, i
        for j in range(len(targets)):
            if owners[j] >= 0:
                partners[h, owners[j]] = j
                scores[h] += math.log(ratios[j])
    return scores
