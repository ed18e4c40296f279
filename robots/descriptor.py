"""All that differs from one robot to another. Other code asks this, and never a robot's name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pitchlab.core import Camera, CameraPose
from pitchlab.core.errors import unknown_name
from pitchlab.robots.diffdrive.wheels import Wheels
from pitchlab.robots.limits import SpeedLimits
from pitchlab.robots.neck import CameraOffset, NeckJoints


@dataclass(frozen=True)
class MountedCamera:
    """A camera as the robot's drawings have it."""

    offset: CameraOffset
    hfov: float
    """In radians, distortion aside."""
    fisheye: bool = False
    distortion: tuple[float, ...] = ()
    gaze_pitches: tuple[float, ...] = ()
    """The head pitches that are worth exploring with. By default they follow from the lens."""

    def lens(self, width: int, height: int) -> Camera:
        """The camera model for pictures of a size."""
        focal = width / self.hfov if self.fisheye else Camera.from_hfov(width, height, self.hfov).fx
        centre = ((width - 1) / 2, (height - 1) / 2)
        distortion = self.distortion or (0.0,) * 5
        return Camera(width, height, focal, focal, *centre, distortion, self.fisheye)


@dataclass(frozen=True)
class Legs:
    """A walk, as far as a camera feels it."""

    torso: CameraPose
    """In the robot's frame, upright in the walking stance."""
    step_period_s: float
    sway_m: float
    """How far the torso swings to either side."""
    nao_version: str | None = None
    """The articulated model that shows the robot in the simulator's window, if it has one."""
    articulated: bool = False
    """Whether that model also walks under full dynamics; otherwise the body glides."""


@dataclass(frozen=True)
class RobotDescriptor:
    """A kind of robot, with its settings applied. Lengths are in metres."""

    name: str
    """For a built-in robot, also its branch of the settings."""
    limits: SpeedLimits
    radius_m: float
    """Of the upright cylinder round the whole robot."""
    height_m: float
    mass_kg: float
    cameras: Mapping[str, MountedCamera] = field(default_factory=dict)
    """By name; the first is the default camera."""
    neck: NeckJoints | None = None
    """With a neck, the cameras are on the head."""
    legs: Legs | None = None
    wheels: Wheels | None = None
    pitch_setting: str = "{robot}.camera_pitch_deg"
    """The key that corrects a camera's believed pitch, with `{robot}` and `{camera}` to fill in."""

    def lenses(self, width: int, height: int) -> dict[str, Camera]:
        """Each camera's model, for pictures of a size in pixels."""
        return {name: camera.lens(width, height) for name, camera in self.cameras.items()}

    def camera_pose(
        self, name: str, head: tuple[float, float] = (0.0, 0.0), torso: CameraPose | None = None
    ) -> CameraPose:
        """A camera in the robot's frame, with the head at (yaw, pitch) in radians.

        `torso` is the pose of a torso that sways.
        """
        if name not in self.cameras:
            raise unknown_name("camera", name, self.cameras)
        offset = self.cameras[name].offset
        if self.neck is None:
            return CameraPose(offset.x, 0.0, offset.z, 0.0, offset.pitch)
        stance = self.legs.torso if self.legs else CameraPose()
        return self.neck.camera_pose(offset, *head, torso or stance)
