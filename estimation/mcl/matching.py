"""Compiled steps on particles, each of which is a Gaussian laid out as in `state_layout`.

A particle draws what is discrete (which landmark each sighting is, or that it is false) and
carries the rest in closed form: pose, biases and the camera's attitude error. Its weight grows by
how much likelier it makes the picture than if everything in it were false: by the product over
the features of 1 + (the sum over the map of the likelihood ratios).
Reference: Doucet, de Freitas, Murphy and Russell (2000).
"""

import math

import numpy as np
from numba import njit

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.kalman import innovation_covariance, mahalanobis_squared, scalar_update
from pitchlab.estimation.linearisation import (
    TILT_COLUMNS,
    Linearisation,
    gather,
    new_linearisation,
    tilt_innovation,
)
from pitchlab.estimation.mcl.known_map import MapLine, MapPoint
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    inverse_measurement,
    sighting_residual,
)
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.models.packed import PackedSighting
from pitchlab.estimation.prediction import predict_attitude_error, predict_pose
from pitchlab.estimation.state_layout import HEADING

# A true match's density (1/rad²) times these is its odds against a false one. They stand for one
# false sighting in six, anywhere in half a steradian, and three true ones to choose from. A line's
# are per radian of its length, since a short one fits any direction.
_POINT_ODDS, _LINE_ODDS, _CIRCLE_SHARE = 1.0, 4.0, 0.3
_WRONG_DIRECTION_SHARE = 0.15
# A tilt measurement is ignored by some particles always, and by most beyond this chi-square.
_TILT_DOUBT, _TILT_GATE_CHI2 = 0.1, 9.0
# On the ground, errors are far from Gaussian: this gate only spares the exact comparison.
_GROUND_GATE_CHI2, _GROUND_SLACK_M = 60.0, 0.08
_DIRECTION_GATE_CHI2 = 9.0

_GroundPoint = tuple[float, float, tuple[float, float, float]]
"""x and y on the map, and the entries xx, xy and yy of their covariance."""


@njit(cache=True)
def predict_all(means: Array, covariances: Array, step: Step, noise_scales: Array) -> None:
    """Advance each particle by one step of odometry, with its own multiple of the noise."""
    for i in range(len(means)):
        predict_pose(means[i], covariances[i], means.shape[1], step, noise_scales[i])


@njit(cache=True)
def begin_picture(
    means: Array,
    covariances: Array,
    bias_to_attitude: Array,
    jitter_sds: Array,
    tilt_jacobians: Array,
    tilt_values: Array,
    draws: Array,
) -> None:
    """Give each particle a new attitude error with `jitter_sds` (N, 3), and the measured tilt."""
    columns = TILT_COLUMNS.copy()
    for i in range(len(means)):
        mean, covariance = means[i], covariances[i]
        predict_attitude_error(mean, covariance, len(mean), bias_to_attitude, jitter_sds[i])
        for e in range(len(tilt_values)):
            h = tilt_jacobians[e : e + 1]
            residual, variance = tilt_innovation(mean, covariance, h[0], tilt_values[e])
            excess = min(residual**2 / variance - _TILT_GATE_CHI2, 50)
            if draws[i] * (1 + math.exp(excess / 2)) < 1 - _TILT_DOUBT:
                _update(mean, covariance, columns, h, np.full(1, residual))


@njit(cache=True)
def match_all(
    means: Array,
    covariances: Array,
    sightings: Records,
    odds: Array,
    line_ends: Records,
    points: Records,
    lines: Records,
    draws: Array,
) -> Array:
    """Match and condition on each sighting and line, given uniform `draws` (N, features).

    Returns (N, features): the likelihood ratio that each is something on the map, and not false.
    """
    ratios, count = np.empty(draws.shape), len(sightings)
    for i in range(len(means)):
        mean, p = means[i], covariances[i]
        for k in range(count):
            ratios[i, k] = _match_point(mean, p, sightings[k], odds[k], points, draws[i, k])
        for k in range(count, count + len(line_ends)):
            ratios[i, k] = _match_line(mean, p, line_ends[k - count], lines, draws[i, k])
    return ratios


