"""Loop closure: finding landmarks that were mapped twice, singly or as a group after a slip."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitchlab.core import Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.core.se2 import fit_rigid
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.kalman import mahalanobis_squared
from pitchlab.estimation.kinds import KIND_LOG_RATIOS, KINDS, PERIODS
from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.registration import register_pairs
from pitchlab.estimation.slam.jcbb import LABEL_LOG_RATIO
from pitchlab.estimation.slam.skid import skid_sds
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import Track
from pitchlab.estimation.state_layout import DIRECTION, landmark_index

# Landmarks of one kind on a square metre: the chance that a neighbour is simply another one.
_LOG_DENSITY = math.log(0.3)
_MERGE_LOG_ODDS = 1.5
# How far apart duplicates may lie beyond their covariance. Field landmarks are never close
# together, nor are two with one id, but anonymous points may be.
_APART_SD_M, _POINTS_APART_SD_M = 0.07, 0.03
_DIRECTION_TOLERANCE_RAD = 0.5

# A loop is closed on the latest few landmarks, and each must have been seen this often.
_CONSTELLATION, _MIN_HITS, _MIN_HITS_WHEN_LOST = 8, 3, 2
_MAX_PAIRS = 200
_FIT_SD_M = 0.1
# Lines meet at right angles, so two directions agree by chance one time in four.
_DIRECTION_LOG_ODDS = 1.2
_SLIP_SD_M, _SLIP_SD_RAD = 0.6, 0.35
# A slip that costs more is believed only of a robot that is plainly lost, or on the word of
# barcodes. The ends of a field look alike, as may an arena's walls: only odometry tells them apart.
_MAX_SLIP_COST = 4.0
_CLOSE_LOG_ODDS, _CLOSE_MARGIN = 8.0, 2.0
# Parts of a field look alike, so a robot that was carried far asks this much more at first. The
# demand fades over that many observations, and after twice as many a rival place is overruled.
_EARLY_LOG_ODDS, _PATIENCE = 8.0, 25
# One tag is enough for a loop that unverified odometry explains within this squared distance.
_SKID_GATE_CHI2, _TAG_DIRECTION_SD_RAD = 9.0, 0.15
_SAME_PLACE_M, _SAME_PLACE_RAD = 0.15, 0.15
_POINT = KINDS.index("point")


class LoopClosure(NamedTuple):
    """The motion that lays lately mapped landmarks on older ones."""

    motion: Pose2
    pairs: list[tuple[Track, Track]]
    """(young, old)."""
    ambiguous: bool = False
    """Another motion fits about as well."""


class LoopCorrection(NamedTuple):
    """A motion that odometry missed, found by closing a loop."""

    since: int
    """The number of the first observation after it."""
    until: int
    """That of the observation that brought it to light."""
    motion: Pose2
    """What was applied to the robot and its newer landmarks, in the map's frame."""
    distance_m: float
    """How far that moved the robot, at the time of the slip if its place then is known."""
    angle_rad: float
    was_lost: bool

    @property
    def is_large(self) -> bool:
        """Whether the robot was not about where it thought it was."""
        return self.distance_m > _SAME_PLACE_M or self.angle_rad > _SAME_PLACE_RAD


def same_landmark_log_odds(a: Track, b: Track) -> float:
    """The log odds that two tracks are one landmark, their places aside."""
    if a is b or b.key in a.companions or a.key in b.companions:
        return -math.inf
    score = float(KIND_LOG_RATIOS[a.kind, b.kind])
    if NO_LABEL in (a.label, b.label):
        return score
    return score + LABEL_LOG_RATIO if a.label == b.label else -math.inf


def find_duplicate(state: SlamState, tracks: Sequence[Track], slot: int) -> Track | None:
    """The landmark that the one in `slot` is a duplicate of, if there is one."""
    track = tracks[slot]
    anonymous = track.kind == _POINT and track.label == NO_LABEL
    log_odds = np.empty(len(tracks))
    apart = _POINTS_APART_SD_M if anonymous else _APART_SD_M
    _coincidence(state.mean, state.covariance, slot, apart, log_odds)
    best, duplicate = _MERGE_LOG_ODDS, None
    bonus = 0.0 if track.label == NO_LABEL else LABEL_LOG_RATIO
    for other, score in enumerate(log_odds.tolist()):
        if score + bonus > best and not tracks[other].frozen:
            total = score + same_landmark_log_odds(track, tracks[other])
            if total > best:
                best, duplicate = total, tracks[other]
    return duplicate


