"""Frontier exploration: go where the most unseen ground comes into view for the time spent."""

import math

import numpy as np

from pitchlab.autonomy.exploration.coverage_map import CoverageMap
from pitchlab.autonomy.exploration.gaze import Gaze
from pitchlab.autonomy.exploration.grid import CELL_M, Cells
from pitchlab.autonomy.exploration.planner import Planner, follow, steering_for
from pitchlab.autonomy.exploration.shapes import Mask, in_sight
from pitchlab.autonomy.exploration.view_utility import ViewUtility
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import Velocity
from pitchlab.core import Pose2
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot

_REPLAN_S = 2.0
# Viewpoints are tried on every this many cells of the planner.
_VIEWPOINT_STRIDE = 3
# About this many pairs of a viewpoint and a target are tried at most, however large the field.
_MOST_PAIRS = 3e6
# The robot stops this near a viewpoint, and so counts on that much less of its range.
_ARRIVED_M = 0.12
_RANGE_SLACK_M = 0.25
# The time that looking round at a viewpoint takes; more makes the robot go further for more.
_DWELL_S = 10.0
# A new viewpoint must beat the present one by this factor, or the robot would dither.
_HYSTERESIS = 1.3
# Having gained nothing for this long beyond the walk there, it gives up what a viewpoint promised.
_PATIENCE_S, _LEAST_GAIN = 15.0, 4
# While lost it turns on the spot, for this long at most.
_LOST_S = 90.0


class Explorer:
    """A `Behaviour` that ends when no frontier is left. It may start at any step of a run."""

    def __init__(self, coverage_map: CoverageMap, robot: Robot, period_s: float) -> None:
        self.coverage_map = coverage_map
        self.path: Array = np.empty((0, 2))
        """The way to the next viewpoint, for drawing."""
        self.outcome: str | None = None
        """How it ended."""
        self._steering = steering_for(coverage_map.settings, robot.limits, period_s)
        self._utility = ViewUtility(coverage_map)
        self._gaze = Gaze(robot, coverage_map.settings.range_m, period_s)
        self._free_space = coverage_map.free_space
        self._planned_at = -math.inf
        self._found_at = math.inf
        self._side = 0
        self._gained = 0
        self._deadline = math.inf

    @property
    def progress(self) -> float:
        """The share of the playing area that has been seen."""
        return self.coverage_map.coverage

    def decide(self, step: LoopStep) -> Command | None:
        """Walk to the best viewpoint, or look round from it; None when nothing is left to see."""
        pose, time = step.belief.pose, step.readings.time
        self.coverage_map.update(step)
        self._utility.update(step)
        self._gaze.learn(step)
        self._steering = self._steering.at(step)
        if step.belief.lost or not self._gaze.ready:
            return self._search(pose, time)
        self._found_at = time
        self._keep_deadline(time)
        self._replan(pose, time)
        while not len(self.path) and (
            self._utility.look_harder() or self.coverage_map.trust_lines()
        ):
            self._utility.list_targets()
            self._planned_at = -math.inf
            self._replan(pose, time)
        if not len(self.path):
            self.outcome = self._summary()
            return None
        return self._gaze.command(self._velocity(pose), pose, self._utility, self.path)

    def _search(self, pose: Pose2, time: float) -> Command | None:
        self._found_at = min(self._found_at, time)
        if time - self._found_at > _LOST_S:
            trouble = "been lost" if self._gaze.ready else "had no picture"
            self.outcome = f"Exploring stopped: the robot has {trouble} for {_LOST_S:g} s."
            return None
        self._planned_at, self._deadline = -math.inf, math.inf
        rate = self._gaze.scan_rate(self._steering.limits.turn)
        return self._gaze.command((0.0, 0.0, rate), pose, self._utility, self.path)

    def _velocity(self, pose: Pose2) -> Velocity:
        if math.dist(pose[:2], self.path[-1]) > _ARRIVED_M:
            return follow(self.path, pose, self.coverage_map.free_space, self._steering)
        self._side = self._gaze.side_to_turn(pose, self._utility, self._side)
        return 0.0, 0.0, self._side * self._gaze.scan_rate(self._steering.limits.turn)

    def _keep_deadline(self, time: float) -> None:
        """Make sure that the run ends, even if some ground cannot be seen as planned."""
        if (gained := self._utility.gained) >= self._gained + _LEAST_GAIN:
            self._gained, self._deadline = gained, math.inf
        elif time > self._deadline:
            self._utility.give_up(self._in_sight(self.path[-1:], self._utility.targets)[0])
            self._planned_at, self._deadline = -math.inf, math.inf

    def _replan(self, pose: Pose2, time: float) -> None:
        free_space, targets = self.coverage_map.free_space, self._utility.targets
        fresh = time - self._planned_at < _REPLAN_S and free_space is self._free_space
        if fresh and len(targets):
            return
        self._planned_at, self._free_space = time, free_space
        planner = Planner.over(free_space, pose.x, pose.y)
        cells = self._viewpoints(planner)
        seconds = planner.costs[cells] / self._steering.limits.forward
        # The root makes a scrap nearby worth clearing now, which saves walking back for it.
        targets = _pooled(targets, len(cells) * len(targets) / _MOST_PAIRS)
        gains = np.sqrt(self._in_sight(planner.grid.centres[cells], targets) @ targets[:, 2])
        rates = gains / (seconds + _DWELL_S)
        if len(self.path):
            rates[cells == planner.grid.cells_at(self.path[-1])] *= _HYSTERESIS
        if not rates.any():
            self.path = np.empty((0, 2))
            return
        best = rates.argmax()
        self.path = planner.path_to(cells[best])
        if self._deadline == math.inf:
            self._deadline = time + 2 * seconds[best] + _PATIENCE_S

    def _viewpoints(self, planner: Planner) -> Cells:
        """Cells of the planner: a lattice, the robot's own, and the one that it is heading for."""
        grid = planner.grid
        cells = np.arange(len(planner.costs)).reshape(grid.shape)
        lattice = cells[::_VIEWPOINT_STRIDE, ::_VIEWPOINT_STRIDE].ravel()
        nearest = np.argmin(planner.costs)
        chosen = np.unique([*lattice, nearest, *grid.cells_at(self.path[-1:])])
        return chosen[np.isfinite(planner.costs[chosen])]

    def _in_sight(self, viewpoints: Array, targets: Array) -> Mask:
        nearest = self._gaze.nearest_m + _RANGE_SLACK_M
        furthest = self.coverage_map.settings.range_m - _RANGE_SLACK_M
        obstacles = self.coverage_map.free_space.obstacles
        return in_sight(viewpoints, targets, nearest, furthest, obstacles)

    def _summary(self) -> str:
        coverage_map = self.coverage_map
        if not coverage_map.placed:
            remedy = (
                "Give `start`, or start nearer a line."
                if coverage_map.field
                else "Set explore.area."
            )
            return (
                "No frontier is left near the mapped landmarks, and they do not tell how far the "
                f"ground goes. {remedy}"
            )
        left = "in reach" if coverage_map.frontier().any() else "left"
        return f"No frontier is {left}: the robot reckons that it saw {coverage_map.coverage:.0%}."


def _pooled(targets: Array, factor: float) -> Array:
    """About `factor` times fewer targets: one from each square of ground, with all its utility."""
    if factor <= 2:
        return targets
    squares = np.floor(targets[:, :2] / (math.sqrt(factor) * CELL_M)) @ (1, 1j)
    _, kept, square_of = np.unique(squares, return_index=True, return_inverse=True)
    return np.column_stack([targets[kept, :2], np.bincount(square_of, targets[:, 2])])
