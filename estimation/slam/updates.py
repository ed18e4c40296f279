"""The SLAM filter's compiled updates. Each gathers its correction, for `inject_and_reset`."""

import math

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import helper, kernel, plain_int
from pitchlab.estimation.kalman import propagate_covariance_block, scalar_update
from pitchlab.estimation.kinds import PERIODS
from pitchlab.estimation.linearisation import (
    TILT_COLUMNS,
    direction_innovation,
    direction_model,
    gather,
    linear_innovation,
    linearise,
)
from pitchlab.estimation.models.camera_attitude import PITCH, ROLL
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    Linearisation,
    inverse_measurement,
    new_linearisation,
)
from pitchlab.estimation.models.packed import (
    GROUND_RAY,
    HEIGHT,
    RADIAL,
    SENSOR_X,
    SENSOR_Y,
    PackedSighting,
)
from pitchlab.estimation.state_layout import (
    ATTITUDE_ERROR,
    DIRECTION,
    HEADING,
    LANDMARK_SIZE,
    X,
    Y,
    landmark_index,
)

# The Mahalanobis gate of a tilt measurement or a direction: 99.9% with one degree of freedom.
_GATE_CHI2 = 11.0
# Huber's bound on a squared Mahalanobis distance: one beyond it pulls no harder than one on it.
_HUBER_CHI2 = 7.0
# A ground point is not mapped until its ray is this many deviations of pitch below the horizon.
_HORIZON_SDS = 2.5
# A landmark's error is taken to lie along its last ray for this many observations.
_RAY_LIFE = 21
_PITCH_ERROR = ATTITUDE_ERROR.start + PITCH


@helper
def huber_inflation(chi2: float) -> float:
    """The factor on the innovation covariance of a measurement at this squared distance."""
    return math.sqrt(max(1.0, chi2 / _HUBER_CHI2))


@kernel
def update_with_tilt(
    mean: Array,
    covariance: Array,
    size: int,
    correction: Array,
    camera: int,
    equations: Array,
    jitter_sds: Array,
) -> tuple[float, float, float]:
    """One scalar update for each of a picture's tilt equations. Returns the fields of `TiltFit`."""
    log_likelihood = found = expected = 0.0
    columns = TILT_COLUMNS[camera].copy()
    for i in range(len(equations)):
        h, value = equations[i, :-1], equations[i, -1]
        residual, variance = linear_innovation(mean, covariance, columns, h, value)
        variance += 1
        chi2 = residual**2 / variance
        share = (h[PITCH] * jitter_sds[PITCH]) ** 2 + (h[ROLL] * jitter_sds[ROLL]) ** 2
        found += share / variance * min(chi2, _GATE_CHI2)
        expected += share / variance
        # Beyond the gate it still counts a little: the prior may be the one that is wrong.
        inflation = max(1.0, chi2 / _GATE_CHI2) ** 2
        scalar_update(covariance, size, correction, columns, h, residual, 1.0, inflation)
        cost = chi2 if chi2 < _GATE_CHI2 else _GATE_CHI2 + math.log(chi2 / _GATE_CHI2)
        cost += math.log(2 * math.pi * variance / (h[PITCH] ** 2 + h[ROLL] ** 2))
        log_likelihood -= cost / 2
    return log_likelihood, found, expected


@kernel
def update_with_sighting(
    mean: Array,
    covariance: Array,
    size: int,
    correction: Array,
    rays: Records,
    sighting: PackedSighting,
    slot: int,
    chi2: float,
    with_direction: bool,
) -> bool:
    """Two scalar updates, as the whitened residuals are independent, and one for the direction.

    Returns whether the direction was asked for, lay within its gate, and was used.
    """
    local, inflation = new_linearisation(), huber_inflation(chi2)
    gather(mean, sighting, local)
    linearise(mean, sighting, slot, local)
    for i in range(2):
        h, residual = local.jacobian[i], local.residual[i]
        scalar_update(covariance, size, correction, local.columns, h, residual, 1.0, inflation)
    _note_ray(mean, sighting, local, slot, rays)
    if not with_direction:
        return False
    period, noise = PERIODS[sighting.kind], sighting.direction_sd**2
    residual, variance = direction_innovation(mean, covariance, sighting, slot, 0.0, period)
    columns, h = direction_model(sighting, slot)
    so_far, _ = linear_innovation(correction, covariance, columns, h, 0.0)
    if (residual + so_far) ** 2 > _GATE_CHI2 * variance:
        return False
    scalar_update(covariance, size, correction, columns, h, residual, noise, 1.0)
    return True


@kernel
def augment(
    mean: Array, covariance: Array, rays: Records, sighting: PackedSighting, slot: int
) -> bool:
    """Append l = g(x, z) in the free `slot`, with P_ll = G_x P G_x' + G_z R G_z', P_lx = G_x P.

    Returns False, and does nothing, for a ray that may not meet the ground.
    """
    local, at = new_linearisation(), landmark_index(slot)
    gather(mean, sighting, local)
    horizon = -_HORIZON_SDS * math.sqrt(covariance[_PITCH_ERROR, _PITCH_ERROR])
    if sighting.model == GROUND_RAY and not local.reading[RADIAL] < horizon:
        return False
    mean[at], mean[at + 1] = inverse_measurement(sighting, local)
    mean[at + DIRECTION] = 0.0
    size = at + LANDMARK_SIZE
    for i in range(at, size):
        for j in range(size):
            covariance[i, j] = covariance[j, i] = 0.0
    # The new entries stand for the sighting's own noise until they are replaced.
    covariance[at, at] = covariance[at + 1, at + 1] = 1.0
    local.columns[LANDMARK_X], local.columns[LANDMARK_Y] = at, at + 1
    propagate_covariance_block(covariance, size, at, local.columns, local.jacobian)
    _note_ray(mean, sighting, local, slot, rays)
    return True


@kernel
def set_direction(
    mean: Array, covariance: Array, size: int, sighting: PackedSighting, slot: int
) -> None:
    """Replace a landmark's direction by heading + the camera's yaw error + the seen one."""
    at = landmark_index(slot) + DIRECTION
    columns, h = direction_model(sighting, plain_int(-1))
    g = np.zeros((1, len(h)))
    for k in range(len(h)):
        g[0, k] = -h[k]
    direction, _ = linear_innovation(mean, covariance, columns, g[0], -sighting.direction)
    mean[at] = wrap_angle(direction)
    propagate_covariance_block(covariance, size, at, columns, g)
    covariance[at, at] += sighting.direction_sd**2


@kernel
def update_linear(
    covariance: Array,
    size: int,
    correction: Array,
    columns: Indices,
    h: Array,
    residual: float,
    noise_variance: float,
) -> None:
    """`scalar_update`, for a measurement that Python has linearised."""
    scalar_update(covariance, size, correction, columns, h, residual, noise_variance, 1.0)


@helper
def _note_ray(
    mean: Array, sighting: PackedSighting, local: Linearisation, slot: int, rays: Records
) -> None:
    """Keep the ray from the camera to the landmark, for `inject_and_reset`."""
    ray, at, z = rays[slot], landmark_index(slot), local.reading
    c, s = math.cos(mean[HEADING]), math.sin(mean[HEADING])
    ray.life, ray.height = _RAY_LIFE * (sighting.model == GROUND_RAY), z[HEIGHT]
    ray.x = mean[at] - (mean[X] + c * z[SENSOR_X] - s * z[SENSOR_Y])
    ray.y = mean[at + 1] - (mean[Y] + s * z[SENSOR_X] + c * z[SENSOR_Y])
