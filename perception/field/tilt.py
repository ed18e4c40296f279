"""The camera's tilt from one picture.

Widths of lines and posts give a rough pitch, which is enough to recognise things. The lines'
right angles and parallels, and the circle's roundness, then measure pitch and roll without
knowing any size.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array, Records
from pitchlab.perception.field.kernel import eliminate, strict_helper, strict_kernel
from pitchlab.perception.field.lines import BLUR_PX, crookedness, expected_width, ground_length
from pitchlab.perception.field.plane import Plane, ground_heading, ray, to_ground, with_tilt
from pitchlab.perception.field.scanlines import FREE

WIDE_PITCH_SD = math.radians(6.0)
"""How wrong an uncalibrated robot's pitch is."""
WIDE_ROLL_SD = math.radians(2.0)
_SEARCH_STEP, _SEARCH_STEPS = math.radians(1.0), 22
_WIDTH_SHARE, _WIDTH_SD_PX = 0.12, 0.6
"""Error of a width: glare and worn tape in proportion, blur in pixels."""
_SMEAR_PX = 0.8
"""Motion and defocus only ever widen a line."""
_LAYING_SD, _LAYING_SD_PER_PX = math.radians(0.1), math.radians(1.2)
"""How far from square a field's lines are laid; more if they look crooked."""
_CLASH_SDS = 4.0
_END_SD_PX = 0.05
_MIN_LENGTH_M, _MIN_SPOTS, _SPOTS_PER_M = 0.3, 5, 3
"""Far away several lines blur into one short piece, so more is asked of it."""
_LENS_SD, _LENS_SD_PER_PX = 0.01, 0.06
"""Radial distortion, as k1, that the camera model may lack; more if lines look crooked."""


class Tilt(NamedTuple):
    """A Gaussian over the camera's (pitch, roll), as its normal equations."""

    pitch_pitch: float
    pitch_roll: float
    roll_roll: float
    pitch_vector: float
    roll_vector: float

    @staticmethod
    def around(pitch: float, roll: float, pitch_sd: float, roll_sd: float) -> "Tilt":
        """Independent errors around a tilt."""
        a, c = pitch_sd**-2, roll_sd**-2
        return Tilt(a, 0.0, c, a * pitch, c * roll)

    @staticmethod
    def from_equations(equations: Array) -> "Tilt":
        """The Gaussian of normal equations, as a (2, 3) matrix [A | b]."""
        (a, b, pitch), (_, c, roll) = equations.tolist()
        return Tilt(a, b, c, pitch, roll)

    def joined(self, other: "Tilt") -> "Tilt":
        """The product of two independent Gaussians."""
        return Tilt._make(map(float.__add__, self, other))

    def contradicts(self, other: "Tilt") -> bool:
        """Whether two estimates are too far apart for both to be right."""
        a, b, c = map(float.__add__, self.covariance(), other.covariance())
        pitch, roll = map(float.__sub__, self.mean(), other.mean())
        return c * pitch**2 - 2 * b * pitch * roll + a * roll**2 > _CLASH_SDS**2 * (a * c - b * b)

    def covariance(self) -> tuple[float, float, float]:
        """Entries (a, b, c) of [[a, b], [b, c]]."""
        determinant = self.pitch_pitch * self.roll_roll - self.pitch_roll**2
        return (
            self.roll_roll / determinant,
            -self.pitch_roll / determinant,
            self.pitch_pitch / determinant,
        )

    def mean(self) -> tuple[float, float]:
        """The mean pitch and roll."""
        a, b, c = self.covariance()
        pitch, roll = self.pitch_vector, self.roll_vector
        return a * pitch + b * roll, b * pitch + c * roll


