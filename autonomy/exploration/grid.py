"""A grid on the ground, and the cells of it that a camera sees."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.autonomy.exploration.shapes import NO_DISCS, Bounds, clearance, hidden
from pitchlab.core import Camera, CameraPose
from pitchlab.core.arrays import Array, Indices
from pitchlab.core.camera import project_point, rotation_rows, unpack_camera
from pitchlab.core.distortion import NO_DISTORTION
from pitchlab.core.kernels import compiled, compiled_helper

CELL_M = 0.1
Cells = Indices
"""Indices into a flattened grid."""
Counts = NDArray[np.int32]
"""A number for each cell of a flattened grid."""
Pose = tuple[float, ...]
"""A `CameraPose` as a plain tuple, whose type numba checks faster."""


class InView(NamedTuple):
    """Cells, and where their centres are in the picture."""

    cells: Cells
    pixels: Array


@dataclass(frozen=True)
class Grid:
    """Square cells. Arrays over it are indexed [row, column], with rows along y."""

    x_min: float
    y_min: float
    rows: int
    columns: int

    @classmethod
    def over(cls, bounds: Bounds) -> "Grid":
        """The least grid that covers some bounds."""
        x_min, y_min, x_max, y_max = bounds
        sides = (y_max - y_min, x_max - x_min)
        return cls(x_min, y_min, *(max(1, math.ceil(side / CELL_M - 1e-6)) for side in sides))

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.rows, self.columns

    @cached_property
    def bounds(self) -> Bounds:
        """The outer edges."""
        x, y = self.x_min, self.y_min
        return x, y, x + self.columns * CELL_M, y + self.rows * CELL_M

    @cached_property
    def centres(self) -> Array:
        """The centre of each cell, (rows x columns, 2)."""
        centres = np.empty((*self.shape, 2))
        centres[..., 0] = self.x_min + CELL_M * (np.arange(self.columns) + 0.5)
        centres[..., 1] = self.y_min + CELL_M * (np.arange(self.rows) + 0.5)[:, None]
        return centres.reshape(-1, 2)

    def cells_at(self, points: Array) -> Cells:
        """The nearest cell to each point (..., 2)."""
        steps = ((points - (self.x_min, self.y_min)) / CELL_M).astype(np.int64)
        steps = np.minimum(np.maximum(steps, 0), (self.columns - 1, self.rows - 1))
        return steps[..., 1] * self.columns + steps[..., 0]

    def cells_inside(self, polygon: Array, discs: Array = NO_DISCS) -> Cells:
        """The cells whose centres lie in a polygon and in none of the discs."""
        cells, centres = _cells_round(polygon, self.x_min, self.y_min, self.rows, self.columns)
        return cells[clearance(centres, polygon, discs) >= 0]

    def in_view(
        self, camera: Camera, pose: CameraPose, range_m: float, discs: Array = NO_DISCS
    ) -> InView:
        """The cells whose centres are in the picture, within range, and not behind a disc."""
        return InView(
            *_in_view(self.numbers, float(range_m), tuple(map(float, pose)), camera.packed, discs)
        )

    def count_view(
        self, looks: Counts, camera: Camera, pose: CameraPose, range_m: float, discs: Array
    ) -> None:
        """Add one look to each cell of `in_view`."""
        _count_view(looks, self.numbers, range_m, pose[:], camera.packed, discs)

    @cached_property
    def numbers(self) -> Array:
        """The four attributes, as compiled code takes them."""
        return np.array((self.x_min, self.y_min, self.rows, self.columns), dtype=float)


@compiled()
def _cells_round(
    polygon: Array, x_min: float, y_min: float, rows: int, columns: int
) -> tuple[Cells, Array]:
    """The cells of a polygon's bounding box, and their centres."""
    first_row, last_row, first_column, last_column = rows, -1, columns, -1
    for k in range(len(polygon)):
        row, column = int((polygon[k, 1] - y_min) / CELL_M), int((polygon[k, 0] - x_min) / CELL_M)
        row, column = min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)
        first_row, last_row = min(first_row, row), max(last_row, row)
        first_column, last_column = min(first_column, column), max(last_column, column)
    width = last_column - first_column + 1
    cells = np.empty((last_row - first_row + 1) * width, dtype=np.int64)
    centres = np.empty((len(cells), 2))
    for row in range(first_row, last_row + 1):
        for column in range(first_column, last_column + 1):
            i = (row - first_row) * width + column - first_column
            cells[i] = row * columns + column
            centres[i, 0] = x_min + (column + 0.5) * CELL_M
            centres[i, 1] = y_min + (row + 0.5) * CELL_M
    return cells, centres


