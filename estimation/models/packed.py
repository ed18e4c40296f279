"""A sighting in the form that the measurement models take, and the reading that they make of it."""

from typing import NamedTuple

from pitchlab.estimation.records import record_dtype

RANGE_BEARING, GROUND_RAY = range(2)
"""The measurement models."""

NO_LABEL = -1

CAMERA_PREFIXES = ("", "bottom.")
"""Before the names of each camera's biases. A NAO's `bottom` camera is the second."""
NO_CAMERA = -1

READING_SIZE = 6
AZIMUTH, RADIAL, SENSOR_X, SENSOR_Y, HEIGHT, LOG_WEIGHT = range(READING_SIZE)
"""The entries of a reading: a sighting with the sensor's errors taken out. They are its two
coordinates, the sensor's place on the robot, and the logarithm of a factor on its weights."""


class PackedSighting(NamedTuple):
    """The fields of a packed sighting. Places and angles are in the robot's frame."""

    model: int
    """`RANGE_BEARING` or `GROUND_RAY`."""
    kind: int
    """An index into `KINDS`."""
    label: int
    """Its id, numbered from 0 in the order met, or `NO_LABEL`."""
    direction: float
    """The way that the landmark faces. It and its deviation are NaN if that was not seen."""
    direction_sd: float
    camera: int
    """An index into `CAMERA_PREFIXES`, or `NO_CAMERA`."""
    sensor_x: float
    sensor_y: float
    camera_height: float
    """With the next three, the believed pose of the camera, if there is one."""
    camera_roll: float
    camera_pitch: float
    camera_yaw: float
    forward_speed: float
    """With the next two, the robot's velocity."""
    left_speed: float
    turn_rate: float
    head_yaw_rate: float
    """How fast the camera was turning on the robot."""
    azimuth: float
    """With `range`, where the detector put the landmark, as seen from the sensor."""
    range: float
    azimuth_weight: float
    """With the next two, W = [[azimuth_weight, cross_weight], [0, radial_weight]]: the square
    root of the information, W'W = R^-1, of the azimuth and the model's radial coordinate."""
    cross_weight: float
    radial_weight: float
    ray_ahead: float
    """With the next two, the direction of a `GROUND_RAY` in the camera's frame."""
    ray_left: float
    ray_up: float


SIGHTING = record_dtype(PackedSighting)
