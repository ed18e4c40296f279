"""Shortest safe paths over the free space, and the velocities that follow them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pitchlab.autonomy.exploration.free_space import FreeSpace
from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Grid
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.steering import Steering, Velocity
from pitchlab.core import Pose2
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.robots.limits import SpeedLimits

# Paths prefer this much room beyond what is required; with none, a metre costs double.
_COMFORT_M = 0.2
# What a metre on forbidden ground costs: a robot that finds itself there leaves by the short way.
_TRESPASS_COST = 10.0
# A way out may pass this near to an obstacle, and lead this much further toward the edge.
_BODY_RADIUS_M, _EDGE_SLACK_M = 0.18, 0.12
_LOOK_AHEAD_CELLS = 8
_DIAGONAL_M = math.sqrt(2) * CELL_M


class Planner:
    """A grid planner: the cheapest way from one place to every cell of the free space."""

    def __init__(
        self,
        grid: Grid,
        clearances: Array,
        x: float,
        y: float,
        squeezed_m: float,
        comfort_m: float = _COMFORT_M,
        cramp_cost: float = 1.0,
    ) -> None:
        """`clearances` (2, cells) are by the ground's edge and by obstacles.

        A robot that is hemmed in may pass where the second is as low as `squeezed_m`. A metre with
        no room to spare costs `cramp_cost` more than one with `comfort_m`.
        """
        self.grid, self.clearances = grid, clearances
        source, cost = int(grid.cells_at(np.array([x, y]))), (comfort_m, cramp_cost)
        found = _search(clearances, grid.columns, source, *cost, math.nan, math.nan)
        if not np.isfinite(found[0]).any():
            # Hemmed in, as behind a goal: any way will do that is hardly tighter than here.
            by_edge, by_obstacles = np.minimum(clearances[:, source], 0).tolist()
            least = (by_edge - _EDGE_SLACK_M, min(by_obstacles, squeezed_m))
            found = _search(clearances, grid.columns, source, *cost, *least)
        self.costs: Array = found[0]
        """About the metres to each cell; infinite where the robot cannot or may not stand."""
        self.lengths: Array = found[1]
        """The metres along the way to each."""
        self.previous: Cells = found[2]
        """The cell before each, or -1."""

    @classmethod
    def over(cls, free_space: FreeSpace, x: float, y: float) -> "Planner":
        """The planner for a free space of polygons and discs."""
        corners = np.vstack([free_space.walkable, (x, y)])
        # On whole multiples of a cell, so that a goal stays the same cell as the robot moves.
        low = (np.floor(corners.min(axis=0) / CELL_M) - 1) * CELL_M
        grid = Grid.over((*low, *(corners.max(axis=0) + CELL_M)))
        squeezed_m = _BODY_RADIUS_M - free_space.clearance_m
        return cls(grid, free_space.clearances(grid.centres), x, y, squeezed_m)

    def nearest(self, point: Array) -> int | None:
        """The reachable cell nearest to a point, if there is any."""
        cells = np.flatnonzero(np.isfinite(self.costs))
        distances = np.linalg.norm(self.grid.centres[cells] - point, axis=1)
        return int(cells[distances.argmin()]) if len(cells) else None

    def path_to(self, cell: int) -> Array:
        """The points (N, 2) from the start to a reachable cell."""
        cells, before = [cell], self.previous.item
        while (cell := before(cell)) >= 0:
            cells.append(cell)
        return self.grid.centres[cells[::-1]]


@compiled()
def _search(
    clearances: Array,
    columns: int,
    source: int,
    comfort_m: float,
    cramp_cost: float,
    least_by_edge: float,
    least_by_obstacles: float,
) -> tuple[Array, Array, Cells]:
    """Dijkstra's search over eight neighbours. Returns the planner's three arrays.

    Forbidden ground can be left, but never entered or gone deeper into. If the two least
    clearances are not NaN, any of it may be crossed on the way out that keeps to them.
    """
    count, (by_edge, by_obstacles) = clearances.shape[1], (clearances[0], clearances[1])
    costs, lengths, previous = np.full(count, np.inf), np.zeros(count), np.full(count, -1)
    # A binary heap. A cell enters it again for each cheaper way, which is once a neighbour at most.
    keys, queued = np.empty(8 * count), np.empty(8 * count, np.int64)
    costs[source], size = 0.0, _push(keys, queued, np.int64(0), 0.0, source)
    while size:
        cost, cell, size = keys[0], queued[0], _pop(keys, queued, size)
        if cost > costs[cell]:
            continue
        edge, obstacles = min(by_edge[cell], 0.0), min(by_obstacles[cell], 0.0)
        if min(edge, obstacles) < 0 and not math.isnan(least_by_edge):
            edge, obstacles = least_by_edge, least_by_obstacles
        column = cell % columns
        for up in range(-1 if cell >= columns else 0, 1 + (cell + columns < count)):
            for aside in range(-1 if column else 0, 1 + (column + 1 < columns)):
                to = cell + up * columns + aside
                if costs[to] <= cost or by_edge[to] < edge or by_obstacles[to] < obstacles:
                    continue
                room = min(by_edge[to], by_obstacles[to])
                cramp, length = (
                    1 - min(room / comfort_m, 1.0),
                    _DIAGONAL_M if up and aside else CELL_M,
                )
                total = cost + length * (
                    _TRESPASS_COST * cramp if room < 0 else 1 + cramp_cost * cramp
                )
                if total < costs[to]:
                    costs[to], lengths[to], previous[to] = total, lengths[cell] + length, cell
                    size = _push(keys, queued, size, total, to)
    for cell in range(count):
        if min(by_edge[cell], by_obstacles[cell]) < 0:
            costs[cell] = np.inf
    return costs, lengths, previous


@compiled_helper(_nrt=False)
def _push(keys: Array, cells: Cells, size: Any, key: float, cell: int) -> Any:
    at = size
    while at and keys[(at - 1) >> 1] > key:
        keys[at], cells[at], at = keys[(at - 1) >> 1], cells[(at - 1) >> 1], (at - 1) >> 1
    keys[at], cells[at] = key, cell
    return size + 1


@compiled_helper(_nrt=False)
def _pop(keys: Array, cells: Cells, size: Any) -> Any:
    size, at, child = size - 1, 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], cells[at], at, child = keys[child], cells[child], child, 2 * child + 1
    keys[at], cells[at] = keys[size], cells[size]
    return size


def steering_for(settings: ExploreSettings, limits: SpeedLimits, period_s: float) -> Steering:
    """The controller, held to the speeds of exploring."""
    forward, turn = min(limits.forward, settings.speed_m_s), min(limits.turn, settings.turn_rad_s)
    return Steering(replace(limits, forward=forward, turn=turn), period_s)


def follow(path: Array, pose: Pose2, free_space: FreeSpace, steering: Steering) -> Velocity:
    """Head for the furthest of the path's next points that a straight walk reaches safely."""
    here = np.array([pose.x, pose.y])
    nearest = int(np.linalg.norm(path - here, axis=1).argmin())
    ahead = path[min(nearest + 1, len(path) - 1) :][:_LOOK_AHEAD_CELLS]
    shares = np.linspace(0, 1, _LOOK_AHEAD_CELLS + 1)[:, None, None]
    clearances = free_space.clearances((here + shares * (ahead - here)).reshape(-1, 2))
    clearances = clearances.reshape(2, len(shares), len(ahead))
    safe = np.flatnonzero((clearances >= np.minimum(clearances[:, :1], 0.0)).all(axis=(0, 1)))
    return steering.toward(pose, *ahead[safe[-1] if len(safe) else 0])
