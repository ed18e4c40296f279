"""The ground-ray measurement model, for a point on the ground that a camera saw.

The sighting is turned back into its ray r in the camera's frame, and compared with the map in
azimuth and elevation. An error of the camera's attitude is nearly linear there, and far from
linear on the ground. With the believed attitude, this picture's error e, and the biases:

    (ahead, left, rise) = Ry(pitch + e_pitch) Rx(roll + e_roll) (exp(focal) r_x, r_y, r_z)
    azimuth = yaw + e_yaw + atan2(left, ahead) - stamp turn rate - shutter head rate r_z / r_x
    elevation = atan(rise / hypot(ahead, left)), which is -atan(height / range) on the ground
    camera's place = exp(height) Rz(e_yaw) (believed place - stamp (its velocity))

The last line scales and turns the whole robot with the camera. The few centimetres between the
camera and the feet would otherwise tell the map's scale and turn, and their errors warp both.
The noise is in the pixels, so the weights grow by exp(focal); otherwise a smoother would lengthen
the lens to make all angles small. The model's parameters are e and then the biases.
"""

import math

from pitchlab.core.arrays import Array
from pitchlab.estimation.compiled import helper
from pitchlab.estimation.models.biases import LOG_RATIO, PLAIN, Biases
from pitchlab.estimation.models.camera_attitude import ERROR_SIZE, PITCH, ROLL, YAW
from pitchlab.estimation.models.packed import (
    AZIMUTH,
    HEIGHT,
    LOG_WEIGHT,
    RADIAL,
    SENSOR_X,
    SENSOR_Y,
    PackedSighting,
)

# A ratio is the true amount over the believed one.
BIASES = Biases()
FOCAL = BIASES.add(
    "focal_ratio",
    lambda priors: priors.focal_sd,
    LOG_RATIO,
    "turn the head or the body, so that each landmark crosses the picture",
)
HEIGHT_RATIO = BIASES.add(
    "height_ratio",
    lambda priors: priors.height_sd,
    LOG_RATIO,
    "map six or more landmarks of a known field, whose size then gives the scale",
)
STAMP = BIASES.add(
    "stamp_offset_s",
    lambda priors: priors.stamp_sd_s,
    PLAIN,
    "start and stop fast turns of the body many times, with landmarks in view",
)
# A rolling shutter reads the lower rows later, so a turning head shears the picture.
SHUTTER = BIASES.add(
    "shutter_s_rad",
    lambda priors: priors.stamp_sd_s,
    PLAIN,
    "sweep the head from side to side, with landmarks in view",
)
PARAMETER_COUNT = ERROR_SIZE + len(BIASES)

# A ray that nears the horizon is cast no farther than this many camera heights.
_MAX_HEIGHTS = 40.0
_STEEPEST_RAD = 1.55


@helper
def correct(sighting: PackedSighting, parameters: Array, reading: Array, jacobian: Array) -> None:
    """Fill the reading, and its Jacobian (READING_SIZE, PARAMETER_COUNT), which comes zeroed."""
    biases, by_biases = parameters[ERROR_SIZE:], jacobian[:, ERROR_SIZE:]
    roll, pitch = sighting.camera_roll + parameters[ROLL], sighting.camera_pitch + parameters[PITCH]
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    depth = math.exp(biases[FOCAL]) * sighting.ray_ahead
    left = cr * sighting.ray_left - sr * sighting.ray_up
    up = sr * sighting.ray_left + cr * sighting.ray_up
    ahead, rise = cp * depth + sp * up, cp * up - sp * depth
    level = math.sqrt(ahead * ahead + left * left) + 1e-12
    c, s, slope = ahead / level, left / level, rise / level
    yaw = sighting.camera_yaw + parameters[YAW] - biases[STAMP] * sighting.turn_rate
    by_biases[AZIMUTH, SHUTTER] = -sighting.head_yaw_rate * sighting.ray_up / sighting.ray_ahead
    yaw += by_biases[AZIMUTH, SHUTTER] * biases[SHUTTER]
    reading[AZIMUTH], reading[RADIAL] = yaw + math.atan2(left, ahead), math.atan(slope)
    jacobian[AZIMUTH, PITCH], jacobian[RADIAL, PITCH] = -s * slope, -c
    jacobian[AZIMUTH, ROLL], jacobian[RADIAL, ROLL] = -sp - cp * c * slope, cp * s
    jacobian[AZIMUTH, YAW], by_biases[AZIMUTH, STAMP] = 1.0, -sighting.turn_rate
    by_biases[AZIMUTH, FOCAL] = -s * cp * depth / level
    by_biases[RADIAL, FOCAL] = -(sp + slope * c * cp) * depth / level / (1 + slope * slope)
    reading[LOG_WEIGHT], by_biases[LOG_WEIGHT, FOCAL] = biases[FOCAL], 1.0

    size, turn = math.exp(biases[HEIGHT_RATIO]), parameters[YAW]
    similarity = complex(size * math.cos(turn), size * math.sin(turn))
    believed = complex(sighting.sensor_x, sighting.sensor_y)
    velocity = (
        complex(sighting.forward_speed, sighting.left_speed) + 1j * sighting.turn_rate * believed
    )
    place, by_stamp = similarity * (believed - biases[STAMP] * velocity), -similarity * velocity
    reading[SENSOR_X], reading[SENSOR_Y] = place.real, place.imag
    reading[HEIGHT] = size * sighting.camera_height
    jacobian[SENSOR_X, YAW], jacobian[SENSOR_Y, YAW] = -place.imag, place.real
    by_biases[SENSOR_X, STAMP], by_biases[SENSOR_Y, STAMP] = by_stamp.real, by_stamp.imag
    for entry in (SENSOR_X, SENSOR_Y, HEIGHT):
        by_biases[entry, HEIGHT_RATIO] = reading[entry]


@helper
def range_at(elevation: float, height: float) -> tuple[float, float]:
    """Where a ray meets the ground, height / tan(-elevation), and the derivative of that."""
    distance = height / math.tan(min(max(-elevation, 1 / _MAX_HEIGHTS), _STEEPEST_RAD))
    return distance, (distance * distance + height * height) / height
