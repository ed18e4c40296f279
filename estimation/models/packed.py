"""A sighting in the form that the measurement models take."""

from typing import NamedTuple

from pitchlab.estimation.records import record_dtype

RANGE_BEARING, GROUND_RAY = range(2)
"""The measurement models."""

NO_LABEL = -1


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
    sensor_x: float
    sensor_y: float
    azimuth: float
    """With `range`, where the detector put the landmark, as seen from the sensor."""
    range: float
    azimuth_weight: float
    """With the next two, W = [[azimuth_weight, cross_weight], [0, radial_weight]]: the square
    root of the information, W'W = R^-1, of the azimuth and the model's radial coordinate."""
    cross_weight: float
    radial_weight: float
    camera_height: float = 0.0
    """From here on, the fields are those of `GROUND_RAY`. The camera's pose is the believed one."""
    camera_roll: float = 0.0
    camera_pitch: float = 0.0
    camera_yaw: float = 0.0
    ray_ahead: float = 0.0
    """With the next two, the direction of the landmark in the camera's frame."""
    ray_left: float = 0.0
    ray_up: float = 0.0


SIGHTING = record_dtype(PackedSighting)