def fuse_tilt_prior(
    belief: Plane, wide: Tilt, pitch_sd: float, roll_sd: float, outlier_probability: float
) -> Tilt:
    """Narrow the wide prior in `wide` to the usual errors, as far as the picture bears them out.

    `outlier_probability` is the chance, before the picture, that the errors are the wide ones.
    """
    (pitch, roll), (pitch_variance, _, roll_variance) = wide.mean(), wide.covariance()

    def extra(error: float, variance: float, sd: float, wide_sd: float) -> float:
        information = sd**-2 - wide_sd**-2
        if information <= 0:
            return 0.0
        spread = variance + 1 / information
        evidence = math.exp(-(error**2) / spread / 2)
        evidence *= math.sqrt((wide_sd**2 + 1 / information) / spread)
        trust = (
            evidence
            * (1 - outlier_probability)
            / (evidence * (1 - outlier_probability) + outlier_probability)
        )
        # The information that gives the mixture's mean.
        gain = trust * variance / spread
        return gain / (1 - gain) / variance

    a = extra(pitch - belief.pitch, pitch_variance, pitch_sd, WIDE_PITCH_SD)
    c = extra(roll - belief.roll, roll_variance, roll_sd, WIDE_ROLL_SD)
    return wide.joined(Tilt(a, 0.0, c, a * belief.pitch, c * belief.roll))


@strict_kernel
def pitch_from_widths(
    belief: Plane, pieces: Records, line_width: float, posts: Array, post_diameter: float
) -> tuple[float, float]:
    """Mean and sd of the pitch under the wide prior. `posts` holds rows of (u, v, width)."""
    spots = 0.0
    for i in range(len(pieces)):
        spots += pieces[i].n if pieces[i].role == FREE and pieces[i].n >= 8 else 0.0
    total = first = second = 0.0
    for step in range(-_SEARCH_STEPS, _SEARCH_STEPS + 1):
        offset = step * _SEARCH_STEP
        plane = with_tilt(belief, belief.pitch + offset, belief.roll)
        cost = (offset / WIDE_PITCH_SD) ** 2
        for i in range(len(pieces)):
            piece = pieces[i]
            if piece.role == FREE and piece.n >= 8:
                expected = expected_width(plane, piece, line_width)
                seen = ray(plane, piece.u, piece.v)[2] > 0.04
                # The lines' errors are alike, so together they count as two measurements.
                share = 2 * piece.n / (spots + 30)
                cost += share * (_width_cost(piece.width, expected) if seen else 16.0)
        for i in range(len(posts)):
            drop = ray(plane, posts[i, 0], posts[i, 1])[2]
            cost += 0.5 * _width_cost(posts[i, 2], post_diameter * plane.fx * drop / plane.height)
        weight = math.exp(-cost / 2)
        total, first, second = total + weight, first + weight * offset, second + weight * offset**2
    mean = first / total
    return belief.pitch + mean, math.sqrt(second / total - mean * mean + _SEARCH_STEP**2)


@strict_helper
def _width_cost(measured: float, expected: float) -> float:
    blurred = (expected**4 + BLUR_PX**4) ** 0.25
    excess = measured - blurred
    excess -= _SMEAR_PX if excess > _SMEAR_PX else excess if excess > 0 else 0.0
    cost = (excess / (_WIDTH_SD_PX + _WIDTH_SHARE * measured)) ** 2
    return 16 * cost / (16 + cost)


