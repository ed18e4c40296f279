"""The camera behind some pictures, as flags or a TOML file describe it."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import tomli_w
from pydantic import Field

from pitchlab.core import Camera, CameraPose, InputError
from pitchlab.core.errors import unknown_name
from pitchlab.core.files import write_atomic
from pitchlab.core.settings import Section
from pitchlab.core.text import read_toml, require_version

VERSION = 1
# A standing NAO V4's top camera, its head tipped towards the field.
DEFAULT_HFOV_DEG, DEFAULT_HEIGHT_M, DEFAULT_PITCH_DEG = 60.0, 0.49, 14.5

_INTRINSICS = ("width_px", "height_px", "fx_px", "fy_px", "cx_px", "cy_px")
_SHAPE_TOLERANCE = 0.01
_NARROWEST_DEG, _WIDEST_DEG = 1, 170


class _CameraFile(Section):
    hfov_deg: float | None = Field(default=None, ge=_NARROWEST_DEG, le=_WIDEST_DEG)
    width_px: int | None = Field(default=None, ge=1)
    height_px: int | None = Field(default=None, ge=1)
    fx_px: float | None = Field(default=None, gt=0)
    fy_px: float | None = Field(default=None, gt=0)
    cx_px: float | None = None
    cy_px: float | None = None
    distortion: tuple[float, float, float, float, float] = (0.0, 0.0, 0.0, 0.0, 0.0)
    height_m: float | None = Field(default=None, ge=0.01, le=20)
    pitch_deg: float | None = Field(default=None, ge=-90, le=90)
    roll_deg: float = Field(default=0.0, ge=-180, le=180)
    yaw_deg: float = Field(default=0.0, ge=-180, le=180)
    x_m: float = Field(default=0.0, ge=-20, le=20)
    y_m: float = Field(default=0.0, ge=-20, le=20)


@dataclass(frozen=True)
class CameraSetup:
    """A lens for pictures of any size, and where it sits on the robot."""

    pose: CameraPose
    optics: Camera | float
    """A calibration, or only a horizontal field of view in radians."""
    assumed: tuple[str, ...] = ()
    """The flags that were not given, with the values taken for them."""

    def lens(self, width: int, height: int) -> Camera:
        """The camera of a picture of this size."""
        if not isinstance(self.optics, Camera):
            return Camera.from_hfov(width, height, self.optics)
        known = self.optics
        if abs(width * known.height / (height * known.width) - 1) > _SHAPE_TOLERANCE:
            raise InputError(
                f"The camera file is for {known.width}x{known.height} pictures, and a picture of "
                f"{width}x{height} has another shape. Calibrate at that size, or pass --hfov-deg."
            )
        return known.resized(width, height)


def camera_from_flags(
    hfov_deg: float | None = None,
    height: float | None = None,
    pitch_deg: float | None = None,
    camera_file: str | Path | None = None,
) -> CameraSetup:
    """The camera that the flags describe. A flag overrides the file; a default fills the rest."""
    stored = _CameraFile() if camera_file is None else _read(camera_file)
    assumed = []

    def choose(
        flag: str, given: float | None, filed: float | None, limits: tuple[float, float, float]
    ) -> float:
        low, default, high = limits
        if given is not None and not low <= given <= high:
            unit = "degrees" if flag.endswith("deg") else "metres"
            raise InputError(f"{flag} lies between {low:g} and {high:g} {unit}; got {given:g}.")
        if given is None and filed is None:
            assumed.append(f"{flag} {default:g}")
        return next(value for value in (given, filed, default) if value is not None)

    optics: Camera | float
    if hfov_deg is None and stored.fx_px is not None:
        width_px, height_px, fx, fy, cx, cy = (getattr(stored, key) for key in _INTRINSICS)
        optics = Camera(width_px, height_px, fx, fy, cx, cy, stored.distortion)
    else:
        limits = (_NARROWEST_DEG, DEFAULT_HFOV_DEG, _WIDEST_DEG)
        view_deg = choose("--hfov-deg", hfov_deg, stored.hfov_deg, limits)
        if view_deg <= math.pi:
            logging.getLogger("pitchlab").warning(
                "%s takes degrees, and %g is a telescope's view. If that is radians, give %.1f.",
                "--hfov-deg" if hfov_deg else f"{camera_file}: hfov_deg",
                view_deg,
                math.degrees(view_deg),
            )
        optics = math.radians(view_deg)
    z = choose("--height", height, stored.height_m, (0.01, DEFAULT_HEIGHT_M, 20))
    pitch = choose("--pitch-deg", pitch_deg, stored.pitch_deg, (-90, DEFAULT_PITCH_DEG, 90))
    angles = map(math.radians, (stored.roll_deg, pitch, stored.yaw_deg))
    return CameraSetup(CameraPose(stored.x_m, stored.y_m, z, *angles), optics, tuple(assumed))


def read_camera_file(path: str | Path) -> CameraSetup:
    """The camera in a file; what the file leaves out takes its default."""
    return camera_from_flags(camera_file=path)


def write_camera_file(path: str | Path, camera: Camera, pose: CameraPose | None = None) -> None:
    """Store a calibration, and the camera's place on the robot if that is known."""
    sizes = int(camera.width), int(camera.height)
    lens = map(float, (camera.fx, camera.fy, camera.cx, camera.cy))
    tree = {"version": VERSION, **dict(zip(_INTRINSICS, (*sizes, *lens), strict=True))}
    place = {}
    if pose is not None:
        x, y, z, roll, pitch, yaw = map(float, (*pose[:3], *map(math.degrees, pose[3:])))
        place = {"height_m": z, "pitch_deg": pitch, "roll_deg": roll, "yaw_deg": yaw}
        place |= {"x_m": x, "y_m": y}
    write_atomic(path, tomli_w.dumps({**tree, "distortion": camera.distortion, **place}))


def _read(path: str | Path) -> _CameraFile:
    tree = read_toml(path)
    require_version(path, tree.pop("version", VERSION), VERSION)
    for key in tree:
        if key not in _CameraFile.model_fields:
            raise InputError(f"{path}: {unknown_name('key', key, _CameraFile.model_fields)}")
    if isinstance(terms := tree.get("distortion"), list) and len(terms) != 5:
        raise InputError(
            f"{path}: distortion takes five numbers, [k1, k2, p1, p2, k3], and has {len(terms)}. "
            "Write 0 for those that are missing; rectify the pictures of a fisheye lens."
        )
    stored = _CameraFile.from_file(tree, path)
    missing = [key for key in _INTRINSICS if key not in tree]
    calibrated = len(missing) < len(_INTRINSICS) or "distortion" in tree
    if calibrated and missing:
        raise InputError(f"{path} lacks {', '.join(missing)}. Add them, or give only hfov_deg.")
    if calibrated and stored.hfov_deg is not None:
        raise InputError(f"{path} gives both hfov_deg and fx_px. Remove one of them.")
    for key, focal in (("fx_px", stored.fx_px), ("fy_px", stored.fy_px)):
        if focal is not None and stored.width_px is not None:
            _require_pixels(f"{path}: {key}", focal, stored.width_px)
    return stored


def _require_pixels(name: str, focal: float, width: int) -> None:
    """A focal length in millimetres, or as a share of the width, makes an impossible view."""
    view_deg = math.degrees(2 * math.atan2(width / 2, focal))
    if not _NARROWEST_DEG <= view_deg <= _WIDEST_DEG:
        raise InputError(
            f"{name} = {focal:g} makes a view of {view_deg:.1f} degrees, outside "
            f"{_NARROWEST_DEG} to {_WIDEST_DEG}. Give the focal length in pixels."
        )
