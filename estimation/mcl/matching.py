"""Compiled steps on particles, each of which is a Gaussian laid out as in `state_layout`.

A particle draws what is discrete (which landmark each sighting is, or that it is false) and
carries the rest in closed form: pose, biases and the camera's attitude error. Its weight grows by
how much likelier it makes the picture than if everything in it were false: by the product over
the features of 1 + (the sum over the map of the likelihood ratios).
Reference: Doucet, de Freitas, Murphy and Russell (2000).
"""

import math

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import allocating_helper, helper, kernel, plain_int
from pitchlab.estimation.kalman import innovation_covariance, mahalanobis_squared, scalar_update
from pitchlab.estimation.linearisation import (
    TILT_COLUMNS,
    direction_innovation,
    direction_model,
    gather,
    linear_innovation,
)
from pitchlab.estimation.mcl.known_map import MapLine, MapPoint
from pitchlab.estimation.models.line import line_end_residual, line_odds
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    Linearisation,
    inverse_measurement,
    new_linearisation,
    sighting_residual,
)
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.models.packed import PackedSighting
from pitchlab.estimation.prediction import predict_attitude_error, predict_pose
from pitchlab.estimation.state_layout import HEADING

# A true match's density (1/rad²) times this is its odds against a false one. It stands for one
# false sighting in six, anywhere in half a steradian, and three true ones to choose from.
_POINT_ODDS = 1.0
# A piece of the circle is this much less often taken for a line than a line is.
_CIRCLE_SHARE = 0.3
_WRONG_DIRECTION_SHARE = 0.15
# A tilt measurement is ignored by some particles always, and by most beyond this chi-square.
_TILT_DOUBT, _TILT_GATE_CHI2 = 0.1, 9.0
# On the ground, errors are far from Gaussian: this gate only spares the exact comparison.
_GROUND_GATE_CHI2, _GROUND_SLACK_M = 60.0, 0.08
_DIRECTION_GATE_CHI2 = 9.0

_GroundPoint = tuple[float, float, tuple[float, float, float]]
"""x and y on the map, and the entries xx, xy and yy of their covariance."""


@kernel
def predict_all(means: Array, covariances: Array, step: Step, noise_scales: Array) -> None:
    """Advance each particle by one step of odometry, with its own multiple of the noise."""
    for i in range(len(means)):
        predict_pose(means[i], covariances[i], means.shape[1], step, noise_scales[i])


@kernel
def begin_picture(
    means: Array,
    covariances: Array,
    camera: int,
    bias_to_attitude: Array,
    jitter_sds: Array,
    tilt_equations: Array,
    draws: Array,
) -> None:
    """Give each particle a new attitude error with `jitter_sds` (N, 3), and the measured tilt."""
    columns, correction = TILT_COLUMNS[camera].copy(), np.zeros(means.shape[1])
    for i in range(len(means)):
        mean, covariance = means[i], covariances[i]
        predict_attitude_error(mean, covariance, len(mean), camera, bias_to_attitude, jitter_sds[i])
        for e in range(len(tilt_equations)):
            h, value = tilt_equations[e, :-1], tilt_equations[e, -1]
            residual, variance = linear_innovation(mean, covariance, columns, h, value)
            excess = min(residual**2 / (variance + 1) - _TILT_GATE_CHI2, 50)
            if draws[i] * (1 + math.exp(excess / 2)) < 1 - _TILT_DOUBT:
                scalar_update(covariance, len(mean), correction, columns, h, residual, 1.0, 1.0)
                _inject(mean, correction)


@kernel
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
    local, other = new_linearisation(), new_linearisation()
    for i in range(len(means)):
        mean, p = means[i], covariances[i]
        for k in range(count):
            ratios[i, k] = _match_point(mean, p, sightings[k], odds[k], points, draws[i, k], local)
        for k in range(count, count + len(line_ends)):
            ratios[i, k] = _match_line(
                mean, p, line_ends[k - count], lines, draws[i, k], (local, other)
            )
    return ratios


@allocating_helper
def _match_point(
    mean: Array,
    covariance: Array,
    sighting: PackedSighting,
    odds: Array,
    points: Records,
    draw: float,
    local: Linearisation,
) -> float:
    """Draw the landmark of one sighting and update with it. Returns the sum of the ratios."""
    x, y, on_ground = _on_ground(mean, covariance, sighting, local)
    ratios = np.zeros(len(points))
    for j in range(len(points)):
        point = points[j]
        chi2, _ = mahalanobis_squared(point.x - x, point.y - y, on_ground, 1e-30)
        if odds[j] > 0 and chi2 < _GROUND_GATE_CHI2:
            _linearise_at(sighting, point.x, point.y, local)
            density = _density(covariance, local.columns, local.jacobian, local.residual)
            density *= sighting.azimuth_weight * sighting.radial_weight
            ratios[j] = _POINT_ODDS * odds[j] * density
            off, variance = _direction_innovation(mean, covariance, sighting, point)
            if not math.isnan(off):
                agreement = math.exp(-off * off / variance / 2) / math.sqrt(2 * math.pi * variance)
                agreement *= (1 - _WRONG_DIRECTION_SHARE) * point.period
                ratios[j] *= _WRONG_DIRECTION_SHARE + agreement
    j, total = _choose(ratios, draw)
    if j >= 0:
        # The direction goes first: it takes the largest error out of the position's linearisation.
        off, variance = _direction_innovation(mean, covariance, sighting, points[j])
        if off * off < _DIRECTION_GATE_CHI2 * variance:
            columns, h = direction_model(sighting, plain_int(-1))
            correction, noise = np.zeros(len(mean)), sighting.direction_sd**2
            scalar_update(covariance, len(mean), correction, columns, h, off, noise, 1.0)
            _inject(mean, correction)
            gather(mean, sighting, local)
        _linearise_at(sighting, points[j].x, points[j].y, local)
        _update(mean, covariance, local.columns, local.jacobian, local.residual)
    return total


