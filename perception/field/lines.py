"""Straight field lines, from the pieces that are left once the circle has taken its own."""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from pitchlab.core.arrays import Array, Records
from pitchlab.perception.field.kernel import strict_helper, strict_kernel
from pitchlab.perception.field.plane import (
    Plane,
    ground_heading,
    pixels_across,
    to_ground,
    to_pixel,
)
from pitchlab.perception.field.scanlines import (
    AT_EDGE,
    BENT,
    FREE,
    JOINED,
    PIECE,
    WRONG_WIDTH,
    fit_line,
    point_on,
    stretch,
)

BLUR_PX = 2.0
"""No stripe measures thinner than this."""
_NOISE_PX = 0.15
_MAX_GAP_M = 0.9
"""A line continues behind a robot or a post."""
_MIN_LENGTH_M, _MIN_LENGTH_PX = 0.13, 6.0
_PLAIN_LENGTH_PX = 10.0
"""A piece this long may be shorter on the ground: a near line that leaves the picture."""
_CABLE_SHARE, _FRAME_SHARE = 0.3, 0.6
"""Cables lie in this outer part of the border strip, and the goal's rear bar in this."""
_GOAL_DEPTH_M = 0.25, 0.54
"""The rear bar runs this far behind the goal line. No two lines are so close."""
_MIN_DENSITY = 0.2
"""Spots a pixel. Fewer are scraps that happen to lie in line."""
_ARC_CHORD_M = 0.9
"""No straight-looking part of the centre circle is longer."""


@register_jitable
def crookedness(rms: float) -> float:
    """The variance in px² of a stripe's position that its scatter about the fit betrays.

    Beyond noise, scatter comes from the lens, the carpet or the tape, and does not average out.
    """
    return 2 * (rms * rms - _NOISE_PX * _NOISE_PX) if rms > _NOISE_PX else 0.0


class Line(NamedTuple):
    """A line through pixel (u, v) along (du, dv), seen from `back` to `front` pixels."""

    u: float
    v: float
    du: float
    dv: float
    back: float
    front: float
    rms: float
    width: float
    contrast: float
    spots: float

    def at(self, along: float) -> tuple[float, float]:
        """The pixel at a distance from the line's centre."""
        return self.u + along * self.du, self.v + along * self.dv

    def along(self, u: float, v: float) -> float:
        """The inverse of `at`, for the nearest point of the line."""
        return (u - self.u) * self.du + (v - self.v) * self.dv

    def variance(self, along: float, floor_px: float) -> float:
        """The variance in px² of the line's position across itself; it grows beyond its ends."""
        lever = 12 * (along / (self.front - self.back)) ** 2
        # Neighbouring spots share some of their pixels' noise.
        noise = 1.3 * self.rms**2 / self.spots * (1 + lever)
        return noise + (floor_px**2 + crookedness(self.rms)) * (1 + lever / 12)


def mean_crookedness(lines: list[Line]) -> float:
    """`crookedness` of a whole picture, in which one bad line counts for little."""
    spots = sum(line.spots for line in lines) + 50
    mean = sum(line.spots * min(crookedness(line.rms), 0.3) for line in lines) / spots
    return max(mean - _NOISE_PX**2, 0.0)