@strict_kernel
def square_lines(
    start: Plane, pieces: Records, pitch_sd: float, roll_sd: float, system: Array
) -> int:
    """Fit (field heading, pitch, roll) so that the lines are parallel or square.

    Leaves in `system[1:, 1:]` the prior-free normal equations of (pitch, roll), and returns the
    number of lines that agree. The residual is the angle by which a line's plane of sight misses
    the field's direction, which stays well behaved near the horizon.
    """
    plane, heading, longest = start, 0.0, 0.0
    crooked, spots = 0.0, 1.0
    for i in range(len(pieces)):
        line = pieces[i]
        if line.role == FREE:
            crooked, spots = crooked + line.n * crookedness(line.rms), spots + line.n
        if line.role == FREE and line.front - line.back > longest:
            dx, dy = ground_heading(plane, line.u, line.v, line.du, line.dv)
            heading, longest = math.atan2(dy, dx), line.front - line.back
    agreeing = 0
    for iteration in range(9):
        system.fill(0.0)
        agreeing = 0
        # At first the tilt itself may be off by this much; outliers show as it settles.
        pitch_slack = pitch_sd * 0.4**iteration if iteration < 6 else 0.0
        for i in range(len(pieces)):
            line = pieces[i]
            x, y = to_ground(start, line.u, line.v)
            if line.role != FREE or line.n < _MIN_SPOTS + _SPOTS_PER_M * math.hypot(x, y):
                continue
            if ground_length(start, line, line.back, line.front) < _MIN_LENGTH_M:
                continue
            row, variance = _line_equation(plane, line, heading, crooked / spots)
            surprise = row[3] ** 2 / (variance + pitch_slack**2 * (row[1] ** 2 + row[0] ** 2))
            if surprise < 16:
                agreeing += 1
                weight = 1 / (variance + pitch_slack**2 / 25) / (1 + surprise / 9)
                for m in range(3):
                    for n in range(4):
                        system[m, n] += weight * row[m] * row[n]
        if iteration == 8 or agreeing < 2:
            break
        system[1, 1] += 1 / pitch_sd**2
        system[1, 3] += (start.pitch - plane.pitch) / pitch_sd**2
        system[2, 2] += 1 / roll_sd**2
        system[2, 3] += (start.roll - plane.roll) / roll_sd**2
        eliminate(system, len(system))
        heading += system[0, 3]
        plane = with_tilt(plane, plane.pitch + system[1, 3], plane.roll + system[2, 3])
    eliminate(system, len(system) - 2)
    for m in range(1, 3):
        system[m, 3] += system[m, 1] * plane.pitch + system[m, 2] * plane.roll
    return agreeing


@strict_helper
def _line_equation(
    plane: Plane, line: Records, heading: float, crooked: float
) -> tuple[tuple[float, float, float, float], float]:
    """A line's derivatives by (heading, pitch, roll) and minus its residual; their variance."""
    ax, ay, az = ray(plane, line.u, line.v)
    bx, by, bz = ray(plane, line.u + line.du, line.v + line.dv)
    az, bz = -az, -bz
    nx, ny, nz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    size = math.sqrt(nx * nx + ny * ny + nz * nz)
    nx, ny, nz = nx / size, ny / size, nz / size
    dx, dy = math.cos(heading), math.sin(heading)
    if abs(nx * dx + ny * dy) > abs(ny * dx - nx * dy):
        dx, dy = -dy, dx
    by_heading = ny * dx - nx * dy
    by_roll = plane.sp * ny * dx - (plane.sp * nx + plane.cp * nz) * dy
    # The line's slope is uncertain, and the vanishing point lies this far along it.
    cosine = (ax * dx + ay * dy) ** 2 / (ax * ax + ay * ay + az * az)
    length = line.front - line.back
    end_variance = _END_SD_PX**2 + (crookedness(line.rms) + crooked) / 2
    slope_variance = (24 * line.rms**2 / line.n + 4 * end_variance) / length**2
    right, down = (line.u - plane.cx) / plane.fx, (line.v - plane.cy) / plane.fy
    bent = 2 * (right * line.du + down * line.dv) * (down * line.du - right * line.dv)
    slope_variance += bent**2 * (_LENS_SD**2 + _LENS_SD_PER_PX**2 * crooked)
    variance = slope_variance * (1 - cosine) + end_variance / plane.fx**2
    variance += by_heading**2 * (_LAYING_SD**2 + _LAYING_SD_PER_PX**2 * crooked)
    return (by_heading, nz * dx, by_roll, -(nx * dx + ny * dy)), variance


def measure_lines(plane: Plane, pieces: Records, pitch_sd: float) -> Tilt | None:
    """The tilt that the lines measure, if at least two of them agree."""
    system = np.empty((3, 4))
    if square_lines(plane, pieces, pitch_sd, WIDE_ROLL_SD, system) < 2:
        return None
    return Tilt.from_equations(system[1:, 1:])
