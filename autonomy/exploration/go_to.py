"""Walking to a point, round whatever is known to be in the way."""

import math

import numpy as np

from pitchlab.autonomy.exploration.coverage_map import CoverageMap
from pitchlab.autonomy.exploration.gaze import Gaze
from pitchlab.autonomy.exploration.planner import Planner, follow, steering_for
from pitchlab.autonomy.exploration.view_utility import ViewUtility
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot, require_finite

_ARRIVED_M = 0.05
# A planned path ends on a cell's centre; this near the point, it counts as reaching it.
_REACHES_M = 0.1
# Without getting this much nearer in this long, the robot gives up. It allows for a half turn.
_PROGRESS_M, _PATIENCE_S = 0.05, 30.0


class GoTo:
    """A `Behaviour` that goes to a point in the estimator's frame, or to the nearest safe place.

    `point` is in metres, and `period_s` is the time between two steps of the loop.
    """

    def __init__(
        self, coverage_map: CoverageMap, robot: Robot, period_s: float, point: tuple[float, float]
    ) -> None:
        require_finite(x=point[0], y=point[1])
        self.progress = 0.0
        self.path: Array = np.empty((0, 2))
        """The planned way, for drawing."""
        self.outcome: str | None = None
        """How it ended."""
        self._coverage_map = coverage_map
        self._point = np.array(point, dtype=float)
        self._steering = steering_for(coverage_map.settings, robot.limits, period_s)
        self._utility = ViewUtility(coverage_map)
        self._gaze = Gaze(robot, coverage_map.settings.range_m, period_s)
        self._longest_m = 0.0
        self._least_m, self._nearer_at = math.inf, math.inf
        self._turned = 0.0

    def decide(self, step: LoopStep) -> Command | None:
        """One step along a fresh plan; None on arrival, or when it can get no nearer."""
        coverage_map, pose = self._coverage_map, step.belief.pose
        coverage_map.update(step)
        self._utility.update(step)
        self._gaze.learn(step)
        left_m = self._plan(np.array([pose.x, pose.y]))
        short_m = math.dist(self.path[-1], self._point)
        if left_m > _ARRIVED_M:
            if self._stuck(left_m, step.readings.time):
                self.outcome = f"It is getting no nearer, {left_m:.2f} m from its goal."
                return None
            velocity = follow(self.path, pose, coverage_map.free_space, self._steering.at(step))
        elif short_m > 0 and not coverage_map.placed and self._turned < 2 * math.pi:
            # More landmarks may show that the rest of the way is carpet.
            velocity = (0.0, 0.0, self._gaze.scan_rate(self._steering.limits.turn))
            self._turned += velocity[2] * self._steering.period_s
        else:
            self.progress = 1.0
            self.outcome = "It has arrived."
            if short_m > 0:
                self.outcome = f"It stopped {short_m:.2f} m short: no safe way leads nearer."
            return None
        return self._gaze.command(velocity, pose, self._utility, self.path)

    def _plan(self, here: Array) -> float:
        """Set `path`, and give its length."""
        free_space = self._coverage_map.free_space
        planner = Planner.over(free_space, *here)
        cell = planner.nearest(self._point)
        self.path = here[None] if cell is None else planner.path_to(cell)
        reaches = math.dist(self.path[-1], self._point) < _REACHES_M
        if reaches and free_space.clearance(self._point[None])[0] >= 0:
            self.path[-1] = self._point
        points = np.vstack([here, self.path[min(1, len(self.path) - 1) :]])
        left_m = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
        self._longest_m = max(self._longest_m, left_m, _ARRIVED_M)
        self.progress = max(self.progress, 1 - left_m / self._longest_m)
        return left_m

    def _stuck(self, left_m: float, time: float) -> bool:
        # A plan that grew by a detour starts the count again, too.
        if not -_PROGRESS_M < left_m - self._least_m < 10 * _PROGRESS_M:
            self._least_m, self._nearer_at = left_m, time
        return time - self._nearer_at > _PATIENCE_S
