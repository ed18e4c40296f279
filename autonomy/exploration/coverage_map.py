"""The ground that the camera has seen, and its frontier."""

import math

import cv2
import numpy as np

from pitchlab.autonomy.exploration.free_space import (
    FreeSpace,
    free_space_of_field,
    free_space_of_landmarks,
    solid_landmarks,
)
from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Grid, count_seen
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.exploration.obstacle_detector import RADIUS_M, VisualObstacleDetector
from pitchlab.autonomy.exploration.placement import Placement
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import (
    NO_DISCS,
    NO_POLYGON,
    Mask,
    clearance,
    free_runs,
    moved_discs,
)
from pitchlab.autonomy.exploration.stalls import Stalls
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Field, LineSighting, Pose2, View
from pitchlab.core.aliases import alias
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Estimator
from pitchlab.perception.settings import PerceptionSettings

# How far from its start a robot explores when neither a field nor an area bounds it.
_OPEN_REACH_M = 10.0
# A far line's range is rough, so only this share of the way to it counts as carpet.
_TOWARD_LINE, _WORTH_GOING_M, _MOST_LINES = 0.7, 0.5, 5000


@alias("territory", of="free_space")
@alias("lookout", of="obstacle_detector")
class CoverageMap(GroundMap):
    """A coverage grid and the free space, in the estimator's frame. It holds no ground truth.

    `start` is where the operator says that the robot's first pose is.
    """

    free_space: FreeSpace
    _wanted: Cells
    _found: Array
    _bumps: Array
    _toward_lines: Array
    _trusted: Array
    _noted_lines: list[tuple[Pose2, tuple[LineSighting, ...]]]
    _line_count: int

    def __init__(
        self,
        settings: ExploreSettings,
        estimator: Estimator,
        field: Field | None = None,
        start: Pose2 | None = None,
        perception: PerceptionSettings | None = None,
    ) -> None:
        super().__init__(settings, estimator)
        self._perception = perception
        self.field = field
        self._field_free_space = free_space_of_field(settings, field)
        self._start, self._coverage = start, 0.0
        self._begin(Pose2(), in_world_frame=False)

    def _take_in(self, step: LoopStep) -> None:
        belief, observation = step.belief, step.readings.observation
        if belief.in_world_frame and not self._in_world_frame:
            self._begin(belief.pose, in_world_frame=True)
        if (bump := self._stalls.update(step)) is not None:
            self._bumps = np.vstack([self._bumps, np.array(bump)])
        if changed := self.placement.has_changed(self.landmark_table):
            self.placement.update(self.landmark_table, self.landmarks)
        if changed or bump:
            self._redraw()
        if observation is not None and observation.view is not None and not belief.lost:
            self._look(step, observation.view)
        if self.free_space.map_in_field is not None and len(self._wanted):
            self._coverage = count_seen(self.looks, self._wanted) / len(self._wanted)

    @property
    def wanted(self) -> Cells:
        """The cells to see."""
        return self._wanted

    @property
    def coverage(self) -> float:
        """The share of the playing area that has been seen; 0 until it is placed."""
        return self._coverage

    @property
    def map_in_field(self) -> Pose2 | None:
        """The map's pose on the field, once that is known."""
        return self.free_space.map_in_field

    @property
    def obstacles(self) -> Array:
        """(N, 3): the x, y and radius in metres of the goals, and of all else in the way."""
        return self.free_space.obstacles

    def clearance(self, points: Array) -> Array:
        """Metres from each point (N, 2) to an obstacle's surroundings or the carpet's edge."""
        edges = self.free_space.walkable if self.placed else NO_POLYGON
        return clearance(points, edges, self.free_space.keep_out)

    def free_distances(self, pose: Pose2, directions: int, most_m: float) -> Array:
        """How many metres are safe, in evenly spaced directions from straight ahead."""
        space, (x, y, theta) = self.free_space, pose
        return free_runs(x, y, theta, directions, most_m, space.walkable, space.keep_out)

    def unseen(self, looks: int = 1) -> Cells:
        """The wanted cells that have been in fewer pictures than `looks`."""
        return self.wanted[self.looks[self.wanted] < looks]

    def gaps(self, looks: int = 1) -> Cells:
        """`unseen`, less the specks below `explore.least_gap_m2`."""
        cells, mask = self.unseen(looks), np.zeros(self.grid.shape, dtype=np.uint8)
        mask.flat[cells] = 1
        labels = cv2.connectedComponents(mask)[1].ravel()[cells]
        return cells[np.bincount(labels)[labels] * CELL_M**2 >= self.settings.least_gap_m2]

    def frontier(self) -> Mask:
        """(rows, columns): the cells of gaps that border on seen ground."""
        bordering = cv2.dilate(self.seen.view(np.uint8), np.ones((3, 3), np.uint8)).ravel()
        frontier = np.zeros(len(self.looks), dtype=bool)
        gaps = self.gaps()
        frontier[gaps] = bordering[gaps]
        return frontier.reshape(self.grid.shape)

    def trust_lines(self) -> bool:
        """Take the ground up to the lines seen so far for carpet. True if that adds to it.

        It is for a robot on a large field that has no landmark in range to go by.
        """
        if self.placed or self.field is None:
            return False
        self._place_noted_lines()
        if not len(self._toward_lines):
            return False
        beyond = -clearance(self._toward_lines[:, :2].copy(), self.free_space.walkable, NO_DISCS)
        if beyond.max() < _WORTH_GOING_M or len(self._toward_lines) == len(self._trusted):
            return False
        self._trusted = self._toward_lines
        self._redraw()
        return True

    def _note_lines(self, step: LoopStep) -> None:
        observation = step.readings.observation
        if observation and observation.lines and self._line_count < _MOST_LINES:
            self._noted_lines.append((step.belief.pose, observation.lines))
            self._line_count += len(observation.lines)

    def _place_noted_lines(self) -> None:
        """Few runs ever need them, so this waits until one does."""
        discs = [
            np.pad(
                pose.transform([_TOWARD_LINE * line.ends.mean(axis=0) for line in lines]),
                ((0, 0), (0, 1)),
            )
            for pose, lines in self._noted_lines
        ]
        self._toward_lines, self._noted_lines = np.vstack([self._toward_lines, *discs]), []

    def _look(self, step: LoopStep, view: View) -> None:
        if self.free_space.map_in_field is None:
            self._note_lines(step)
        pose, frame = view.projection_pose.in_world(step.belief.pose), step.readings.frame
        obstacles = self.free_space.obstacles
        if frame is None or self.field is None or not self.settings.see_obstacles:
            self.grid.count_view(self.looks, view.camera, pose, self.settings.range_m, obstacles)
            return
        in_view = self.grid.in_view(view.camera, pose, self.settings.range_m, obstacles)
        self.looks[self.obstacle_detector.open_cells(frame, pose, in_view, obstacles)] += 1
        found = self.grid.centres[self.obstacle_detector.obstacles(self.looks)]
        if self.placed:
            # The rest is the carpet's edge, which the rule book places better.
            found = found[clearance(found, self.free_space.walkable, NO_DISCS) > 0]
        if not np.array_equal(found, self._found[:, :2]):
            self._found = np.column_stack([found, np.full(len(found), RADIUS_M)])
            self._redraw()

    def _begin(self, origin: Pose2, in_world_frame: bool) -> None:
        """Lay a grid that holds the ground to see wherever on it the robot may have started."""
        settings, field = self.settings, self.field
        self._origin, self._in_world_frame = origin, in_world_frame
        stated = Pose2() if in_world_frame else self._start
        self.placement = Placement(field, stated if field else stated or Pose2())
        reach = _OPEN_REACH_M
        if extent := field.carpet if field else settings.area:
            reach = math.dist(extent[:2], extent[2:]) + settings.range_m
        x, y = origin.x, origin.y
        self.grid = Grid.over((x - reach, y - reach, x + reach, y + reach))
        self.looks = np.zeros(self.grid.rows * self.grid.columns, dtype=np.int32)
        self.obstacle_detector = VisualObstacleDetector(self.grid, self._perception)
        self._stalls = Stalls()
        self._noted_lines, self._line_count = [], 0
        self._found = self._bumps = self._toward_lines = self._trusted = NO_DISCS
        self._redraw()

    def _redraw(self) -> None:
        settings, map_in_field = self.settings, self.placement.map_in_field
        solids = np.concatenate([solid_landmarks(self.landmarks), self._found, self._bumps])
        if map_in_field is not None and self._field_free_space is not None:
            self.free_space = self._field_free_space.placed(map_in_field, solids)
        else:
            if map_in_field is not None:
                told = moved_discs(map_in_field.inverse(), settings.obstacles)
                solids = np.concatenate([solids, told])
            self.free_space = free_space_of_landmarks(
                settings, self._origin, self.landmarks, solids, self._trusted
            )
        self._wanted = self.grid.cells_inside(self.free_space.wanted, self.free_space.obstacles)


Survey = CoverageMap
"""The earlier name."""
