"""Which of the map's landmarks and lines a sensor is due to see."""

import math
from collections.abc import Sequence

import numpy as np

from pitchlab.core import FloorScan, wrap_angle
from pitchlab.core.arrays import Array, Indices
from pitchlab.core.observations import BEARING, BLOCKED, FAR
from pitchlab.estimation.compiled import helper, kernel
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import TAG, Sector, Track
from pitchlab.estimation.state_layout import (
    DIRECTION,
    HEADING,
    X,
    Y,
    landmark_index,
)

# A tag is due to be read only from within this angle of its normal.
_READABLE_RAD = 0.9
# A mapped line is due if this much of it is in plain view, no farther than that.
_DUE_LINE_M, _LINE_RANGE_M = 0.4, 2.5
# A landmark is hidden if a ray of the floor scan, this near to its bearing, ends well before it.
_BEAM_RAD, _RANGE_SLACK = 0.1, 1.2
_LINE_SAMPLES = 30


def due_tracks(
    state: SlamState, tracks: Sequence[Track], sector: Sector, floor: FloorScan | None
) -> list[Track]:
    """The landmarks that a sensor should see from the state's pose, past the walls in its scan."""
    due = []
    faced = _faced(state.mean, state.count, sector.x, sector.y, sector.yaw, sector.half_width)
    for slot, distance, averted, bearing in faced.tolist():
        track = tracks[int(slot)]
        # How far a detector sees depends on the landmark: only ranges that worked count.
        if distance > 1.1 * track.farthest_m:
            continue
        if track.on_ground:
            visible = sector.near < distance < sector.far
        else:
            readable = track.kind != TAG or averted < _READABLE_RAD
            visible = readable and distance > 0.9 * track.nearest_m
        if visible and (
            floor is None or _in_the_open(floor.rays, bearing, distance, track.on_ground)
        ):
            due.append(track)
    return due


@kernel
def _in_the_open(rays: Array, bearing: float, distance: float, on_ground: bool) -> bool:
    """Beyond the scan's reach, a wall is as likely as not before a tag, but not on a field."""
    scanned = False
    for ray in rays:
        if abs(wrap_angle(ray[BEARING] - bearing)) < _BEAM_RAD:
            if distance >= _RANGE_SLACK * ray[FAR] and (ray[BLOCKED] or not on_ground):
                return False
            scanned = True
    return scanned


def due_lines(state: SlamState, junctions: Indices, sector: Sector) -> list[int]:
    """The lines between `junctions` (K, 2 slots) that a camera should see from the state's pose."""
    if not len(junctions):
        return []
    lengths = _lengths_in_view(state.mean, junctions, tuple(map(float, sector))).tolist()
    return [line for line, length in enumerate(lengths) if length > _DUE_LINE_M]


@kernel
def _lengths_in_view(mean: Array, junctions: Indices, sector: tuple[float, ...]) -> Array:
    """The metres of each line that lie in a sector, and in range."""
    x, y, yaw, half_width, near, far = sector
    sensor_x, sensor_y, c, s = _sensor(mean, x, y, yaw)
    lengths, least = np.zeros(len(junctions)), math.cos(half_width)
    for line in range(len(junctions)):
        start, end = landmark_index(junctions[line, 0]), landmark_index(junctions[line, 1])
        along_x, along_y = mean[end + X] - mean[start + X], mean[end + Y] - mean[start + Y]
        for k in range(_LINE_SAMPLES):
            dx = mean[start + X] + along_x * k / (_LINE_SAMPLES - 1) - sensor_x
            dy = mean[start + Y] + along_y * k / (_LINE_SAMPLES - 1) - sensor_y
            distance = math.sqrt(dx * dx + dy * dy)
            lengths[line] += c * dx + s * dy > least * distance and near < distance < min(
                far, _LINE_RANGE_M
            )
        lengths[line] *= math.hypot(along_x, along_y) / _LINE_SAMPLES
    return lengths


@helper
def _sensor(mean: Array, x: float, y: float, yaw: float) -> tuple[float, float, float, float]:
    """The place in the map of a sensor on the robot, and the cosine and sine of its heading."""
    c, s, heading = math.cos(mean[HEADING]), math.sin(mean[HEADING]), mean[HEADING] + yaw
    return mean[X] + c * x - s * y, mean[Y] + s * x + c * y, math.cos(heading), math.sin(heading)


@kernel
def _faced(mean: Array, count: int, x: float, y: float, yaw: float, half_width: float) -> Array:
    """The landmarks that a sensor at this pose on the robot faces.

    Each row is a slot, its distance, the angle by which it is turned away from the sensor, and its
    bearing in the robot's frame.
    """
    sensor_x, sensor_y, c, s = _sensor(mean, x, y, yaw)
    least, rows, found = math.cos(min(half_width, math.pi)), np.empty((count, 4)), 0
    for slot in range(count if half_width > 0 else 0):
        at = landmark_index(slot)
        dx, dy = mean[at + X] - sensor_x, mean[at + Y] - sensor_y
        distance = math.hypot(dx, dy)
        if c * dx + s * dy > least * distance:
            averted = math.acos(math.cos(math.atan2(-dy, -dx) - mean[at + DIRECTION]))
            rows[found, 0], rows[found, 1], rows[found, 2] = slot, distance, averted
            rows[found, 3] = math.atan2(dy, dx) - mean[HEADING]
            found += 1
    return rows[:found]
