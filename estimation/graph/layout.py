"""Where each number of a graph lives: in the state vector, and in the normal equations."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.graph.model import Factors, Variables
from pitchlab.estimation.graph.normal import NormalEquations


class Layout:
    """A variable of dimension d takes ceil(d / 3) nodes, or none when it is wholly fixed."""

    def __init__(
        self, variables: Sequence[Variables], factors: Sequence[Factors], like: Self | None
    ) -> None:
        self._groups = {group.name: group for group in variables}
        if len(self._groups) < len(variables):
            raise ValueError("Two groups of variables have the same name.")
        self.state = np.concatenate([np.ravel(group.values) for group in variables], dtype=float)
        self.values: dict[str, Array] = {}
        cells, free, nodes = {}, {}, {}
        used = count = 0
        for name, group in self._groups.items():
            shape, size = np.shape(group.values), np.size(group.values)
            self.values[name] = self.state[used : used + size].reshape(shape)
            cells[name] = np.arange(used, used + size).reshape(shape)
            free[name] = _free_mask(group)
            moving, span = free[name].any(axis=1), (shape[1] + 2) // 3
            nodes[name] = np.full((shape[0], span), -1)
            nodes[name][moving] = count + np.arange(span * moving.sum()).reshape(-1, span)
            used, count = used + size, count + span * int(moving.sum())

        self.batches = [Batch(batch, cells, free, nodes) for batch in factors]
        cliques = [batch.nodes for batch in self.batches]
        cliques += [own for own in nodes.values() if own.shape[1] > 1]
        self.equations: NormalEquations = NormalEquations(
            count, cliques, None if like is None else like.equations
        )
        for batch in self.batches:
            batch.place(self.equations)

        self._nodes = {name: self.equations.rank[unranked] for name, unranked in nodes.items()}
        self.unknowns: dict[str, Indices] = {}
        """(N, d): each number's flat index in the equations' vectors, or -1 if it is fixed."""
        for name, mask in free.items():
            slot, part = np.divmod(np.arange(mask.shape[1]), 3)
            self.unknowns[name] = np.where(mask, 3 * self._nodes[name][:, slot] + part, -1)
        unknowns = np.concatenate([indices.ravel() for indices in self.unknowns.values()])
        self.free = np.flatnonzero(unknowns >= 0)
        self.free_unknowns = unknowns[self.free]
        angles = np.concatenate([cells[g.name][:, list(g.angles)].ravel() for g in variables])
        self.angles = angles[unknowns[angles] >= 0]
        self.idle = np.ones((count, 3))
        """One for the padding and the fixed numbers in each node, to keep the matrix regular."""
        self.idle.reshape(-1)[self.free_unknowns] = 0.0

    def covariances(self, name: str, inverse: Array) -> Array:
        """Pick a group's own blocks out of `NormalEquations.inverse`."""
        free = self.unknowns[name] >= 0
        count, size = free.shape
        if not free.any():
            return np.zeros((count, size, size))
        places = self.equations.locate(self._nodes[name])
        mirrored = inverse[places.transpose(0, 2, 1)].swapaxes(-1, -2)
        tiles = np.where(places[..., None, None] >= 0, inverse[places], mirrored)
        padded = tiles.transpose(0, 1, 3, 2, 4).reshape(count, 3 * places.shape[1], -1)
        own = padded[:, :size, :size] * (free[:, :, None] & free[:, None, :])
        return (own + own.swapaxes(1, 2)) / 2 + 0.0  # no negative zeros

    def owner(self, unknown: int) -> tuple[Variables, int]:
        """The group and index of the variable that holds an unknown."""
        name = next(name for name, own in self.unknowns.items() if unknown in own)
        return self._groups[name], int(np.argwhere(self.unknowns[name] == unknown)[0, 0])


class Batch:
    """A batch of factors with its buffers, which hold its latest evaluation."""

    def __init__(
        self,
        factors: Factors,
        cells: Mapping[str, Indices],
        free: Mapping[str, np.ndarray],
        nodes: Mapping[str, Indices],
    ) -> None:
        self.factors = factors
        count = len(factors.data)
        links = [
            (name, np.broadcast_to(np.asarray(at, dtype=np.int64), count))
            for name, at in factors.links
        ]
        self._cells = np.hstack([cells[name].take(at, axis=0) for name, at in links])
        self.nodes = np.hstack([nodes[name].take(at, axis=0) for name, at in links])
        columns, slot = [], 0
        for name, _ in links:
            columns += [(slot + c // 3, c % 3) for c in range(cells[name].shape[1])]
            slot += nodes[name].shape[1]
        self._columns = np.array(columns)
        # A wholly fixed variable has no node; a partly fixed one needs its derivatives blanked.
        self._movable = None
        if any((free[name] != free[name][:, :1]).any() for name in dict(links)):
            self._movable = np.hstack([free[name][at] for name, at in links])[:, None, :]
        self.residuals = np.zeros((count, factors.size))
        self.squares = np.zeros(count)
        self._jacobians = np.zeros((count, factors.size, len(columns)))
        self._weights = np.ones(count)

    def place(self, equations: NormalEquations) -> None:
        """Take on the equations' order."""
        self.nodes = equations.rank[self.nodes]
        self._places = equations.locate(self.nodes)

    def evaluate(self, state: Array) -> float:
        """Run the kernel, and return the batch's cost."""
        if not len(self.residuals):
            return 0.0
        factors = self.factors
        factors.kernel(state.take(self._cells), factors.data, self.residuals, self._jacobians)
        self.squares = costs = np.einsum("ij,ij->i", self.residuals, self.residuals)
        if factors.loss is not None:
            costs, self._weights = factors.loss.apply(self.squares)
        return float(costs.sum())

    def add_to(self, equations: NormalEquations) -> None:
        """Add the latest evaluation to the normal equations."""
        jacobians = self._jacobians if self._movable is None else self._jacobians * self._movable
        layout = self._columns, self.nodes, self._places
        equations.add(self.residuals, jacobians, self._weights, layout)


def _free_mask(group: Variables) -> np.ndarray:
    fixed = np.asarray(False if group.fixed is None else group.fixed, dtype=bool)
    return ~np.broadcast_to(fixed[:, None] if fixed.ndim == 1 else fixed, np.shape(group.values))
