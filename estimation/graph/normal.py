"""The normal equations on a pattern that is worked out once and then only refilled."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import qdldl
from scipy import sparse

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.graph import block_cholesky


class NormalEquations:
    """H x = -g over nodes of three numbers each. Vectors are (nodes, 3), in elimination order."""

    def __init__(self, count: int, cliques: Sequence[Indices], like: Self | None = None) -> None:
        """Each row of each of `cliques` lists nodes that one factor couples; -1 is no node."""
        links = [nodes for nodes in cliques if len(nodes)]
        self._structure: tuple[int, list[tuple[int, bytes]]] = (
            count,
            [(len(nodes), nodes.tobytes()) for nodes in links],
        )
        same = like is not None and like._structure == self._structure
        self._pattern: tuple[Indices, ...] = (
            like._pattern if like and same else _eliminate(count, links)
        )
        order, self._starts, self._rows = self._pattern
        self.rank = np.full(count + 1, -1)
        """Each node's place in the elimination order. The extra entry maps -1 to itself."""
        self.rank[order] = np.arange(count)
        self.gradient = np.zeros((count, 3))
        self._matrix = np.zeros((len(self._rows), 9))
        self._factor = np.empty_like(self._matrix)
        self._diagonal = 9 * self._starts[:-1, None] + (0, 4, 8)

    def locate(self, nodes: Indices) -> Indices:
        """Where the blocks between the ranked `nodes` (M, K) are stored, as (M, K, K)."""
        places = np.empty((*nodes.shape, nodes.shape[1]), dtype=np.int64)
        block_cholesky.locate(self._starts, self._rows, nodes, places)
        return places

    def clear(self) -> None:
        """Start a new linearisation."""
        self._matrix.fill(0.0)
        self.gradient.fill(0.0)

    def add(
        self,
        residuals: Array,
        jacobians: Array,
        weights: Array,
        layout: tuple[Indices, Indices, Indices],
    ) -> None:
        """Add a batch. `layout` is its columns, nodes and places, as `accumulate` takes them."""
        block_cholesky.accumulate(
            residuals, jacobians, weights, *layout, self._matrix, self.gradient
        )

    def diagonal(self) -> Array:
        """Of H."""
        return self._matrix.take(self._diagonal)

    def factorise(self, added: Array, floors: Array) -> int:
        """Factorise H + diag(added). Returns -1, or the flat index of a pivot below its floor."""
        np.copyto(self._factor, self._matrix)
        self._factor.reshape(-1)[self._diagonal] += added
        return block_cholesky.factorise(self._starts, self._rows, self._factor, floors)

    def solve(self, right_side: Array) -> Array:
        """Solve with the latest factor, in place."""
        block_cholesky.substitute(self._starts, self._rows, self._factor, right_side)
        return right_side

    def inverse(self) -> Array:
        """The blocks (entries, 3, 3) of the latest factor's inverse, at what `locate` finds."""
        inverse = np.zeros_like(self._factor)
        block_cholesky.invert(self._starts, self._rows, self._factor, inverse)
        return inverse.reshape(-1, 3, 3)


def _eliminate(count: int, cliques: Sequence[Indices]) -> tuple[Indices, Indices, Indices]:
    """A minimum-degree order and the factor's pattern, from QDLDL on one number for each block."""
    everyone = np.arange(count)
    if count < 2:
        return everyone, np.arange(count + 1), everyone
    keys = [everyone * (count + 1)]
    for nodes in cliques:
        a, b = np.triu_indices(nodes.shape[1], 1)
        low, high = np.minimum(nodes[:, a], nodes[:, b]), np.maximum(nodes[:, a], nodes[:, b])
        keys.append((high * count + low)[low >= 0])
    pairs = np.sort(np.concatenate(keys))
    columns, rows = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count)
    # Only the pattern matters: stored zeros keep it, and cannot underflow into slow arithmetic.
    upper = sparse.csc_matrix(
        ((rows == columns).astype(float), rows, np.searchsorted(columns, np.arange(count + 1))),
        shape=(count, count),
    )
    lower, _, order = qdldl.Solver(upper, upper=True).factors()
    starts = lower.indptr + np.arange(count + 1)
    return order, starts, np.insert(lower.indices.astype(np.int64), lower.indptr[:-1], everyone)
