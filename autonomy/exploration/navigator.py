"""Getting about on an occupancy map: to a place, and then round to a heading."""

import math
from typing import Any

import cv2
import numpy as np

from pitchlab.autonomy.exploration.grid import CELL_M
from pitchlab.autonomy.exploration.occupancy_cells import OCCUPIED, UNKNOWN
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.exploration.planner import Planner, steering_for
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import HEAD_PITCH_RAD
from pitchlab.core import Pose2, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot, require_finite

# The map is rough and the camera blind at the robot's feet, so paths keep well to the middle.
_COMFORT_M, _CRAMP_COST = 0.35, 5.0
_LOOK_AHEAD_CELLS, _CHECKED_CELLS = 5, 12
_ARRIVED_M, _FACING_RAD = 0.22, 0.2
# While the robot walks, a head looks to each side in turn, and nods to see the ground nearby.
_HEAD_SWEEP = (
    (0.0, 0.0),
    (0.7, 0.0),
    (1.3, 0.0),
    (0.7, 0.0),
    (0.0, 0.15),
    (-0.7, 0.0),
    (-1.3, 0.0),
    (-0.7, 0.0),
)
# The way to a point is planned again this often, and given up after so many times its due time.
_REPLAN_STEPS, _PATIENCE, _LEAST_PATIENCE_S = 8, 3.0, 20.0


class Navigator:
    """Plans on the map, and follows one path at a time."""

    def __init__(self, occupancy: OccupancyMap, robot: Robot, period_s: float) -> None:
        self.path: Array = np.empty((0, 2))
        """What is left of the way."""
        self.heading: float | None = None
        """The direction to face at its end."""
        self.steering = steering_for(occupancy.settings, robot.limits, period_s)
        self._map = occupancy
        self._has_head = robot.has("head")
        self._steps = 0
        self._planned_on = occupancy.redrawn
        self._least_clearance_m = 0.0

    def planner(self, pose: Pose2) -> Planner:
        """The cheapest ways from a pose to all known free ground."""
        occupancy = self._map
        margins = [
            CELL_M
            * cv2.distanceTransform((occupancy.states != state).view(np.uint8), cv2.DIST_L2, 5)
            - least_m
            for state, least_m in ((UNKNOWN, CELL_M / 2), (OCCUPIED, occupancy.clearance_m))
        ]
        clearances = np.array(margins, dtype=float).reshape(2, -1)
        return Planner(occupancy.grid, clearances, pose.x, pose.y, -CELL_M, _COMFORT_M, _CRAMP_COST)

    def follow(self, path: Array, heading: float | None) -> None:
        """Set out on a new path."""
        self.path, self.heading, self._planned_on = path, heading, self._map.redrawn
        self._least_clearance_m = min(self._map.clearance(path[:_CHECKED_CELLS]).min(), 0.0) - 1e-6

    @property
    def is_outdated(self) -> bool:
        """Whether the map has moved, or now shows something on the next part of the path."""
        if self._planned_on != self._map.redrawn or not len(self.path):
            return True
        return bool(self._map.clearance(self.path[:_CHECKED_CELLS]).min() < self._least_clearance_m)

    def seconds_for(self, metres: Any, radians: Any = 0.0) -> Any:
        """About how long a way takes. Takes numbers or arrays."""
        return metres / self.steering.limits.forward + radians / self.steering.limits.turn

    def command(self, step: LoopStep) -> Command | None:
        """The next command, or None once the robot is there and faces the heading."""
        pose, steering = step.belief.pose, self.steering.at(step)
        offsets = self.path[:_CHECKED_CELLS] - pose[:2]
        self.path = path = self.path[(offsets * offsets).sum(axis=1).argmin() :]
        if len(path) > _LOOK_AHEAD_CELLS or math.dist(path[-1], pose[:2]) > _ARRIVED_M:
            self._steps += 1
            yaw, nod = _HEAD_SWEEP[self._steps % len(_HEAD_SWEEP)]
            ahead = path[min(_LOOK_AHEAD_CELLS, len(path) - 1)].tolist()
            return Command(*steering.toward(pose, *ahead), (yaw, HEAD_PITCH_RAD + nod))
        if self.heading is None:
            return None
        turn, view = wrap_angle(self.heading - pose.theta), step.readings.observation
        looking = view.view.believed_pose.yaw if view and view.view else 0.0
        if abs(wrap_angle(turn - looking)) < _FACING_RAD:
            return None
        yaw = min(max(turn, -_HEAD_SWEEP[2][0]), _HEAD_SWEEP[2][0]) * self._has_head
        # Aiming beyond the heading keeps the turn brisk to its end.
        rest = turn - yaw and self.heading + math.copysign(_FACING_RAD, turn) - yaw
        velocity = steering.to_heading(pose, rest) if rest else (0.0, 0.0, 0.0)
        return Command(*velocity, (yaw, HEAD_PITCH_RAD))


class NavigateTo:
    """A `Behaviour` that goes as near to a point as the known free ground allows, and faces it.

    What it sees on the way may open a way further.
    """

    def __init__(
        self, occupancy: OccupancyMap, robot: Robot, period_s: float, point: tuple[float, float]
    ) -> None:
        require_finite(x=point[0], y=point[1])
        self.outcome: str | None = None
        """How it ended."""
        self._map, self._point = occupancy, np.array(point, dtype=float)
        self._navigator = Navigator(occupancy, robot, period_s)
        self._steps, self._deadline = 0, -math.inf

    def decide(self, step: LoopStep) -> Command | None:
        """One step toward the point; None on arrival, or when it can get no nearer."""
        self._map.update(step)
        self._steps += 1
        if self._navigator.is_outdated or self._steps > _REPLAN_STEPS:
            self._plan(step)
        command = self._navigator.command(step)
        if command is None and self._steps:
            self._plan(step)
            command = self._navigator.command(step)
        if command is None or step.readings.time > self._deadline:
            short_m = math.dist(step.belief.pose[:2], self._point)
            self.outcome = f"It stopped {short_m:.2f} m short: no known way leads nearer."
            if short_m < _ARRIVED_M + CELL_M:
                self.outcome = "It has arrived."
            return None
        return command

    def _plan(self, step: LoopStep) -> None:
        navigator, pose, self._steps = self._navigator, step.belief.pose, 0
        planner = navigator.planner(pose)
        cell = planner.nearest(self._point)
        path = np.array([pose[:2]]) if cell is None else planner.path_to(cell)
        dx, dy = (self._point - path[-1]).tolist()
        navigator.follow(path, math.atan2(dy, dx) if math.hypot(dx, dy) > CELL_M else None)
        if self._deadline == -math.inf:
            due_s = navigator.seconds_for(len(path) * CELL_M + math.hypot(dx, dy))
            self._deadline = step.readings.time + _PATIENCE * due_s + _LEAST_PATIENCE_S
