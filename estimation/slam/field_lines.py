"""Field lines as measurements in SLAM: a line of the map is one that joins two mapped junctions.

So lines add nothing to the state, need no known field, and follow the paint. Each end of a seen
line is compared with the point p = (1 - t) a + t b between the junctions a and b, by `models.line`.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import helper, kernel
from pitchlab.estimation.kalman import innovation_covariance, mahalanobis_squared, scalar_update
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.linearisation import gather
from pitchlab.estimation.models.line import line_end_residual, line_odds
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    Linearisation,
    inverse_measurement,
    new_linearisation,
)
from pitchlab.estimation.models.packed import PackedSighting
from pitchlab.estimation.slam.tracks import Track
from pitchlab.estimation.slam.updates import huber_inflation
from pitchlab.estimation.state_layout import landmark_index

NO_LINE = -1
LINE_SIZE = LOCAL_SIZE + 2
"""A line's local state is a sighting's, of the first junction, and then the second's x and y."""

# The direction of each junction's first arm, and all its arms in quarter turns from that.
_ARMS = {
    KINDS.index("L"): (-math.pi / 4, (0, 1)),
    KINDS.index("T"): (0.0, (-1, 0, 1)),
    KINDS.index("X"): (0.0, (0, 1, 2, 3)),
}
_FORWARD, _BACKWARD = 0, 2
_MIN_LENGTH_M = 0.3
# Two junctions are on one line if they are this near it, plus a share of their distance.
_IN_LINE_M, _IN_LINE_SHARE = 0.1, 0.02
# A seen line may go on past a junction to one that is not mapped yet, at this cost in log odds.
_BEYOND_COST_PER_M = 2.0
# This much aside of a line, plus a share of the squared range, an end is not compared with it.
_ASIDE_M, _ASIDE_PER_M = 0.3, 0.03
_GATE_CHI2, _MIN_LOG_RATIO, _MARGIN = 12.0, 1.0, 2.0


def lines_between(tracks: Sequence[Track], landmarks: Array) -> list[tuple[Track, Track]]:
    """The two outermost junctions of each line that confirmed junctions show.

    A field's lines meet at right angles, so all junctions together give its axes. Along each,
    a line goes on from junction to junction for as long as their arms point at each other.
    """
    junctions = [
        (track, complex(x, y), direction + _ARMS[track.kind][0])
        for track, (x, y, direction) in zip(tracks, landmarks.tolist(), strict=True)
        if track.confirmed and track.kind in _ARMS and track.direction_support > 1
    ]
    axis = (
        cmath.phase(sum(t.direction_support * cmath.exp(4j * arm) for t, _, arm in junctions)) / 4
    )
    lines: list[list[Track]] = []
    for quarter in (0, 1):
        along = axis + quarter * math.pi / 2
        # The lines that may go on, each with its last junction's place along and across the axis.
        open_lines: list[tuple[list[Track], complex]] = []
        turned = [(track, at * cmath.exp(-1j * along), arm - along) for track, at, arm in junctions]
        for track, at, first_arm in sorted(turned, key=lambda junction: junction[1].real):
            arms = {(round(first_arm / (math.pi / 2)) + k) % 4 for k in _ARMS[track.kind][1]}
            line = [track]
            for before, end in reversed(open_lines):
                span = at - end
                in_line = abs(span.imag) < _IN_LINE_M + _IN_LINE_SHARE * span.real
                if in_line and span.real > _MIN_LENGTH_M and _BACKWARD in arms:
                    open_lines.remove((before, end))
                    line = before
                    line.append(track)
                    break
            else:
                lines.append(line)
            if _FORWARD in arms:
                open_lines.append((line, at))
    return [(line[0], line[-1]) for line in lines if len(line) > 1]


