"""What a simulated camera needs from the robot that carries it, and the robot's tilt error."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from pitchlab.core import Camera, CameraPose, Pose2
from pitchlab.core.streams import stream
from pitchlab.sim.camera.random_buffers import normals, uniforms
from pitchlab.sim.camera.settings import CameraNoise

STILL = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class CameraState(NamedTuple):
    """A camera at one moment."""

    in_world: CameraPose
    """Where it really is."""
    on_robot: CameraPose
    """Where the robot's kinematics put it."""
    odometry: Pose2
    velocity: tuple[float, ...] = STILL
    """True vx, vy, vz in m/s and wx, wy, wz in rad/s, along the world's axes."""


class CameraMount(Protocol):
    """A simulated robot, as its cameras see it."""

    @property
    def time(self) -> float:
        """Simulated seconds."""

    @property
    def camera_models(self) -> Mapping[str, Camera]:
        """Each camera's intrinsics by name; the first is the default camera."""

    def camera_state(self, name: str, time: float) -> CameraState:
        """One camera now, or up to five seconds ago."""


class TiltError:
    """The difference between a camera's true and believed tilt. All cameras share the bias."""

    def __init__(self, seed: int) -> None:
        self._unit_bias = float(stream(seed, "camera.tilt_bias").standard_normal())
        self._pitch = uniforms(seed, "camera.pitch_jitter")
        self._roll = normals(seed, "camera.roll_jitter")

    def believed_pose(self, state: CameraState, noise: CameraNoise) -> CameraPose:
        """The pose that one picture carries.

        Its tilt starts from the true one, so the error is the same whatever sways the camera.
        """
        pitch_deg = noise.tilt_bias_deg * self._unit_bias
        pitch_deg += noise.pitch_jitter_deg * (2 * next(self._pitch) - 1)
        roll_deg = noise.roll_jitter_deg * next(self._roll)
        x, y, z, _, _, yaw = state.on_robot
        roll = state.in_world.roll - math.radians(roll_deg)
        return CameraPose(x, y, z, roll, state.in_world.pitch - math.radians(pitch_deg), yaw)


def tilt_variances(noise: CameraNoise) -> tuple[float, float]:
    """The variances of one picture's whole error in pitch and in roll, in rad²."""
    pitch_deg2 = noise.tilt_bias_deg**2 + noise.pitch_jitter_deg**2 / 3
    return math.radians(1) ** 2 * pitch_deg2, math.radians(noise.roll_jitter_deg) ** 2
