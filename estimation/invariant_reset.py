"""Adding a correction to the SLAM state, and carrying the covariance along to the new mean.

Sightings cannot tell how the whole map is turned, nor how large it is. A plain EKF still gains
information on both, because these two directions of the state move with the mean while its
covariance stays behind. The right-invariant filter (Barrau and Bonnabel, 2015) does not. It writes
the error of each point p, the robot's or a landmark's, as

    dp = xi + J p dtheta + p ds,      J = [[0, -1], [1, 0]],

where dtheta is the heading's error and ds the map's relative error of scale, and it keeps the
covariance of (xi, dtheta, ds). We store the covariance of dp, so when p moves by D, the same
(xi, dtheta, ds) stand for

    dp+ = dp + J D dtheta + D ds.                                                            (1)

The correction itself follows the exponential map of SE(2), so that a turn moves points on arcs:

    D = sinc(dtheta / 2) R(dtheta / 2) dp.                                                   (2)

A landmark that a camera has just seen is Gaussian in the elevation e of its ray, and not in its
range rho(e) = height / tan(-e). With u along the ray, the part of the correction that moves it
outward relative to the robot r,

    o = u . (dp - dr - J (p - r) dtheta),

is taken as one of elevation, so the range becomes rho+ = rho(e + o / rho'). That adds

    (rho+ - rho - o) u  to D,    and    (rho'+ / rho' - 1) o u  to dp+.                      (3)
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.kalman import propagate_covariance_block
from pitchlab.estimation.models import range_bearing
from pitchlab.estimation.models.ground_ray import range_at
from pitchlab.estimation.records import record_dtype
from pitchlab.estimation.state_layout import (
    DIRECTION,
    HEADING,
    POSE,
    RANGE_BIAS,
    ROBOT_SIZE,
    X,
    Y,
    landmark_index,
)

SCALE_ENTRY = RANGE_BIAS.start + range_bearing.SCALE
"""ds is minus this entry's error: a sensor that reads too long makes the true map smaller."""


class LastRay(NamedTuple):
    """The fields of the ground ray along which a landmark was last seen, in the map's frame."""

    recent: bool = False
    """The other fields count only while this is set."""
    x: float = 0.0
    """With `y`, from the camera to the landmark."""
    y: float = 0.0
    height: float = 0.0


LAST_RAY = record_dtype(LastRay)


@njit(cache=True)
def inject_and_reset(
    mean: Array, covariance: Array, size: int, correction: Array, rays: Records
) -> None:
    """Move the mean by `correction` (size,), which is then zeroed. `rays` has one a landmark."""
    columns = np.array((0, 0, X, Y, HEADING, SCALE_ENTRY))
    jacobian = np.empty((2, len(columns)))
    # The robot comes last, because the landmarks are carried relative to its old entries.
    for slot in range(len(rays) + 1):
        at = landmark_index(slot) if slot < len(rays) else POSE.start
        dx, dy = _exponential_map(correction[at], correction[at + 1], correction[HEADING])
        jacobian[:] = 0.0
        if slot < len(rays) and rays[slot].recent:
            extra_x, extra_y = _follow_elevation(mean, correction, at, rays, slot, jacobian)
            dx, dy = dx + extra_x, dy + extra_y
        _add_invariant_terms(dx, dy, jacobian)
        columns[0], columns[1] = at, at + 1
        propagate_covariance_block(covariance, size, at, columns, jacobian)
        mean[at] += dx
        mean[at + 1] += dy
        mean[at + DIRECTION] = wrap_angle(mean[at + DIRECTION] + correction[at + DIRECTION])
    for j in range(POSE.stop, ROBOT_SIZE):
        mean[j] += correction[j]
    for j in range(size):
        correction[j] = 0.0


@njit(cache=True)
def _exponential_map(dx: float, dy: float, dtheta: float) -> tuple[float, float]:
    """D of equation (2)."""
    half = dtheta / 2
    sinc = math.sin(half) / half if abs(half) > 1e-9 else 1.0
    c, s = sinc * math.cos(half), sinc * math.sin(half)
    return c * dx - s * dy, s * dx + c * dy


@njit(cache=True)
def _follow_elevation(
    mean: Array, correction: Array, at: int, rays: Records, slot: int, jacobian: Array
) -> tuple[float, float]:
    """Equation (3): returns its term of D, and puts that of dp+ in `jacobian` (2, 6)."""
    ray = rays[slot]
    distance, height = math.hypot(ray.x, ray.y), ray.height
    ux, uy = ray.x / distance, ray.y / distance
    by_heading = ux * (mean[at + 1] - mean[Y]) - uy * (mean[at] - mean[X])
    outward = ux * (correction[at] - correction[X]) + uy * (correction[at + 1] - correction[Y])
    outward += by_heading * correction[HEADING]
    slope = (distance * distance + height * height) / height
    new_distance, new_slope = range_at(outward / slope - math.atan2(height, distance), height)
    growth = new_slope / slope - 1
    for k, derivative in enumerate((ux, uy, -ux, -uy, by_heading)):
        jacobian[0, k], jacobian[1, k] = growth * ux * derivative, growth * uy * derivative
    ray.x, ray.y = ux * new_distance, uy * new_distance
    extra = new_distance - distance - outward
    return ux * extra, uy * extra


@njit(cache=True)
def _add_invariant_terms(dx: float, dy: float, jacobian: Array) -> None:
    """Add equation (1) to `jacobian`, whose columns are dp (2), dr (2), dtheta and -ds."""
    for i, (by_heading, by_scale) in enumerate(((-dy, dx), (dx, dy))):
        jacobian[i, i] += 1.0
        jacobian[i, 4] += by_heading
        jacobian[i, 5] -= by_scale
