"""The range-and-bearing measurement model, for tags, barcodes and users' own sensors.

The radial coordinate is the logarithm of the range. At the bearing b, the sensor reports

    range = exp(scale + skew sin b) (cos b)^depth (true range) + offset
    bearing = b + gain sin b

from a place `ahead` metres in front of where it is thought to sit. `depth` is 1 for a camera that
reports the distance along its axis. A camera that is known as one, as for tags, also has an error
of yaw; one of focal length, which divides that distance and leaves the sideways one alone; and a
radial distortion k1, which at x = tan(b) moves a tag by k1 x³ and enlarges it by 2 k1 x².
The model's parameters are these biases.
Reference: Thrun, Burgard and Fox (2005), section 6.6, for the model without biases.
"""

import math

from pitchlab.core.arrays import Array
from pitchlab.estimation.compiled import helper
from pitchlab.estimation.models.biases import DEGREES, LOG_RATIO, PLAIN, RELATIVE_ERROR, Biases
from pitchlab.estimation.models.packed import AZIMUTH, NO_CAMERA, RADIAL, PackedSighting

_ACROSS_THE_VIEW = "turn, so that each landmark crosses the view from side to side"
_NEAR_AND_FAR = "see the same landmarks from near and far"

# A scale is the measured amount over the true one.
BIASES = Biases()
SCALE = BIASES.add(
    "range_scale",
    lambda priors: priors.range_scale_sd,
    LOG_RATIO,
    "no motion will, as only its ratio to the odometry's scale can be seen",
)
OFFSET = BIASES.add("range_offset_m", lambda priors: priors.range_offset_sd_m, PLAIN, _NEAR_AND_FAR)
DEPTH = BIASES.add(
    "range_depth_share", lambda priors: priors.range_shape_sd, PLAIN, _ACROSS_THE_VIEW
)
# Skew and gain come from a lens or a mounting, and are far smaller than depth's effect.
SKEW = BIASES.add("range_skew", lambda priors: priors.range_shape_sd / 20, PLAIN, _ACROSS_THE_VIEW)
GAIN = BIASES.add(
    "bearing_scale", lambda priors: priors.range_shape_sd / 100, RELATIVE_ERROR, _ACROSS_THE_VIEW
)
AHEAD = BIASES.add(
    "sensor_ahead_m", lambda priors: priors.range_offset_sd_m, PLAIN, _ACROSS_THE_VIEW
)
YAW = BIASES.add(
    "tag_yaw_bias_deg",
    lambda priors: math.radians(priors.yaw_sd_deg),
    DEGREES,
    "drive a few metres straight among tags",
)
FOCAL = BIASES.add("tag_focal_ratio", lambda priors: priors.focal_sd, LOG_RATIO, _ACROSS_THE_VIEW)
DISTORTION = BIASES.add(
    "tag_distortion_k1", lambda priors: priors.focal_sd, PLAIN, _ACROSS_THE_VIEW
)
PARAMETER_COUNT = len(BIASES)
NEEDS_CAMERA = (YAW, FOCAL, DISTORTION)

# Depth along an axis means nothing far off that axis.
_MIN_COSINE = 0.3
# The offsets are linearised, which holds only beyond this range.
_MIN_LINEAR_RANGE_M = 0.2


@helper
def correct(sighting: PackedSighting, biases: Array, reading: Array, by_biases: Array) -> None:
    """Put azimuth and log range without the biases, z + B b, in `reading`, and B in `by_biases`."""
    c, s = math.cos(sighting.azimuth), math.sin(sighting.azimuth)
    nearness = 1 / max(sighting.range, _MIN_LINEAR_RANGE_M)
    by_biases[AZIMUTH, GAIN] = -s
    by_biases[AZIMUTH, AHEAD], by_biases[RADIAL, AHEAD] = -s * nearness, c * nearness
    by_biases[RADIAL, SCALE], by_biases[RADIAL, OFFSET] = -1.0, -nearness
    by_biases[RADIAL, DEPTH], by_biases[RADIAL, SKEW] = -math.log(max(c, _MIN_COSINE)), -s
    if sighting.camera != NO_CAMERA:
        off_axis = sighting.azimuth - sighting.camera_yaw
        by_biases[AZIMUTH, YAW] = 1.0
        by_biases[AZIMUTH, FOCAL] = -math.sin(off_axis) * math.cos(off_axis)
        by_biases[RADIAL, FOCAL] = math.cos(off_axis) ** 2
        x = min(max(math.tan(off_axis), -1.0), 1.0)
        by_biases[AZIMUTH, DISTORTION] = -(x**3) / (1 + x * x)
        by_biases[RADIAL, DISTORTION] = 2 * x * x - x**4 / (1 + x * x)
    reading[AZIMUTH], reading[RADIAL] = sighting.azimuth, math.log(sighting.range)
    for k in range(PARAMETER_COUNT):
        reading[AZIMUTH] += by_biases[AZIMUTH, k] * biases[k]
        reading[RADIAL] += by_biases[RADIAL, k] * biases[k]
