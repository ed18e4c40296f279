"""Calibration errors: how each camera's mounting, lens and clock differ from the robot's belief."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pitchlab.core import CalibrationSpread, Camera, CameraPose, InputError
from pitchlab.sim.camera.settings import CameraNoise
from pitchlab.sim.run_draws import run_draw

# A lens must form an image this far beyond the picture, where the last cell of the warp ends.
_RIM_PX = 16
# r (1 + k1 r²) reaches a radius R only if k1 R² > -4/27. A drawn k1 stays well clear of that.
_LEAST_K1_R2 = -0.12
_LOWEST_CAMERA_M = 0.01


class CalibrationError(NamedTuple):
    """One camera's steady errors, each true minus believed. Radians, metres and seconds."""

    pitch: float = 0.0
    roll: float = 0.0
    yaw: float = 0.0
    height: float = 0.0
    focal_ratio: float = 1.0
    """True over believed."""
    principal_x: float = 0.0
    principal_y: float = 0.0
    """Both as shares of the picture's width."""
    drawn_k1: float = 0.0
    chosen_k1: float = 0.0
    stamp_s: float = 0.0
    """The stamp minus the time of exposure."""

    @staticmethod
    def drawn(seed: int, camera_name: str, noise: CameraNoise) -> "CalibrationError":
        """The chosen values of `noise`, combined with this camera's own draws."""

        def draw(source: str, sd: float) -> float:
            return run_draw(seed, f"camera.{camera_name}.{source}", sd)

        return CalibrationError(
            math.radians(noise.pitch_offset_deg + draw("pitch", noise.pitch_offset_sd_deg)),
            math.radians(noise.roll_offset_deg + draw("roll", noise.roll_offset_sd_deg)),
            math.radians(noise.yaw_offset_deg + draw("yaw", noise.yaw_offset_sd_deg)),
            noise.height_offset_m + draw("height", noise.height_offset_sd_m),
            noise.focal_ratio * (1 + draw("focal", noise.focal_ratio_sd)),
            draw("principal_x", noise.principal_point_sd_fraction),
            draw("principal_y", noise.principal_point_sd_fraction),
            draw("k1", noise.distortion_k1_sd),
            noise.distortion_k1,
            noise.stamp_offset_s + draw("stamp", noise.stamp_offset_sd_s),
        )

    @property
    def has_own_lens(self) -> bool:
        """Whether the lens differs by more than the distortion that all cameras share."""
        return bool(self.focal_ratio != 1 or self.principal_x or self.principal_y or self.drawn_k1)

    def true_pose(self, nominal: CameraPose) -> CameraPose:
        """Where the camera sits, if its drawing puts it at `nominal`."""
        if not (self.pitch or self.roll or self.yaw or self.height):
            return nominal
        x, y, z, roll, pitch, yaw = nominal
        z = max(z + self.height, _LOWEST_CAMERA_M)
        return CameraPose(x, y, z, roll + self.roll, pitch + self.pitch, yaw + self.yaw)

    def true_lens(self, nominal: Camera) -> Camera:
        """The lens that forms the picture."""
        return _true_lens(nominal, self) if self.chosen_k1 or self.has_own_lens else nominal

    def summary(self, nominal: Camera) -> dict[str, float]:
        """The errors under the names, and in the units, that the estimators give them."""
        lens = self.true_lens(nominal)
        return {
            "pitch_bias_deg": math.degrees(self.pitch),
            "roll_bias_deg": math.degrees(self.roll),
            "yaw_bias_deg": math.degrees(self.yaw),
            "height_bias_m": self.height,
            "focal_ratio": self.focal_ratio,
            "stamp_offset_s": self.stamp_s,
            "principal_x_px": lens.cx - nominal.cx,
            "principal_y_px": lens.cy - nominal.cy,
            "distortion_k1": lens.distortion[0] - nominal.distortion[0],
        }


class CalibrationErrors:
    """Each camera's error in one run, worked out again only when the settings are replaced."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._noise: CameraNoise | None = None
        self._by_camera: dict[str, CalibrationError] = {}

    def of(self, camera_name: str, noise: CameraNoise) -> CalibrationError:
        """One camera's error."""
        if noise is not self._noise:
            self._noise, self._by_camera = noise, {}
        if camera_name not in self._by_camera:
            self._by_camera[camera_name] = CalibrationError.drawn(self._seed, camera_name, noise)
        return self._by_camera[camera_name]


@lru_cache(maxsize=16)
def _true_lens(nominal: Camera, error: CalibrationError) -> Camera:
    width, height = nominal.width, nominal.height
    fx, fy = nominal.fx * error.focal_ratio, nominal.fy * error.focal_ratio
    cx, cy = nominal.cx + error.principal_x * width, nominal.cy + error.principal_y * width
    corners = np.array([(u, v) for u in (0, width + _RIM_PX) for v in (0, height + _RIM_PX)])
    corner_r2 = float((((corners - (cx, cy)) / (fx, fy)) ** 2).sum(axis=1).max())
    k1, *others = nominal.distortion
    k1 += error.chosen_k1
    k1 = max(k1 + error.drawn_k1, min(k1, _LEAST_K1_R2 / corner_r2))
    lens = replace(nominal, fx=fx, fy=fy, cx=cx, cy=cy, distortion=(k1, *others))
    # A wide lens may leave its corners dark as designed.
    corners = corners[np.isfinite(nominal.rays(corners)).all(axis=1) & (not nominal.fisheye)]
    if not np.allclose(lens.project(lens.rays(corners)), corners, atol=0.5):
        raise InputError(
            f"A lens with k1 = {k1:g} forms no image in this camera's corners. "
            "Bring noise.camera.distortion_k1 nearer to 0."
        )
    return lens


def calibration_spread(noise: CameraNoise) -> CalibrationSpread:
    """What a robot's owner can know of these errors: how large they usually are."""
    angles_deg = (noise.pitch_offset_sd_deg, noise.roll_offset_sd_deg, noise.yaw_offset_sd_deg)
    pitch, roll, yaw = map(math.radians, angles_deg)
    lens = (noise.focal_ratio_sd, noise.principal_point_sd_fraction, noise.distortion_k1_sd)
    return CalibrationSpread(pitch, roll, yaw, noise.height_offset_sd_m, *lens)
