"""Range from two cameras on one head, free of the head's tilt error.

The ground shifts between the two pictures by the baseline over its distance. Laying one picture
on the other therefore gives the ground's attitude, whatever the robot believes its tilt to be, and
with it the range of every landmark, also of those that only one camera sees.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pitchlab.core import CameraPose, CapabilityError, Frame, InputError, TiltMeasurement
from pitchlab.core.arrays import Array
from pitchlab.perception.stereo_matching import Geometry, SharedGround, rough_alignment
from pitchlab.robots.nao import camera_model, camera_pose

_MIN_OVERLAP_RAD = math.radians(3)
_TILT_SEARCH_RAD = math.radians(15)
# What interpolation, unequal sharpness and things on the ground leave, however many pixels are
# compared: as the shift that a pitch and a roll would make.
_SHIFT_SD_PX = np.array([0.06, 0.25])


@dataclass(frozen=True)
class StereoRig:
    """Two cameras fixed to each other."""

    bottom_in_top: CameraPose
    """The pose of the bottom camera in the frame of the top one."""
    alignment_sd_rad: float = 0.0
    """How well the pitch between them is known. On a NAO it counts twelve times over."""
    focal_ratio: float = 1.0
    """The bottom lens's focal length over that of its camera model, if the top one's is right."""

    @staticmethod
    def nao(version: str) -> "StereoRig":
        """A NAO's head as it was designed; `aligned` fits a real one."""
        top, bottom = (camera_pose(version, name, 0.0, 0.0) for name in ("top", "bottom"))
        vfov, apart = camera_model(version).vfov, bottom.pitch - top.pitch
        if vfov - apart < _MIN_OVERLAP_RAD:
            raise CapabilityError(
                f"The views of a NAO {version}'s cameras do not overlap: each spans "
                f"{math.degrees(vfov):.1f} degrees, and they point {math.degrees(apart):.1f} "
                "apart. Range from both needs a v4 head or a later one."
            )
        to_top = top.rotation().T
        offset = to_top @ (bottom.position() - top.position())
        return StereoRig(CameraPose.from_matrix(offset, to_top @ bottom.rotation()))

    def measure_tilt(self, top: Frame, bottom: Frame) -> TiltMeasurement | None:
        """The tilt to add to `top.camera_pose`, from two pictures taken at one moment.

        None when the strip that both show has no ground, or nothing on it to match.
        """
        pose, mount = top.camera_pose, self.bottom_in_top
        geometry = Geometry(pose, mount, self.focal_ratio)
        pair = SharedGround(top, bottom, geometry)
        gain = pose.z / float(np.linalg.norm(mount.position()))
        pixel = gain / top.camera.fy  # the tilt that shifts the ground by a pixel
        pitches = np.arange(-_TILT_SEARCH_RAD, _TILT_SEARCH_RAD + pixel, pixel)
        found = pair.align(
            lambda tilt: geometry._replace(top_pose=pose.tilted(*tilt)),
            [(p, 0.0) for p in pitches],
            pixel,
        )
        if found is None:
            return None
        (pitch, roll), covariance = found
        covariance += np.diag((_SHIFT_SD_PX * pixel) ** 2)
        covariance[0, 0] += (gain * self.alignment_sd_rad) ** 2
        return TiltMeasurement(float(pitch), float(roll), np.linalg.inv(covariance).astype(float))

    def corrected(self, top: Frame, bottom: Frame, tilt_sd_rad: float = 0.035) -> Frame | None:
        """`top` with the tilt that both cameras show, weighed against the one believed."""
        tilt = self.measure_tilt(top, bottom)
        if tilt is None:
            return None
        information = tilt.information + np.diag([1.0, 9.0]) / tilt_sd_rad**2
        pitch, roll = np.linalg.solve(information, tilt.information @ (tilt.pitch, tilt.roll))
        return replace(top, camera_pose=top.camera_pose.tilted(float(pitch), float(roll)))

    def aligned(self, top: Frame, bottom: Frame, tilt_sd_rad: float = 0.004) -> "StereoRig":
        """Fit the angles between the cameras and the ratio of their focal lengths.

        `top.camera_pose` must be right.
        """
        mount, pixel = self.bottom_in_top, 1 / top.camera.fy

        def changed(by: Array) -> Geometry:
            turned = CameraPose(*mount[:3], *np.add(mount[3:], by[:3]).tolist())
            return Geometry(top.camera_pose, turned, self.focal_ratio + float(by[3]))

        rough = rough_alignment(top, bottom, changed, 4)
        found = SharedGround(top, bottom, changed(rough)).align(changed, [tuple(rough)], pixel)
        if found is None:
            raise InputError(
                "The two pictures do not match. Stand still with the head level, about 1.3 m from "
                "turf or lines, and name the top picture first."
            )
        from_tilt = tilt_sd_rad * float(np.linalg.norm(mount.position())) / top.camera_pose.z
        _, fitted, focal_ratio = changed(found[0])
        return StereoRig(fitted, math.hypot(from_tilt, math.sqrt(found[1][1, 1])), focal_ratio)
