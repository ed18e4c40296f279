"""The two T where a corner's arc meets its lines, which are too bent to pass for a junction."""

import math

import numpy as np

from pitchlab.perception.field.candidates import Candidate, crossing_covariance
from pitchlab.perception.field.lines import Line
from pitchlab.perception.field.picture import SegmentedImage, sample
from pitchlab.perception.field.plane import Plane, ground_heading, to_ground, to_pixel
from pitchlab.perception.rejected import Rejected

# The arc is sought on spokes from the corner: their angles as shares of the right angle, and the
# radii along them as shares of the expected one.
_SPOKES, _RADII = np.linspace(0.17, 0.83, 9), np.linspace(0.65, 1.35, 29)
_LEAST_SPOKES = 7
# The radii found must follow a smooth curve to within this share, and be this near the expected.
_ROUGHEST, _FURTHEST = 0.025, 0.15
_LEAST_RADIUS_PX = 6.0
_SD_PX, _THETA_SD = 0.4, math.radians(3.0)

Heading = tuple[float, float]


def find_arc_ends(
    picture: SegmentedImage,
    plane: Plane,
    junctions: list[Candidate | Rejected],
    lines: list[Line],
    curves: list[Line],
    radius: float,
    floor_px: float,
) -> tuple[list[Candidate], list[Line]]:
    """The T at every L that has an arc of about `radius`, and the curves that are no such arc."""
    ends: list[Candidate] = []
    for corner in junctions:
        if isinstance(corner, Candidate) and corner.kind == "L":
            found = _at_corner(picture, plane, corner, lines, radius, floor_px)
            at, reach = to_ground(plane, corner.u, corner.v), _RADII[-1] * radius if found else 0.0
            curves = [c for c in curves if math.dist(to_ground(plane, c.u, c.v), at) > reach]
            ends += found
    return ends, curves


def _at_corner(
    picture: SegmentedImage,
    plane: Plane,
    corner: Candidate,
    lines: list[Line],
    radius: float,
    floor_px: float,
) -> list[Candidate]:
    x, y = to_ground(plane, corner.u, corner.v)
    first = (corner.theta or 0.0) - math.pi / 4
    angles = first + _SPOKES * math.pi / 2
    shares = np.array([_ridge(picture, plane, x, y, angle, radius) for angle in angles])
    seen = np.isfinite(shares)
    if seen.sum() < _LEAST_SPOKES:
        return []
    curve = np.polynomial.Polynomial.fit(_SPOKES[seen], shares[seen], 1)
    if np.std(curve(_SPOKES[seen]) - shares[seen]) > _ROUGHEST:
        return []
    junctions = []
    for end, turn in ((0, 1), (1, -1)):
        line, (dx, dy) = _arm(plane, corner, lines, first + end * math.pi / 2)
        reach = radius * float(curve(end))
        at = (x + reach * dx, y + reach * dy)
        u, v = to_pixel(plane, *at, 0.0)
        along = line.along(u, v)
        if abs(reach / radius - 1) > _FURTHEST or not line.back <= along <= line.front:
            continue
        stem = (-turn * dy, turn * dx)
        next_u, next_v = to_pixel(plane, at[0] + 0.01 * stem[0], at[1] + 0.01 * stem[1], 0.0)
        size = math.hypot(next_u - u, next_v - v)
        covariance = crossing_covariance(
            (line.du, line.dv, line.variance(along, floor_px)),
            ((next_u - u) / size, (next_v - v) / size, floor_px**2 + _SD_PX**2),
        )
        junctions.append(Candidate("T", u, v, covariance, math.atan2(stem[1], stem[0]), _THETA_SD))
    return junctions


def _ridge(
    picture: SegmentedImage, plane: Plane, x: float, y: float, angle: float, radius: float
) -> float:
    """Where a bright stripe crosses a spoke, as a share of `radius`; NaN if none plainly does."""
    c, s = radius * math.cos(angle), radius * math.sin(angle)
    pixels = [to_pixel(plane, x + share * c, y + share * s, 0.0) for share in _RADII.tolist()]
    if math.dist(pixels[0], pixels[-1]) < _LEAST_RADIUS_PX * np.ptp(_RADII):
        return math.nan
    luma = np.array([sample(picture.luma, u, v) for u, v in pixels])
    carpet = max(luma[0], luma[-1])
    if not luma.max() - carpet > 1.5 * picture.edge:
        return math.nan
    excess = np.maximum(luma - (0.6 * carpet + 0.4 * luma.max()), 0.0)
    return float(excess @ _RADII / excess.sum())


def _arm(plane: Plane, corner: Candidate, lines: list[Line], angle: float) -> tuple[Line, Heading]:
    """The line that leaves a corner at about this angle, and its direction on the ground."""

    def heading(line: Line) -> Heading:
        dx, dy = ground_heading(plane, *line[:4])
        return (dx, dy) if dx * math.cos(angle) + dy * math.sin(angle) > 0 else (-dx, -dy)

    def mismatch(line: Line) -> float:
        off_px = math.dist(line.at(line.along(corner.u, corner.v)), (corner.u, corner.v))
        return off_px + 10 * math.dist(heading(line), (math.cos(angle), math.sin(angle)))

    best = min(lines, key=mismatch)
    return best, heading(best)