def find_closure(
    state: SlamState, tracks: Sequence[Track], lost_for: int | None, unique_ids: bool
) -> LoopClosure | None:
    """Look for the latest landmarks among those that have not been seen since they appeared.

    `lost_for` is the number of observations for which the robot has been lost, if it is.
    """
    pairs, lost = _possible_pairs(tracks, lost_for is not None), lost_for is not None
    if len({young for young, _, _ in pairs}) < 2:
        return None
    young, old, odds = (np.array(column) for column in zip(*pairs, strict=True))
    places = state.landmarks[:, 0] + 1j * state.landmarks[:, 1]
    source, target = places[young], places[old]

    # Every two pairs that are equally far apart give a hypothesis.
    found = register_pairs(source, target, young, old)
    found = found.where(np.abs(found.source_length - found.target_length) < 3 * _FIT_SD_M)
    if not len(found.angle):
        return None
    turns, shifts = found.placements()

    # (hypotheses, pairs): the log odds that the pair is one landmark.
    misfit = np.abs(turns[:, None] * source + shifts[:, None] - target) / _FIT_SD_M
    log_odds = odds - misfit**2 / 2 - math.log(2 * math.pi * _FIT_SD_M**2) - _LOG_DENSITY
    log_odds += _direction_log_odds(state, tracks, young, old, found.angle)

    # A hypothesis scores each young landmark's best pair, less the cost of so large a slip.
    robot = complex(*state.pose[:2])
    moved = turns * robot + shifts
    cost = (np.abs(moved - robot) / _SLIP_SD_M) ** 2 / 2 + (found.angle / _SLIP_SD_RAD) ** 2 / 2
    barcodes = all(tracks[i].kind == _POINT and tracks[i].label != NO_LABEL for i in young)
    too_far = _MAX_SLIP_COST if lost or (barcodes and unique_ids) else math.inf
    if lost_for is not None and not barcodes:
        cost = (np.abs(moved - robot) / _SAME_PLACE_M) ** 2 / 2 + (
            found.angle / _SAME_PLACE_RAD
        ) ** 2 / 2
        too_far += _EARLY_LOG_ODDS * max(0.0, 1 - lost_for / _PATIENCE)
    scores = -np.where(cost < _MAX_SLIP_COST, cost, too_far)
    for slot in np.unique(young):
        scores += np.maximum(log_odds[:, young == slot].max(axis=1), 0.0)

    # The best must beat every hypothesis that puts the landmarks somewhere else.
    best = int(np.argmax(scores))
    anchor = found.first[best]
    rivals = np.abs(turns * source[anchor] + shifts - target[anchor]) > 5 * _FIT_SD_M
    ambiguous = bool(scores[best] < scores[rivals].max(initial=0.0) + _CLOSE_MARGIN)
    if scores[best] < _CLOSE_LOG_ODDS or (ambiguous and (lost_for or 0) < 2 * _PATIENCE):
        return None
    chosen: dict[int, int] = {}
    for k in np.argsort(-log_odds[best], kind="stable"):
        if log_odds[best, k] > 0 and young[k] not in chosen and old[k] not in chosen.values():
            chosen[int(young[k])] = int(old[k])
    points = state.landmarks[:, :2]
    motion = fit_rigid(points[list(chosen)], points[list(chosen.values())])
    return LoopClosure(motion, [(tracks[i], tracks[j]) for i, j in chosen.items()], ambiguous)


def find_tag_closure(
    state: SlamState, tracks: Sequence[Track], young: Track, unverified: tuple[float, float]
) -> LoopClosure | None:
    """A tag whose id is mapped elsewhere closes a loop, if a skid since could have moved it so.

    `unverified` is the robot's total motion that no landmark has borne out. A lost robot may have
    been moved by any amount.
    """
    same = [track for track in tracks if track.label == young.label and track is not young]
    old = max(same, key=lambda track: track.hits, default=None)
    if old is None or not (young.hits >= _MIN_HITS and young.direction_support > 1):
        return None
    if not old.direction_support or same_landmark_log_odds(young, old) < 0:
        return None
    here, there = (Pose2(*state.landmarks[tracks.index(t)].tolist()) for t in (young, old))
    motion, robot = there @ here.inverse(), state.pose
    if not old.frozen:
        along, _, turn = skid_sds(
            unverified[0] - old.unverified[0], unverified[1] - old.unverified[1]
        )
        since = [t.seen_from for t in tracks if t.seen_from and t.born > old.last_seen]
        moved = min(math.dist(motion.transform(at), at) for at in [*since, robot[:2]])
        # An error of the tag's direction swings the robot round it.
        along = math.hypot(along, _TAG_DIRECTION_SD_RAD * math.dist(here[:2], robot[:2]))
        turn = math.hypot(turn, _TAG_DIRECTION_SD_RAD)
        if (moved / along) ** 2 + (motion.theta / turn) ** 2 > _SKID_GATE_CHI2:
            return None
    return LoopClosure(motion, [(young, old)])


