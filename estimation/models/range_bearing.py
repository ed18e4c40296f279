"""The range-and-bearing measurement model, for tags, barcodes and users' own sensors.

The radial coordinate is the logarithm of the range. At the bearing b, the sensor reports

    range = exp(scale + skew sin b) (cos b)^depth (true range) + offset
    bearing = b + gain sin b

from a place `ahead` metres in front of where it is thought to sit. `depth` is 1 for a camera that
reports the distance along its axis. The model's parameters are these biases.
Reference: Thrun, Burgard and Fox (2005), section 6.6, for the model without biases.
"""

import math

from numba import njit

from pitchlab.core.arrays import Array
from pitchlab.estimation.models.biases import Biases, one_plus
from pitchlab.estimation.models.packed import PackedSighting

# A scale is the measured amount over the true one.
BIASES = Biases()
SCALE = BIASES.add("range_scale", lambda priors: priors.range_scale_sd, math.exp)
OFFSET = BIASES.add("range_offset_m", lambda priors: priors.range_offset_sd_m)
DEPTH = BIASES.add("range_depth_share", lambda priors: priors.range_shape_sd)
# Skew and gain come from a lens or a mounting, and are far smaller than depth's effect.
SKEW = BIASES.add("range_skew", lambda priors: priors.range_shape_sd / 20)
GAIN = BIASES.add("bearing_scale", lambda priors: priors.range_shape_sd / 100, one_plus)
AHEAD = BIASES.add("sensor_ahead_m", lambda priors: priors.range_offset_sd_m)
PARAMETER_COUNT = len(BIASES)

# Depth along an axis means nothing far off that axis.
_MIN_COSINE = 0.3
# The offsets are linearised, which holds only beyond this range.
_MIN_LINEAR_RANGE_M = 0.2


@njit(cache=True)
def corrected(sighting: PackedSighting, biases: Array, by_biases: Array) -> tuple[float, float]:
    """Azimuth and log range without the biases, z + B b. Fills B (2, PARAMETER_COUNT), from 0."""
    azimuth, radial = sighting.azimuth, math.log(sighting.range)
    c, s = math.cos(azimuth), math.sin(azimuth)
    nearness = 1 / max(sighting.range, _MIN_LINEAR_RANGE_M)
    by_biases[0, GAIN] = -s
    by_biases[0, AHEAD], by_biases[1, AHEAD] = -s * nearness, c * nearness
    by_biases[1, SCALE], by_biases[1, OFFSET] = -1.0, -nearness
    by_biases[1, DEPTH], by_biases[1, SKEW] = -math.log(max(c, _MIN_COSINE)), -s
    for k in range(PARAMETER_COUNT):
        azimuth += by_biases[0, k] * biases[k]
        radial += by_biases[1, k] * biases[k]
    return azimuth, radial
