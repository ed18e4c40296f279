"""Simulated robots behind the interface of the real ones."""

import math
from collections.abc import Mapping
from typing import Any, Generic

from pitchlab.core import Camera, CameraPose, Odometry, Pose2, RobotFallenError, wrap_angle
from pitchlab.core.errors import unknown_name
from pitchlab.hardware.robot import Robot, require_finite
from pitchlab.robots import RobotDescriptor
from pitchlab.robots.rollo import WheelCommand
from pitchlab.sim.bodies.body import BodyState
from pitchlab.sim.bodies.gliding import GlidingBody
from pitchlab.sim.bodies.legged import LeggedBody
from pitchlab.sim.bodies.rolling import RollingBody
from pitchlab.sim.bodies.walking import WalkingNao
from pitchlab.sim.bodies.world import World
from pitchlab.sim.camera.cameras import SimulatedCameras
from pitchlab.sim.camera.landmarks import SimulatedLandmarkSensor
from pitchlab.sim.camera.mount import STILL, CameraState
from pitchlab.sim.settings import SimSettings
from pitchlab.sim.simulation import AnyBody, Simulation

# A camera's velocity is its motion over this time.
_VELOCITY_SPAN_S = 0.01
# No robot is this fast: it was kidnapped, and that blurs no picture.
_JUMP_M = 0.03
# The walking NAO's neck servos need this long to come to rest.
_HEAD_SETTLING_S = 0.05
_POLL_S = 0.05


class SimulatedRobot(Robot, Generic[AnyBody]):
    """A `Robot` whose `simulation` holds the ground truth. It is also its cameras' mount."""

    descriptor: RobotDescriptor
    camera_models: Mapping[str, Camera]
    _cameras: SimulatedCameras | None
    _landmark_sensor: SimulatedLandmarkSensor | None
    _last_camera: tuple[float, CameraState] | None = None

    def __init__(self, simulation: Simulation[AnyBody]) -> None:
        self.simulation = simulation
        """The ground truth, and the controls of the world."""
        self._describe(simulation.body.robot)
        self._fit_sensors()
        simulation.on_reset, simulation.on_change = self._restart_sensors, self._follow_change

    @property
    def time(self) -> float:
        """Simulated seconds."""
        return self.simulation.time

    @property
    def fallen(self) -> bool:
        """Whether the robot has toppled. `simulation.kidnap` stands it up."""
        return self.simulation.fallen

    def camera_pose(self, name: str) -> CameraPose:
        """A camera's true pose in the robot's frame now, without the errors of a frame's."""
        if name not in self.camera_models:
            raise unknown_name("camera", name, self.camera_models)
        true, _ = self.simulation.body.true_and_sensed(self.time)
        return self._with_mounting_error(name, self._mounted(name, true))

    def camera_state(self, name: str, time: float) -> CameraState:
        """The truth about a camera and the robot's belief, for the renderer."""
        state = self._camera_state(name, time)
        self._last_camera = (time, state)
        return state

    def true_camera(self, believed: CameraPose, time: float) -> CameraPose:
        """The true pose in the world of the camera that the robot believed to be at this height."""
        last_time, state = self._last_camera or (math.nan, None)
        if state is None or last_time != time or abs(state.on_robot.z - believed.z) > 1e-3:
            states = (self._camera_state(name, time) for name in self.camera_models)
            state = min(states, key=lambda state: abs(state.on_robot.z - believed.z))
        return state.in_world

    def _camera_state(self, name: str, time: float) -> CameraState:
        body = self.simulation.body
        true, sensed = body.true_and_sensed(time)
        on_robot = self._mounted(name, sensed)
        nominal = on_robot if true is sensed else self._mounted(name, true)
        in_world = self._with_mounting_error(name, nominal).in_world(true.pose)
        if self._landmark_sensor:
            # Sightings are not blurred, and learning wants every microsecond.
            return CameraState(in_world, on_robot, true.odometry)
        earlier, _ = body.true_and_sensed(min(time, body.time) - _VELOCITY_SPAN_S)
        before = self._with_mounting_error(name, self._mounted(name, earlier))
        velocity = _velocity(before.in_world(earlier.pose), in_world)
        legs = self.descriptor.legs
        nao = true.pose if legs and legs.nao_version else None
        return CameraState(in_world, on_robot, true.odometry, velocity, nao)

    def _with_mounting_error(self, name: str, nominal: CameraPose) -> CameraPose:
        simulation = self.simulation
        error = simulation.calibration_errors.of(name, simulation.settings.noise.camera)
        return error.true_pose(nominal)

    def _lenses(self, settings: SimSettings) -> dict[str, Camera]:
        return self.descriptor.lenses(settings.camera.width, settings.camera.height)

    def _mounted(self, name: str, state: BodyState) -> CameraPose:
        return self.descriptor.camera_pose(name, state.head, state.torso)

    def _odometry(self) -> Odometry:
        return self.simulation.body.odometry(self.time)

    def _drive(self, forward: float, left: float, turn: float) -> None:
        self.simulation.body.drive(forward, left, turn)

    def _stop(self) -> None:
        self.simulation.body.stop()

    def _wait(self, seconds: float) -> None:
        self.simulation.advance(seconds)

    def _close(self) -> None:
        self._remove_sensors()
        self._head = None
        self.simulation.close()

    def _fit_sensors(self) -> None:
        self._remove_sensors()
        simulation = self.simulation
        scene, settings, seed = simulation.scene, simulation.settings, simulation.seed
        noise = settings.noise
        self._fitted_for, self._scene_shown = settings.camera, scene
        self._motion_capture = simulation.mocap
        self.camera_models = simulation.camera_models = self._lenses(settings)
        if self.camera_models:
            self._cameras = SimulatedCameras(scene, self, settings.camera, noise.camera, seed)
            if settings.camera.sensor == "landmarks":
                self._landmark_sensor = SimulatedLandmarkSensor(
                    scene, self, noise.camera, noise.landmarks, seed, settings.camera.floor_scan
                )

    def _remove_sensors(self) -> None:
        if self._cameras:
            self._cameras.close()
        self._cameras = self._landmark_sensor = None

    def _restart_sensors(self) -> None:
        self._follow_change()
        for sensor in (self._cameras, self._landmark_sensor):
            if sensor:
                sensor.reset(self.simulation.seed)

    def _follow_change(self) -> None:
        self._last_camera = None
        self._describe(self.simulation.body.robot)
        settings, scene = self.simulation.settings, self.simulation.scene
        if settings.camera != self._fitted_for or self._lenses(settings) != self.camera_models:
            self._fit_sensors()
        for sensor in (self._cameras, self._landmark_sensor):
            if sensor and scene is not self._scene_shown:
                sensor.change_scene(scene)
        self._scene_shown = scene
        self._motion_capture = self.simulation.mocap
        if self._cameras:
            self._cameras.noise = settings.noise.camera
        if self._landmark_sensor:
            self._landmark_sensor.camera_noise = settings.noise.camera
            self._landmark_sensor.noise = settings.noise.landmarks


