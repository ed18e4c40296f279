"""The line measurement model: each end of a seen line lies somewhere on a line of the map.

An end is a ground ray. Its residual is the least whitened distance to any point of the line,

    r = min over t of |W (h(x, p + t u) - z)|,

with a sign. At the least, moving along the line changes nothing, so the Jacobian is that of the
sighting of this one point, in the direction across the line.
"""

import math

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.compiled import helper
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    LANDMARK_Y,
    LOCAL_SIZE,
    Linearisation,
    sighting_residual,
)
from pitchlab.estimation.models.packed import PackedSighting

# A true match's density (1/rad²) times this, for each radian of the line's length, is its odds
# against a false one: a short line fits any direction.
_ODDS_PER_RAD = 4.0


@helper
def line_odds(ends: Records) -> float:
    """The factor that makes the density of a line's innovation a likelihood ratio."""
    first, second = ends[0], ends[1]
    rise = math.atan2(first.camera_height, first.range)
    rise -= math.atan2(second.camera_height, second.range)
    return _ODDS_PER_RAD * math.hypot(wrap_angle(first.azimuth - second.azimuth), rise)


@helper
def line_end_residual(
    end: PackedSighting, local: Linearisation, ux: float, uy: float, h: Array
) -> tuple[float, float]:
    """The residual of one end and its weight in 1/rad. Fills its Jacobian `h` (LOCAL_SIZE,).

    `local` is corrected, and its landmark is a point of the line near the end; that is moved
    along the line's direction u to where the end is seen.
    """
    x, r, jacobian = local.x, local.residual, local.jacobian
    a = b = norm = 1.0
    for last in (False, True):
        sighting_residual(end, local)
        a = jacobian[0, LANDMARK_X] * ux + jacobian[0, LANDMARK_Y] * uy
        b = jacobian[1, LANDMARK_X] * ux + jacobian[1, LANDMARK_Y] * uy
        norm = math.sqrt(a * a + b * b) + 1e-12
        if not last:
            slide = max(-end.range / 3, min(end.range / 3, -(a * r[0] + b * r[1]) / norm**2))
            x[LANDMARK_X] += slide * ux
            x[LANDMARK_Y] += slide * uy
    # The unit mix of the two residuals that sliding does not change.
    a, b = -b / norm, a / norm
    for k in range(LOCAL_SIZE):
        h[k] = a * jacobian[0, k] + b * jacobian[1, k]
    weight = math.hypot(a * end.azimuth_weight, a * end.cross_weight + b * end.radial_weight)
    return a * r[0] + b * r[1], weight
