"""GraphSLAM in the linear form of the NAO paper, as a worked example: Omega x = xi.

With headings known, every measurement is a difference of two positions, and x and y are
separate problems that share one matrix. The full solver repeats this same step, with Omega = J'J
and xi = -J'r, because its headings are unknown.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array


class Offset(NamedTuple):
    """position[target] = position[origin] + offset, be it a motion or a sighting."""

    origin: int
    target: int
    offset: ArrayLike
    variance: float = 1.0
    """The measurement's variance, in the square of the unit of `offset`."""


def omega_and_xi(count: int, start: ArrayLike, offsets: Iterable[Offset]) -> tuple[Array, Array]:
    """The system for `count` positions, the first at `start`; `np.linalg.solve` finishes it."""
    omega, xi = np.zeros((count, count)), np.zeros((count, *np.shape(start)))
    omega[0, 0], xi[0] = 1.0, start
    for origin, target, offset, variance in offsets:
        pair = [origin, target]
        omega[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / variance
        xi[origin] -= np.asarray(offset) / variance
        xi[target] += np.asarray(offset) / variance
    return omega, xi
