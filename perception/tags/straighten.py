"""Tags behind a wide lens, which bends the straight edges that the decoders look for.

Each is read in the picture of an ideal camera that is turned towards it.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import cv2
import numpy as np

from pitchlab.core import Camera
from pitchlab.core.arrays import Array, Image
from pitchlab.core.camera import rotation_matrix
from pitchlab.perception.tags.corners import TagCorners, find_tags, in_order

# A pinhole's tag is straightened if the lens bends an edge by more than this.
_BENT_PX = 0.3
# A patch reaches this many times as far as the tag's corners, and is at most this wide.
_MARGIN, _LARGEST_PATCH_PX = 1.8, 400
_OVERVIEW_PX, _OVERVIEW_RAD, _OVERVIEW_TURN_RAD = 240, math.radians(110), math.radians(50)
# Through a lens that sees less than this, no tag is bent beyond recognition.
_WIDE_RAD = math.radians(100)


class _View(NamedTuple):
    """An ideal camera at the real one's centre."""

    ideal: Camera
    rotation: Array
    """Its axes in the real camera's frame."""
    sources: Any
    """For each of its pixels, the real camera's."""


def find_bent_tags(
    image: Image, camera: Camera, family: str, least_contrast: float = 0.0
) -> list[TagCorners]:
    """`find_tags` for the picture of a camera that may distort. The corners are in that picture."""
    tags = find_tags(image, family, least_contrast)
    # A near tag may be too bent to be found at all. It is large, so coarse views show it.
    for view in _overviews(camera):
        for tag in _find_in(view, image, camera, family):
            if not any(_same(tag, other) for other in tags):
                tags.append(tag)
    return in_order(_straightened(tag, image, camera, family) for tag in tags)


def facing(rays: Array) -> Array:
    """The axes (3, 3) of a camera turned, without roll, to the middle of some rays (N, 3)."""
    x, y, z = (rays / np.linalg.norm(rays, axis=1, keepdims=True)).sum(axis=0)
    return rotation_matrix(0.0, math.atan2(-z, math.hypot(x, y)), math.atan2(y, x))


def _straightened(tag: TagCorners, image: Image, camera: Camera, family: str) -> TagCorners:
    rays = camera.rays(tag.pixels) if camera.distorts else None
    if rays is None or not np.isfinite(rays).all() or _bend_px(tag, rays, camera) < _BENT_PX:
        return tag
    rotation = facing(rays)
    turned = rays @ rotation
    reach = _MARGIN * float(np.abs(turned[:, 1:] / turned[:, :1]).max())
    side = min(round(_MARGIN * 1.5 * np.ptp(tag.pixels, axis=0).max()), _LARGEST_PATCH_PX)
    view = _view(camera, Camera.from_hfov(side, side, 2 * math.atan(reach)), rotation)
    return next((new for new in _find_in(view, image, camera, family) if _same(new, tag)), tag)


def _bend_px(tag: TagCorners, rays: Array, camera: Camera) -> float:
    """How far the middle of an edge lies off the line between its corners, at most."""
    units = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    middles = (camera.project(units + np.roll(units, 1, axis=0)) - tag.pixels) @ (1, 1j)
    edges = (np.roll(tag.pixels, 1, axis=0) - tag.pixels) @ (1, 1j)
    return float(np.abs((middles * edges.conj()).imag / np.abs(edges)).max())


def _same(tag: TagCorners, other: TagCorners) -> bool:
    apart = np.linalg.norm(tag.pixels.mean(axis=0) - other.pixels.mean(axis=0))
    return tag.id == other.id and bool(apart < np.ptp(tag.pixels, axis=0).max() / 2)


def _view(camera: Camera, ideal: Camera, rotation: Array) -> _View:
    grid = np.indices((ideal.width, ideal.height)).T
    sources = camera.project(ideal.rays(grid) @ rotation.T)
    return _View(ideal, rotation, np.nan_to_num(sources, nan=-1).astype(np.float32))


def _find_in(view: _View, image: Image, camera: Camera, family: str) -> list[TagCorners]:
    patch = cv2.remap(image, view.sources, None, cv2.INTER_LINEAR, borderValue=(128, 128, 128))
    tags = [
        tag._replace(pixels=camera.project(view.ideal.rays(tag.pixels) @ view.rotation.T))
        for tag in find_tags(np.asarray(patch), family)
    ]
    return [tag for tag in tags if camera.contains(tag.pixels).all()]


@lru_cache(maxsize=4)
def _overviews(camera: Camera) -> tuple[_View, ...]:
    """Ahead, and to each side that the lens reaches; none for a narrow lens."""
    if not camera.distorts or not (camera.fisheye or camera.hfov > _WIDE_RAD * 0.9):
        return ()
    ideal, turn = Camera.from_hfov(_OVERVIEW_PX, _OVERVIEW_PX, _OVERVIEW_RAD), _OVERVIEW_TURN_RAD
    aims = ((0.0, 0.0), (0.0, turn), (0.0, -turn), (turn, 0.0), (-turn, 0.0))
    rotations = (rotation_matrix(0.0, *aim) for aim in aims)
    return tuple(
        _view(camera, ideal, rotation)
        for rotation in rotations
        if camera.contains(camera.project(rotation[:, 0]))
    )
