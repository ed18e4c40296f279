"""Plain bright uprights, found against the room and followed down to the carpet.

A far post reaches only two or three rows into the carpet, too few for `bars` to measure it.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array, Image
from pitchlab.perception.field.bars import lower_edge, paint_at
from pitchlab.perception.field.kernel import CARPET, YELLOW, Bytes, strict_helper, strict_kernel
from pitchlab.perception.field.picture import SegmentedImage, class_at, sample
from pitchlab.perception.field.plane import Plane, upright_lean

_MAX_UPRIGHTS = 24
_RISES_PX = 5, 16, -8
"""Heights above the boundary at which uprights are sought. A dark net can lift it."""
_MIN_WIDTH_PX, _MAX_WIDTH_PX = 2.8, 24.0
_STEP = 10.0
"""In luma. The room is smoother than the carpet, whose noise sets the picture's own threshold."""
_LEAN_STEP, _LEAN_STEPS = 0.03, 4
"""Covers 7 degrees of unknown roll."""
_OUTLINED_SHARE = 0.6
_SHADED_ROWS = 3
_FOOT_SHARE = 0.8
"""Carpet has at most this much of a white post's red and blue, even if the post is in shade."""


class Upright(NamedTuple):
    """An upright that stands on the carpet."""

    u: float
    v: float
    """The middle of the lower edge."""
    width: float
    lean: float
    """Columns per row."""


def find_uprights(picture: SegmentedImage, plane: Plane) -> list[Upright]:
    """Everything that could be the shaft of a white post."""
    found = np.empty((_MAX_UPRIGHTS, len(Upright._fields)))
    count = _scan(picture.rgb, picture.luma, picture.classes, picture.boundary, plane, found)
    return [Upright._make(row) for row in found[:count].tolist()]


@strict_kernel
def _scan(
    rgb: Image, luma: Bytes, classes: Bytes, boundary: Array, plane: Plane, found: Array
) -> int:
    """Walk along the boundary, above it, and follow each rise and fall in luma."""
    height, width = luma.shape
    steps = np.zeros(width)
    count = 0
    for above in _RISES_PX:
        for u in range(1, width - 1):
            v, steps[u] = int(boundary[u]) - above, 0.0
            if 2 <= v < height - 8:
                for j in range(v - 2, v + 3):
                    steps[u] += (float(luma[j, u + 1]) - float(luma[j, u - 1])) / 5
        rise, rise_step = -_MAX_WIDTH_PX, 0.0
        for u in range(1, width - 1):
            before, step, after = steps[u - 1], steps[u], steps[u + 1]
            if abs(step) < _STEP or step * (step - before) < 0 or step * (step - after) <= 0:
                continue
            at = u + 0.5 * (before - after) / (before - 2 * step + after)
            if step > 0:
                # A lesser rise after the first is the shading of a round post.
                if step > 0.5 * rise_step or at - rise > _MAX_WIDTH_PX / 2:
                    rise, rise_step = at, step
                continue
            middle, size, rise_step = (rise + at) / 2, at - rise, 0.0
            wanted = _MIN_WIDTH_PX < size < _MAX_WIDTH_PX and rise > 0 and count < len(found)
            row = boundary[int(middle)] - above if wanted else -1.0
            if row >= 0 and class_at(classes, middle, row) != YELLOW:
                lean = _best_lean(luma, middle, row, size, upright_lean(plane, middle, row))
                foot = _foot(rgb, classes, middle, row, size, lean) if abs(lean) < 1 else math.nan
                if foot > row:
                    found[count, 0], found[count, 1] = middle + lean * (foot - row), foot
                    found[count, 2], found[count, 3] = size, lean
                    count += 1
    return count


@strict_helper
def _best_lean(luma: Bytes, u: float, v: float, size: float, expected: float) -> float:
    """The lean at which both sides run straight on from (u, v); NaN if they do not."""
    best, found, outlined = 0.0, math.nan, 0
    for k in range(-_LEAN_STEPS, _LEAN_STEPS + 1):
        lean, total, sides = expected + k * _LEAN_STEP, 0.0, 0
        for j in range(20):
            down, side = size * (0.5 - 0.5 * (j // 2)), 2 * (j % 2) - 1
            at = u + lean * down + side * size / 2
            step = sample(luma, at - side, v + down) - sample(luma, at + side, v + down)
            if abs(step) > _STEP / 2:  # a window behind it may be the brighter
                total, sides = total + math.sqrt(abs(step)), sides + (step > 0)
        if total > best:
            best, found, outlined = total, lean, sides
    return found if outlined >= _OUTLINED_SHARE * 20 else math.nan


@strict_helper
def _foot(rgb: Image, classes: Bytes, u: float, start: float, size: float, lean: float) -> float:
    """The row where an upright ends with carpet below and beside it, or NaN."""
    paint, shaded, lost = math.nan, 0, 0
    for v in range(int(start), len(classes) - 5):
        at = u + lean * (v - start)
        if not size / 2 + 2 <= at < classes.shape[1] - size / 2 - 3:
            break
        here = paint_at(rgb, int(at + 0.5), v, False)
        left = paint_at(rgb, int(at - size / 2 - 1), v, False)
        right = paint_at(rgb, int(at + size / 2 + 2), v, False)
        lost = lost + 1 if left > 0.9 * here and right > 0.9 * here else 0
        if lost > size + 4:  # longer than a line or the net's frame would hide its sides
            break
        if not here < _FOOT_SHARE * paint:
            paint = here if math.isnan(paint) else paint + 0.25 * (here - paint)
            continue
        carpet = _carpet_below(rgb, classes, at, v, size)
        if not carpet < _FOOT_SHARE * paint:
            # Shade on the shaft, or something before it; the carpet may still come.
            shaded += 1
            if here < 0.5 * paint or shaded > _SHADED_ROWS:
                break
            paint += 0.25 * (here - paint)
            continue
        foot = lower_edge(rgb, at, lean, v - 1, 0.15 * size, False, carpet)
        for side in (-1, 1):
            if class_at(classes, at + side * (size / 2 + 2), foot - 1) == CARPET:
                return foot
        break
    return math.nan


@strict_helper
def _carpet_below(rgb: Image, classes: Bytes, u: float, v: int, size: float) -> float:
    """The mean paint just below an upright's end; NaN unless that is mostly carpet."""
    count, total = 0, 0.0
    for k in range(9):
        column, row = int(u + (k % 3 - 1) * 0.4 * size + 0.5), v + 2 + k // 3
        if classes[row, column] == CARPET:
            count, total = count + 1, total + paint_at(rgb, column, row, False)
    return total / count if count >= 6 else math.nan