@njit(cache=True)
def _match_point(
    mean: Array,
    covariance: Array,
    sighting: PackedSighting,
    odds: Array,
    points: Records,
    draw: float,
) -> float:
    """Draw the landmark of one sighting and update with it. Returns the sum of the ratios."""
    local = new_linearisation()
    x, y, on_ground = _on_ground(mean, covariance, sighting, local)
    ratios, direction_variance = np.zeros(len(points)), sighting.direction_sd**2
    for j in range(len(points)):
        point = points[j]
        chi2, _ = mahalanobis_squared(point.x - x, point.y - y, on_ground, 1e-30)
        if odds[j] > 0 and chi2 < _GROUND_GATE_CHI2:
            _linearise_at(sighting, point.x, point.y, local)
            density = _density(covariance, local.columns, local.jacobian, local.residual)
            density *= sighting.azimuth_weight * sighting.radial_weight
            ratios[j] = _POINT_ODDS * odds[j] * density
            off = _direction_error(mean, sighting, point)
            if not math.isnan(off):
                variance = covariance[HEADING, HEADING] + direction_variance
                agreement = math.exp(-off * off / variance / 2) / math.sqrt(2 * math.pi * variance)
                agreement *= (1 - _WRONG_DIRECTION_SHARE) * point.period
                ratios[j] *= _WRONG_DIRECTION_SHARE + agreement
    j, total = _choose(ratios, draw)
    if j >= 0:
        # The direction goes first: it takes the largest error out of the position's linearisation.
        off, sd = _direction_error(mean, sighting, points[j]), sighting.direction_sd
        if off * off < _DIRECTION_GATE_CHI2 * (covariance[HEADING, HEADING] + direction_variance):
            h = np.full((1, 1), 1 / sd)
            _update(mean, covariance, np.full(1, HEADING), h, np.full(1, off / sd))
            gather(mean, sighting, 0, local)
        _linearise_at(sighting, points[j].x, points[j].y, local)
        _update(mean, covariance, local.columns, local.jacobian, local.residual)
    return total


@njit(cache=True)
def _match_line(
    mean: Array, covariance: Array, ends: Records, lines: Records, draw: float
) -> float:
    """The same for a line, which measures how far each of its two ends lies beside a known one."""
    local, (first, second) = new_linearisation(), (ends[0], ends[1])
    placed = _on_ground(mean, covariance, first, local), _on_ground(mean, covariance, second, local)
    rise = math.atan2(first.camera_height, first.range)
    rise -= math.atan2(second.camera_height, second.range)
    length = math.hypot(wrap_angle(first.azimuth - second.azimuth), rise)
    ratios = np.zeros(len(lines))
    residuals, jacobians = np.empty((len(lines), 2)), np.empty((len(lines), 2, LOCAL_SIZE))
    for j in range(len(lines)):
        ratio = _LINE_ODDS * length * (_CIRCLE_SHARE if lines[j].is_circle else 1.0)
        for e in range(2):
            end, (x, y, (xx, xy, yy)) = ends[e], placed[e]
            foot_x, foot_y, ux, uy, beyond = _nearest_on_line(lines[j], x, y)
            along_line = ux * ux * xx + 2 * ux * uy * xy + uy * uy * yy
            aside = (foot_x - x) ** 2 + (foot_y - y) ** 2
            ratio *= math.exp(-(beyond**2) / along_line / 2)
            if ratio < 1e-9 or aside > _GROUND_GATE_CHI2 * (xx + yy - along_line):
                break
            a, b = _across_line(end, foot_x, foot_y, ux, uy, local)
            residuals[j, e] = a * local.residual[0] + b * local.residual[1]
            for k in range(LOCAL_SIZE):
                jacobians[j, e, k] = a * local.jacobian[0, k] + b * local.jacobian[1, k]
            ratio *= math.hypot(
                a * end.azimuth_weight, a * end.cross_weight + b * end.radial_weight
            )
        else:
            ratios[j] = ratio * _density(covariance, local.columns, jacobians[j], residuals[j])
    j, total = _choose(ratios, draw)
    if j >= 0:
        _update(mean, covariance, local.columns, jacobians[j], residuals[j])
    return total


@njit(cache=True)
def _nearest_on_line(line: MapLine, x: float, y: float) -> tuple[float, float, float, float, float]:
    """The nearest point of an endless line, its direction there, and how far past an end it is."""
    dx, dy = x - line.x, y - line.y
    if line.is_circle:
        angle = math.atan2(dy, dx)
        c, s = math.cos(angle), math.sin(angle)
        return line.x + line.radius * c, line.y + line.radius * s, -s, c, 0.0
    ux, uy = line.along_x, line.along_y
    along = dx * ux + dy * uy
    return line.x + along * ux, line.y + along * uy, ux, uy, max(0.0, -along, along - line.length)


