"""Shortest safe paths over the free space, and the velocities that follow them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pitchlab.autonomy.exploration.free_space import FreeSpace
from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Grid
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import Mask
from pitchlab.autonomy.steering import Steering, Velocity
from pitchlab.core import Pose2
from pitchlab.core.arrays import Array
from pitchlab.robots.limits import SpeedLimits

_MOVES = np.array([(r, c) for r in (-1, 0, 1) for c in (-1, 0, 1) if r or c])
# Paths prefer this much room beyond what is required; with none, a metre costs double.
_COMFORT_M = 0.2
# What a metre on forbidden ground costs: a robot that finds itself there leaves by the short way.
_TRESPASS_COST = 10.0
# A way out may pass this near to an obstacle, and lead this much further toward the edge.
_BODY_RADIUS_M, _EDGE_SLACK_M = 0.18, 0.12
_LOOK_AHEAD_CELLS = 8


class Planner:
    """A grid planner: the cheapest way from one place to every cell of the free space."""

    costs: Array
    """About the metres to each cell; infinite where the robot cannot or may not stand."""

    def __init__(self, free_space: FreeSpace, x: float, y: float) -> None:
        corners = np.vstack([free_space.walkable, (x, y)])
        # On whole multiples of a cell, so that a goal stays the same cell as the robot moves.
        low = (np.floor(corners.min(axis=0) / CELL_M) - 1) * CELL_M
        self.grid = Grid.over((*low, *(corners.max(axis=0) + CELL_M)))
        clearances = free_space.clearances(self.grid.centres)
        self._clearance = clearance = clearances.min(axis=0)
        source, to = int(self.grid.cells_at(np.array([x, y]))), self._neighbours()
        # Forbidden ground can be left, but never entered or gone deeper into.
        no_deeper = clearances[:, to] >= np.minimum(clearances, 0)[..., None]
        self._search(source, to, no_deeper[0] & no_deeper[1])
        if not np.isfinite(self.costs).any():
            # Hemmed in, as behind a goal: any way will do that is hardly tighter than here.
            by_edge, by_obstacles = np.minimum(clearances[:, source], 0)
            squeezed = min(by_obstacles, _BODY_RADIUS_M - free_space.clearance_m)
            passable = (clearances[0] >= by_edge - _EDGE_SLACK_M) & (clearances[1] >= squeezed)
            self._search(
                source, to, (clearance[to] >= 0) | (passable[to] & (clearance < 0)[:, None])
            )

    def nearest(self, point: Array) -> int | None:
        """The reachable cell nearest to a point, if there is any."""
        cells = np.flatnonzero(np.isfinite(self.costs))
        distances = np.linalg.norm(self.grid.centres[cells] - point, axis=1)
        return int(cells[distances.argmin()]) if len(cells) else None

    def path_to(self, cell: int) -> Array:
        """The points (N, 2) from the start to a reachable cell."""
        cells = [cell]
        while (cell := self._previous[cell]) >= 0:
            cells.append(cell)
        return self.grid.centres[cells[::-1]]

    def _neighbours(self) -> Cells:
        """(cells, 8). At the grid's edge, a cell stands in for the neighbours that it lacks."""
        grid = self.grid
        rows, columns = np.divmod(np.arange(len(self._clearance))[:, None], grid.columns)
        rows = np.clip(rows + _MOVES[:, 0], 0, grid.rows - 1)
        return rows * grid.columns + np.clip(columns + _MOVES[:, 1], 0, grid.columns - 1)

    def _search(self, source: int, to: Cells, allowed: Mask) -> None:
        clearance = self._clearance
        cramp = 1 - np.minimum(clearance / _COMFORT_M, 1)
        per_metre = np.where(clearance < 0, _TRESPASS_COST * cramp, 1 + cramp)
        costs = per_metre[to] * CELL_M * np.hypot(*_MOVES.T)
        starts = np.concatenate([[0], allowed.sum(axis=1).cumsum()])
        moves = csr_array(
            (costs[allowed], to[allowed], starts), shape=(len(clearance), len(clearance))
        )
        totals, self._previous = dijkstra(moves, indices=source, return_predecessors=True)
        self.costs = np.where(clearance >= 0, totals, np.inf)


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
