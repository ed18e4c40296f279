"""The interface of every robot, simulated or real. Ground truth is no part of it."""

import logging
import math
from abc import ABC, abstractmethod
from typing import Literal, Self, TypeVar

from pitchlab.core import (
    CapabilityError,
    Frame,
    InputError,
    Odometry,
    Pose2,
    RobotError,
    RobotFallenError,
)
from pitchlab.core.errors import unknown_name
from pitchlab.core.units import looks_like_degrees
from pitchlab.hardware.capabilities import Cameras, Head, LandmarkSensor, MotionCapture
from pitchlab.hardware.moves import move_on_odometry
from pitchlab.robots import RobotDescriptor, SpeedLimits

Capability = Literal["head", "cameras", "motion_capture", "landmark_sensor"]
"""The name of a part that a robot may have."""
Part = TypeVar("Part")

# Far above real use. Beyond these a value is a slip, such as a time stamp for a duration, and the
# call would never return.
MAX_WAIT_S = 86_400.0
MAX_MOVE_M, MAX_MOVE_RAD = 1000.0, 1000.0
# Asking to look straight back or straight down is a fair way to reach the neck's limit.
_ODD_YAW_RAD, _ODD_PITCH_RAD = 3.2, 1.6


class Robot(ABC):
    """A robot on a plane. Use it in a `with` block, which stops it on the way out.

    A backend implements the abstract methods and sets the parts that it has. The public methods
    check and clamp what they are given, so a backend sees only finite, feasible commands.
    """

    name: str
    """What kind of robot it is, for messages and reports."""
    limits: SpeedLimits
    """Its top speeds."""
    descriptor: RobotDescriptor | None = None
    """Its size, cameras, neck and wheels. A backend of your own needs none."""
    _head: Head | None = None
    """A backend sets this if the robot has a neck."""
    _cameras: Cameras | None = None
    """A backend sets this if the robot has a camera."""
    _motion_capture: MotionCapture | None = None
    """A backend sets this if something outside tracks the robot."""
    _landmark_sensor: LandmarkSensor | None = None
    """A backend sets this if it gives sightings without pictures."""
    _closed = False
    _warned_of: frozenset[str] = frozenset()

    @property
    @abstractmethod
    def time(self) -> float:
        """Seconds on the clock that stamps the readings."""

    @property
    def fallen(self) -> bool:
        """Whether the robot lies on the ground."""
        return False

    def odometry(self) -> Odometry:
        """The present pose by dead reckoning."""
        self._require_open()
        return self._odometry()

    def drive(self, forward: float, left: float, turn: float) -> None:
        """Set a velocity in m/s and rad/s, clamped to `limits`, and return at once."""
        self._require_mobile(forward=forward, left=left, turn=turn)
        self._drive(*self.limits.clamp(float(forward), float(left), float(turn)))

    def move_by(self, forward: float, left: float, turn: float) -> None:
        """Move by metres and radians, as odometry measures them, and return when there.

        One move is at most 1000 m and 1000 rad.
        """
        self._require_mobile(forward=forward, left=left, turn=turn)
        try:
            if math.hypot(forward, left) > MAX_MOVE_M or abs(turn) > MAX_MOVE_RAD:
                raise InputError(
                    f"move_by() takes at most {MAX_MOVE_M:g} m and {MAX_MOVE_RAD:g} rad; got "
                    f"({forward}, {left}, {turn}). Check the units, or split the move."
                )
            if looks_like_degrees(turn):
                circles = abs(turn) / math.tau
                self._warn_of_degrees("move_by", f"a turn of {turn:g} is {circles:.1f} circles")
            self._move_by(Pose2(float(forward), float(left), float(turn)))
        finally:
            self.stop()

    def stop(self) -> None:
        """Stop moving. Always allowed, also after a fall or `close`."""
        if not self._closed:
            self._stop()

    def wait(self, seconds: float) -> None:
        """Let time pass, at most a day: step the simulator, or sleep."""
        self._require_open()
        if not 0 <= seconds <= MAX_WAIT_S:
            raise InputError(f"wait() takes a duration from 0 to {MAX_WAIT_S:g} s; got {seconds}.")
        self._wait(float(seconds))

    def close(self) -> None:
        """Stop the robot and let go of it. A second call does nothing."""
        if self._closed:
            return
        try:
            self._stop()
        finally:
            self._closed = True
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def has(self, capability: Capability) -> bool:
        """Whether the property of that name can be used."""
        return getattr(self, f"_{capability}") is not None

    @property
    def head(self) -> Head:
        """The neck."""
        return self._part(self._head, "head", "sim:nao and sim:humanoid have one.")

    @property
    def cameras(self) -> Cameras:
        """The cameras."""
        return self._part(self._cameras, "camera", camera_remedy(self))

    @property
    def motion_capture(self) -> MotionCapture:
        """The motion-capture system."""
        return self._part(self._motion_capture, "motion capture", "Set mocap.enabled=true.")

    @property
    def landmark_sensor(self) -> LandmarkSensor:
        """The simulator's picture-free sensor."""
        remedy = "In simulation, set camera.sensor=landmarks."
        return self._part(self._landmark_sensor, "landmark sensor", remedy)

    def look(self, yaw: float, pitch: float) -> None:
        """Turn the head to angles in radians, within its limits, and return when it is there.

        A positive yaw looks left, and a positive pitch looks down.
        """
        require_finite(yaw=yaw, pitch=pitch)
        if self.has("head") and (abs(yaw) > _ODD_YAW_RAD or abs(pitch) > _ODD_PITCH_RAD):
            self._warn_of_degrees("look", f"({yaw:g}, {pitch:g}) is far beyond the neck's reach")
        self.head.look(float(yaw), float(pitch))

    def capture(self, camera: str | None = None) -> Frame:
        """Take a picture with the named camera (a NAO has `top` and `bottom`), or the first."""
        models = self.cameras.models
        if camera is not None and camera not in models:
            raise unknown_name("camera", camera, models)
        return self.cameras.capture(camera or next(iter(models)))

    @abstractmethod
    def _odometry(self) -> Odometry:
        """A backend's present pose by dead reckoning."""

    @abstractmethod
    def _drive(self, forward: float, left: float, turn: float) -> None:
        """A backend sets a velocity in m/s and rad/s, which is finite and within `limits`."""

    @abstractmethod
    def _wait(self, seconds: float) -> None:
        """A backend lets this much time pass."""

    @abstractmethod
    def _close(self) -> None:
        """A backend lets go of the robot."""

    def _stop(self) -> None:
        """A backend may replace this, if it has a better way to stop than a velocity of zero."""
        self._drive(0.0, 0.0, 0.0)

    def _move_by(self, move: Pose2) -> None:
        """A backend may replace this, if it has its own way to reach a pose in its own frame."""
        move_on_odometry(self, move)

    def _describe(self, descriptor: RobotDescriptor) -> None:
        self.descriptor, self.name, self.limits = descriptor, descriptor.name, descriptor.limits

    def _part(self, part: Part | None, what: str, remedy: str) -> Part:
        self._require_open()
        if part is None:
            raise CapabilityError(f"This {self.name} has no {what}. {remedy}")
        return part

    def _warn_of_degrees(self, call: str, evidence: str) -> None:
        if call not in self._warned_of:
            self._warned_of |= {call}
            logging.getLogger("pitchlab").warning(
                "%s() takes radians, and %s. If that is degrees, use math.radians().",
                call,
                evidence,
            )

    def _require_open(self) -> None:
        if self._closed:
            raise RobotError(f"This {self.name} is closed. Connect again to use it.")

    def _require_mobile(self, **command: float) -> None:
        self._require_open()
        try:
            require_finite(**command)
            if self.fallen:
                raise RobotFallenError(f"The {self.name} has fallen. Stand it up and start again.")
        except (InputError, RobotFallenError):
            # Whoever sent this has lost control, and the last good command is still running.
            self._stop()
            raise


def camera_remedy(robot: Robot) -> str:
    """What to do about a robot that has no camera."""
    return f"Set {robot.name}.camera=true." if robot.descriptor else "Its driver must offer one."


def require_finite(**values: float) -> None:
    """Refuse a command that holds NaN or infinity."""
    for name, value in values.items():
        if not math.isfinite(value):
            raise InputError(f"A command must be finite; got {name}={value}.")
