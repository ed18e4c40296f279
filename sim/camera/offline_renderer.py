"""Pictures and their truth from any pose, without physics: for benchmarks and data sets."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pitchlab.core import Camera, CameraPose, Frame, InputError, Observation, Pose2, wrap_angle
from pitchlab.core.errors import unknown_name
from pitchlab.core.observations import Kind
from pitchlab.robots.nao import CAMERA_NAMES, camera_model, camera_pose
from pitchlab.sim.camera.calibration_error import CalibrationErrors
from pitchlab.sim.camera.cameras import SimulatedCameras, moving_solids
from pitchlab.sim.camera.landmarks import SimulatedLandmarkSensor
from pitchlab.sim.camera.mount import STILL, CameraState
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings, LandmarkNoise
from pitchlab.sim.camera.visibility import VisibilityOracle
from pitchlab.sim.scene import WorldSettings, build_scene
from pitchlab.sim.scene.settings import FieldNoise


class TrueSighting(NamedTuple):
    """A landmark in plain view: its pixel, and its place and direction in the robot's frame.

    The place is in metres, and the direction in radians.
    """

    kind: Kind
    u: float
    v: float
    x: float
    y: float
    theta: float | None
    id: int | None
    landmark: int
    """Its index in `Scene.landmarks`."""


class RenderedFrame(NamedTuple):
    """A frame and its truth."""

    frame: Frame
    true_pose: CameraPose
    """The camera in the robot's frame, without the errors of `frame.camera_pose`."""
    landmarks: tuple[TrueSighting, ...]
    robot_pose: Pose2


class _Tripod:
    """A mount that is wherever it was last put."""

    def __init__(self) -> None:
        self.time = 0.0
        self.camera_models: Mapping[str, Camera] = {}
        self.state = CameraState(CameraPose(), CameraPose(), Pose2())

    def camera_state(self, name: str, time: float) -> CameraState:
        return self.state


