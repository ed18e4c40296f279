"""The one loop: act, sense, perceive, estimate."""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from pitchlab.autonomy.pipeline import LoopStep, Pipeline
from pitchlab.autonomy.settings import LoopSettings
from pitchlab.core import EstimatorError, InputError, Odometry, Pose2, Readings, RobotFallenError
from pitchlab.hardware.robot import Robot
from pitchlab.robots.command_lag import CommandLag

# Readings need times that rise, and this much is too little for the robot to move.
_HOLD_S = 1e-4


class Command(NamedTuple):
    """A velocity, head angles and camera for one step. A robot with no head ignores `head`."""

    forward: float = 0.0
    """The speed ahead, in m/s."""
    left: float = 0.0
    """The speed to the left, in m/s."""
    turn: float = 0.0
    """The counter-clockwise rate of turn, in rad/s."""
    head: tuple[float, float] | None = None
    """Yaw and pitch in radians; None leaves the head where it is."""
    camera: str | None = None
    """The camera of the next picture; None is the robot's first."""


class Behaviour(Protocol):
    """The interface of whatever steers the robot."""

    def decide(self, turn: LoopStep, /) -> Command | None:
        """The command that follows a step of the loop, or None when the work is done."""


class Loop:
    """The sense-act loop, which runs a pipeline on any robot."""

    def __init__(
        self, robot: Robot, pipeline: Pipeline, settings: LoopSettings | None = None
    ) -> None:
        self.robot = robot
        self.pipeline = pipeline
        self.settings = settings or LoopSettings()
        self.timed_out = False
        self._last_odometry: Odometry | None = None
        self._stamp_by_camera: dict[str, float] = {}
        self._lag = CommandLag(robot.limits, self._odometry_pose)

    def sense(self, camera: str | None = None) -> LoopStep:
        """Read the sensors and update the estimate, without moving."""
        readings = self._read(camera)
        self._last_odometry = readings.odometry
        try:
            step = self.pipeline.process(readings)
        except EstimatorError:
            self.robot.stop()
            raise
        pending = self._lag.pending_motion(readings.time, self.robot.time)
        return step if pending is None else replace(step, pending_motion=pending)

    def step(self, command: Command) -> LoopStep:
        """Carry out a command for one period, then sense. The robot is left moving."""
        self.act(command, self.settings.period_s)
        return self.sense(command.camera)

    def act(self, command: Command, seconds: float) -> None:
        """Carry out a command for a while, without sensing."""
        if command.head is not None and self.robot.has("head"):
            self.robot.head.aim(*command.head)
        robot, velocity = self.robot, (command.forward, command.left, command.turn)
        robot.drive(*velocity)
        self._lag.note_command(robot.time, robot.limits.clamp(*velocity))
        robot.wait(seconds)
        self._lag.watch(robot.time)
        if self.robot.fallen:
            self.robot.stop()
            raise RobotFallenError(f"The {self.robot.name} fell at {self.robot.time:.1f} s.")

    def run(self, behaviour: Behaviour) -> Generator[LoopStep, None, None]:
        """Yield each step until the behaviour is done or time is up, and stop the robot."""
        try:
            step = self.sense()
            deadline = self.robot.time + self.settings.max_time_s
            yield step
            while (command := behaviour.decide(step)) is not None:
                _require_command(command, behaviour)
                if self.robot.time >= deadline:
                    self.timed_out = True
                    return
                step = self.step(command)
                yield step
        finally:
            self.robot.stop()

    def _odometry_pose(self) -> Pose2:
        return self.robot.odometry().pose

    def _read(self, camera: str | None) -> Readings:
        robot = self.robot
        mocap = robot.motion_capture.poll() if robot.has("motion_capture") else ()
        if robot.has("landmark_sensor"):
            odometry, observation = robot.odometry(), robot.landmark_sensor.sense(camera)
            if observation.time < odometry.time:
                pose = robot.landmark_sensor.odometry_at(observation.time)
                odometry = replace(odometry, time=observation.time, pose=pose, wheel_angles=None)
            return Readings(odometry, None, observation, mocap)
        frame = robot.capture(camera) if robot.has("cameras") else None
        odometry = robot.odometry()
        if frame is None or frame.time <= self._stamp_by_camera.get(frame.camera_name, -math.inf):
            # A dropped frame comes back as the previous one, which must not count twice.
            return Readings(odometry, mocap=mocap)
        self._stamp_by_camera[frame.camera_name] = frame.time
        if (last := self._last_odometry) is not None and frame.time <= last.time:
            # A step with no picture ran ahead of a slow camera. Moving on to the present again
            # would shut out every later picture too, so time waits for the camera.
            return Readings(replace(last, time=last.time + _HOLD_S), mocap=mocap)
        if frame.time != odometry.time:
            pose = frame.odometry_pose or odometry.pose
            odometry = replace(odometry, time=frame.time, pose=pose, wheel_angles=None)
        return Readings(odometry, frame, mocap=mocap)


def _require_command(command: Any, behaviour: Behaviour) -> None:
    try:
        # NaN is left to the robot, which answers it as it does any other time.
        for number in (command.forward, command.left, command.turn):
            math.isfinite(number)
        if command.head is not None:
            _yaw, _pitch = map(math.isfinite, command.head)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{type(behaviour).__name__}.decide() must return Command(forward, left, turn, "
            f"head=(yaw, pitch)) with numbers, or None to end; got {command!r:.80}."
        ) from None