def time_of_slip(
    closure: LoopClosure, tracks: Sequence[Track], here: tuple[float, float]
) -> tuple[int, tuple[float, float]]:
    """The first observation after the slip that a closure undoes, and where the robot then was.

    A skid turns the robot more than it moves it. So of the times since the old landmarks were
    seen at which odometry alone held the map together, it is the one that moves it least.
    """
    young = min(young.born for young, _ in closure.pairs)
    after = max(old.last_seen for _, old in closure.pairs)
    gaps = [(t.born, t.seen_from) for t in tracks if t.seen_from and after < t.born <= young]
    if not gaps or closure.pairs[0][0].label == NO_LABEL:
        return young, here
    return min(gaps, key=lambda gap: math.dist(closure.motion.transform(gap[1]), gap[1]))


def _possible_pairs(tracks: Sequence[Track], lost: bool) -> list[tuple[int, int, float]]:
    """(young slot, old slot, log odds), the youngest first, or of a lost robot the best seen."""
    least = _MIN_HITS_WHEN_LOST if lost else _MIN_HITS
    young = [slot for slot, t in enumerate(tracks) if t.hits >= least and not t.frozen]
    young.sort(key=lambda slot: -(tracks[slot].hits if lost else tracks[slot].born))

    def is_older(old: Track, new: Track) -> bool:
        return old.frozen if lost else old.born < new.born > old.last_seen - _MIN_HITS

    pairs = [
        (slot, other, odds)
        for slot in young[:_CONSTELLATION]
        for other, old in enumerate(tracks)
        if old.confirmed
        and is_older(old, tracks[slot])
        and (odds := same_landmark_log_odds(tracks[slot], old)) > -1
    ]
    return pairs[:_MAX_PAIRS]


def _direction_log_odds(
    state: SlamState, tracks: Sequence[Track], young: Array, old: Array, angles: Array
) -> Array:
    """(hypotheses, pairs): a gain where two known directions would agree, and a veto where not."""
    known = np.array([track.direction_support > 1 for track in tracks])
    kinds = np.array([track.kind for track in tracks])
    period, directions = PERIODS[kinds[young]], state.landmarks[:, DIRECTION]
    off = wrap_angle(angles[:, None] + directions[young] - directions[old], period)
    gain = np.where(period > math.pi, _DIRECTION_LOG_ODDS, 0.0)
    log_odds = np.where(np.abs(off) < _DIRECTION_TOLERANCE_RAD, gain, -math.inf)
    return np.where(known[young] & known[old] & (kinds[young] == kinds[old]), log_odds, 0.0)


@kernel
def _coincidence(
    mean: Array, covariance: Array, slot: int, apart_sd: float, log_odds: Array
) -> None:
    """Fill in the log odds, from places alone, that each landmark is the one in `slot`."""
    i, p = landmark_index(slot), covariance
    for other in range(len(log_odds)):
        j = landmark_index(other)
        dx, dy = mean[i] - mean[j], mean[i + 1] - mean[j + 1]
        xx = p[i, i] - 2 * p[i, j] + p[j, j] + apart_sd**2
        yy = p[i + 1, i + 1] - 2 * p[i + 1, j + 1] + p[j + 1, j + 1] + apart_sd**2
        xy = p[i, i + 1] - p[i, j + 1] - p[j, i + 1] + p[j, j + 1]
        chi2, determinant = mahalanobis_squared(dx, dy, (xx, xy, yy), apart_sd**4)
        log_odds[other] = -chi2 / 2 - math.log(2 * math.pi * math.sqrt(determinant)) - _LOG_DENSITY
