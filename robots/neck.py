"""A neck with yaw and pitch, and the cameras that it carries. A positive pitch looks down."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from pitchlab.core import CameraPose
from pitchlab.robots.rotations import about_y, rotate_each


class CameraOffset(NamedTuple):
    """A camera in the head's frame, whose origin is the neck joint, or else in the robot's."""

    x: float
    z: float
    pitch: float


@dataclass(frozen=True)
class NeckJoints:
    """Where a head can turn, and how fast. The range of pitch is linear between the listed yaws."""

    z: float
    """The joints' height above the torso's origin."""
    speeds: tuple[float, float]
    """Top speeds of yaw and pitch, in rad/s."""
    yaws: tuple[float, ...]
    """Rising from 0 to the limit, which is the same to either side."""
    least_pitches: tuple[float, ...]
    greatest_pitches: tuple[float, ...]

    def pitch_range(self, yaw: float) -> tuple[float, float]:
        """The least and greatest pitch at a yaw."""
        yaws, up, down = self.yaws, self.least_pitches, self.greatest_pitches
        yaw = min(abs(yaw), yaws[-1])
        i = max(bisect_left(yaws, yaw), 1)
        share = yaw and (yaw - yaws[i - 1]) / (yaws[i] - yaws[i - 1])
        return (
            up[i - 1] + share * (up[i] - up[i - 1]),
            down[i - 1] + share * (down[i] - down[i - 1]),
        )

    def clamp(self, yaw: float, pitch: float) -> tuple[float, float]:
        """The nearest angles that the neck allows; the yaw is served first."""
        yaw = min(max(yaw, -self.yaws[-1]), self.yaws[-1])
        up, down = self.pitch_range(yaw)
        return yaw, min(max(pitch, up), down)

    def camera_pose(
        self, offset: CameraOffset, yaw: float, pitch: float, torso: CameraPose
    ) -> CameraPose:
        """The pose of a camera on the head, in the frame that `torso` is given in."""
        c, s = math.cos(yaw), math.sin(yaw)
        ahead, _, up = about_y((offset.x, 0.0, offset.z), pitch)
        level, dip = math.cos(pitch + offset.pitch), math.sin(pitch + offset.pitch)
        place, view, left = (
            (c * ahead, s * ahead, up + self.z),
            (c * level, s * level, -dip),
            (-s, c, 0.0),
        )
        if torso.roll or torso.pitch or torso.yaw:
            place, view, left = rotate_each((place, view, left), *torso[3:])
        x, y, z = place
        return CameraPose(
            torso.x + x,
            torso.y + y,
            torso.z + z,
            math.atan2(left[2], view[0] * left[1] - view[1] * left[0]),
            math.atan2(-view[2], math.hypot(view[0], view[1])),
            math.atan2(view[1], view[0]),
        )
