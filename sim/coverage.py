"""The ground that a simulated camera really saw, for scoring exploration."""

import math
from typing import Any

import numpy as np

from pitchlab.autonomy.exploration.grid import CELL_M, Grid, Pose, cells_in_picture
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import Mask, rectangle
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.sim.scene.footprints import REACH, X, Y, distance_to, first_hit, within
from pitchlab.sim.simulated import SimulatedRobot

# A solid hides the ground if it stands on it and is taller than a foot.
_STANDS_BELOW_M, _HIDES_ABOVE_M = 0.1, 0.1


class TrueCoverage:
    """Cells of the ground to see, by the camera's true pose.

    That ground is `explore.area`, or else the whole floor of a plan, or else the playing area.
    A solid hides all ground behind it, and the ground under it is not counted.
    """

    def __init__(self, robot: SimulatedRobot[Any], settings: ExploreSettings) -> None:
        scene, plan = robot.simulation.scene, robot.simulation.scene.plan
        whole = plan.bounds if plan else scene.field.bounds if scene.field else scene.ground
        self.grid = grid = Grid.over(settings.area or whole)
        self.share = 0.0
        """From 0 to 1."""
        self.outlines = scene.footprints.below(_STANDS_BELOW_M, top_m=_HIDES_ABOVE_M)
        """Those of the solids that hide the ground."""
        corners = rectangle(scene.ground)
        edges = plan.walls if plan and plan.walls else np.hstack([np.roll(corners, 1, 0), corners])
        self.counted: Mask = _open_floor(
            np.array(edges), self.outlines, *grid.bounds[:2], *grid.shape
        )
        """(rows, columns) of `grid`: the ground to see."""
        self.seen: Mask = np.zeros(grid.shape, dtype=bool)
        """The part of it that has been seen."""
        self._robot, self._range_m = robot, settings.range_m
        self._count, self._total = 0, max(int(np.count_nonzero(self.counted)), 1)

    def update(self, step: LoopStep) -> None:
        """Add the picture of the latest step."""
        observation = step.readings.observation
        if observation is None or (view := observation.view) is None:
            return
        pose = self._robot.true_camera(view.believed_pose, observation.time)
        sight = (self.grid.numbers, self._range_m, pose[:], view.camera.packed)
        self._count += _see(*sight, self.outlines, self.counted, self.seen)
        self.share = self._count / self._total


@compiled()
def _see(
    grid: Array,
    range_m: float,
    pose: Pose,
    camera: Array,
    outlines: Array,
    counted: Mask,
    seen: Mask,
) -> int:
    """Mark the cells in plain view, and return how many are new."""
    cells, _, offsets = cells_in_picture(grid, range_m, pose, camera)
    x, y, new = pose[0], pose[1], 0
    to_see, marks = counted.ravel(), seen.ravel()
    near = within(outlines, x, y, range_m)
    for i in range(len(cells)):
        unseen = to_see[cells[i]] and not marks[cells[i]]
        if unseen and first_hit(outlines, near, x, y, offsets[i, 0], offsets[i, 1]) == 1:
            marks[cells[i]], new = True, new + 1
    return new


@compiled()
def _open_floor(
    edges: Array, outlines: Array, x_min: float, y_min: float, rows: int, columns: int
) -> Mask:
    """The cells whose centres lie inside closed edges (N, 4), and in no outline."""
    floor = np.zeros((rows, columns), np.bool_)
    for x0, y0, x1, y1 in edges:
        for row in range(_cell(min(y0, y1) - y_min, rows), _cell(max(y0, y1) - y_min, rows)):
            x = x0 + (y_min + (row + 0.5) * CELL_M - y0) * (x1 - x0) / (y1 - y0)
            for column in range(_cell(x - x_min, columns), columns):
                floor[row, column] = not floor[row, column]
    for outline in outlines:
        x, y, reach = outline[X] - x_min, outline[Y] - y_min, outline[REACH]
        for row in range(_cell(y - reach, rows), _cell(y + reach, rows)):
            for column in range(_cell(x - reach, columns), _cell(x + reach, columns)):
                at = x_min + (column + 0.5) * CELL_M, y_min + (row + 0.5) * CELL_M
                floor[row, column] = floor[row, column] and distance_to(*at, outline) > 0
    return floor


@compiled_helper()
def _cell(offset_m: float, count: int) -> int:
    """The first cell whose centre is not before a place."""
    return min(max(math.ceil(offset_m / CELL_M - 0.5), 0), count)