class OfflineRenderer:
    """A renderer of unrelated stills, so none is dropped or late. All else of `noise` applies.

    Args:
        world: The field and what stands on it.
        noise: The name of a preset, or the camera's noise itself.
        seed: The seed of the world and of the noise.
        camera: The pictures' size, and the renderer.
        nao_version: The NAO whose cameras `render` and `sense` use.
        landmark_noise: The noise of `sense`, if it is not to be the preset's.
        field_noise: How far the field lies off its drawing, if that is not to be the preset's.
    """

    def __init__(
        self,
        world: WorldSettings | None = None,
        noise: str | CameraNoise = "default",
        seed: int = 0,
        camera: CameraSettings | None = None,
        nao_version: str = "v3.2",
        landmark_noise: LandmarkNoise | None = None,
        field_noise: FieldNoise | None = None,
    ) -> None:
        preset = noise if isinstance(noise, str) else "default"
        if preset not in CameraNoise.PRESETS:
            raise unknown_name("noise preset", preset, CameraNoise.PRESETS)
        if isinstance(noise, str):
            noise = CameraNoise().changed(CameraNoise.PRESETS[preset])
        noise = noise.changed({"drop_probability": 0.0, "late_probability": 0.0})
        landmark_noise = landmark_noise or LandmarkNoise().changed(LandmarkNoise.PRESETS[preset])
        camera = camera or CameraSettings()
        field_noise = field_noise or FieldNoise().changed(FieldNoise.PRESETS[preset])
        world = world or WorldSettings()
        if preset == "real":
            world = world.model_copy(update={"venue": "random"})
        self.scene = build_scene(world, seed, field_noise)
        self._errors = CalibrationErrors(seed)
        self._version = nao_version
        self._nao_camera = camera_model(nao_version, camera.width, camera.height)
        self._tripod, self._oracle = _Tripod(), VisibilityOracle(self.scene)
        self._cameras = SimulatedCameras(self.scene, self._tripod, camera, noise, seed)
        self._sensor = SimulatedLandmarkSensor(
            self.scene, self._tripod, noise, landmark_noise, seed
        )

    def render(
        self,
        robot_pose: tuple[float, float, float],
        head: tuple[float, float] = (0.0, 0.0),
        camera_name: str = "top",
    ) -> RenderedFrame:
        """What a NAO sees that stands at `robot_pose` with its head at (yaw, pitch).

        `robot_pose` is x, y and theta in the field's frame. Lengths are in metres, and angles in
        radians.
        """
        on_robot = self._on_nao(camera_name, head)
        return self.render_from(
            robot_pose, self._nao_camera, on_robot, camera_name=camera_name, on_nao=True
        )

    def render_from(
        self,
        robot_pose: tuple[float, float, float],
        camera: Camera,
        on_robot: CameraPose,
        velocity: tuple[float, ...] = STILL,
        camera_name: str = "top",
        on_nao: bool = False,
    ) -> RenderedFrame:
        """What any camera sees, when it sits at `on_robot` on a robot at `robot_pose`.

        `velocity` is the camera's vx, vy, vz in m/s and wx, wy, wz in rad/s, along the world's
        axes. `on_nao` shows a NAO's body.
        """
        robot = self._place(robot_pose, camera_name, camera, on_robot, velocity)
        state = self._tripod.state = self._tripod.state._replace(
            nao_in_world=robot if on_nao else None
        )
        frame = self._cameras.capture(camera_name)
        error = self._errors.of(camera_name, self._cameras.noise)
        moving = moving_solids(self.scene, state.nao_in_world, 0.0)
        truth = self._oracle.in_view(error.true_lens(camera), state.in_world, moving=moving)
        sightings = []
        for index, u, v in truth.landmarks:
            landmark = self.scene.landmarks[index]
            x, y, _ = robot.between(Pose2(landmark.x, landmark.y))
            theta = None if landmark.theta is None else wrap_angle(landmark.theta - robot.theta)
            sightings.append(TrueSighting(landmark.kind, u, v, x, y, theta, landmark.id, index))
        return RenderedFrame(frame, error.true_pose(on_robot), tuple(sightings), robot)

    shoot, shoot_from = render, render_from

    def sense(
        self,
        robot_pose: tuple[float, float, float],
        head: tuple[float, float] = (0.0, 0.0),
        camera_name: str = "top",
    ) -> Observation:
        """What the picture-free sensor of the same NAO reports."""
        self._place(
            robot_pose, camera_name, self._nao_camera, self._on_nao(camera_name, head), STILL
        )
        return self._sensor.sense(camera_name)

    def close(self) -> None:
        """Free the renderer."""
        self._cameras.close()

    def _on_nao(self, camera_name: str, head: tuple[float, float]) -> CameraPose:
        if camera_name not in CAMERA_NAMES:
            raise unknown_name("camera", camera_name, CAMERA_NAMES)
        return camera_pose(self._version, camera_name, *head)

    def _place(
        self,
        robot_pose: tuple[float, float, float],
        name: str,
        camera: Camera,
        on_robot: CameraPose,
        velocity: tuple[float, ...],
    ) -> Pose2:
        robot = Pose2(*map(float, robot_pose))
        x_min, y_min, x_max, y_max = self.scene.room
        if not (x_min < robot.x < x_max and y_min < robot.y < y_max and math.isfinite(robot.theta)):
            raise InputError(
                f"{tuple(robot)} is not a pose in the room, whose x runs from {x_min:g} to "
                f"{x_max:g} m and y from {y_min:g} to {y_max:g} m."
            )
        if not all(map(math.isfinite, (*on_robot, *velocity))) or len(velocity) != len(STILL):
            raise InputError(
                f"A camera needs a finite pose and six speeds; got {on_robot}, {velocity}."
            )
        self._tripod.camera_models = {name: camera}
        true = self._errors.of(name, self._cameras.noise).true_pose(on_robot)
        self._tripod.state = CameraState(true.in_world(robot), on_robot, robot, velocity)
        return robot


Studio, Shot = OfflineRenderer, RenderedFrame
