"""A camera mount for tests, and measurements on pictures."""

import numpy as np

from pitchlab.core import Camera, CameraPose, Pose2
from pitchlab.sim.camera.cameras import SimulatedCameras
from pitchlab.sim.camera.mount import CameraState
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings
from pitchlab.sim.scene import WorldSettings, build_scene

CAMERA = Camera.from_hfov(320, 240, np.radians(60))
ON_ROBOT = CameraPose(0.05, 0.0, 0.5, 0.0, 0.25, 0.0)
CLEAN = CameraNoise().changed(CameraNoise.PRESETS["none"])


class Tripod:
    """Slides along x at `speed` as `time` is set."""

    def __init__(self, pose=(0.3, -1.0, 0.3), on_robot=ON_ROBOT, camera=CAMERA, speed=0.0):
        self.time, self.camera_models = 0.0, {"top": camera, "bottom": camera}
        self.pose, self.on_robot, self.speed = pose, on_robot, speed
        self.velocity = (0.0,) * 6

    def camera_state(self, name, time):
        pose = Pose2(self.pose[0] + self.speed * time, *self.pose[1:])
        return CameraState(self.on_robot.in_world(pose), self.on_robot, pose, self.velocity)


def cameras(tripod=None, world=None, seed=0, renderer="auto", **faults):
    """Cameras whose only faults are those named."""
    scene = build_scene(world or WorldSettings(), 0)
    settings = CameraSettings(renderer=renderer)
    return SimulatedCameras(scene, tripod or Tripod(), settings, CLEAN.changed(faults), seed)


def picture(*args, **kwargs):
    """One picture of `cameras(...)`, as floats."""
    made = cameras(*args, **kwargs)
    try:
        return made.capture("top").image.astype(float)
    finally:
        made.close()


def centroid(weights):
    """(u, v) of a blob."""
    v, u = np.indices(weights.shape)
    return np.array([(u * weights).sum(), (v * weights).sum()]) / weights.sum()
