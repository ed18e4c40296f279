"""Ground truth, and control over the simulated world."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Generic, TypeVar

import numpy as np

from pitchlab.core import Camera, InputError, Pose2
from pitchlab.core.streams import stream
from pitchlab.robots import RobotDescriptor
from pitchlab.sim.bodies.body import Body
from pitchlab.sim.bodies.history import REMEMBERED_S
from pitchlab.sim.bodies.mocap import SimulatedMocap
from pitchlab.sim.bodies.settings import LARGEST_PUSH_N_S
from pitchlab.sim.bodies.timeline import Timeline
from pitchlab.sim.bodies.window import FRAME_S, Window
from pitchlab.sim.bodies.world import World, require_room
from pitchlab.sim.camera.calibration_error import CalibrationErrors
from pitchlab.sim.camera.mount import shared_pitch_bias_deg
from pitchlab.sim.run_draws import run_draw
from pitchlab.sim.scene import Scene, build_scene
from pitchlab.sim.settings import Event, SimSettings

AnyBody = TypeVar("AnyBody", bound=Body)

# Motion capture reads the body's history, so it must get its turn well before that is forgotten.
_LONGEST_ADVANCE_S = 1.0
# Other robots move in jumps of this time, which are about a centimetre.
_WALKERS_STEP_S = 0.1


class Simulation(Generic[AnyBody]):
    """One robot in one world. Time moves only in `advance`, which the robot's `wait` calls."""

    body: AnyBody
    calibration_errors: CalibrationErrors
    mocap: SimulatedMocap | None
    seed: int
    time: float
    _timeline: Timeline
    _kidnap_places: np.random.Generator

    def __init__(
        self,
        kind: str,
        make_body: Callable[[World, RobotDescriptor, SimSettings, int], AnyBody],
        settings: SimSettings,
        seed: int,
    ) -> None:
        robot = settings.describe(kind)
        self._make_body, self._first_robot = make_body, robot
        self._first_settings = settings
        self._scene_seed = seed
        self.settings = settings
        self.on_reset: Callable[[], None] = _do_nothing
        self.on_change: Callable[[], None] = _do_nothing
        self.camera_models: Mapping[str, Camera] = {}
        """The nominal lenses, which the robot fills in."""
        self._first_scene = scene = self._build_scene(settings, seed)
        self._world = World(scene, robot.height_m, settings.gui)
        try:
            self._window = Window(self._world.physics) if settings.gui else None
            body = make_body(self._world, robot, settings, seed)
            self._check_places(robot.radius_m)
            self._begin(seed, body, scene.start)
        except BaseException:
            self._world.close()
            raise

    @property
    def scene(self) -> Scene:
        """The world, with its true landmarks."""
        return self._world.scene

    @property
    def pose(self) -> Pose2:
        """The true pose in the field frame."""
        return self.body.poses_at(self.time)[0]

    def pose_at(self, time: float) -> Pose2:
        """The true pose at `time` in seconds, within the last few, such as a late frame's."""
        if not self.time - REMEMBERED_S <= time <= self.time + 1e-6:
            raise InputError(
                f"The true pose is known for the last {REMEMBERED_S:g} s, up to {self.time:g} s; "
                f"got {time:g} s."
            )
        return self.body.poses_at(time)[0]

    @property
    def colliding(self) -> bool:
        """Whether the robot touched a solid during the last `wait`."""
        return self.body.touched

    @property
    def fallen(self) -> bool:
        """Whether the robot has toppled."""
        return self.body.fallen

    def joint_angles(self) -> dict[str, float]:
        """Radians by joint; a NAO's joints have NAOqi's names."""
        return self.body.joint_angles()

    def torso_attitude(self) -> tuple[float, float]:
        """The true roll and pitch, in radians."""
        torso = self.body.true_and_sensed(self.time)[0].torso
        return torso.roll, torso.pitch

    def faults(self) -> dict[str, float]:
        """The steady faults, drawn and chosen in total, under the keys of `Estimate.calibration`.

        A bias is true minus believed, and a ratio or scale true over believed. The keys of a
        camera other than the first start with its name, as in `bottom.pitch_bias_deg`.
        """
        noise = self.settings.noise.camera
        faults: dict[str, float] = {}
        for index, (name, camera) in enumerate(self.camera_models.items()):
            errors = self.calibration_errors.of(name, noise).summary(camera)
            errors["pitch_bias_deg"] += shared_pitch_bias_deg(self.seed, noise)
            faults |= {f"{name}.{key}" if index else key: value for key, value in errors.items()}
        return faults | self.body.faults()

    def free_pose(self, rng: np.random.Generator) -> Pose2:
        """A random pose in the playing area, clear of all solids."""
        return self._world.free_pose(rng, self.body.robot.radius_m)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change settings by dotted key, at once. Odometry and the noise's draws carry on."""
        before, settings = self.settings, self.settings.changed_in_run(changes)
        if settings.world != before.world or settings.noise.field != before.noise.field:
            self._world.furnish(self._build_scene(settings, self.seed))
        robot = settings.describe(self.body.robot.name)
        if robot != self.body.robot:
            successor = self._make_body(self._world, robot, settings, self.seed)
            self.body = self.body.replaced_by(successor)
        self.settings = settings
        self._set_floor_friction()
        self.body.configure(robot, settings)
        if settings.mocap.enabled != before.mocap.enabled:
            self._start_mocap()
        self.on_change()

    def kidnap(self, pose: tuple[float, float, float] | None = None) -> None:
        """Stand the robot at a pose, or a random free one. Odometry does not notice.

        The pose is x and y in metres and theta in radians, in the field's frame.
        """
        target = self.free_pose(self._kidnap_places) if pose is None else as_pose(pose)
        require_room(self.scene, target, self.body.robot.radius_m, "The kidnap pose")
        self.body.place(target @ Pose2())

    def push(self, forward_n_s: float, left_n_s: float) -> None:
        """Give the robot an impulse along its own axes, in newton seconds."""
        if not all(abs(part) <= LARGEST_PUSH_N_S for part in (forward_n_s, left_n_s)):
            raise InputError(
                f"A push is at most {LARGEST_PUSH_N_S:g} N s; got ({forward_n_s}, {left_n_s})."
            )
        self.body.push(forward_n_s, left_n_s)

    def reset(self, seed: int, start: tuple[float, float, float] | None = None) -> None:
        """Start over with the first settings and new noise. The furniture stays where it is."""
        settings = self._first_settings
        body = self._make_body(self._world, self._first_robot, settings, seed)
        scene = self._first_scene
        if seed != self._scene_seed and settings.noise.field.is_on:
            scene = self._build_scene(settings, seed)
        pose = scene.start if start is None else as_pose(start)
        require_room(scene, pose, body.robot.radius_m, "The start")
        self._world.start_over(scene)
        self.settings = settings
        self._begin(seed, body, pose)

    def advance(self, seconds: float) -> None:
        """Let time pass."""
        end = self.time + seconds
        longest = FRAME_S if self._window else _LONGEST_ADVANCE_S
        if seconds:
            self.body.touched = False
        while self.time < end:
            noise, start = self.settings.noise.motion, self.time
            if self._window:
                self._window.require_open()
            step = min(longest, _WALKERS_STEP_S) if self.scene.walkers else longest
            self.time = min(end, start + step, self._timeline.next_time(noise))
            self._world.move_walkers(start)
            self.body.advance(self.time)
            if self.mocap:
                self.mocap.watch(self.body.time, self.settings)
            if self._window:
                self._window.show(self.pose, self.time - start)
            for event in self._timeline.due(self.time, noise):
                self._carry_out(event)

    def close(self) -> None:
        """Free the physics engine. The last pose can still be read."""
        self._world.close()
        # These close reference cycles, which would keep the scene until a full collection.
        self.on_reset = self.on_change = _do_nothing
        self.mocap = None

    def _build_scene(self, settings: SimSettings, noise_seed: int) -> Scene:
        return build_scene(settings.world, self._scene_seed, settings.noise.field, noise_seed)

    def _set_floor_friction(self) -> None:
        noise = self.settings.noise.motion
        factor = math.exp(run_draw(self.seed, "motion.floor_friction", noise.floor_friction_sd))
        self._world.set_floor_friction(noise.floor_friction * factor)

    def _check_places(self, radius: float) -> None:
        """Refuse a bad start or kidnap pose now, as far as the world stays as it is."""
        require_room(self.scene, self.scene.start, radius, "world.start")
        for event in sorted(self.settings.events, key=lambda event: event.time_s):
            if any(key.startswith("world") for key in event.set):
                return
            if isinstance(event.kidnap, tuple):
                what = f"At {event.time_s:g} s, the kidnap pose"
                require_room(self.scene, Pose2(*event.kidnap), radius, what)

    def _begin(self, seed: int, body: AnyBody, start: Pose2) -> None:
        self.seed, self.time, self.body = seed, 0.0, body
        self.calibration_errors = CalibrationErrors(seed)
        self._set_floor_friction()
        body.place(start @ Pose2())
        self._kidnap_places = stream(seed, "motion.kidnap_places")
        self._timeline = Timeline(self.settings.events, seed)
        self._start_mocap()
        self.on_reset()
        for event in self._timeline.due(0.0, self.settings.noise.motion):
            self._carry_out(event)

    def _start_mocap(self) -> None:
        enabled = self.settings.mocap.enabled
        self.mocap = SimulatedMocap(self.seed, self.body.time, self.pose_at) if enabled else None

    def _carry_out(self, event: Event) -> None:
        if event.set:
            self.change(event.set)
        if event.kidnap:
            self.kidnap(event.kidnap if isinstance(event.kidnap, tuple) else None)
        if event.push_n_s:
            self.push(*event.push_n_s)


def as_pose(values: Any) -> Pose2:
    """A user's x, y and theta."""
    with suppress(TypeError):
        if len(values := tuple(values)) == 3 and all(map(math.isfinite, values)):
            return Pose2(*map(float, values))
    raise InputError(f"A pose is three finite numbers, x, y and theta; got {values}.")


def _do_nothing() -> None:
    """A named function, because a lambda cannot be pickled."""