@allocating_helper
def _match_line(
    mean: Array,
    covariance: Array,
    ends: Records,
    lines: Records,
    draw: float,
    locals_: tuple[Linearisation, Linearisation],
) -> float:
    """The same for a line, which measures how far each of its two ends lies beside a known one."""
    placed = (
        _on_ground(mean, covariance, ends[0], locals_[0]),
        _on_ground(mean, covariance, ends[1], locals_[1]),
    )
    odds, columns, ratios = line_odds(ends), locals_[0].columns, np.zeros(len(lines))
    residuals, jacobians = np.empty((len(lines), 2)), np.empty((len(lines), 2, LOCAL_SIZE))
    for j in range(len(lines)):
        ratio = odds * (_CIRCLE_SHARE if lines[j].is_circle else 1.0)
        for e in range(2):
            local, (x, y, (xx, xy, yy)) = locals_[e], placed[e]
            foot_x, foot_y, ux, uy, beyond = _nearest_on_line(lines[j], x, y)
            along_line = ux * ux * xx + 2 * ux * uy * xy + uy * uy * yy
            aside = (foot_x - x) ** 2 + (foot_y - y) ** 2
            ratio *= math.exp(-(beyond**2) / along_line / 2)
            if ratio < 1e-9 or aside > _GROUND_GATE_CHI2 * (xx + yy - along_line):
                break
            local.x[LANDMARK_X], local.x[LANDMARK_Y] = foot_x, foot_y
            residuals[j, e], weight = line_end_residual(ends[e], local, ux, uy, jacobians[j, e])
            ratio *= weight
        else:
            _fix_landmark(jacobians[j])
            ratios[j] = ratio * _density(covariance, columns, jacobians[j], residuals[j])
    j, total = _choose(ratios, draw)
    if j >= 0:
        _update(mean, covariance, columns, jacobians[j], residuals[j])
    return total


@helper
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


@helper
def _fix_landmark(jacobian: Array) -> None:
    """Blank the landmark's columns: a known one is not in the state."""
    for i in range(2):
        jacobian[i, LANDMARK_X] = jacobian[i, LANDMARK_Y] = 0.0


@helper
def _linearise_at(sighting: PackedSighting, x: float, y: float, local: Linearisation) -> None:
    """Fill the residual and Jacobian of a gathered `local`, for a known landmark at (x, y)."""
    local.x[LANDMARK_X], local.x[LANDMARK_Y] = x, y
    sighting_residual(sighting, local)
    _fix_landmark(local.jacobian)


@helper
def _on_ground(
    mean: Array, covariance: Array, sighting: PackedSighting, local: Linearisation
) -> _GroundPoint:
    """Where a sighting lies on the map, with G_x P G_x' + G_z R G_z'. Gathers `local`."""
    gather(mean, sighting, local)
    g = local.jacobian
    x, y = inverse_measurement(sighting, local)
    a, b, c, d = g[0, LANDMARK_X], g[0, LANDMARK_Y], g[1, LANDMARK_X], g[1, LANDMARK_Y]
    _fix_landmark(g)
    xx, xy, yy = innovation_covariance(covariance, local.columns, g, _GROUND_SLACK_M**2)
    return x, y, (xx + a * a + b * b, xy + a * c + b * d, yy + c * c + d * d)


@helper
def _density(covariance: Array, columns: Indices, jacobian: Array, residual: Array) -> float:
    """The Gaussian density of a whitened innovation (2,), whose covariance is H P H' + I."""
    s = innovation_covariance(covariance, columns, jacobian, 1.0)
    chi2, determinant = mahalanobis_squared(residual[0], residual[1], s, 1.0)
    return math.exp(-chi2 / 2) / (2 * math.pi * math.sqrt(determinant))


@helper
def _direction_innovation(
    mean: Array, covariance: Array, sighting: PackedSighting, point: MapPoint
) -> tuple[float, float]:
    """The residual of the seen direction and its variance; NaN if there is nothing to compare."""
    if sighting.kind != point.kind:
        return math.nan, math.nan
    known, period = point.direction, point.period
    return direction_innovation(mean, covariance, sighting, plain_int(-1), known, period)


@helper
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


@allocating_helper
def _update(
    mean: Array, covariance: Array, columns: Indices, jacobian: Array, residual: Array
) -> None:
    """The Kalman update with two whitened residuals."""
    size, correction = len(mean), np.zeros(len(mean))
    for k in range(2):
        scalar_update(covariance, size, correction, columns, jacobian[k], residual[k], 1.0, 1.0)
    _inject(mean, correction)


@helper
def _inject(mean: Array, correction: Array) -> None:
    """Add a correction and zero it. On a known map all is observable, so no reset is needed."""
    for j in range(len(mean)):
        mean[j] += correction[j]
        correction[j] = 0.0
    mean[HEADING] = wrap_angle(mean[HEADING])
