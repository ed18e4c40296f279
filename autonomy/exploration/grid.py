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
from pitchlab.core.camera import project_point, rotation_matrix
from pitchlab.core.kernels import compiled

CELL_M = 0.1
Cells = Indices
"""Indices into a flattened grid."""
Counts = NDArray[np.int32]
"""A number for each cell of a flattened grid."""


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

    @property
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
        lens = (camera.fx, camera.fy, camera.cx, camera.cy, camera.width, camera.height)
        numbers = np.array(
            [self.x_min, self.y_min, *pose, *lens, range_m, *camera.packed_distortion]
        )
        return InView(*_in_view(numbers, self.rows, self.columns, discs))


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
def _in_view(numbers: Array, rows: int, columns: int, discs: Array) -> tuple[Cells, Array]:
    # One array, because numba takes several microseconds to check a tuple's type.
    x_min, y_min, x, y, z, roll, pitch, yaw = numbers[:8]
    fx, fy, cx, cy, width, height, range_m = numbers[8:15]
    k1, k2, p1, p2, k3, k4, k5, k6, fisheye, fold_r2 = numbers[15:]
    distortion = k1, k2, p1, p2, k3, k4, k5, k6, fisheye, fold_r2
    r = rotation_matrix(roll, pitch, yaw)
    reach = int(range_m / CELL_M) + 1
    at_row, at_column = int((y - y_min) / CELL_M), int((x - x_min) / CELL_M)
    cells = np.empty((2 * reach + 1) ** 2, dtype=np.int64)
    pixels, count = np.empty((len(cells), 2)), 0
    for row in range(max(at_row - reach, 0), min(at_row + reach + 1, rows)):
        dy = y_min + (row + 0.5) * CELL_M - y
        for column in range(max(at_column - reach, 0), min(at_column + reach + 1, columns)):
            dx = x_min + (column + 0.5) * CELL_M - x
            depth = r[0, 0] * dx + r[1, 0] * dy - r[2, 0] * z
            if depth <= 0 or dx * dx + dy * dy > range_m * range_m:
                continue
            left = r[0, 1] * dx + r[1, 1] * dy - r[2, 1] * z
            up = r[0, 2] * dx + r[1, 2] * dy - r[2, 2] * z
            u, v, imaged = project_point(depth, left, up, (fx, fy, cx, cy), distortion)
            inside = imaged and 0 <= u + 0.5 <= width and 0 <= v + 0.5 <= height
            if inside and not hidden(x, y, x + dx, y + dy, discs):
                cells[count] = row * columns + column
                pixels[count, 0], pixels[count, 1] = u, v
                count += 1
    return cells[:count], pixels[:count]