@compiled()
def count_seen(looks: Counts, cells: Cells) -> int:
    """How many of these cells have been in a picture."""
    count = 0
    for cell in cells:
        count += looks[cell] > 0
    return count


@compiled()
def _count_view(
    looks: Counts, grid: Array, range_m: float, pose: Pose, camera: Array, discs: Array
) -> None:
    for cell in _in_view(grid, range_m, pose, camera, discs)[0]:
        looks[cell] += 1


@compiled()
def _in_view(
    grid: Array, range_m: float, pose: Pose, camera: Array, discs: Array
) -> tuple[Cells, Array]:
    cells, pixels, offsets = cells_in_picture(grid, range_m, pose, camera)
    x, y, count = pose[0], pose[1], 0
    for i in range(len(cells)):
        if not hidden(x, y, x + offsets[i, 0], y + offsets[i, 1], discs):
            cells[count], pixels[count, 0], pixels[count, 1] = cells[i], pixels[i, 0], pixels[i, 1]
            count += 1
    return cells[:count], pixels[:count]


@compiled_helper()
def cells_in_picture(
    grid: Array, range_m: float, pose: Pose, camera: Array
) -> tuple[Cells, Array, Array]:
    """The cells in range and in the picture, their pixels, and their offsets from the camera."""
    (x_min, y_min, rows, columns), (x, y, z, roll, pitch, yaw) = grid, pose
    (fx, fy, cx, cy), distortion, width, height = unpack_camera(camera)
    r, reach = rotation_rows(roll, pitch, yaw), int(range_m / CELL_M) + 1
    # No pinhole shows anything further to the side than this, for each metre of depth.
    pinhole, widest = distortion == NO_DISTORTION, (max(cx, width - cx) + 1) / fx
    at_row, cells = int((y - y_min) / CELL_M), np.empty((2 * reach + 1) ** 2, dtype=np.int64)
    pixels, offsets, count = np.empty((len(cells), 2)), np.empty((len(cells), 2)), 0
    for row in range(max(at_row - reach, 0), min(at_row + reach + 1, int(rows))):
        dy = y_min + (row + 0.5) * CELL_M - y
        if abs(dy) > range_m:
            continue
        # Along a row the offset dx lies within range, and between the picture's two sides.
        high = math.sqrt(range_m**2 - dy * dy)
        low, depth_0, left_0 = -high, r[1][0] * dy - r[2][0] * z, r[1][1] * dy - r[2][1] * z
        for side in range(-1, 2 if pinhole else -1, 2):
            slope, at_0 = widest * r[0][0] + side * r[0][1], widest * depth_0 + side * left_0
            edge = -at_0 / (slope or 1e-12)
            low, high = (max(low, edge), high) if slope >= 0 else (low, min(high, edge))
        if low > high:
            continue
        first, last = math.ceil((x + low - x_min) / CELL_M - 0.5), (x + high - x_min) / CELL_M - 0.5
        for column in range(max(first, 0), min(math.floor(last) + 1, int(columns))):
            dx = x_min + (column + 0.5) * CELL_M - x
            depth, left = depth_0 + r[0][0] * dx, left_0 + r[0][1] * dx
            up = r[0][2] * dx + r[1][2] * dy - r[2][2] * z
            u, v, imaged = project_point(depth, left, up, (fx, fy, cx, cy), distortion)
            if imaged and 0 <= u + 0.5 <= width and 0 <= v + 0.5 <= height:
                cells[count] = row * int(columns) + column
                pixels[count, 0], pixels[count, 1] = u, v
                offsets[count, 0], offsets[count, 1] = dx, dy
                count += 1
    return cells[:count], pixels[:count], offsets[:count]
