"""A building from an occupancy map, as ROS's map_server saves it: a YAML file and a picture."""

import math
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

import cv2
import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field

from pitchlab.core import InputError, Pose2
from pitchlab.core.settings import Section
from pitchlab.core.text import read_text
from pitchlab.hardware.pictures import read_picture
from pitchlab.sim.worlds.dice import Dice
from pitchlab.sim.worlds.plan import FloorPlan, Wall
from pitchlab.sim.worlds.tags import MOST_TAGS, hang_tags

Pixels = NDArray[np.uint8]

# Free space narrower than this is a laser's stray ray, or a gap that no robot fits.
_NARROWEST_M = 0.3
_WALL_TOLERANCE_M = 0.06
_TAG_SPACING_M, _FLOOR_PER_TAG_M2 = 2.0, 1.2
_LEAST_AREA_M2, _LEAST_ROOM_M, _FURTHEST_M, _MOST_WALLS = 2.0, 0.3, 48.0, 20_000
# map_saver writes this grey for unknown, and ROS 2's then states a threshold that makes it free.
_UNKNOWN_GREY = 205
_LOOK_AHEAD_M = 3.0


class _MapFile(Section):
    model_config = ConfigDict(extra="ignore", use_attribute_docstrings=False)

    image: str = Field(min_length=1)
    resolution: float = Field(ge=0.005, le=0.5)
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    negate: bool = False
    free_thresh: float = Field(default=0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


def read_ros_map(path: Path) -> FloorPlan:
    """The largest connected free space, in the map's frame. Unknown cells count as wall.

    A map has no landmarks, so tags are hung on its walls, always in the same places.
    """
    if path.suffix.lower() == ".pgm":
        path = path.with_suffix(".yaml")
    stated = _MapFile.from_file(_read_yaml(path), path)
    cell_m, origin = stated.resolution, Pose2(*stated.origin)
    floor = _largest_floor(
        _free_cells(read_picture(_picture_of(path, stated))[::-1], stated), cell_m
    )
    area = round(int(floor.sum()) * cell_m**2, 2)
    room = cv2.distanceTransform(floor, cv2.DIST_L2, 5)
    if area < _LEAST_AREA_M2 or room.max() * cell_m < _LEAST_ROOM_M:
        raise InputError(
            f"{path} has only {area:g} m² of connected free space, which is no room for a robot. "
            "Check its resolution, negate and free_thresh."
        )

    def placed(cells: Any) -> NDArray[np.float64]:
        # The floor has a border of one cell, and the origin is the first cell's outer corner.
        return origin.transform((np.asarray(cells) - 0.5) * cell_m).round(3)

    walls: list[Wall] = []
    for outline in map(placed, _outlines(floor, cell_m)):
        walls += map(tuple, np.hstack([outline, np.roll(outline, -1, axis=0)]).tolist())
    ends = np.array(walls)[:, :2]
    if np.abs(ends).max() > _FURTHEST_M or len(walls) > _MOST_WALLS:
        raise InputError(
            f"{path} is too large: its free space reaches {np.abs(ends).max():.0f} m from (0, 0) "
            f"and has {len(walls)} walls, and the limits are {_FURTHEST_M:g} m and {_MOST_WALLS}. "
            "Crop the picture, or change its origin."
        )
    row, column = np.unravel_index(room.argmax(), room.shape)
    x, y = placed((column, row)).tolist()
    heading = origin.theta + _most_open_way(floor, int(column), int(row), cell_m)
    spacing = max(_TAG_SPACING_M, math.sqrt(area / MOST_TAGS / _FLOOR_PER_TAG_M2))
    (x_min, y_min), (x_max, y_max) = ends.min(axis=0).tolist(), ends.max(axis=0).tolist()
    return FloorPlan(
        path.stem,
        (x_min, y_min, x_max, y_max),
        area,
        (x, y, round(math.remainder(heading, math.tau), 3)),
        tuple(walls),
        hang_tags(walls, lambda *_: spacing, 0.0, Dice("a ROS map")),
    )


def _read_yaml(path: Path) -> dict[str, Any]:
    from ruamel.yaml import YAML, YAMLError

    try:
        # The base loader builds only text, whatever the tags.
        tree = YAML(typ="base", pure=True).load(read_text(path, 2**20).replace("\xa0", " "))
    except (YAMLError, RecursionError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML."
        ) from None
    keyed = (
        {str(key).lower(): value for key, value in tree.items()} if isinstance(tree, dict) else {}
    )
    if missing := [key for key in ("image", "resolution") if key not in keyed]:
        raise InputError(f"{path} is not a ROS occupancy map: it has no `{missing[0]}`.")
    origin = keyed.get("origin")
    # map_saver writes this yaw for a map whose publisher left its orientation unset.
    if isinstance(origin, list) and origin[2:] in (["nan"], ["-nan"]):
        origin[2] = 0
    return keyed


def _picture_of(path: Path, stated: _MapFile) -> Path:
    """map_saver often writes a path that was right only on the machine where it ran."""
    named, beside = path.parent / stated.image, path.parent / PureWindowsPath(stated.image).name
    if not (named.is_file() or beside.is_file()):
        raise InputError(f"{path} names the picture {stated.image}, which is not there.")
    return named if named.is_file() else beside


def _free_cells(picture: Pixels, stated: _MapFile) -> Pixels:
    grey = cv2.transform(np.ascontiguousarray(picture), np.full((1, 3), 1 / 3))
    levels = np.arange(256)
    occupied = levels / 100 if stated.mode == "raw" else np.abs(levels / 255 - (not stated.negate))
    free = occupied < stated.free_thresh
    free[_UNKNOWN_GREY] &= stated.mode != "trinary"
    return np.pad(free[grey].astype(np.uint8), 1)


def _largest_floor(free: Pixels, cell_m: float) -> Pixels:
    side = 2 * int(_NARROWEST_M / cell_m / 2) + 1
    opened = cv2.morphologyEx(free, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
    count, labels, stats, _ = cv2.connectedComponentsWithStats(opened, connectivity=4)
    largest = 1 + stats[1:, cv2.CC_STAT_AREA].argmax() if count > 1 else -1
    return np.asarray(labels == largest, dtype=np.uint8)


def _outlines(floor: Pixels, cell_m: float) -> list[NDArray[np.float64]]:
    """Closed polygons (N, 2) in cells, with the floor on their left."""
    # Contours run through the centres of pixels, so finer ones keep them near the true edge.
    fineness = 4 if floor.size < 2**20 else 1
    fine = cv2.resize(floor, None, fx=fineness, fy=fineness, interpolation=cv2.INTER_NEAREST)
    contours, tree = cv2.findContours(fine, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    outlines = []
    for contour, (*_, parent) in zip(contours, tree[0], strict=True):
        simple = cv2.approxPolyDP(contour, fineness * _WALL_TOLERANCE_M / cell_m, True)
        if len(simple) < 4:
            simple = cv2.boxPoints(cv2.minAreaRect(contour))
        counter_clockwise = cv2.contourArea(simple, oriented=True) > 0
        corners = (simple.reshape(-1, 2) + 0.5) / fineness - 0.5
        outlines.append(corners if counter_clockwise == (parent < 0) else corners[::-1])
    return outlines


def _most_open_way(floor: Pixels, column: int, row: int, cell_m: float) -> float:
    angles, steps = np.arange(16) * math.tau / 16, np.arange(_LOOK_AHEAD_M / cell_m)
    rows = (row + np.outer(np.sin(angles), steps)).round().astype(int).clip(0, len(floor) - 1)
    columns = (column + np.outer(np.cos(angles), steps)).round().astype(int)
    along = floor[rows, columns.clip(0, floor.shape[1] - 1)]
    return float(angles[along.cumprod(axis=1).sum(axis=1).argmax()])
