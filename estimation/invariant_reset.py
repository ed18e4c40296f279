"""Adding a correction to the SLAM state, and carrying the covariance along to the new mean.

Sightings cannot tell how the whole map is turned, nor how large it is. A plain EKF still gains
information on both, because these two directions of the state move with the mean while its
covariance stays behind. The right-invariant filter (Barrau and Bonnabel, 2015) does not. It writes
the error of each point p, the robot's or a landmark's, as

    dp = xi + J p dtheta + p ds,      J = [[0, -1], [1, 0]],

where dtheta and ds are the errors of the map's turn and scale (see `Gauge`), and it keeps the
covariance of (xi, dtheta, ds). We store the covariance of dp, so when p moves by D, the same
(xi, dtheta, ds) stand for

    dp+ = dp + J D dtheta + D ds.                                                            (1)

The correction itself follows the exponential map of SE(2), so that a turn moves points on arcs:

    D = sinc(dtheta / 2) R(dtheta / 2) dp.                                                   (2)

A landmark that a camera has just seen is Gaussian in the elevation e of its ray, and not in its
range rho(e) = height / tan(-e). With u along the ray, the part of the correction that moves it
outward relative to the robot r,

    o = u . (dp - dr - J (p - r) dtheta - (p - r) ds),

is taken as one of elevation, so the range becomes rho+ = rho(e + o / rho'). That adds

    (rho+ - rho - o) u  to D,    and    (rho'+ / rho' - 1) o u  to dp+.                      (3)
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Record, Records
from pitchlab.estimation.compiled import helper, kernel
from pitchlab.estimation.kalman import propagate_covariance_block
from pitchlab.estimation.models.ground_ray import range_at
from pitchlab.estimation.records import record_dtype
from pitchlab.estimation.state_layout import (
    DIRECTION,
    HEADING,
    POSE,
    ROBOT_SIZE,
    X,
    Y,
    landmark_index,
)


class Gauge(NamedTuple):
    """The entries that change with the map's scale and turn, as they do for one sensor:

    ds = scale_sign dx[scale_entry],      dtheta = dx[HEADING] + yaw_weight dx[yaw_entry].

    A camera that is higher makes the map larger, and a sensor that reads too long smaller. A
    camera that is turned on the robot turns the map with it.
    """

    scale_entry: int
    scale_sign: float
    yaw_entry: int = HEADING
    yaw_weight: float = 0.0


class LastRay(NamedTuple):
    """The fields of the ground ray along which a landmark was last seen, in the map's frame."""

    life: int = 0
    """The number of observations for which the other fields still count."""
    x: float = 0.0
    """With `y`, from the camera to the landmark."""
    y: float = 0.0
    height: float = 0.0


LAST_RAY = record_dtype(LastRay)

# The columns of a point's Jacobian: dp (2), dr (2), dtheta, ds, and the gauge's yaw.
_ROBOT, _TURN, _SCALE, _YAW, _COLUMNS = 2, 4, 5, 6, 7


@kernel
def inject_and_reset(
    mean: Array,
    covariance: Array,
    size: int,
    correction: Array,
    rays: Records,
    gauge: tuple[int, float, int, float],
) -> None:
    """Move the mean by `correction` (size,), which is then zeroed. `rays` has one a landmark."""
    scale_entry, scale_sign, yaw_entry, yaw_weight = gauge
    ds = scale_sign * correction[scale_entry]
    dtheta = correction[HEADING] + yaw_weight * correction[yaw_entry]
    columns, jacobian = np.zeros(_COLUMNS, dtype=np.int64), np.zeros((2, _COLUMNS))
    columns[_ROBOT], columns[_ROBOT + 1], columns[_TURN] = X, Y, HEADING
    columns[_SCALE], columns[_YAW] = scale_entry, yaw_entry
    # The robot comes last, because the landmarks are carried relative to its old entries.
    for slot in range(len(rays) + 1):
        at = landmark_index(slot) if slot < len(rays) else POSE.start
        dx, dy = _exponential_map(correction[at], correction[at + 1], dtheta)
        for k in range(_COLUMNS):
            jacobian[0, k] = jacobian[1, k] = 0.0
        if slot < len(rays) and rays[slot].life > 0:
            extra = _follow_elevation(mean, correction, dtheta, ds, at, rays[slot], jacobian)
            dx, dy = dx + extra[0], dy + extra[1]
        _add_invariant_terms(dx, dy, jacobian)
        for i in range(2):
            columns[i] = at + i
            jacobian[i, _SCALE] *= scale_sign
            jacobian[i, _YAW] = yaw_weight * jacobian[i, _TURN]
        propagate_covariance_block(covariance, size, at, columns, jacobian)
        mean[at] += dx
        mean[at + 1] += dy
        mean[at + DIRECTION] = wrap_angle(mean[at + DIRECTION] + correction[at + DIRECTION])
    for j in range(POSE.stop, ROBOT_SIZE):
        mean[j] += correction[j]
    for j in range(size):
        correction[j] = 0.0


@helper
def _exponential_map(dx: float, dy: float, dtheta: float) -> tuple[float, float]:
    """D of equation (2)."""
    half = dtheta / 2
    sinc = math.sin(half) / half if abs(half) > 1e-9 else 1.0
    c, s = sinc * math.cos(half), sinc * math.sin(half)
    return c * dx - s * dy, s * dx + c * dy


@helper
def _follow_elevation(
    mean: Array, correction: Array, dtheta: float, ds: float, at: int, ray: Record, jacobian: Array
) -> tuple[float, float]:
    """Equation (3): returns its term of D, and puts that of dp+ in `jacobian`."""
    distance, height = math.hypot(ray.x, ray.y), ray.height
    ux, uy = ray.x / distance, ray.y / distance
    by_heading = ux * (mean[at + 1] - mean[Y]) - uy * (mean[at] - mean[X])
    outward = ux * (correction[at] - correction[X]) + uy * (correction[at + 1] - correction[Y])
    by_scale = -ux * (mean[at] - mean[X]) - uy * (mean[at + 1] - mean[Y])
    outward += by_heading * dtheta + by_scale * ds
    slope = (distance * distance + height * height) / height
    new_distance, new_slope = range_at(outward / slope - math.atan2(height, distance), height)
    growth = new_slope / slope - 1
    for k, derivative in enumerate((ux, uy, -ux, -uy, by_heading, by_scale)):
        jacobian[0, k], jacobian[1, k] = growth * ux * derivative, growth * uy * derivative
    ray.x, ray.y = ux * new_distance, uy * new_distance
    extra = new_distance - distance - outward
    return ux * extra, uy * extra


@helper
def _add_invariant_terms(dx: float, dy: float, jacobian: Array) -> None:
    """Add equation (1) to `jacobian`."""
    for i, (by_heading, by_scale) in enumerate(((-dy, dx), (dx, dy))):
        jacobian[i, i] += 1.0
        jacobian[i, _TURN] += by_heading
        jacobian[i, _SCALE] += by_scale
