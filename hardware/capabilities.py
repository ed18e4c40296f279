"""The parts that only some robots have."""

from collections.abc import Mapping
from typing import Protocol

from pitchlab.core import Camera, Frame, MocapPose, Observation, Pose2


class Head(Protocol):
    """A neck with yaw and pitch, in radians; a positive pitch looks down."""

    def look(self, yaw: float, pitch: float) -> None:
        """Turn the head as far as its joints allow, and return when it is there."""

    def aim(self, yaw: float, pitch: float) -> None:
        """Start the same turn, and return at once."""

    def angles(self) -> tuple[float, float]:
        """The measured yaw and pitch."""


class Cameras(Protocol):
    """One or more cameras."""

    @property
    def models(self) -> Mapping[str, Camera]:
        """Each camera's intrinsics by name; the first is the default camera."""

    def capture(self, name: str) -> Frame:
        """The newest picture of one camera."""


class MotionCapture(Protocol):
    """An outside system that tracks the robot."""

    def poll(self) -> tuple[MocapPose, ...]:
        """The poses delivered since the last call, in order of arrival."""


class LandmarkSensor(Protocol):
    """A sensor of sightings without pictures. The loop prefers it to a robot's cameras."""

    def sense(self, camera_name: str | None = None) -> Observation:
        """The observation that the named camera, or the default one, would give now."""

    def odometry_at(self, time: float) -> Pose2:
        """The odometry at an observation's stamp in seconds. Asked only for one in the past."""
