"""Frontier exploration on an occupancy map.

`nearest-frontier` goes to the nearest view of unseen ground (Yamauchi, 1997). `frontier` weighs
what a view shows against what it costs (González-Baños and Latombe, 2002):

    score = (unseen m² in the picture)^gain_exponent / (seconds to get there and turn + dwell_s)
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from pitchlab.autonomy.exploration.grid import CELL_M, Cells
from pitchlab.autonomy.exploration.navigator import Navigator
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.exploration.planner import Planner
from pitchlab.autonomy.exploration.shapes import Mask
from pitchlab.autonomy.exploration.viewpoints import RAYS, path_turns, unseen_areas, unseen_in_view
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import HEAD_PITCH_RAD
from pitchlab.core import Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.core.observations import BEARING, NEAR
from pitchlab.hardware.robot import Robot

_ANGLES = np.arange(RAYS) * math.tau / RAYS
_VIEWPOINT_STRIDE = 3
# A viewpoint keeps this much more than the least distance from walls.
_STANDING_ROOM_M = 0.12
# The robot stops short of a viewpoint and its ranges are rough, so it counts on less of its view.
_NEAR_SLACK_M, _FAR_SLACK_M = 0.1, 0.35
# A view is done with when this share of its promise is left.
_USED_UP_SHARE = 0.25
# The robot plans again after going this far, and keeps its view unless another is so much better.
_REPLAN_M, _HYSTERESIS = 1.5, 1.5
_PATIENCE, _LEAST_PATIENCE_S = 2.0, 10.0
# A turn of this much from one picture to the next shows each landmark in two of them.
_FIRST_TURN_RAD = 0.4
_MOST_TRIES, _MOST_DOUBTS = 4, 3
_NEIGHBOURS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Viewpoints(NamedTuple):
    """Reachable places to look from."""

    planner: Planner
    cells: Cells
    seconds: Array
    """To get to each."""
    arrivals: Array
    """The heading with which the robot gets there."""


class FrontierExplorer:
    """A `Behaviour` that ends when no frontier is in reach, or `explore.budget_s` is used up."""

    def __init__(self, occupancy: OccupancyMap, robot: Robot, period_s: float) -> None:
        self.coverage_map = occupancy
        self.outcome: str | None = None
        """How it ended."""
        self._navigator = Navigator(occupancy, robot, period_s)
        self._settings, self._period_s = occupancy.settings, period_s
        self._began_s: float | None = None
        # The first and last cell of a ray that a picture shows, and its rays to either side.
        self._reach: tuple[int, int, int] | None = None
        self._planned: tuple[LoopStep, Viewpoints] | None = None
        self._doubts, self._turned_rad = 0, 0.0
        self._ray, self._promised_m2 = 0, math.inf
        self._replan_at = self._deadline = -math.inf

    @property
    def progress(self) -> float:
        """The share of the ground that the robot reckons it has seen."""
        return self.coverage_map.coverage

    @property
    def path(self) -> Array:
        """The way to the next viewpoint, for drawing."""
        return self._navigator.path

    def decide(self, step: LoopStep) -> Command | None:
        """Go to the best view; None when there is none, or no time."""
        self.coverage_map.update(step)
        self._began_s = step.readings.time if self._began_s is None else self._began_s
        if self._seconds_left(step) < self._period_s / 2:
            self.outcome = f"Its {self._settings.budget_s:g} s are used up."
            return None
        if self._reach is None and not self._learn_reach(step):
            return Command()
        if self._turned_rad < self._settings.frontier.first_turn_rad:
            rate = min(self._navigator.steering.limits.turn, _FIRST_TURN_RAD / self._period_s)
            self._turned_rad += rate * self._period_s
            return Command(turn=rate, head=(0.0, HEAD_PITCH_RAD))
        command = self._next_command(step)
        if command is None:
            seen_m2 = np.count_nonzero(self.coverage_map.seen) * CELL_M**2
            self.outcome = f"{self._why_it_ends()}: the robot reckons that it saw {seen_m2:.0f} m²."
        return command

    def _why_it_ends(self) -> str:
        return "No frontier is in reach"

    def _next_command(self, step: LoopStep) -> Command | None:
        navigator, time = self._navigator, step.readings.time
        due = navigator.is_outdated or time >= self._replan_at
        for _ in range(_MOST_TRIES):
            if due or self._left_to_see()[0] < _USED_UP_SHARE * self._promised_m2:
                viewpoints = self._viewpoints(step)
                if not (self._choose(viewpoints, step) or self._choose_after_doubt(step)):
                    return None
            if time < self._deadline and (command := navigator.command(step)):
                return command
            self.coverage_map.dismiss(self._left_to_see()[1])
            due, self._deadline = True, -math.inf
        return Command(turn=navigator.steering.limits.turn)

    def _choose_after_doubt(self, step: LoopStep) -> bool:
        self._doubts += 1
        if self._doubts > _MOST_DOUBTS or not self.coverage_map.doubt_trail():
            return False
        self._planned = None
        return self._choose(self._viewpoints(step), step)

    def _seconds_left(self, step: LoopStep) -> float:
        return (self._settings.budget_s or math.inf) - step.readings.time + (self._began_s or 0.0)

    def _learn_reach(self, step: LoopStep) -> bool:
        observation = step.readings.observation
        if observation is None or observation.floor is None:
            return False
        rays = observation.floor.rays
        width = abs(wrap_angle(float(rays[-1, BEARING] - rays[0, BEARING]) - math.pi) + math.pi)
        far_m = self._settings.range_m - _FAR_SLACK_M
        near_m = min(float(np.median(rays[:, NEAR])) + _NEAR_SLACK_M, far_m - 3 * CELL_M)
        half = max(int(width / 2 / (math.tau / RAYS)), 1)
        self._reach = (math.ceil(near_m / CELL_M), int(far_m / CELL_M), min(half, RAYS // 4))
        return True

    def _opaque(self) -> Mask:
        """Walls, thickened so that no ray slips through a gap between their cells."""
        return cv2.dilate(self.coverage_map.occupied.view(np.uint8), _NEIGHBOURS).view(np.bool_)

    def _left_to_see(self) -> tuple[float, Cells]:
        assert self._reach is not None
        occupancy = self.coverage_map
        cell = int(occupancy.grid.cells_at(self.path[-1]))
        return unseen_in_view(self._opaque(), occupancy.looks, cell, self._ray, *self._reach)

    def _viewpoints(self, step: LoopStep) -> Viewpoints:
        if self._planned is None or self._planned[0] is not step:
            self._planned = (step, self._viewpoints_from(step.belief.pose))
        return self._planned[1]

    def _viewpoints_from(self, pose: Pose2) -> Viewpoints:
        navigator, grid = self._navigator, self.coverage_map.grid
        planner = navigator.planner(pose)
        chosen = np.zeros(grid.shape, dtype=bool)
        chosen[::_VIEWPOINT_STRIDE, ::_VIEWPOINT_STRIDE] = True
        chosen = chosen.ravel() & (planner.clearances[1] > _STANDING_ROOM_M)
        chosen[[planner.costs.argmin(), *grid.cells_at(self.path[-1:])]] = True
        cells = np.flatnonzero(chosen & np.isfinite(planner.costs))
        if not len(cells):
            cells = grid.cells_at(np.array([pose[:2]]))
        turns, arrivals = path_turns(planner.previous, grid.columns, cells, pose.theta)
        seconds = navigator.seconds_for(planner.lengths[cells], turns)
        return Viewpoints(planner, cells, seconds, arrivals)

    def _least_view_m2(self, seconds: Array) -> Array | float:
        """What a view must show, to be worth the seconds to its place."""
        return self._settings.frontier.least_view_m2

    def _choose(self, viewpoints: Viewpoints, step: LoopStep) -> bool:
        """Set out for the best view of unseen ground, if there is one."""
        assert self._reach is not None
        occupancy, navigator, tuning = self.coverage_map, self._navigator, self._settings.frontier
        areas = unseen_areas(self._opaque(), occupancy.looks, viewpoints.cells, *self._reach)
        places, rays = np.nonzero(areas > self._least_view_m2(viewpoints.seconds[:, None]))
        if not len(places):
            return False
        turns = np.abs(wrap_angle(_ANGLES[rays] - viewpoints.arrivals[places]))
        seconds = viewpoints.seconds[places] + navigator.seconds_for(0.0, turns)
        exponent = 0.0 if self._settings.strategy == "nearest-frontier" else tuning.gain_exponent
        scores = areas[places, rays] ** exponent / (seconds + tuning.dwell_s)
        same = np.isin(viewpoints.cells[places], occupancy.grid.cells_at(self.path[-1:]))
        same &= rays == self._ray
        best = int((scores * np.where(same, _HYSTERESIS, 1.0)).argmax())
        self._ray, self._promised_m2 = int(rays[best]), areas[places[best], rays[best]]
        navigator.follow(
            viewpoints.planner.path_to(viewpoints.cells[places[best]]), _ANGLES[self._ray]
        )
        time = step.readings.time
        self._replan_at = time + navigator.seconds_for(_REPLAN_M)
        if not same[best] or self._deadline == -math.inf:
            self._deadline = time + _PATIENCE * seconds[best] + _LEAST_PATIENCE_S
        return True