class SimulatedWalker(SimulatedRobot[LeggedBody]):
    """A robot with legs and a head, which walks or glides."""

    def __init__(self, kind: str, settings: SimSettings, seed: int) -> None:
        super().__init__(Simulation(kind, _legged_body, settings, seed))
        self._head = _SimulatedHead(self)

    def _move_by(self, move: Pose2) -> None:
        """Like NAOqi's moveTo, the walk plans footsteps that end exactly at the goal."""
        body = self.simulation.body
        if not isinstance(body, WalkingNao):
            super()._move_by(move)
            return
        goal = self._odometry().pose @ move
        body.walk_by(move)
        while body.busy and body is self.simulation.body:
            self.wait(_POLL_S)
        if self.fallen:
            raise RobotFallenError(
                f"The {self.name} fell at {self.time:.1f} s, on its way to a goal."
            )
        if body is not self.simulation.body:
            # An event has changed the gait or the version.
            self._move_by(self._odometry().pose.between(goal))


class _SimulatedHead:
    def __init__(self, robot: SimulatedWalker) -> None:
        self._robot = robot

    def aim(self, yaw: float, pitch: float) -> None:
        require_finite(yaw=yaw, pitch=pitch)
        self._robot.simulation.body.neck.aim(self._robot.time, float(yaw), float(pitch))

    def look(self, yaw: float, pitch: float) -> None:
        self.aim(yaw, pitch)
        robot = self._robot
        robot.wait(max(robot.simulation.body.neck.arrival + _HEAD_SETTLING_S - robot.time, 0.0))

    def angles(self) -> tuple[float, float]:
        return self._robot.simulation.body.true_and_sensed(self._robot.time)[1].head


class SimulatedDiffDrive(SimulatedRobot[RollingBody]):
    """A robot on two driven wheels."""

    def __init__(self, kind: str, settings: SimSettings, seed: int) -> None:
        super().__init__(Simulation(kind, RollingBody, settings, seed))

    def send(self, command: WheelCommand) -> None:
        """Give one of a real Rollo's commands, which holds until the next."""
        self._require_open()
        self.simulation.body.send(WheelCommand(*command).checked())


class SimulatedNao(SimulatedWalker):
    """The NAO that `pitchlab serve` plays."""

    def __init__(self, settings: SimSettings, seed: int) -> None:
        super().__init__("nao", settings, seed)


class SimulatedRollo(SimulatedDiffDrive):
    """The Rollo that `pitchlab serve` plays."""

    def __init__(self, settings: SimSettings, seed: int) -> None:
        super().__init__("rollo", settings, seed)


def _legged_body(
    world: World, robot: RobotDescriptor, settings: SimSettings, seed: int
) -> LeggedBody:
    body = WalkingNao if robot.legs and robot.legs.articulated else GlidingBody
    return body(world, robot, settings, seed)


def _velocity(before: CameraPose, after: CameraPose) -> tuple[float, ...]:
    """Linear and angular velocity along the world's axes."""
    x, y, z = after.x - before.x, after.y - before.y, after.z - before.z
    if math.hypot(x, y) > _JUMP_M:
        return STILL
    roll, pitch, yaw = (wrap_angle(b - a) for a, b in zip(before[3:], after[3:], strict=True))
    c, s, level = math.cos(after.yaw), math.sin(after.yaw), math.cos(after.pitch)
    turn = (
        roll * level * c - pitch * s,
        roll * level * s + pitch * c,
        yaw - roll * math.sin(after.pitch),
    )
    return tuple(change / _VELOCITY_SPAN_S for change in (x, y, z, *turn))


def simulate(robot: str, settings: SimSettings | None = None, seed: int = 0) -> SimulatedRobot[Any]:
    """A simulated `nao`, `rollo`, `diffdrive` or `humanoid`, standing at the world's start."""
    settings = settings or SimSettings()
    if settings.describe(robot).wheels:
        return SimulatedDiffDrive(robot, settings, seed)
    return SimulatedWalker(robot, settings, seed)
