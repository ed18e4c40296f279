"""L, T and X: where two lines cross at a right angle, and which of the four arms exist."""

import math
from enum import Enum
from itertools import combinations

from pitchlab.core.observations import Kind
from pitchlab.perception.field.candidates import Candidate, crossing_covariance
from pitchlab.perception.field.lines import Line
from pitchlab.perception.field.picture import SegmentedImage, probe_stripe
from pitchlab.perception.field.plane import (
    Plane,
    ground_heading,
    pixels_across,
    to_ground,
    to_pixel,
)
from pitchlab.perception.rejected import Rejected

_MAX_SKEW = math.sin(math.radians(17))
_MAX_GAP_M, _MAX_GAP_PX = 0.2, 6.0
"""How far short of a junction a line may stop, beyond where the two merge in the picture."""
_ARM_M, _ARM_PX = 0.14, 5.0
"""The stretch of each arm that is looked at."""
_MIN_STEM_M = 0.25
_MIN_CUT_STEM_M = 0.08
"""Of an arm that leaves the picture; the arms of a mark are shorter."""
_PLAIN_X_PX = 3.0
"""Streaks of sun cross lines too, so an X without its circle must be near and clear."""
_THETA_SD = math.radians(1.5)


class _Arm(Enum):
    FITTED = "part of the fitted line"
    BRIGHT = "white, but too short to have been fitted"
    ABSENT = "plain carpet"
    UNSEEN = "hidden, or out of the picture"


def find_junctions(
    picture: SegmentedImage, plane: Plane, lines: list[Line], line_width: float, floor_px: float
) -> list[Candidate | Rejected]:
    """A verdict on every pair of lines that nearly meet, the surest first."""
    headed = [(line, ground_heading(plane, *line[:4])) for line in lines]
    verdicts: list[Candidate | Rejected] = []
    for (a, a_heading), (b, b_heading) in combinations(headed, 2):
        skew = abs(a_heading[0] * b_heading[0] + a_heading[1] * b_heading[1])
        sine = a.du * b.dv - a.dv * b.du
        if skew > 0.8 or abs(sine) < 0.03:
            continue
        u, v = a.at(((b.u - a.u) * b.dv - (b.v - a.v) * b.du) / sine)
        merged = ((a.width + b.width) / 2 + 1.5) / abs(sine)
        if not (_reaches(plane, a, u, v, merged) and _reaches(plane, b, u, v, merged)):
            continue
        height, width = picture.luma.shape
        if not (0 <= u < width - 1 and 0 <= v < height - 1):
            continue
        if skew > _MAX_SKEW:
            verdicts.append(Rejected("junction", u, v, "not a right angle"))
            continue
        x, y = to_ground(plane, u, v)
        widths = [
            line_width * pixels_across(plane, x, y, -dy, dx) for dx, dy in (a_heading, b_heading)
        ]
        arms = [
            _look_along(picture, plane, line, heading, sign, u, v, own, other, abs(sine))
            for line, heading, own, other in (
                (a, a_heading, *widths),
                (b, b_heading, *widths[::-1]),
            )
            for sign in (1, -1)
        ]
        shape = _shape(arms, a_heading, b_heading)
        if isinstance(shape, str):
            verdicts.append(Rejected("junction", u, v, shape))
            continue
        if shape[0] == "X" and min(widths) < _PLAIN_X_PX:
            verdicts.append(Rejected("X", u, v, "faint, and on no circle"))
            continue
        covariance = crossing_covariance(
            (a.du, a.dv, a.variance(a.along(u, v), floor_px)),
            (b.du, b.dv, b.variance(b.along(u, v), floor_px)),
        )
        theta_sd = math.hypot(_THETA_SD, skew)
        verdicts.append(Candidate(shape[0], u, v, covariance, shape[1], theta_sd))
    return sorted(verdicts, key=lambda v: v.covariance[0] if isinstance(v, Candidate) else 0.0)


def _reaches(plane: Plane, line: Line, u: float, v: float, merged_px: float) -> bool:
    along = line.along(u, v)
    gap = max(line.back - along, along - line.front)
    if gap < merged_px + _MAX_GAP_PX:
        return gap < 2.5 * (line.front - line.back)
    end = line.at(line.back - merged_px if along < line.back else line.front + merged_px)
    return math.dist(to_ground(plane, *end), to_ground(plane, u, v)) < _MAX_GAP_M


def _look_along(
    picture: SegmentedImage,
    plane: Plane,
    line: Line,
    heading: tuple[float, float],
    sign: int,
    u: float,
    v: float,
    own_px: float,
    other_px: float,
    sine: float,
) -> _Arm:
    """The evidence for one arm of a junction."""
    x, y = to_ground(plane, u, v)
    tip = to_pixel(plane, x + sign * _ARM_M * heading[0], y + sign * _ARM_M * heading[1], 0.0)
    clear = (0.55 * other_px + 1.8) / sine
    length = min(max(math.dist(tip, (u, v)) - clear, _ARM_PX), 30.0)
    step = max(0.3 * line.contrast, 0.6 * picture.edge)
    du, dv = sign * line.du, sign * line.dv
    bright, ridge, carpet = probe_stripe(
        picture.luma, picture.classes, u + clear * du, v + clear * dv, du, dv, length, own_px, step
    )
    end = line.front if sign > 0 else line.back
    along = line.along(u, v)
    if sign * (end - along) > min(clear + 2, 12 + other_px / 2):
        tip = line.at(end)
        fitted = math.dist(to_ground(plane, *tip), (x, y))
        long = fitted > (_MIN_CUT_STEM_M if _at_edge(picture, *tip, own_px) else _MIN_STEM_M)
        passes = line.back < along < line.front
        if bright >= 0.6 or (passes and carpet < 0.5 and long):
            return _Arm.FITTED if long else _Arm.BRIGHT
        return _Arm.UNSEEN
    return _Arm.BRIGHT if ridge >= 0.7 else _Arm.ABSENT if carpet >= 0.7 else _Arm.UNSEEN


def _at_edge(picture: SegmentedImage, u: float, v: float, line_px: float) -> bool:
    height, width = picture.luma.shape
    return min(u, v, width - 1 - u, height - 1 - v) < 0.75 * line_px + 5


def _shape(
    arms: list[_Arm], a: tuple[float, float], b: tuple[float, float]
) -> tuple[Kind, float] | str:
    """The kind and direction of a junction with arms (+a, -a, +b, -b), or why it has none."""
    if _Arm.FITTED not in arms[:2] or _Arm.FITTED not in arms[2:]:
        return "an arm is too short" if _Arm.BRIGHT in arms else "the lines do not meet"
    if _Arm.UNSEEN in arms:
        return "an arm is hidden"
    present = [arm is not _Arm.ABSENT for arm in arms]
    if all(present):
        return "X", math.atan2(a[1], a[0])
    along_a, along_b = present[0] - present[1], present[2] - present[3]
    theta = math.atan2(along_a * a[1] + along_b * b[1], along_a * a[0] + along_b * b[0])
    return ("L" if along_a and along_b else "T"), theta
