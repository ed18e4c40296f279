"""The ground that a simulated camera really saw, for scoring exploration."""

import math
from typing import Any

import numpy as np

from pitchlab.autonomy.exploration.grid import CELL_M, Grid
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import NO_DISCS, Mask, clearance, rectangle
from pitchlab.autonomy.pipeline import Turn
from pitchlab.core import CameraPose, Pose2
from pitchlab.core.arrays import Array
from pitchlab.sim.scene import Scene
from pitchlab.sim.simulated import SimulatedRobot

# A solid hides the ground if it stands on it and is taller than a foot.
_STANDS_BELOW_M, _HIDES_ABOVE_M = 0.1, 0.1
_SAME_HEIGHT_M = 1e-3


class TrueCoverage:
    """Cells of the playing area, or of `explore.area`, by the camera's true pose.

    A solid hides all ground behind it, and the ground under it is not counted.
    """

    def __init__(self, robot: SimulatedRobot[Any], settings: ExploreSettings) -> None:
        scene = robot.simulation.scene
        self.grid = Grid.over(
            settings.area or (scene.field.bounds if scene.field else scene.ground)
        )
        self._robot = robot
        self._range_m = settings.range_m
        self.solids = _footprints(scene)
        """Discs of x, y and radius."""
        self._counted = self.grid.cells_inside(rectangle(scene.ground), self.solids)
        self._seen = np.zeros(self.grid.rows * self.grid.columns, dtype=bool)

    @property
    def seen(self) -> Mask:
        """(rows, columns) of `grid`, in the field's frame."""
        return self._seen.reshape(self.grid.shape)

    @property
    def share(self) -> float:
        """From 0 to 1."""
        return int(np.count_nonzero(self._seen[self._counted])) / max(len(self._counted), 1)

    def update(self, turn: Turn) -> None:
        """Add the picture of the latest turn."""
        observation = turn.readings.observation
        if observation is None or observation.view is None:
            return
        pose = self._true_pose(observation.view.believed_pose, observation.time)
        in_view = self.grid.in_view(observation.view.camera, pose, self._range_m, self.solids)
        self._seen[in_view.cells] = True

    def _true_pose(self, believed: CameraPose, time: float) -> CameraPose:
        """The camera that the robot believes to be at this height: a view does not name it."""
        candidates = []
        for name in self._robot.camera_models:
            state = self._robot.camera_state(name, time)
            if (gap_m := abs(state.on_robot.z - believed.z)) < _SAME_HEIGHT_M:
                return state.in_world
            candidates.append((gap_m, state.in_world))
        return min(candidates)[1]


def _footprints(scene: Scene) -> Array:
    """Discs that fill the footprints of the solids on the carpet."""
    table, discs = scene.table, []
    heights = (np.abs(table.axes[:, 2]) * table.half_sizes).sum(axis=1)
    standing = table.centres[:, 2] - heights < _STANDS_BELOW_M
    standing &= table.centres[:, 2] + heights > _HIDES_ABOVE_M
    standing &= clearance(table.centres[:, :2].copy(), rectangle(scene.ground), NO_DISCS) > 0
    for index in np.flatnonzero(standing):
        solid = scene.solids[index]
        half_x, half_y, _ = solid.half_size
        radius = min(half_x, half_y)
        spans = (half_x - radius, half_y - radius)
        steps = math.ceil(2 * max(spans) / max(radius, CELL_M / 4)) + 1
        offsets = np.linspace(-1, 1, steps)[:, None] * spans
        centres = Pose2(*solid.centre[:2], solid.yaw).transform(offsets)
        discs += [(x, y, radius) for x, y in centres]
    return np.array(discs, dtype=float).reshape(-1, 3)