@helper
def end_against_line(
    end: PackedSighting, local: Linearisation, seen: complex, a: complex, b: complex, h: Array
) -> tuple[float, float]:
    """`line_end_residual` for the line through a and b, with the Jacobian `h` (LINE_SIZE,).

    `seen` is where the end lies on the ground.
    """
    x, length = local.x, abs(b - a) + 1e-12
    u = (b - a) / length
    foot = a + u * ((seen - a) * u.conjugate()).real
    x[LANDMARK_X], x[LANDMARK_Y] = foot.real, foot.imag
    residual, weight = line_end_residual(end, local, u.real, u.imag, h)
    t = ((complex(x[LANDMARK_X], x[LANDMARK_Y]) - a) * u.conjugate()).real / length
    for k in range(2):
        h[LOCAL_SIZE + k] = t * h[LANDMARK_X + k]
        h[LANDMARK_X + k] *= 1 - t
    return residual, weight


@kernel
def match_lines(
    mean: Array,
    covariance: Array,
    size: int,
    correction: Array,
    line_ends: Records,
    junctions: Indices,
    update: bool,
) -> tuple[Indices, float]:
    """Match each seen line with one of `junctions` (K, 2 slots), and if asked, update with it.

    Returns each one's index into `junctions` or `NO_LINE`, and the sum of the log ratios.
    """
    chosen, total = np.full(len(line_ends), NO_LINE), 0.0
    locals_ = (new_linearisation(), new_linearisation())
    columns = np.zeros((len(junctions), LINE_SIZE), dtype=np.int64)
    h, r = np.zeros((len(junctions), 2, LINE_SIZE)), np.zeros((len(junctions), 2))
    for i in range(len(line_ends)):
        ends = line_ends[i]
        seen = _on_ground(mean, ends[0], locals_[0]), _on_ground(mean, ends[1], locals_[1])
        best, best_score, rival_score, best_chi2 = NO_LINE, -math.inf, -math.inf, 0.0
        for j in range(len(junctions)):
            first, second = landmark_index(junctions[j, 0]), landmark_index(junctions[j, 1])
            a, b = complex(mean[first], mean[first + 1]), complex(mean[second], mean[second + 1])
            score = math.log(line_odds(ends)) - _ground_cost(ends, seen, a, b)
            if not score > -math.inf:
                continue
            for k in range(LOCAL_SIZE):
                columns[j, k] = locals_[0].columns[k]
            for k in range(2):
                columns[j, LANDMARK_X + k], columns[j, LOCAL_SIZE + k] = first + k, second + k
            u = v = 0.0
            for e in range(2):
                r[j, e], weight = end_against_line(ends[e], locals_[e], seen[e], a, b, h[j, e])
                score += math.log(weight)
                u, v = v, r[j, e]
                for k in range(LINE_SIZE):
                    v += h[j, e, k] * correction[columns[j, k]]
            s = innovation_covariance(covariance, columns[j], h[j], 1.0)
            chi2, determinant = mahalanobis_squared(u, v, s, 1.0)
            score -= chi2 / 2 + math.log(2 * math.pi * math.sqrt(determinant))
            rival_score = max(rival_score, min(score, best_score))
            if score > best_score:
                best, best_score, best_chi2 = j, score, chi2
        total += math.log1p(math.exp(best_score))
        if best_chi2 < _GATE_CHI2 and best_score > max(_MIN_LOG_RATIO, rival_score + _MARGIN):
            chosen[i], inflation = best, huber_inflation(best_chi2)
            for e in range(2 if update else 0):
                at, residual = columns[best], r[best, e]
                scalar_update(
                    covariance, size, correction, at, h[best, e], residual, 1.0, inflation
                )
    return chosen, total


@helper
def _on_ground(mean: Array, end: PackedSighting, local: Linearisation) -> complex:
    gather(mean, end, local)
    x, y = inverse_measurement(end, local)
    return complex(x, y)


@helper
def _ground_cost(ends: Records, seen: tuple[complex, complex], a: complex, b: complex) -> float:
    """The cost of a seen line's ends lying beyond the junctions; infinite if one is far aside."""
    length, cost = abs(b - a) + 1e-12, 0.0
    for e in range(2):
        place = (seen[e] - a) * (b - a).conjugate() / length
        if abs(place.imag) > _ASIDE_M + _ASIDE_PER_M * ends[e].range ** 2:
            return math.inf
        cost += _BEYOND_COST_PER_M * max(0.0, -place.real, place.real - length)
    return cost
