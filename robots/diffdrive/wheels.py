"""The part of a robot's descriptor that only a differential drive has."""

from dataclasses import dataclass

from pitchlab.robots.diffdrive.geometry import WheelGeometry
from pitchlab.robots.diffdrive.odometry import WheelOdometry

Row = tuple[int, int, float, float]
"""A command's left and right level, then the left and right rim speed that it gives, in m/s."""


@dataclass(frozen=True)
class Wheels:
    """Two driven wheels, and what the robot believes about them."""

    nominal: WheelGeometry
    """The sizes as drawn. The simulated ones differ from them by `noise.rollo`."""
    geometry: WheelGeometry
    """The sizes that odometry assumes."""
    geometry_keys: tuple[str, str, str]
    """The settings, within the robot's branch, that hold those three sizes."""
    top_speed_m_s: float
    acceleration_m_s2: float
    """Both of a rim."""
    encoders: bool
    """Without them, odometry follows the commands."""
    slip_sd: float
    """What the covariance of odometry assumes, in metres per square root of a metre."""
    table: tuple[Row, ...] | None = None
    """For motors that can be given power levels: the speeds that the robot believes they give."""
    motors: tuple[Row, ...] | None = None
    """The speeds that they really give."""
    levels_only: bool = False
    """The motors take nothing but those levels."""
    kinematic: bool = False
    """In simulation, the body follows its wheels without the physics engine."""

    def odometry(self) -> WheelOdometry:
        """Fresh dead reckoning."""
        return WheelOdometry(self.geometry, self.slip_sd)
