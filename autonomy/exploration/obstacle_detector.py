"""Visual obstacle detection: whatever stands where a picture shows no carpet.

Whatever stands on the ground covers the cells behind it too. Only the nearest of them, just
beyond open carpet, is its foot.
"""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Counts, Grid, InView
from pitchlab.autonomy.exploration.shapes import Mask, hidden
from pitchlab.core import CameraPose, Frame
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.perception.field.network import run_network
from pitchlab.perception.field.picture import CARPET, prepare
from pitchlab.perception.settings import PerceptionSettings

# A cell is judged by the ground this far round its centre. Crossing lines cover half of that, so
# it counts as covered only with much less carpet.
_PATCH_M, _LEAST_CARPET_SHARE = 0.08, 0.25
# Wider lines need a wider patch, or each of them would be a wall.
_PATCH_LINE_WIDTHS = 1.6
_SAMPLES = 5
# Nearer than this, the robot sees its own feet.
_OWN_BODY_M = 0.3
# A foot has open carpet this much nearer to the camera, unless it is so near that this
# would lie below the picture.
_APRON_M, _NEAR_M = 0.15, 0.7
# The ragged edge of what an obstacle hides is this wide, and holds no feet.
_SHADOW_FRINGE_M = 0.06
# A cell is an obstacle when it was a foot this often, and in this share of its clear pictures.
_FOOT_PICTURES, _FOOT_SHARE = 2, 0.5
# Pictures are thinned to this width, which leaves several pixels for a cell.
_WORKING_WIDTH_PX = 160
RADIUS_M = 0.75 * CELL_M
"""Of the disc that stands for an obstacle's cell. Diagonal neighbours overlap."""


class VisualObstacleDetector:
    """A count for each cell of the pictures in which something hid it or stood on it."""

    def __init__(self, grid: Grid, perception: PerceptionSettings | None = None) -> None:
        """Carpet is told by its colour, and by the network if `perception` uses one."""
        self._grid, self._perception = grid, perception
        self.covered: Counts = np.zeros(grid.rows * grid.columns, dtype=np.int32)
        self._feet = np.zeros_like(self.covered)
        self._suspects: Cells = np.empty(0, dtype=np.int64)

    def open_cells(self, frame: Frame, pose: CameraPose, view: InView, known: Array) -> Cells:
        """The cells in view that show carpet.

        `pose` is the camera's on the grid, and `known` the discs of the obstacles so far.
        """
        scale = min(_WORKING_WIDTH_PX / frame.camera.width, 1.0)
        settings = self._perception
        with_network = settings is not None and settings.network
        sampling = cv2.INTER_AREA if with_network else cv2.INTER_NEAREST
        small = np.asarray(cv2.resize(frame.image, None, None, scale, scale, sampling), np.uint8)
        picture = prepare(
            small, 0, run_network(small, settings.weights) if settings and with_network else None
        )
        classes = np.zeros((2, 2), np.uint8) if picture is None else picture.classes
        cells, centres, eye = view.cells, self._grid.centres[view.cells], pose.position()
        patch_m = max(_PATCH_M, _PATCH_LINE_WIDTHS * settings.line_width_m if settings else 0.0)
        patch_px_m = patch_m * scale * frame.camera.fx
        covered = _covered(classes, scale * view.pixels, patch_px_m, eye, centres)
        if not covered.any():
            return cells
        self.covered[cells[covered]] += 1
        feet = cells[_feet(eye, centres, covered, known)]
        self._feet[feet] += 1
        self._suspects = np.append(self._suspects, feet[self._feet[feet] == _FOOT_PICTURES])
        return cells[~covered]

    def obstacles(self, looks: Counts) -> Cells:
        """The cells that something stands on, given how often each has shown carpet."""
        return self._suspects[self._feet[self._suspects] > _FOOT_SHARE * looks[self._suspects]]


@compiled()
def _covered(
    classes: NDArray[np.uint8], pixels: Array, patch_px_m: float, eye: Array, centres: Array
) -> Mask:
    """Which cells show too little carpet. A patch is slid to lie within the picture.

    `patch_px_m` is its reach in pixels at a distance of one metre.
    """
    height, width = classes.shape
    covered = np.empty(len(centres), dtype=np.bool_)
    for i in range(len(centres)):
        range2 = (centres[i, 0] - eye[0]) ** 2 + (centres[i, 1] - eye[1]) ** 2
        distance = math.sqrt(range2 + eye[2] ** 2)
        wide = 2 * patch_px_m / distance
        wide, high = min(wide, width - 1), min(wide * eye[2] / distance, height - 1)
        left = min(max(pixels[i, 0] - wide / 2, 0), width - 1 - wide)
        top = min(max(pixels[i, 1] - high / 2, 0), height - 1 - high)
        carpet = 0
        for row in range(_SAMPLES):
            v = int(top + high * row / (_SAMPLES - 1))
            for column in range(_SAMPLES):
                carpet += classes[v, int(left + wide * column / (_SAMPLES - 1))] == CARPET
        covered[i] = carpet < _LEAST_CARPET_SHARE * _SAMPLES**2 and range2 > _OWN_BODY_M**2
    return covered


@compiled()
def _feet(eye: Array, centres: Array, covered: Mask, known: Array) -> Mask:
    """Which covered cells lie just beyond open carpet, and in the shadow of nothing else."""
    hiding, count = np.empty((len(known) + len(centres), 3)), 0
    for i in range(len(hiding)):
        if i < len(known):
            x, y, radius = known[i, 0], known[i, 1], known[i, 2]
        elif covered[i - len(known)]:
            x, y, radius = centres[i - len(known), 0], centres[i - len(known), 1], RADIUS_M
        else:
            continue
        hiding[count, 0], hiding[count, 1], hiding[count, 2] = x, y, radius + _SHADOW_FRINGE_M
        count += 1
    feet = np.zeros(len(centres), dtype=np.bool_)
    for i in range(len(centres)):
        x, y = centres[i, 0], centres[i, 1]
        if covered[i] and not hidden(eye[0], eye[1], x, y, hiding[:count]):
            distance = math.hypot(x - eye[0], y - eye[1])
            x, y = x + (eye[0] - x) * _APRON_M / distance, y + (eye[1] - y) * _APRON_M / distance
            feet[i] = distance < _NEAR_M
            for j in range(len(centres)):
                near = max(abs(centres[j, 0] - x), abs(centres[j, 1] - y)) <= CELL_M / 2
                feet[i] |= near and not covered[j]
    return feet