def as_lines(pieces: Records, role: int) -> list[Line]:
    """The pieces that have a role; after `join_pieces`, the FREE ones are the field's lines."""
    table = pieces.view(float).reshape(-1, PIECE.itemsize // 8)
    return list(map(Line._make, table[pieces["role"] == role, : len(Line._fields)].tolist()))


@strict_helper
def expected_width(plane: Plane, piece: Records, line_width: float) -> float:
    """The thickness in pixels that a field line would have where this piece lies."""
    x, y = to_ground(plane, piece.u, piece.v)
    dx, dy = ground_heading(plane, piece.u, piece.v, piece.du, piece.dv)
    return line_width * pixels_across(plane, x, y, -dy, dx)


@strict_helper
def ground_length(plane: Plane, piece: Records, start: float, stop: float) -> float:
    """Metres between two positions along a piece."""
    u0, v0 = point_on(piece, start)
    u1, v1 = point_on(piece, stop)
    x0, y0 = to_ground(plane, u0, v0)
    x1, y1 = to_ground(plane, u1, v1)
    return math.hypot(x1 - x0, y1 - y0)


@strict_kernel
def check_widths(plane: Plane, pieces: Records, line_width: float) -> None:
    """Set aside cables, legs and strips of floor."""
    for i in range(len(pieces)):
        piece = pieces[i]
        expected = expected_width(plane, piece, line_width)
        if piece.role == FREE and not 0.6 * expected - 0.3 < piece.width < 1.5 * expected + 2.6:
            piece.role = WRONG_WIDTH


@strict_kernel
def join_pieces(plane: Plane, boundary: Array, pieces: Records, border: float) -> None:
    """Let each piece, longest first, absorb those in line with it; drop what is no line."""
    done = 1e9
    while True:
        longest, size = -1, 0.0
        for i in range(len(pieces)):
            rank = pieces[i].stop - pieces[i].start + i / len(pieces)
            if pieces[i].role == FREE and size < rank < done:
                longest, size = i, rank
        if longest < 0:
            break
        done, line, grown = size, pieces[longest], True
        while grown:
            grown = False
            for i in range(len(pieces)):
                if i != longest and pieces[i].role == FREE and _absorb(plane, line, pieces[i]):
                    pieces[i].role, grown = JOINED, True
    for i in range(len(pieces)):
        line = pieces[i]
        if line.role != FREE:
            continue
        length, size = ground_length(plane, line, line.back, line.front), line.front - line.back
        short = size < (_PLAIN_LENGTH_PX if length < _MIN_LENGTH_M else _MIN_LENGTH_PX)
        if short or line.n < _MIN_DENSITY * size:
            line.role = JOINED
        elif length < _ARC_CHORD_M and _bends(plane, pieces, i):
            line.role = BENT
        elif _is_at_edge(plane, boundary, line, _FRAME_SHARE * border):
            cable = _is_at_edge(plane, boundary, line, _CABLE_SHARE * border)
            line.role = AT_EDGE if cable or _is_doubled(plane, pieces, i) else FREE


@strict_helper
def _is_at_edge(plane: Plane, boundary: Array, line: Records, distance: float) -> bool:
    """Whether the field ends within a distance to one side of a line's middle."""
    x, y = to_ground(plane, line.u, line.v)
    dx, dy = ground_heading(plane, line.u, line.v, line.du, line.dv)
    for side in (-distance, distance):
        u, v = to_pixel(plane, x - side * dy, y + side * dx, 0.0)
        if 0 <= u < len(boundary) and 0 <= v < boundary[int(u)] - 1:
            return True
    return False


@strict_helper
def _is_doubled(plane: Plane, pieces: Records, i: int) -> bool:
    """Whether another line runs beside this one, a goal's depth away."""
    line = pieces[i]
    x, y = to_ground(plane, line.u, line.v)
    dx, dy = ground_heading(plane, line.u, line.v, line.du, line.dv)
    for j in range(len(pieces)):
        other = pieces[j]
        if other.role == FREE and other.n > 20 and other.width > line.width:
            ox, oy = to_ground(plane, other.u, other.v)
            ex, ey = ground_heading(plane, other.u, other.v, other.du, other.dv)
            apart = abs((x - ox) * ey - (y - oy) * ex)
            if abs(dx * ey - dy * ex) < 0.15 and _GOAL_DEPTH_M[0] < apart < _GOAL_DEPTH_M[1]:
                return True
    return False


@strict_helper
def _bends(plane: Plane, pieces: Records, i: int) -> bool:
    """Whether a piece's chain goes on at an angle that is neither straight nor square."""
    piece = pieces[i]
    dx, dy = ground_heading(plane, piece.u, piece.v, piece.du, piece.dv)
    for j in range(i - 1, i + 2, 2):
        if 0 <= j < len(pieces) and pieces[j].chain == piece.chain and pieces[j].role != JOINED:
            other = pieces[j]
            ex, ey = ground_heading(plane, other.u, other.v, other.du, other.dv)
            if 2 * other.n > piece.n and 0.15 < abs(dx * ey - dy * ex) < 0.85:
                return True
    return False


@strict_helper
def _absorb(plane: Plane, line: Records, piece: Records) -> bool:
    """Add a piece to a line if one straight line fits the ends of both."""
    start = (piece.u - line.u) * line.du + (piece.v - line.v) * line.dv
    off = abs((piece.v - line.v) * line.du - (piece.u - line.u) * line.dv)
    if off > 3.0 + 0.05 * abs(start):
        return False
    half = (piece.front - piece.back) / 2
    inside = line.back - 3 < start < line.front + 3 and off < (line.width + piece.width) / 4
    scrap = inside and half * abs(piece.du * line.dv - piece.dv * line.du) < line.width / 3
    if start - half > line.front:
        gap = ground_length(plane, line, line.front, start - half)
    else:
        gap = ground_length(plane, line, start + half, line.back) if start + half < line.back else 0
    own = ground_length(plane, piece, piece.back, piece.front)
    if gap > _MAX_GAP_M or gap > 0.2 + 3 * own:
        return False
    n, su, sv = line.n + piece.n, line.su + piece.su, line.sv + piece.sv
    suu, suv, svv = line.suu + piece.suu, line.suv + piece.suv, line.svv + piece.svv
    u, v, du, dv, rms = fit_line(n, su, sv, suu, suv, svv)
    ends = (
        point_on(line, line.back),
        point_on(line, line.front),
        point_on(piece, piece.back),
        point_on(piece, piece.front),
    )
    # Real lenses bend a long line by a pixel or two.
    tolerance = 0.7 + 0.005 * (line.front - line.back + 2 * half)
    for end in ends:
        if abs((end[1] - v) * du - (end[0] - u) * dv) > tolerance:
            return scrap  # the same stripe, seen askew near a junction
    line.n, line.su, line.sv, line.suu, line.suv, line.svv = n, su, sv, suu, suv, svv
    line.u, line.v, line.du, line.dv, line.rms = u, v, du, dv, rms
    line.widths, line.contrasts = line.widths + piece.widths, line.contrasts + piece.contrasts
    line.width, line.contrast = line.widths / n, line.contrasts / n
    line.back = line.front = 0.0
    for end in ends:
        stretch(line, end[0], end[1])
    return True
