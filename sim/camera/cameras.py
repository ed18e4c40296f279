"""A simulated robot's cameras."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pitchlab.core import Camera, Frame, Pose2
from pitchlab.core.errors import unknown_name
from pitchlab.core.streams import stream
from pitchlab.sim.camera.calibration_error import CalibrationErrors, calibration_spread
from pitchlab.sim.camera.canvas import Renderer
from pitchlab.sim.camera.mount import CameraMount, TiltError
from pitchlab.sim.camera.optics import Optics
from pitchlab.sim.camera.raycast import RaycastRenderer
from pitchlab.sim.camera.sensor import ImageSensor
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings
from pitchlab.sim.camera.stamps import StampError
from pitchlab.sim.camera.venue import VenueRenderer, process
from pitchlab.sim.scene import Scene, Solid
from pitchlab.sim.scene.bystanders import JERSEYS
from pitchlab.sim.scene.figures import own_nao_body
from pitchlab.sim.scene.solids import placed
from pitchlab.sim.scene.venue import Venue


class SimulatedCameras:
    """Pictures of a scene, with every fault of `noise`, which may be replaced at any time."""

    def __init__(
        self,
        scene: Scene,
        mount: CameraMount,
        settings: CameraSettings,
        noise: CameraNoise,
        seed: int,
    ) -> None:
        self.noise = noise
        self._scene, self._mount, self._settings = scene, mount, settings
        self._optics: Optics | None = None
        self.reset(seed)

    @property
    def models(self) -> Mapping[str, Camera]:
        """Each camera's intrinsics by name; the first is the default camera."""
        return self._mount.camera_models

    def reset(self, seed: int, scene: Scene | None = None) -> None:
        """Start every stream again, perhaps in another scene."""
        if scene is not None:
            self.change_scene(scene)
        self._errors, self._stamps = CalibrationErrors(seed), StampError(seed)
        self._tilt, self._sensor = TiltError(seed), ImageSensor(seed)
        self._drops, self._delays = stream(seed, "camera.drop"), stream(seed, "camera.late")
        self._newest: dict[str, Frame] = {}

    def change_scene(self, scene: Scene) -> None:
        """Show another scene from now on."""
        if scene is not self._scene:
            self.close()
            self._scene = scene

    def capture(self, name: str) -> Frame:
        """The newest picture of one camera. A camera's stamps never run backward."""
        if name not in self.models:
            raise unknown_name("camera", name, self.models)
        noise, camera, newest = self.noise, self.models[name], self._newest.get(name)
        # A dropped picture makes all its draws too, so that later ones do not depend on drops.
        dropped = self._drops.random() < noise.drop_probability
        late = self._delays.random() < noise.late_probability
        error, age_s = self._errors.of(name, noise), late * noise.late_s
        stamp, exposure = self._stamps.times(self._mount.time, error.stamp_s, noise.stamp_jitter_s)
        time = max(stamp - age_s, newest.time if newest else 0.0)
        state = exposed = self._mount.camera_state(name, time)
        if exposure != stamp:
            exposed = self._mount.camera_state(name, min(time + exposure - stamp, self._mount.time))
        believed, lens = self._tilt.believed_pose(state, noise), error.true_lens(camera)
        self._optics = self._optics or Optics(_renderer(self._scene, self._settings))
        scene, in_world = self._scene, exposed.in_world
        moving = moving_solids(scene, exposed.nao_in_world, time)
        shutter = _in_venue(noise, scene.venue) if scene.venue else noise
        canvas, first = self._optics.expose(lens, in_world, exposed.velocity, shutter, moving)
        image = self._sensor.read(canvas, first, scene, lens, in_world, noise)
        if scene.venue:
            image = process(image, scene.venue)
        if not (dropped and newest):
            newest = Frame(
                time, image, camera, believed, state.odometry, name, calibration_spread(noise)
            )
            self._newest[name] = newest
        # The caller may draw on its picture, which must not show in a repeat.
        return replace(newest, image=newest.image.copy()) if noise.drop_probability else newest

    def __getstate__(self) -> dict[str, Any]:
        # A renderer keeps nothing from one picture to the next, and may hold a PyBullet client.
        return {**vars(self), "_optics": None}

    def close(self) -> None:
        """Free the renderer. A later capture makes a new one."""
        if self._optics is not None:
            self._optics.renderer.close()
            self._optics = None


def _renderer(scene: Scene, settings: CameraSettings) -> Renderer:
    has_meshes = any(solid.mesh for solid in scene.solids)
    if settings.renderer == "pybullet" or (settings.renderer == "auto" and has_meshes):
        from pitchlab.sim.camera.bullet import BulletRenderer

        return BulletRenderer(scene)
    return VenueRenderer(scene, scene.venue) if scene.venue else RaycastRenderer(scene)


def moving_solids(scene: Scene, nao_in_world: Pose2 | None, time: float) -> list[Solid]:
    """The robots that walk, and the body below the camera if the venue shows it."""
    solids = scene.moving_solids(time)
    if scene.venue and scene.venue.own_body and nao_in_world:
        jersey = JERSEYS[scene.venue.seed % len(JERSEYS)]
        solids += placed(own_nao_body(jersey), nao_in_world)
    return solids


def _in_venue(noise: CameraNoise, venue: Venue) -> CameraNoise:
    blurs = {
        "defocus_px": math.hypot(noise.defocus_px, venue.blur_px),
        "motion_blur_s": noise.motion_blur_s * venue.shutter_ratio,
    }
    return noise.model_copy(update=blurs)
