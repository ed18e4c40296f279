"""Compiled sparse algebra on 3x3 blocks.

A matrix is the lower triangle by block columns: column j has the entries `starts[j]` to
`starts[j + 1]`, the diagonal one first, with rising `rows` and nine numbers each, row by row.
One block size lets every product be unrolled, which is several times faster than scalar code.
"""

import math
from typing import TypeAlias

import numpy as np

from pitchlab.core.arrays import Array, Indices
from pitchlab.core.kernels import compiled, compiled_helper

Block: TypeAlias = tuple[float, float, float, float, float, float, float, float, float]

_compiled = compiled(fastmath={"contract"}, error_model="numpy")
_helper = compiled_helper(_nrt=False)


@_helper
def _load(blocks: Array, at: int) -> Block:
    b = blocks[at]
    return b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7], b[8]


@_helper
def _store(blocks: Array, at: int, block: Block) -> None:
    b = blocks[at]
    b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7], b[8] = block


@_helper
def _transposed(a: Block) -> Block:
    return a[0], a[3], a[6], a[1], a[4], a[7], a[2], a[5], a[8]


@_helper
def _less_product(c: Block, a: Block, b: Block) -> Block:
    """c - a b'."""
    return (
        c[0] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
        c[1] - a[0] * b[3] - a[1] * b[4] - a[2] * b[5],
        c[2] - a[0] * b[6] - a[1] * b[7] - a[2] * b[8],
        c[3] - a[3] * b[0] - a[4] * b[1] - a[5] * b[2],
        c[4] - a[3] * b[3] - a[4] * b[4] - a[5] * b[5],
        c[5] - a[3] * b[6] - a[4] * b[7] - a[5] * b[8],
        c[6] - a[6] * b[0] - a[7] * b[1] - a[8] * b[2],
        c[7] - a[6] * b[3] - a[7] * b[4] - a[8] * b[5],
        c[8] - a[6] * b[6] - a[7] * b[7] - a[8] * b[8],
    )


@_helper
def _product(a: Block, b: Block) -> Block:
    """a b'."""
    c = _less_product((0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), a, b)
    return -c[0], -c[1], -c[2], -c[3], -c[4], -c[5], -c[6], -c[7], -c[8]


@_compiled
def locate(starts: Indices, rows: Indices, nodes: Indices, places: Indices) -> None:
    """Find the entry of each pair of a factor's `nodes`; -1 above the diagonal, or if fixed."""
    for m in range(nodes.shape[0]):
        for a in range(nodes.shape[1]):
            for b in range(nodes.shape[1]):
                row, column = nodes[m, a], nodes[m, b]
                low = -1
                if 0 <= column <= row:
                    low, high = starts[column], starts[column + 1] - 1
                    while low < high:
                        middle = (low + high) >> 1
                        if rows[middle] < row:
                            low = middle + 1
                        else:
                            high = middle
                places[m, a, b] = low


