"""The `rollo` branch of the settings."""

from dataclasses import replace
from typing import Literal

from pydantic import Field, field_validator

from pitchlab.core.settings import Section
from pitchlab.robots.descriptor import RobotDescriptor
from pitchlab.robots.diffdrive import WheelGeometry, WheelOdometry
from pitchlab.robots.diffdrive.settings import DiffDriveSettings
from pitchlab.robots.diffdrive.wheels import Row
from pitchlab.robots.rollo.commands import MEASURED_TABLE, CommandTable

# The wheels and the top speed are the real robot's. Its mass and outline were never published, and
# its two wheels a side are taken as one.
_AS_BUILT = DiffDriveSettings(
    wheelbase_m=0.205,
    wheel_diameter_m=0.152,
    mass_kg=4.0,
    radius_m=0.18,
    height_m=0.515,
    max_speed_m_s=0.475,
    max_turn_rad_s=1.0,
)
ROLLO_LIMITS = _AS_BUILT.descriptor().limits
ROLLO_WHEELS = WheelGeometry(_AS_BUILT.wheelbase_m, *(_AS_BUILT.wheel_diameter_m,) * 2)
_GEOMETRY_KEYS = ("wheelbase_m", "diameter_left_m", "diameter_right_m")
_SHARED = {"body", "encoders", "camera", "camera_height_m", "camera_pitch_deg", "camera_hfov_deg"}
_FASTEST_ROW_M_S = 5.0


class RolloSettings(Section):
    """Rollo's equipment, and what it believes about its wheels. Calibration changes the belief;
    the simulated body is set by `noise.rollo`."""

    wheelbase_m: float = Field(default=ROLLO_WHEELS.wheelbase, ge=0.01, le=5)
    """The distance between the wheels, as odometry assumes it."""
    diameter_left_m: float = Field(default=ROLLO_WHEELS.diameter_left, ge=0.01, le=2)
    """The left wheel's diameter, as odometry assumes it."""
    diameter_right_m: float = Field(default=ROLLO_WHEELS.diameter_right, ge=0.01, le=2)
    """The right wheel's diameter, as odometry assumes it."""
    table: tuple[Row, ...] = MEASURED_TABLE
    """Rows of left and right command in percent, then left and right rim speed in m/s."""
    encoder_sd_m_per_sqrt_m: float = Field(default=0.002, ge=0, le=1)
    """The slip of each rim that the covariance of odometry from encoders assumes."""
    table_sd_m_per_sqrt_m: float = Field(default=0.01, ge=0, le=1)
    """The same for odometry from commands."""
    encoders: bool = True
    """In simulation: count the wheels' turns. Without, odometry follows the commands."""
    commands: Literal["continuous", "table"] = "continuous"
    """In simulation: the motors take any speed, or only the real robot's few commands."""
    body: Literal["dynamic", "kinematic"] = "dynamic"
    """In simulation: PyBullet moves the body, or it follows its wheels, which is much faster.
    Both have the same faults."""
    camera: bool = False
    """In simulation: carry a forward camera, named `front`."""
    camera_height_m: float = Field(default=0.4, ge=0.05, le=2)
    """The camera's height above the ground, over the middle of the axle."""
    camera_pitch_deg: float = Field(default=10.0, ge=-60, le=80)
    """How far the camera looks down."""
    camera_hfov_deg: float = Field(default=60.0, ge=10, le=120)
    """The camera's horizontal field of view."""

    @field_validator("table")
    @classmethod
    def _usable(cls, rows: tuple[Row, ...]) -> tuple[Row, ...]:
        if any(abs(speed) > _FASTEST_ROW_M_S for row in rows for speed in row[2:]):
            raise ValueError(f"rim speeds are in m/s, at most {_FASTEST_ROW_M_S:g}")
        CommandTable(rows)
        return rows

    @property
    def geometry(self) -> WheelGeometry:
        """The believed sizes."""
        return WheelGeometry(self.wheelbase_m, self.diameter_left_m, self.diameter_right_m)

    def odometry(self, encoders: bool) -> WheelOdometry:
        """Odometry that counts encoder angles, or else the table's speeds for the commands."""
        slip_sd = self.encoder_sd_m_per_sqrt_m if encoders else self.table_sd_m_per_sqrt_m
        return WheelOdometry(self.geometry, slip_sd)

    def descriptor(self) -> RobotDescriptor:
        """This Rollo: a `diffdrive` with a table of commands."""
        robot = _AS_BUILT.model_copy(update=self.model_dump(include=_SHARED)).descriptor()
        assert robot.wheels is not None
        wheels = replace(
            robot.wheels,
            geometry=self.geometry,
            geometry_keys=_GEOMETRY_KEYS,
            slip_sd=self.odometry(self.encoders).slip_sd,
            table=self.table,
            motors=MEASURED_TABLE,
            levels_only=self.commands == "table",
        )
        return replace(robot, name="rollo", wheels=wheels)
