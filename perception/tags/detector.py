"""Tags in a picture, as sightings with a position and a direction."""

import math
from typing import TYPE_CHECKING

import numpy as np

from pitchlab.core import Frame, Observation, Sighting, View
from pitchlab.perception.tags.corners import TagCorners
from pitchlab.perception.tags.pose import tag_pose
from pitchlab.perception.tags.straighten import find_bent_tags

if TYPE_CHECKING:
    from pitchlab.perception.settings import PerceptionSettings

# Errors that do not shrink as a tag fills the picture: the lens model, the print and its flatness.
_RANGE_SD_SHARE, _BEARING_SD_RAD, _THETA_SD_RAD = 0.003, 0.001, math.radians(1)


class TagDetector:
    """A detector of AprilTags or ArUco. Range comes from a tag's size, not the camera's height."""

    def __init__(self, settings: "PerceptionSettings") -> None:
        self._settings = settings.tags
        self._tilt_sds = np.radians([settings.pitch_sd_deg, settings.roll_sd_deg])

    def find(self, frame: Frame) -> list[TagCorners]:
        """The ids and corners, without poses."""
        settings = self._settings
        return find_bent_tags(frame.image, frame.camera, settings.family, settings.least_contrast)

    def detect(self, frame: Frame) -> Observation:
        """A sighting of each tag's centre."""
        sightings = (self.locate(tag, frame) for tag in self.find(frame))
        view = View(frame.camera, frame.camera_pose, frame.camera_pose)
        return Observation(frame.time, tuple(s for s in sightings if s is not None), view=view)

    def locate(self, tag: TagCorners, frame: Frame) -> Sighting | None:
        """The sighting that four corners give."""
        mount, settings = frame.camera_pose, self._settings
        pose = tag_pose(tag.pixels, settings.size_m, frame.camera, mount, settings.corner_sd_px)
        if pose is None:
            return None
        pitch_axis = (-math.sin(mount.yaw), math.cos(mount.yaw), 0.0)
        axes = np.array([pitch_axis, mount.rotation()[:, 0], (0.0, 0.0, 1.0)])
        errors = np.cross(axes, pose.position) * np.append(self._tilt_sds, _BEARING_SD_RAD)[:, None]
        errors = np.vstack([errors, _RANGE_SD_SHARE * pose.position])
        u, v = frame.camera.project(pose.position @ mount.rotation()).tolist()
        return Sighting(
            "tag",
            float(mount.x + pose.position[0]),
            float(mount.y + pose.position[1]),
            (pose.covariance + errors.T @ errors)[:2, :2],
            u=u,
            v=v,
            id=tag.id,
            theta=pose.theta,
            theta_sd=None if pose.theta_sd is None else math.hypot(pose.theta_sd, _THETA_SD_RAD),
        )