@_compiled
def accumulate(
    residuals: Array,
    jacobians: Array,
    weights: Array,
    columns: Indices,
    nodes: Indices,
    places: Indices,
    matrix: Array,
    gradient: Array,
) -> None:
    """Add a batch's J'WJ and J'Wr. `columns` says where in its nodes each column of J belongs."""
    count, size, width = jacobians.shape
    slots, bands = nodes.shape[1], (size + 2) // 3
    # The transposed Jacobian, cut into blocks and padded with zeros.
    tiles = np.zeros((slots * bands, 9))
    for m in range(count):
        root = math.sqrt(weights[m])
        for c in range(width):
            slot, part = columns[c, 0], columns[c, 1]
            total = 0.0
            for r in range(size):
                value = jacobians[m, r, c]
                tiles[slot * bands + r // 3, 3 * part + r % 3] = root * value
                total += value * residuals[m, r]
            if nodes[m, slot] >= 0:
                gradient[nodes[m, slot], part] += weights[m] * total
        for a in range(slots):
            for b in range(slots):
                place = places[m, a, b]
                if place >= 0:
                    for band in range(bands):
                        term = _product(
                            _load(tiles, a * bands + band), _load(tiles, b * bands + band)
                        )
                        for k in range(9):
                            matrix[place, k] += term[k]


@_compiled
def factorise(starts: Indices, rows: Indices, blocks: Array, floors: Array) -> int:
    """Turn a matrix into its Cholesky factor, with each diagonal block stored inverted.

    Returns -1, or the first scalar column whose pivot is not above its entry in `floors`.
    """
    count = len(starts) - 1
    where = np.empty(count, np.int64)
    # Left-looking: `waiting[j]` heads a list of the finished columns whose next entry is in row j.
    waiting, following = np.empty(count, np.int64), np.empty(count, np.int64)
    cursor = np.empty(count, np.int64)
    for j in range(count):
        waiting[j] = -1
    for j in range(count):
        first, end = starts[j], starts[j + 1]
        for p in range(first, end):
            where[rows[p]] = p
        k = waiting[j]
        while k >= 0:
            top, bottom, later = cursor[k], starts[k + 1], following[k]
            pivot_row = _load(blocks, top)
            for p in range(top, bottom):
                at = where[rows[p]]
                _store(blocks, at, _less_product(_load(blocks, at), _load(blocks, p), pivot_row))
            if top + 1 < bottom:
                cursor[k], following[k] = top + 1, waiting[rows[top + 1]]
                waiting[rows[top + 1]] = k
            k = later
        d = _load(blocks, first)
        if not d[0] > floors[j, 0]:
            return 3 * j
        i0 = 1 / math.sqrt(d[0])
        l10, l20 = d[3] * i0, d[6] * i0
        pivot = d[4] - l10 * l10
        if not pivot > floors[j, 1]:
            return 3 * j + 1
        i1 = 1 / math.sqrt(pivot)
        l21 = (d[7] - l20 * l10) * i1
        pivot = d[8] - l20 * l20 - l21 * l21
        if not pivot > floors[j, 2]:
            return 3 * j + 2
        i2 = 1 / math.sqrt(pivot)
        i10 = -l10 * i0 * i1
        inverse = (i0, 0.0, 0.0, i10, i1, 0.0, -(l20 * i0 + l21 * i10) * i2, -l21 * i1 * i2, i2)
        _store(blocks, first, inverse)
        for p in range(first + 1, end):
            _store(blocks, p, _product(_load(blocks, p), inverse))
        if first + 1 < end:
            cursor[j], following[j] = first + 1, waiting[rows[first + 1]]
            waiting[rows[first + 1]] = j
    return -1


@_compiled
def substitute(starts: Indices, rows: Indices, factor: Array, x: Array) -> None:
    """Solve L L' x = b in place, for b of shape (nodes, 3)."""
    count = len(starts) - 1
    for j in range(count):
        d = _load(factor, starts[j])
        u = d[0] * x[j, 0]
        v = d[3] * x[j, 0] + d[4] * x[j, 1]
        w = d[6] * x[j, 0] + d[7] * x[j, 1] + d[8] * x[j, 2]
        x[j, 0], x[j, 1], x[j, 2] = u, v, w
        for p in range(starts[j] + 1, starts[j + 1]):
            b, i = _load(factor, p), rows[p]
            x[i, 0] -= b[0] * u + b[1] * v + b[2] * w
            x[i, 1] -= b[3] * u + b[4] * v + b[5] * w
            x[i, 2] -= b[6] * u + b[7] * v + b[8] * w
    for j in range(count - 1, -1, -1):
        u, v, w = x[j, 0], x[j, 1], x[j, 2]
        for p in range(starts[j] + 1, starts[j + 1]):
            b, i = _load(factor, p), rows[p]
            u -= b[0] * x[i, 0] + b[3] * x[i, 1] + b[6] * x[i, 2]
            v -= b[1] * x[i, 0] + b[4] * x[i, 1] + b[7] * x[i, 2]
            w -= b[2] * x[i, 0] + b[5] * x[i, 1] + b[8] * x[i, 2]
        d = _load(factor, starts[j])
        x[j, 0], x[j, 1], x[j, 2] = d[0] * u + d[3] * v + d[6] * w, d[4] * v + d[7] * w, d[8] * w


@_compiled
def invert(starts: Indices, rows: Indices, factor: Array, inverse: Array) -> None:
    """Fill the zeroed `inverse` with (L L')^-1 on L's own pattern, by Takahashi's recurrence."""
    count = len(starts) - 1
    where = np.zeros(count, np.int64)
    for j in range(count - 1, -1, -1):
        first, end = starts[j], starts[j + 1]
        for p in range(first + 1, end):
            where[rows[p]] = p
        for p in range(first + 1, end):
            k = rows[p]
            l_kj = _transposed(_load(factor, p))
            for q in range(starts[k], starts[k + 1]):
                at = where[rows[q]]
                if not first < at < end:
                    continue
                z_ik = _load(inverse, q)
                _store(inverse, at, _less_product(_load(inverse, at), z_ik, l_kj))
                if at != p:
                    l_ij = _transposed(_load(factor, at))
                    _store(inverse, p, _less_product(_load(inverse, p), _transposed(z_ik), l_ij))
        scale = _transposed(_load(factor, first))
        diagonal = scale
        for p in range(first + 1, end):
            z_ij = _product(_load(inverse, p), scale)
            _store(inverse, p, z_ij)
            diagonal = _less_product(diagonal, _transposed(z_ij), _transposed(_load(factor, p)))
        _store(inverse, first, _product(diagonal, scale))
