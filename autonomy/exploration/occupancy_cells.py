"""The compiled work on an occupancy grid. A place is in cells, from the grid's corner."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Counts
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.core.observations import BEARING, BLOCKED, FAR, NEAR

States: TypeAlias = NDArray[np.uint8]
"""(rows, columns) of `UNKNOWN`, `FREE` and `OCCUPIED`."""
UNKNOWN, FREE, OCCUPIED = range(3)

# The error of an edge's range: a constant, and what this error of tilt makes of it.
_RANGE_SD_M, _TILT_SD_RAD = 0.04, 0.025
# Older evidence counts for no more than this, in 1/m², so that a few near pictures overrule it.
_MOST_WEIGHT = 1000.0
# After this many scans elsewhere the robot has drifted, and trusts its eyes over its memory.
_STALE_SCANS, _STALE_WEIGHT = 40, 15.0
# Many rays graze a wall for each that ends on it.
_EDGE_WEIGHT, _EDGE_DEPTH_M = 2.0, 0.16
# Where a picture shows no floor at all, an unknown obstacle is taken to begin at this share of the
# distance at which the picture begins.
_BLIND_SHARE = 0.7
_EDGE_DOUBT_M = 0.5
_STEP_CELLS = 0.7


@compiled(error_model="numpy")
def add_scans(
    states: States,
    evidence: Array,
    looks: Counts,
    first: int,
    cameras: Array,
    scans: Array,
    x_min: float,
    y_min: float,
    seen_m: float,
) -> None:
    """Add scans (N, rays, 4) from the `first` on. `cameras` are those of `ScanHistory`.

    A cell's occupancy is the mean of its readings, 0 or 1, each weighted by 1 / variance of the
    range there. `evidence` (rows, columns, 3) holds that mean, its weight and its last scan.
    """
    for n in range(first, len(scans)):
        x, y, heading, height = cameras[n]
        x, y = (x - x_min) / CELL_M, (y - y_min) / CELL_M
        for ray in scans[n]:
            c, s = math.cos(heading + ray[BEARING]), math.sin(heading + ray[BEARING])
            near, far, begin = ray[NEAR], ray[FAR], 0.0
            end = far + _EDGE_DEPTH_M * ray[BLOCKED]
            if far > seen_m:
                # So far an edge is too rough to draw: it would close doors that are open.
                end = far = max(seen_m, far - ray[BLOCKED] * _EDGE_DOUBT_M)
            elif far <= near:
                if (
                    not ray[BLOCKED]
                    or run_length(states, x, y, c, s, end / CELL_M, False) < end / CELL_M
                ):
                    continue
                begin = far = _BLIND_SHARE * near
            last, t = -1, begin
            while t < end:
                row, column = int(y + s * t / CELL_M), int(x + c * t / CELL_M)
                occupied, cell = t >= far, row * states.shape[1] + column
                if cell != last:
                    at = max(min(t, far), near)
                    weight = (_RANGE_SD_M + _TILT_SD_RAD * (at * at / height + height)) ** -2
                    weight *= _EDGE_WEIGHT if occupied else 1.0
                    total = evidence[row, column, 1]
                    if n - evidence[row, column, 2] > _STALE_SCANS:
                        total = min(total, _STALE_WEIGHT)
                    total, evidence[row, column, 2] = total + weight, n
                    mean = evidence[row, column, 0]
                    mean += (occupied - mean) * weight / total
                    evidence[row, column, 0], evidence[row, column, 1] = (
                        mean,
                        min(total, _MOST_WEIGHT),
                    )
                    states[row, column] = OCCUPIED if mean > 0.5 else FREE
                    if near <= t <= seen_m and not occupied:
                        looks[cell] = max(looks[cell], 0) + 1
                last, t = cell, t + _STEP_CELLS * CELL_M


@compiled_helper()
def run_length(
    states: States, x: float, y: float, c: float, s: float, most: float, only_free: bool
) -> float:
    """Cells along a ray to the first occupied cell, or with `only_free` to the first other one."""
    t = 0.0
    while t < most:
        row, column = int(y + s * t), int(x + c * t)
        if not (0 <= row < states.shape[0] and 0 <= column < states.shape[1]):
            return t if only_free else most
        if states[row, column] == OCCUPIED or (only_free and states[row, column] == UNKNOWN):
            return t
        t += 0.5
    return most


@compiled()
def free_runs(
    states: States, x: float, y: float, heading: float, directions: int, most: float, body: float
) -> Array:
    """Cells that a body of this radius can go in each direction, by its middle and its sides."""
    runs = np.empty(directions)
    for k in range(directions):
        c, s = (
            math.cos(heading + k * math.tau / directions),
            math.sin(heading + k * math.tau / directions),
        )
        run = run_length(states, x + c * body, y + s * body, c, s, most, True)
        for side in (-body, body):
            run = run_length(
                states, x + c * body - s * side, y + s * body + c * side, c, s, run, False
            )
        runs[k] = run
    return runs


@compiled()
def reachable_frontier(states: States, looks: Counts, x: float, y: float) -> tuple[Cells, int]:
    """The unseen cells on and beside the free ground round a place, and how many there are seen."""
    columns, flat = states.shape[1], states.ravel()
    visited, waiting = np.zeros(len(flat), np.bool_), np.empty(len(flat), np.int64)
    waiting[0], count, done, unseen, seen = int(y) * columns + int(x), 1, 0, 0, 0
    visited[waiting[0]] = True
    while done < count:
        cell, done = waiting[done], done + 1
        # The grid's border is never free, so a free cell has all its neighbours.
        if flat[cell] == FREE or done == 1:
            for other in (cell - 1, cell + 1, cell - columns, cell + columns):
                if not visited[other] and flat[other] != OCCUPIED:
                    visited[other], waiting[count], count = True, other, count + 1
        seen += looks[cell] > 0
        if looks[cell] == 0:
            waiting[unseen], unseen = cell, unseen + 1
    return waiting[:unseen].copy(), seen


@compiled()
def distances_to_occupied(states: States, places: Array, most: float) -> Array:
    """Cells from each place (N, 2) to the centre of the nearest occupied cell, up to `most`."""
    least, reach = np.full(len(places), most), int(most) + 1
    for i in range(len(places)):
        x, y = places[i, 0], places[i, 1]
        for row in range(max(int(y) - reach, 0), min(int(y) + reach + 1, states.shape[0])):
            for column in range(max(int(x) - reach, 0), min(int(x) + reach + 1, states.shape[1])):
                if states[row, column] == OCCUPIED:
                    least[i] = min(least[i], math.hypot(column + 0.5 - x, row + 0.5 - y))
    return least


@compiled()
def local_picture(
    states: States,
    looks: Counts,
    place: tuple[float, float, float],
    grid: Array,
    marks: Array,
    side: int,
    stride: float,
) -> NDArray[np.uint8]:
    """The grid round a place (x, y, heading), with ahead up. Red is occupied, green is free and
    brighter once seen, and blue is for `marks`, whose rows begin with x and y in metres."""
    picture, middle = np.zeros((side, side, 3), np.uint8), (side - 1) / 2
    c, s = stride * math.cos(place[2]), stride * math.sin(place[2])
    rows, columns = states.shape
    for v in range(side):
        x, y = place[0] + c * (middle - v) - s * middle, place[1] + s * (middle - v) + c * middle
        for u in range(side):
            row, column = int(y - c * u), int(x + s * u)
            if 0 < row < rows and 0 < column < columns and states[row, column] != UNKNOWN:
                if states[row, column] == OCCUPIED:
                    picture[v, u, 0] = 255
                else:
                    picture[v, u, 1] = 255 if looks[row * columns + column] else 128
    for k in range(len(marks)):
        dx = ((marks[k, 0] - grid[0]) / CELL_M - place[0]) / stride**2
        dy = ((marks[k, 1] - grid[1]) / CELL_M - place[1]) / stride**2
        v, u = (
            math.floor(middle + 0.5 - c * dx - s * dy),
            math.floor(middle + 0.5 + s * dx - c * dy),
        )
        if 0 <= v < side and 0 <= u < side:
            picture[v, u, 2] = 255
    return picture
