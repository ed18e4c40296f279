"""A filter for robots' arms, which are as white and wide as a line towards the camera."""

import math

from pitchlab.core.arrays import Records
from pitchlab.perception.field.kernel import CARPET, Bytes, strict_helper, strict_kernel
from pitchlab.perception.field.picture import class_at, sample
from pitchlab.perception.field.plane import Plane, upright_lean
from pitchlab.perception.field.scanlines import FREE, LIMB, SLANTED, WRONG_WIDTH, point_on

_LEAN = 0.45
"""An arm hangs within this many columns a row of upright."""
_MIN_WIDTH_PX, _MAX_WIDTHS = 3.0, 14.0
"""A thinner line may just fade out, and no arm is longer than this many of its widths."""
_GAP_PX = 8.0
"""A stripe's fit stops short of a corner."""


@strict_kernel
def mark_limbs(luma: Bytes, classes: Bytes, plane: Plane, pieces: Records) -> None:
    """Set aside short upright lines that hang free. Paint never ends in open carpet."""
    for i in range(len(pieces)):
        line = pieces[i]
        stubby = line.width > _MIN_WIDTH_PX and line.front - line.back < _MAX_WIDTHS * line.width
        upright = abs(line.du / line.dv - upright_lean(plane, line.u, line.v)) < _LEAN
        if line.role == FREE and stubby and upright:
            tip = _tip(luma, classes, line)
            if tip > 0 and not _is_corner(pieces, line, tip):
                line.role = LIMB


@strict_helper
def _tip(luma: Bytes, classes: Bytes, line: Records) -> float:
    """The row, soon after a line's lower end, where plain carpet begins; or 0."""
    down = math.copysign(1.0, line.dv)
    end = line.front if down > 0 else line.back
    dim = sample(luma, line.u, line.v) - 0.5 * line.contrast
    for k in range(int(2 * line.width) + 4):  # a hand is wider, and not part of the fit
        u, v = point_on(line, end + down * k)
        clear = 0
        for j in range(-1, 2):
            at = u + j * line.width / 2
            clear += class_at(classes, at, v) == CARPET and sample(luma, at, v) < dim
        if clear == 3:
            return v
    return 0.0


@strict_helper
def _is_corner(pieces: Records, line: Records, v: float) -> bool:
    """Whether another stripe runs up to where a line ends, in row v."""
    u, reach = line.u + (v - line.v) * line.du / line.dv, 2 * line.width + _GAP_PX
    for j in range(len(pieces)):
        other = pieces[j]
        if other.role in (SLANTED, WRONG_WIDTH) or abs(other.dv) > abs(other.du):
            continue
        along = (u - other.u) * other.du + (v - other.v) * other.dv
        off = abs((v - other.v) * other.du - (u - other.u) * other.dv)
        if off < other.width + 2 and other.back - reach < along < other.front + reach:
            return True
    return False
