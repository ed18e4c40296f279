"""The `diffdrive` branch of the settings: any differential drive."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from pitchlab.core.settings import Section
from pitchlab.robots.descriptor import RobotDescriptor
from pitchlab.robots.diffdrive.geometry import WheelGeometry
from pitchlab.robots.diffdrive.wheels import Wheels
from pitchlab.robots.lens_settings import LensSettings
from pitchlab.robots.limits import SpeedLimits
from pitchlab.robots.neck import CameraOffset

_GEOMETRY_KEYS = ("odometry.wheelbase_m", "odometry.diameter_left_m", "odometry.diameter_right_m")


class OdometrySettings(Section):
    """What the robot believes about its wheels. `calibrate umbmark` writes the three sizes."""

    wheelbase_m: float | None = Field(default=None, ge=0.01, le=5)
    """The wheelbase that odometry assumes, if not `diffdrive.wheelbase_m`."""
    diameter_left_m: float | None = Field(default=None, ge=0.01, le=2)
    """The left wheel's diameter that it assumes, if not `diffdrive.wheel_diameter_m`."""
    diameter_right_m: float | None = Field(default=None, ge=0.01, le=2)
    """The same for the right wheel."""
    slip_sd_m_per_sqrt_m: float | None = Field(default=None, ge=0, le=1)
    """The slip of each rim that its covariance assumes: 0.002 with encoders, and 0.01 without."""


class DiffDriveSettings(LensSettings):
    """`sim:diffdrive`. The defaults are a TurtleBot3 Burger's with a Raspberry Pi camera, and
    its faults are those of `noise.rollo`."""

    wheelbase_m: float = Field(default=0.16, ge=0.03, le=1.5)
    """The distance between the wheels, as built."""
    wheel_diameter_m: float = Field(default=0.066, ge=0.015, le=0.8)
    """The diameter of both wheels, as built."""
    mass_kg: float = Field(default=1.0, ge=0.02, le=500)
    """Of the whole robot."""
    radius_m: float | None = Field(default=None, ge=0.02, le=1.5)
    """Of the upright cylinder round the robot and its axle's middle; by default it just holds
    the wheels."""
    height_m: float | None = Field(default=None, ge=0.02, le=2.5)
    """Of that cylinder; by default a little above the camera and the wheels."""
    max_speed_m_s: float = Field(default=0.22, ge=0.01, le=3)
    """Top speed of each wheel's rim, and so of the robot."""
    max_turn_rad_s: float = Field(default=2.84, ge=0.05, le=20)
    """Fastest turn, where the wheels are fast enough for it."""
    acceleration_m_s2: float = Field(default=1.5, ge=0.05, le=3)
    """Of each rim."""
    encoders: bool = True
    """Count the wheels' turns. Without, odometry follows the commands."""
    body: Literal["dynamic", "kinematic"] = "dynamic"
    """In simulation: PyBullet moves the body, or it follows its wheels, which is much faster.
    Both have the same faults."""
    camera: bool = True
    """Carry a forward camera, named `front`."""
    camera_height_m: float = Field(default=0.13, ge=0.02, le=2)
    """The camera's height above the ground."""
    camera_forward_m: float = Field(default=0.0, ge=-1.5, le=1.5)
    """How far ahead of the axle the camera is."""
    camera_pitch_deg: float = Field(default=0.0, ge=-60, le=80)
    """How far the camera looks down."""
    odometry: OdometrySettings = OdometrySettings()

    @model_validator(mode="after")
    def _holds_its_wheels(self) -> Self:
        if self.radius_m is not None and self.radius_m < self.wheelbase_m / 2:
            raise ValueError("radius_m must be at least half of wheelbase_m")
        if self.height_m is not None and self.height_m < self.wheel_diameter_m / 2:
            raise ValueError("height_m must be at least half of wheel_diameter_m")
        if self.wheel_diameter_m > 2 * self.wheelbase_m:
            raise ValueError("wheel_diameter_m is over twice wheelbase_m. Both are in metres")
        return self

    def descriptor(self) -> RobotDescriptor:
        """This robot."""
        base, diameter, speed = self.wheelbase_m, self.wheel_diameter_m, self.max_speed_m_s
        told, pitch = self.odometry, math.radians(self.camera_pitch_deg)
        believed = WheelGeometry(
            told.wheelbase_m or base,
            told.diameter_left_m or diameter,
            told.diameter_right_m or diameter,
        )
        slip_sd = told.slip_sd_m_per_sqrt_m
        wheels = Wheels(
            WheelGeometry(base, diameter, diameter),
            believed,
            _GEOMETRY_KEYS,
            speed,
            self.acceleration_m_s2,
            self.encoders,
            (0.002 if self.encoders else 0.01) if slip_sd is None else slip_sd,
            kinematic=self.body == "kinematic",
        )
        camera = self.mounted_at(CameraOffset(self.camera_forward_m, self.camera_height_m, pitch))
        return RobotDescriptor(
            "diffdrive",
            SpeedLimits(speed, speed, 0.0, min(self.max_turn_rad_s, 2 * speed / base)),
            self.radius_m or 1.2 * math.hypot(base, diameter) / 2,
            self.height_m or 1.2 * max(diameter, self.camera * self.camera_height_m),
            self.mass_kg,
            {"front": camera} if self.camera else {},
            wheels=wheels,
        )
