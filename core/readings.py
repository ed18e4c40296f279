"""Sensor readings. Times are seconds on the robot's own clock."""

import io
import math
from dataclasses import dataclass
from typing import NamedTuple

from pitchlab.core.arrays import Array, Image
from pitchlab.core.camera import Camera, CameraPose
from pitchlab.core.observations import Observation
from pitchlab.core.se2 import Pose2


@dataclass(frozen=True, slots=True, eq=False)
class Odometry:
    """Dead reckoning, in a frame of its own: only differences between poses mean anything."""

    time: float
    """Seconds on the robot's clock."""
    pose: Pose2
    covariance: Array | None = None
    """(3, 3) of x, y and theta in m and rad, accumulated since the start, if the robot can tell."""
    wheel_angles: tuple[float, float] | None = None
    """Radians that the left and right wheel have turned, where there are encoders."""


class CalibrationSpread(NamedTuple):
    """How far a camera may be from its stated pose and lens, as standard deviations.

    The defaults are those of NAOs that nobody has calibrated.
    """

    pitch_rad: float = math.radians(3.5)
    roll_rad: float = math.radians(1.0)
    yaw_rad: float = math.radians(1.5)
    height_m: float = 0.01
    focal_fraction: float = 0.025
    principal_point_fraction: float = 0.01
    """Of the picture's width."""
    distortion_k1: float = 0.03


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """A picture, and what the robot believed when it was taken, errors included."""

    time: float
    """The picture's stamp, in seconds on the robot's clock."""
    image: Image
    """(height, width, 3): red, green and blue, from 0 to 255."""
    camera: Camera
    """The lens, as the robot believes it to be."""
    camera_pose: CameraPose
    """In the robot's frame."""
    odometry_pose: Pose2 | None = None
    """The odometry at `time`, which for a late picture is not that of now."""
    camera_name: str = "top"
    calibration_spread: CalibrationSpread | None = None
    """How well cameras like this one are known. None stands for an uncalibrated one."""

    def __repr__(self) -> str:
        size = "x".join(map(str, self.image.shape[1::-1]))
        return f"<Frame of camera {self.camera_name!r} at {self.time:g} s, {size}>"

    def _repr_png_(self) -> bytes:
        """The picture, which a notebook shows."""
        from PIL.Image import fromarray

        buffer = io.BytesIO()
        fromarray(self.image).save(buffer, format="png")
        return buffer.getvalue()


@dataclass(frozen=True, slots=True)
class MocapPose:
    """A motion-capture pose. `time` is the second of its capture; it may be delivered later."""

    time: float
    pose: Pose2


@dataclass(frozen=True, slots=True, eq=False)
class Readings:
    """The input of one step of the loop, from a robot or a recording.

    `odometry` is that of the moment when `frame` or `observation` was taken.
    """

    odometry: Odometry
    frame: Frame | None = None
    observation: Observation | None = None
    """From a picture-free sensor. The loop fills it in from `frame` when it is missing."""
    mocap: tuple[MocapPose, ...] = ()
    """The poses delivered since the previous turn, in order of arrival."""

    @property
    def time(self) -> float:
        """The moment that these readings describe, in seconds."""
        return self.odometry.time
