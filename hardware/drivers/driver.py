"""The base of a driver of your own, which gives it the safety of the built-in ones."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pitchlab.core import (
    Camera,
    CameraPose,
    Frame,
    InputError,
    Odometry,
    PitchlabError,
    Pose2,
    RobotError,
    Trajectory,
)
from pitchlab.core.arrays import Image
from pitchlab.core.plugins import Role, call_with_options
from pitchlab.hardware.drivers.real_robot import RealRobot
from pitchlab.hardware.settings import DriverSettings
from pitchlab.robots import SpeedLimits

ROBOT = Role("robot", "settings", (), argument_optional=True)
_REMEMBERED_POSES = 256


class Driver(RealRobot):
    """A real robot of your own. Set `limits`, and write `_set_velocity` and `_read_pose`.

    The robot is told to stop when one of your methods raises, when its odometry or its camera goes
    stale, when the program leaves it alone for too long, and when the program ends. Your methods
    are never called at the same time, though not all from one thread. Give each of them a timeout:
    one that hangs cannot be stopped.
    """

    def __init__(self, settings: DriverSettings | None = None, **options: Any) -> None:
        self.name = getattr(self, "name", type(self).__name__)
        if not isinstance(limits := getattr(self, "limits", None), SpeedLimits):
            raise InputError(
                f"{type(self).__name__} needs `limits = SpeedLimits(forward, backward, sideways, "
                "turn)`, in m/s and rad/s."
            )
        super().__init__(settings or DriverSettings(), limits)
        self._last_velocity = (0.0, 0.0, 0.0)
        self._recent_poses: deque[tuple[float, Pose2]] = deque(maxlen=_REMEMBERED_POSES)
        self._failed_repeat: PitchlabError | None = None
        with self._connecting():
            with self._calling("connect"):
                call_with_options(ROBOT, self._connect, (), options)
            self._resources.callback(self._let_go)
            self._send_stop()
            self._await_first_pose()
            self._open_motion_capture("", required=False)

    def _connect(self) -> None:
        """Open the link, and add any camera. Keyword arguments come from `options.robot`."""

    @abstractmethod
    def _set_velocity(self, forward: float, left: float, turn: float) -> None:
        """Send a velocity in m/s and rad/s, within `limits`. Zeros stop the robot.

        It is repeated while the robot moves.
        """

    @abstractmethod
    def _read_pose(self) -> Pose2 | None:
        """The newest pose by dead reckoning, or None if none has come since the last call."""

    def _disconnect(self) -> None:
        """Close the link. The robot has been told to stop."""

    def _add_camera(self, lens: Camera, pose: CameraPose, read: Callable[[], Image | None]) -> None:
        """Offer a fixed camera. `read` gives its newest RGB picture, or None if none is new."""
        self._cameras = _PolledCamera(self, lens, pose, read)

    def _add_webcam(self, lens: Camera, pose: CameraPose) -> None:
        """Offer the camera that OpenCV opens at `driver.camera.source`, if that is set."""
        if self.settings.camera.source is not None:
            from pitchlab.hardware.drivers.webcam import Webcam

            webcam = Webcam(self, (lens.width, lens.height), lens.hfov, pose, self._pose_at)
            self._resources.callback(webcam.close)
            self._cameras = webcam

    def _send_velocity(self, forward: float, left: float, turn: float) -> None:
        self._last_velocity = (forward, left, turn)
        with self._calling("take a velocity"):
            self._set_velocity(forward, left, turn)

    def _send_stop(self) -> None:
        self._send_velocity(0.0, 0.0, 0.0)

    def _repeat(self) -> None:
        with self._commanding:
            try:
                if self._moving:
                    self._send_velocity(*self._last_velocity)
            except PitchlabError as error:
                # From now on it is the stop that is repeated.
                self._last_velocity, self._failed_repeat = (0.0, 0.0, 0.0), error

    def _odometry(self) -> Odometry:
        with self.in_use(), self._commanding:
            self._check()
            return Odometry(self.time, self._recent_poses[-1][1])

    def _check(self) -> None:
        failure, self._failed_repeat = self._failed_repeat, None
        if failure is not None:
            raise failure
        self._poll_pose()
        if (age_s := self.time - self._recent_poses[-1][0]) > self.settings.stale_s:
            raise RobotError(f"The {self.name} has sent no odometry for {age_s:.1f} s.")

    def _poll_pose(self) -> None:
        with self._calling("report its pose"):
            pose = self._read_pose()
        if pose is None:
            return
        try:
            pose = Pose2(*map(float, pose)) if len(pose) == 3 else None
        except (TypeError, ValueError):
            pose = None
        if pose is None or not all(map(math.isfinite, pose)):
            raise RobotError(f"The {self.name}'s _read_pose() must give a finite Pose2, or None.")
        self._recent_poses.append((self.time, pose @ Pose2()))

    def _await_first_pose(self) -> None:
        deadline = self.time + self.settings.timeout_s
        self._poll_pose()
        while not self._recent_poses:
            if self.time > deadline:
                raise RobotError(f"The {self.name} sends no odometry. Check the link.")
            self.clock.sleep_until(self.time + 0.02)
            self._poll_pose()

    def _pose_at(self, time: float) -> Pose2:
        with self._commanding:
            self._check()
            by_time = dict(self._recent_poses)
        return Trajectory.from_poses(list(by_time), list(by_time.values())).at(time).pose(0)

    def _let_go(self) -> None:
        with self._commanding, self._calling("disconnect"):
            self._disconnect()

    @contextmanager
    def _calling(self, what: str) -> Iterator[None]:
        """Whatever the user's code raises is a `RobotError`, to which the guards answer."""
        try:
            yield
        except PitchlabError:
            raise
        except Exception as error:
            raise RobotError(
                f"The {self.name} failed to {what}: {type(error).__name__}: {error}"
            ) from error


class _PolledCamera:
    """A camera named `front`, whose pictures are taken to be `driver.camera.delay_s` old."""

    def __init__(
        self, robot: Driver, lens: Camera, pose: CameraPose, read: Callable[[], Image | None]
    ) -> None:
        self.models = {"front": lens}
        self._robot, self._pose, self._read = robot, pose, read
        self._frame: Frame | None = None
        self._missing_since: float | None = None

    def capture(self, name: str) -> Frame:
        """The newest picture; the previous frame again if no other has come."""
        robot = self._robot
        with robot.in_use():
            self._poll(name)
            while self._frame is None:
                robot.wait(0.02)
                self._poll(name)
            return self._frame

    def _poll(self, name: str) -> None:
        robot, lens = self._robot, self.models[name]
        with robot._commanding, robot._calling("take a picture"):
            image = self._read()
        if image is None:
            if self._missing_since is None:
                self._missing_since = robot.time
            if (age_s := robot.time - self._missing_since) > robot.settings.stale_s:
                raise RobotError(
                    f"The {robot.name}'s camera has given no picture for {age_s:.1f} s."
                )
            return
        image = np.array(image)
        if image.shape != (lens.height, lens.width, 3) or image.dtype != np.uint8:
            raise RobotError(
                f"The {robot.name}'s camera must give 8-bit RGB of shape "
                f"{(lens.height, lens.width, 3)}; got {image.dtype} of shape {image.shape}."
            )
        time, self._missing_since = robot.time - robot.settings.camera.delay_s, None
        self._frame = Frame(time, image, lens, self._pose, robot._pose_at(time), name)
