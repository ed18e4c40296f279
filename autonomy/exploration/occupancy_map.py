"""An occupancy grid from the robot's own floor scans, for a world that it is told nothing of."""

from typing import Any

import cv2
import numpy as np

from pitchlab.autonomy.exploration import occupancy_cells as cells
from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Grid
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.exploration.occupancy_cells import OCCUPIED, UNKNOWN, States
from pitchlab.autonomy.exploration.scan_history import ScanHistory
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import Mask
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import CapabilityError, InputError, Pose2
from pitchlab.core.arrays import Array, Image
from pitchlab.estimation.estimator import Estimator

# The grid reaches this far beyond every scan, and grows by this much more when it has to.
_BORDER_M, _GROWTH_M = 0.5, 2.0
_FURTHEST_M = 150.0
# A far edge's range is rough, so ground counts as seen only this far inside `explore.range_m`.
_RANGE_SLACK_M = 0.2
# For the reckoned coverage, each cell of frontier stands for this many that are yet to be found.
_CELLS_BEHIND_FRONTIER = 10
# An occupied cell's centre lies about half a cell behind the surface.
_SAFETY_M = 0.08
_DISMISSED = -1


class OccupancyMap(GroundMap):
    """Cells that are unknown, free or occupied. It is drawn again when a loop closes.

    `radius_m` is the robot's.
    """

    states: States
    """(rows, columns) of `grid`: 0 for unknown, 1 for free and 2 for occupied."""

    def __init__(self, settings: ExploreSettings, estimator: Estimator, radius_m: float) -> None:
        if settings.area or settings.obstacles:
            raise InputError(
                "On an occupancy map the robot goes only by what it sees, so it cannot keep to "
                "explore.area or explore.obstacles. Leave them out, or set explore.map=field."
            )
        super().__init__(settings, estimator)
        self.clearance_m = radius_m + _SAFETY_M
        """The least distance from the robot's centre to that of an occupied cell."""
        self.redrawn = 0
        """How often a loop closure has moved the map."""
        self._reachable: tuple[Cells, int] | None = (np.empty(0, dtype=np.int64), 0)
        self._pose = Pose2()
        self._radius_m = radius_m
        self._history = ScanHistory()
        self._added = 0
        self._clear(Grid(0.0, 0.0, 1, 1))

    @property
    def wanted(self) -> Cells:
        """The frontier: the unseen cells on and beside the free ground round the robot."""
        return self._frontier_and_seen()[0]

    @property
    def coverage(self) -> float:
        """A guess at the share of the floor that has been seen, from the length of the frontier."""
        frontier, seen = self._frontier_and_seen()
        return seen / max(seen + _CELLS_BEHIND_FRONTIER * len(frontier), 1)

    @property
    def occupied(self) -> Mask:
        """(rows, columns) of `grid`."""
        return np.asarray(self.states == OCCUPIED)

    @property
    def obstacles(self) -> Array:
        """(N, 3): a disc for each occupied cell, as x, y and radius in metres."""
        centres = self.grid.centres[self.occupied.ravel()]
        return np.column_stack([centres, np.full(len(centres), 0.6 * CELL_M)])

    def in_cells(self, points: Array) -> Array:
        """Points (N, 2) in metres as places in cells from the grid's corner."""
        return (points - (self.grid.x_min, self.grid.y_min)) / CELL_M

    def place_of(self, pose: Pose2) -> tuple[float, float, float]:
        """A pose, with its x and y in cells from the grid's corner."""
        return (pose.x - self.grid.x_min) / CELL_M, (pose.y - self.grid.y_min) / CELL_M, pose.theta

    def clearance(self, points: Array) -> Array:
        """Metres by which each point (N, 2) is more than `clearance_m` from all occupied cells."""
        most = self.clearance_m / CELL_M + 1
        apart = cells.distances_to_occupied(self.states, self.in_cells(points), most)
        return CELL_M * apart - self.clearance_m

    def free_distances(self, pose: Pose2, directions: int, most_m: float) -> Array:
        """How many metres are known to be free, in evenly spaced directions from straight ahead."""
        sizes = (directions, most_m / CELL_M, self._radius_m / CELL_M)
        return CELL_M * cells.free_runs(self.states, *self.place_of(pose), *sizes)

    def picture(self, pose: Pose2, side_px: int, pixel_m: float) -> Image:
        """The map round a pose, with ahead up: red is occupied, green free, and blue a landmark."""
        place, scale = self.place_of(pose), pixel_m / CELL_M
        marks = self.grid.numbers, self.landmark_table
        return cells.local_picture(self.states, self.looks, place, *marks, side_px, scale)

    def dismiss(self, unseen: Cells) -> None:
        """Stop wanting cells that could not be seen as planned."""
        self.looks[unseen] = _DISMISSED

    def doubt_trail(self) -> bool:
        """Make unknown whatever blocks the way that the robot came by. True if anything did.

        Drift can lay one wall across an earlier passage. The robot then goes and looks again.
        """
        trail = np.zeros(self.grid.shape, np.uint8)
        corners = self.in_cells(self._history.cameras[:, :2]).astype(np.int32)
        cv2.polylines(trail, [corners], False, 1, 2 * round(self.clearance_m / CELL_M) - 1)
        doubted = self.occupied & trail.view(np.bool_)
        self.states[doubted], self._evidence[doubted], self.looks[doubted.ravel()] = UNKNOWN, 0, 0
        return bool(doubted.any())

    def _take_in(self, step: LoopStep) -> None:
        observation, pose = step.readings.observation, step.belief.pose
        moved = self._history.follow(step)
        if observation is not None and observation.view is not None:
            if observation.floor is None:
                raise CapabilityError(
                    "An occupancy map needs scans of the floor, and this sensor gives none. With "
                    "camera.sensor=landmarks, set camera.floor_scan=true."
                )
            self._history.add(observation.view.projection_pose, observation.floor.rays)
        if moved or not self._holds(pose):
            self.redrawn += moved
            self._redraw(pose, moved)
        self._add_new_scans()
        self._pose, self._reachable = pose, None

    def _frontier_and_seen(self) -> tuple[Cells, int]:
        if self._reachable is None:
            x, y, _ = self.place_of(self._pose)
            self._reachable = cells.reachable_frontier(self.states, self.looks, x, y)
        return self._reachable

    def _holds(self, pose: Pose2) -> bool:
        x_min, y_min, x_max, y_max = self.grid.bounds
        return (
            min(pose.x - x_min, x_max - pose.x, pose.y - y_min, y_max - pose.y)
            > self._history.reach_m + _BORDER_M
        )

    def _redraw(self, pose: Pose2, moved: bool) -> None:
        """Lay a grid that holds every scan, and fill it from the scans or from the grid before."""
        places = np.vstack([self._history.cameras[:, :2], pose[:2]])
        if not np.ptp(places, axis=0).max() < _FURTHEST_M:
            raise CapabilityError(f"An occupancy map spans at most {_FURTHEST_M:g} m.")
        margin = self._history.reach_m + _BORDER_M + _GROWTH_M
        low, high = np.floor(places.min(axis=0) - margin), np.ceil(places.max(axis=0) + margin)
        before, kept = self.grid, (self.states, self._evidence, self.looks.reshape(self.grid.shape))
        if not moved:
            low, high = np.minimum(low, before.bounds[:2]), np.maximum(high, before.bounds[2:])
        self._clear(Grid.over((*low.tolist(), *high.tolist())))
        if moved:
            self._added = 0
            return
        row, column = (
            round((before.y_min - low[1]) / CELL_M),
            round((before.x_min - low[0]) / CELL_M),
        )
        now: tuple[Any, ...] = (self.states, self._evidence, self.looks.reshape(self.grid.shape))
        for new, old in zip(now, kept, strict=True):
            new[row : row + before.rows, column : column + before.columns] = old

    def _clear(self, grid: Grid) -> None:
        self.grid = grid
        self.states = np.zeros(grid.shape, np.uint8)
        self.looks = np.zeros(grid.rows * grid.columns, np.int32)
        self._evidence = np.zeros((*grid.shape, 3))

    def _add_new_scans(self) -> None:
        first, self._added = self._added, len(self._history)
        cameras, scans = self._history.cameras, self._history.scans
        seen_m, grid = self.settings.range_m - _RANGE_SLACK_M, self.grid
        arrays = self.states, self._evidence, self.looks, first, cameras, scans
        cells.add_scans(*arrays, grid.x_min, grid.y_min, seen_m)
