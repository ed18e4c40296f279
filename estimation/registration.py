"""Registration from two point correspondences: the hypotheses of every search for a placement.

Points are complex numbers, so that a placement is `target = turn * source + shift`.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array, Indices

Points: TypeAlias = NDArray[np.complex128]


class PairRegistrations(NamedTuple):
    """For each pair of correspondences (a, b), the similarity that lays both on their targets."""

    first: Indices
    """a, as an index into the correspondences."""
    second: Indices
    source_length: Array
    """|source[b] - source[a]|."""
    target_length: Array
    angle: Array
    """The angle from the source's span to the target's."""
    source_middle: Points
    target_middle: Points

    def where(self, kept: NDArray[np.bool]) -> "PairRegistrations":
        """Some of the pairs."""
        return PairRegistrations._make(part[kept] for part in self)

    def placements(self, scaled: bool = False) -> tuple[Points, Points]:
        """The turns and shifts of least squared error: rigid ones, unless `scaled`."""
        turns = np.exp(1j * self.angle)
        if scaled:
            turns *= self.target_length / self.source_length
        return turns, self.target_middle - turns * self.source_middle


def register_pairs(
    source: Points, target: Points, source_ids: Indices, target_ids: Indices
) -> PairRegistrations:
    """Take every two of the candidate correspondences source[i] -> target[i].

    The ids tell which of them are the same point; a pair needs two different points on each side.
    """
    a, b = np.nonzero((source_ids[:, None] < source_ids) & (target_ids[:, None] != target_ids))
    span, target_span = source[b] - source[a], target[b] - target[a]
    return PairRegistrations(
        a,
        b,
        np.abs(span),
        np.abs(target_span),
        np.angle(target_span * span.conj()),
        (source[a] + source[b]) / 2,
        (target[a] + target[b]) / 2,
    )
