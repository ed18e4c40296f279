"""How a detector mistakes one kind of landmark for another, and how each kind is symmetric."""

import math
from functools import cache
from typing import get_args

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.observations import Kind

KINDS: tuple[Kind, ...] = get_args(Kind)

# A junction loses an arm at the picture's edge or far away more often than it gains one.
_MISTAKES: dict[tuple[Kind, Kind], float] = {
    ("L", "T"): 0.08,
    ("T", "L"): 0.03,
    ("T", "X"): 0.08,
    ("X", "T"): 0.03,
    ("L", "X"): 0.02,
    ("X", "mark"): 0.6,
    ("mark", "X"): 0.05,
    ("corner", "L"): 1.0,
    ("corner", "T"): 1.0,
    ("corner", "X"): 1.0,
    ("L", "corner"): 1.0,
    ("T", "corner"): 1.0,
    ("X", "corner"): 1.0,
}


@cache
def confusion() -> Array:
    """[seen, true], in the order of `KINDS`: how likely a report is, against the right one."""
    table = np.eye(len(KINDS))
    for (seen, true), likelihood in _MISTAKES.items():
        table[KINDS.index(seen), KINDS.index(true)] = likelihood
    table.flags.writeable = False
    return table


def direction_period(kind: Kind) -> float:
    """The turn after which a landmark of this kind looks the same again."""
    return math.pi / 2 if kind in ("X", "mark") else 2 * math.pi


def _kind_log_ratios() -> Array:
    table = np.maximum(confusion(), confusion().T)
    painted = [KINDS.index(kind) for kind in ("L", "T", "X", "mark", "corner")]
    table[np.ix_(painted, painted)] = np.maximum(table[np.ix_(painted, painted)], 0.005)
    return np.log(table, out=np.full_like(table, -np.inf), where=table > 0)


PERIODS = np.array([direction_period(kind) for kind in KINDS])
KIND_LOG_RATIOS = _kind_log_ratios()
"""[seen, mapped], for SLAM. A mapped kind is itself a guess, so mistakes count both ways."""
