"""The field boundary: the row in each column where the carpet ends and the room begins."""

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.perception.field.kernel import CARPET, YELLOW, Bytes, strict_helper, strict_kernel

_STEP = 5
"""Pixels between the columns that are looked at."""
_ERODE_COLUMNS = 3
"""Anything green in the room that is narrower than twice this is cut off."""
_STEEP = 0.25
_ON_EDGE_PX = 4.0


@strict_kernel
def find_boundary(luma: Bytes, classes: Bytes, first_row: int) -> Array:
    """The field's first row in each column. CARPET above it is erased from `classes`.

    The outline is convex, so it passes behind whatever stands on the carpet.
    """
    height, width = classes.shape
    tops = np.zeros((width + _STEP - 1) // _STEP)
    for k in range(len(tops)):
        tops[k] = _carpet_top(luma, classes, k * _STEP, first_row)
    hull = np.zeros((len(tops), 2))
    k, last = 0, _upper_hull(tops, height, hull) - 1
    # Something at the picture's side pulls the outline down; a real edge is a row of tops.
    while last - k > 1 and _is_gap(tops, hull, k, -1):
        k += 1
    while last - k > 1 and _is_gap(tops, hull, last - 1, 1):
        last -= 1
    boundary = np.zeros(width)
    for u in range(width):
        while k < last - 1 and u > hull[k + 1, 0]:
            k += 1
        row = hull[k, 1] + _slope(hull, k) * (u - hull[k, 0]) if last > 0 else height
        boundary[u] = 0.0 if row < 0 else height if row > height else row
        for v in range(int(boundary[u]) - 2):
            classes[v, u] &= YELLOW
    return boundary


@strict_helper
def _carpet_top(luma: Bytes, classes: Bytes, u: int, first_row: int) -> int:
    """The row that best splits a column into carpet below and anything else above."""
    score, best, top, level = 0, 0, len(luma), np.int64(-1)
    for v in range(len(luma) - 1, first_row - 1, -1):
        value, carpet = 16 * np.int64(luma[v, u]), classes[v, u] == CARPET
        if carpet:
            # Under green light the room is green too, but not as bright as the carpet.
            level = value if level < 0 else level
            carpet = 5 * level - 1000 < 8 * value < 12 * level + 1000
            level += (value - level) >> (2 if carpet else 4)
        # White counts less against, and the floor lets a column recover from a robot's feet.
        score += 2 if carpet else 0 if score < -30 else -1 if 2 * value > 3 * level else -3
        if score > best:
            best, top = score, v
    return top


@strict_helper
def _upper_hull(tops: Array, height: int, hull: Array) -> int:
    """Fill `hull` with the corners (u, v) of the eroded tops' outline; return their number."""
    n = 0
    for k in range(len(tops)):
        u, v = float(k * _STEP), tops[k]
        for j in range(k - _ERODE_COLUMNS, k + _ERODE_COLUMNS + 1):
            if 0 <= j < len(tops) and v + 1.5 * abs(j - k) < tops[j] < height:
                v = tops[j] - 1.5 * abs(j - k)
        if v >= height:
            continue
        while n > 1 and _slope(hull, n - 2) >= (v - hull[n - 2, 1]) / (u - hull[n - 2, 0]):
            n -= 1
        hull[n, 0], hull[n, 1] = u, v
        n += 1
    return n


@strict_helper
def _slope(hull: Array, k: int) -> float:
    return (hull[k + 1, 1] - hull[k, 1]) / (hull[k + 1, 0] - hull[k, 0])


@strict_helper
def _is_gap(tops: Array, hull: Array, k: int, outward: int) -> bool:
    """Whether a side of the hull falls towards the picture's edge with no carpet along it."""
    slope, on_it = _slope(hull, k), 0
    first, last = int(hull[k, 0]) // _STEP, int(hull[k + 1, 0]) // _STEP
    for j in range(first + 1, last):
        on_it += tops[j] < hull[k, 1] + slope * _STEP * (j - first) + _ON_EDGE_PX
    return outward * slope > _STEEP and on_it < 0.5 * (last - first) + 1