@njit(cache=True)
def _across_line(
    end: PackedSighting, x: float, y: float, ux: float, uy: float, local: Linearisation
) -> tuple[float, float]:
    """Linearise a line's end at the point of the line (x, y) + t u that looks nearest to it.

    Returns the unit mix of the two residuals that sliding along the line does not change.
    """
    r, h = local.residual, local.jacobian
    a = b = norm = 1.0
    for last in (False, True):
        local.x[LANDMARK_X], local.x[LANDMARK_Y] = x, y
        sighting_residual(end, local.x, r, h)
        a = h[0, LANDMARK_X] * ux + h[0, LANDMARK_Y] * uy
        b = h[1, LANDMARK_X] * ux + h[1, LANDMARK_Y] * uy
        norm = math.hypot(a, b) + 1e-12
        if not last:
            slide = max(-end.range / 3, min(end.range / 3, -(a * r[0] + b * r[1]) / norm**2))
            x, y = x + slide * ux, y + slide * uy
    _fix_landmark(h)
    return -b / norm, a / norm


@njit(cache=True)
def _fix_landmark(jacobian: Array) -> None:
    """Blank the landmark's columns: a known one is not in the state."""
    for i in range(2):
        jacobian[i, LANDMARK_X] = jacobian[i, LANDMARK_Y] = 0.0


@njit(cache=True)
def _linearise_at(sighting: PackedSighting, x: float, y: float, local: Linearisation) -> None:
    """Fill the residual and Jacobian of a gathered `local`, for a known landmark at (x, y)."""
    local.x[LANDMARK_X], local.x[LANDMARK_Y] = x, y
    sighting_residual(sighting, local.x, local.residual, local.jacobian)
    _fix_landmark(local.jacobian)


@njit(cache=True)
def _on_ground(
    mean: Array, covariance: Array, sighting: PackedSighting, local: Linearisation
) -> _GroundPoint:
    """Where a sighting lies on the map, with G_x P G_x' + G_z R G_z'. Gathers `local`."""
    gather(mean, sighting, 0, local)
    g = local.jacobian
    x, y = inverse_measurement(sighting, local.x, g)
    a, b, c, d = g[0, LANDMARK_X], g[0, LANDMARK_Y], g[1, LANDMARK_X], g[1, LANDMARK_Y]
    _fix_landmark(g)
    xx, xy, yy = innovation_covariance(covariance, local.columns, g, _GROUND_SLACK_M**2)
    return x, y, (xx + a * a + b * b, xy + a * c + b * d, yy + c * c + d * d)


@njit(cache=True)
def _density(covariance: Array, columns: Indices, jacobian: Array, residual: Array) -> float:
    """The Gaussian density of a whitened innovation (2,), whose covariance is H P H' + I."""
    s = innovation_covariance(covariance, columns, jacobian, 1.0)
    chi2, determinant = mahalanobis_squared(residual[0], residual[1], s, 1.0)
    return math.exp(-chi2 / 2) / (2 * math.pi * math.sqrt(determinant))


@njit(cache=True)
def _direction_error(mean: Array, sighting: PackedSighting, point: MapPoint) -> float:
    """The seen direction less the known one; NaN when there is nothing to compare."""
    if sighting.kind != point.kind:
        return math.nan
    return wrap_angle(mean[HEADING] + sighting.direction - point.direction, point.period)


@njit(cache=True)
def _choose(ratios: Array, draw: float) -> tuple[int, float]:
    """Draw an index in proportion to its ratio, or -1 as if its ratio were 1; and their sum."""
    total = 0.0
    for ratio in ratios:
        total += ratio
    left = draw * (1 + total)
    for j in range(len(ratios)):
        left -= ratios[j]
        if left < 0:
            return j, total
    return -1, total


@njit(cache=True)
def _update(
    mean: Array, covariance: Array, columns: Indices, jacobian: Array, residual: Array
) -> None:
    """The Kalman update with whitened residuals. A known map leaves no direction unobservable."""
    size, correction = len(mean), np.zeros(len(mean))
    for k in range(len(residual)):
        scalar_update(covariance, size, correction, columns, jacobian[k], residual[k], 1.0, 1.0)
    for j in range(size):
        mean[j] += correction[j]
    mean[HEADING] = wrap_angle(mean[HEADING])
