"""Penalty marks: small flat white blobs, alone on the carpet."""

import math

import numpy as np

from pitchlab.core.arrays import Array, Records
from pitchlab.perception.field.candidates import Candidate
from pitchlab.perception.field.kernel import CARPET, YELLOW, Bytes, strict_helper, strict_kernel
from pitchlab.perception.field.lines import ground_length
from pitchlab.perception.field.picture import SegmentedImage, class_at
from pitchlab.perception.field.plane import Plane, to_ground, to_pixel
from pitchlab.perception.field.scanlines import ARC
from pitchlab.perception.rejected import Rejected

_REASONS = ("", "wrong size", "not flat", "not white", "not in open carpet")
_GOOD, _SIZE, _TALL, _COLOUR, _CROWDED = range(5)
_MAX_BLOBS = 24
_BLUR_PX = 0.55
_OPEN_M = 0.55
"""A mark is farther than this from the carpet's edge; litter on the border strip is not."""


def find_marks(
    picture: SegmentedImage, plane: Plane, pieces: Records, line_width: float, floor_px: float
) -> list[Candidate | Rejected]:
    """A verdict on every isolated blob that a short piece lies on."""
    blobs = np.empty((_MAX_BLOBS, 4))
    count = _find_blobs(
        picture.luma, picture.classes, picture.boundary, plane, pieces, line_width, blobs
    )
    verdicts: list[Candidate | Rejected] = []
    for u, v, spread, verdict in blobs[:count].tolist():
        if verdict == _GOOD:
            variance = (1.5 * floor_px) ** 2 + (0.03 * spread) ** 2
            verdicts.append(Candidate("mark", u, v, (2 * variance, 0.0, variance)))
        else:
            verdicts.append(Rejected("mark", u, v, _REASONS[int(verdict)]))
    return verdicts


@strict_kernel
def _find_blobs(
    luma: Bytes,
    classes: Bytes,
    boundary: Array,
    plane: Plane,
    pieces: Records,
    line_width: float,
    blobs: Array,
) -> int:
    """Fill rows of (u, v, spread, verdict), and return their number."""
    count = 0
    for i in range(len(pieces)):
        piece = pieces[i]
        if piece.role == ARC or count == len(blobs):
            continue
        if ground_length(plane, piece, piece.back, piece.front) > 5 * line_width:
            continue
        x, y = to_ground(plane, piece.u, piece.v)
        # Pixels that one line width covers, across and up the picture.
        depth = plane.cp * x + plane.sp * plane.height
        shear = math.hypot(1.0, plane.cp * y / depth)
        scale_u = line_width * plane.fx / depth * shear
        scale_v = line_width * plane.fy * plane.height / depth**2
        half_u, half_v = 2.3 * scale_u + 2, 2.3 * scale_v + 2
        known = False
        for j in range(count):
            known |= abs(blobs[j, 0] - piece.u) < half_u and abs(blobs[j, 1] - piece.v) < half_v
        if known or scale_u < 2.0:
            continue
        left, right = _clip(piece.u - half_u, piece.u + half_u, luma.shape[1])
        top, bottom = _clip(piece.v - half_v, piece.v + half_v, luma.shape[0])
        level = _carpet_around(luma, classes, left, right, top, bottom, piece.contrast)
        if level < 0:
            continue
        mass = su = sv = suu = svv = suv = odd = area = gx = gy = 0.0
        for v in range(top, bottom + 1):
            for u in range(left, right + 1):
                excess = (luma[v, u] - level) / piece.contrast
                odd += classes[v, u] == YELLOW or (excess < -0.25 and classes[v, u] != CARPET)
                if excess > 0.2:
                    w = excess - 0.2 if excess < 0.8 else 0.6
                    mass, su, sv = mass + w, su + w * u, sv + w * v
                    suu, svv, suv = suu + w * u * u, svv + w * v * v, suv + w * u * v
                    # Far pixels cover more ground, which moves the centre of a near mark.
                    px, py = to_ground(plane, float(u), float(v))
                    w *= (plane.cp * px + plane.sp * plane.height) ** 3
                    area, gx, gy = area + w, gx + w * px, gy + w * py
        if mass == 0:
            continue
        x, y = gx / area, gy / area
        sd_u = math.sqrt(abs(suu / mass - (su / mass) ** 2))
        sd_v = math.sqrt(abs(svv / mass - (sv / mass) ** 2))
        # A cross two line widths long has an sd of half a line width, however it is turned.
        wide = sd_u / math.hypot(scale_u / 2, _BLUR_PX)
        tall = sd_v / math.hypot(scale_v / 2, _BLUR_PX)
        filled = mass / 0.6 / (3 * scale_u * scale_v / shear)
        # Roll and motion slant a flat mark and draw it out, but leave a ball round.
        slant = (suv / mass - su * sv / mass**2) / (sd_u * sd_v + 1e-9)
        thick = tall * math.sqrt(abs(1 - slant * slant)) if filled > 1 else tall
        verdict = _GOOD
        if not (0.7 < wide < 1.6 and filled > 0.5):
            verdict = _SIZE
        elif tall < 0.5 * wide or thick > 1.5 * wide:
            verdict = _TALL
        elif odd > 0.1 * mass or piece.contrast < 0.18 * level:
            verdict = _COLOUR
        elif not _in_the_open(classes, boundary, plane, x, y):
            verdict = _CROWDED
        blobs[count, 0], blobs[count, 1] = to_pixel(plane, x, y, 0.0)
        blobs[count, 2], blobs[count, 3] = sd_u, verdict
        count += 1
    return count


@strict_helper
def _clip(low: float, high: float, size: int) -> tuple[int, int]:
    return (int(low) if low > 0 else 0), (int(high) + 1 if high < size - 2 else size - 1)


@strict_helper
def _carpet_around(
    luma: Bytes, classes: Bytes, left: int, right: int, top: int, bottom: int, contrast: float
) -> float:
    """The mean luma on a window's rim; -1 unless that is all plain carpet."""
    total = brightest = 0.0
    count = carpet = 0
    for v in range(top, bottom + 1):
        for u in range(left, right + 1, 1 if v in (top, bottom) else right - left):
            total, count = total + luma[v, u], count + 1
            carpet += classes[v, u] == CARPET
            if luma[v, u] > brightest:
                brightest = float(luma[v, u])
    plain = carpet > 0.85 * count and brightest - total / count < 0.5 * contrast
    return total / count if plain else -1.0


@strict_helper
def _in_the_open(classes: Bytes, boundary: Array, plane: Plane, x: float, y: float) -> bool:
    """Whether the field goes on all around a point, with little on it."""
    covered = 0
    for k in range(32):
        radius = _OPEN_M if k % 2 else _OPEN_M / 3
        angle = k * math.pi / 16
        u, v = to_pixel(plane, x + radius * math.cos(angle), y + radius * math.sin(angle), 0.0)
        kind = class_at(classes, u, v)
        if kind >= 0 and v < boundary[int(u + 0.5)] - 1:
            return False
        covered += kind >= 0 and kind != CARPET
    return covered <= 7
