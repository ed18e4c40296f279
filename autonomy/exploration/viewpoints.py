"""Where to look from: the unseen ground, or the landmark, that each reachable place would show."""

import math

import numpy as np

from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Counts
from pitchlab.autonomy.exploration.occupancy_cells import States, run_length
from pitchlab.autonomy.exploration.shapes import Mask
from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper

RAYS = 36
"""Directions round a viewpoint. The first is along x."""
_DIRECTIONS = np.array(
    [(math.cos(k * math.tau / RAYS), math.sin(k * math.tau / RAYS)) for k in range(RAYS)]
)
# The directions in which a path leaves and arrives are taken over this many cells.
_LEG_CELLS = 5
# A landmark is best seen from between these distances, and a tag from within this of its normal.
_SIGHT_M, _READABLE_RAD, _ON_WALL_M = (0.9, 2.0), 0.9, 0.45


@compiled_helper()
def _unseen_along(
    opaque: Mask, looks: Counts, cell: int, ray: int, near: int, far: int, found: Cells
) -> tuple[float, int]:
    """The unseen m² in one ray's wedge. Its cells go into `found`, and their count is returned."""
    rows, columns = opaque.shape
    x, y, area, count = cell % columns + 0.5, cell // columns + 0.5, 0.0, 0
    for t in range(1, far + 1):
        row, column = int(y + _DIRECTIONS[ray, 1] * t), int(x + _DIRECTIONS[ray, 0] * t)
        if not (0 <= row < rows and 0 <= column < columns) or opaque[row, column]:
            break
        if t >= near and looks[row * columns + column] == 0:
            area, found[count], count = area + t, row * columns + column, count + 1
    return area * CELL_M**2 * math.tau / RAYS, count


@compiled()
def unseen_areas(
    opaque: Mask, looks: Counts, cells: Cells, near: int, far: int, half: int
) -> Array:
    """(cells, RAYS): the unseen m² that a picture from each cell in each direction would show.

    It spans `half` rays to either side, and from `near` to `far` cells. Unknown ground is open.
    """
    areas, found = np.zeros((len(cells), RAYS)), np.empty(far, np.int64)
    for i in range(len(cells)):
        for ray in range(RAYS):
            area, count = _unseen_along(opaque, looks, cells[i], ray, near, far, found)
            if count:
                for k in range(ray - half, ray + half + 1):
                    areas[i, k % RAYS] += area
    return areas


@compiled()
def unseen_in_view(
    opaque: Mask, looks: Counts, cell: int, ray: int, near: int, far: int, half: int
) -> tuple[float, Cells]:
    """One entry of `unseen_areas`, and the cells that make it up."""
    found, area, count = np.empty(far * (2 * half + 1), np.int64), 0.0, 0
    for k in range(ray - half, ray + half + 1):
        more, added = _unseen_along(opaque, looks, cell, k % RAYS, near, far, found[count:])
        area, count = area + more, count + added
    return area, found[:count]


@compiled()
def path_turns(previous: Cells, columns: int, cells: Cells, heading: float) -> tuple[Array, Array]:
    """For the path to each cell: the radians to turn before it, and the heading at its end."""
    turns, arrivals, path = (
        np.zeros(len(cells)),
        np.full(len(cells), heading),
        np.empty_like(previous),
    )
    for i in range(len(cells)):
        path[0], count = cells[i], 1
        while previous[path[count - 1]] >= 0:
            path[count], count = previous[path[count - 1]], count + 1
        if count > 3:
            leg = min(_LEG_CELLS, count - 1)
            leaving = _direction(path[count - 1], path[count - 1 - leg], columns)
            turns[i], arrivals[i] = (
                abs(wrap_angle(leaving - heading)),
                _direction(path[leg], path[0], columns),
            )
    return turns, arrivals


@compiled_helper()
def _direction(start: int, end: int, columns: int) -> float:
    return math.atan2(end // columns - start // columns, end % columns - start % columns)


@compiled()
def landmarks_in_sight(states: States, cells: Cells, marks: Array) -> Mask:
    """(cells, landmarks): which can be well seen from which.

    A row of `marks` is a place in cells, and the direction that a tag faces or else NaN.
    """
    in_sight, columns = np.zeros((len(cells), len(marks)), np.bool_), states.shape[1]
    for i in range(len(cells)):
        x, y = cells[i] % columns + 0.5, cells[i] // columns + 0.5
        for k in range(len(marks)):
            dx, dy = marks[k, 0] - x, marks[k, 1] - y
            distance = math.sqrt(dx * dx + dy * dy)
            if not _SIGHT_M[0] < distance * CELL_M < _SIGHT_M[1]:
                continue
            if not abs(wrap_angle(math.atan2(-dy, -dx) - marks[k, 2])) > _READABLE_RAD:
                most = distance - _ON_WALL_M / CELL_M
                in_sight[i, k] = (
                    run_length(states, x, y, dx / distance, dy / distance, most, False) >= most
                )
    return in_sight
