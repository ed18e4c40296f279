"""A policy's observations, made from the loop's steps. Nothing here can reach ground truth."""

import math
from typing import Any, TypeAlias

import cv2
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Counts
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.policies.actions import HEAD_YAW_RAD
from pitchlab.autonomy.settings import PolicySettings
from pitchlab.core import Observation, Pose2, wrap_angle
from pitchlab.core.arrays import Array, Image
from pitchlab.core.kernels import compiled

Observed: TypeAlias = dict[str, NDArray[Any]]

SECTORS = 16
"""Directions round the robot: the first is straight ahead, and they go counter-clockwise."""
RING_EDGES_M = (0.7, 1.3, 2.0, 3.0, 4.5)
"""Between the six rings of `unseen`. The last has no outer edge."""
FREE_M = 2.0
"""The distance that a `free` of 1 stands for."""
STATE = (
    *("placed", "coverage", "landmarks", "position_sd", "heading_sd", "lost"),
    *("camera_yaw", "camera_pitch", "moved_forward", "moved_left", "turned"),
)
"""The entries of `state`."""
KINDS = ("L", "T", "X", "mark", "post")
"""The one-hot columns of `landmarks`, after those of presence, x and y."""
MAP_PX, MAP_PIXEL_M = 64, 0.2
"""The side of `map`, and of each of its pixels."""

_ROWS, _PER_FREE_M = 8, np.float32(1 / FREE_M)
_SIGHTING_SCALE_M = 5.0
_LANDMARKS_SCALE, _POSITION_SD_SCALE_M, _HEADING_SD_SCALE_RAD = 30, 0.5, 0.5
_MOVE_SCALE_M, _TURN_SCALE_RAD = 0.2, 1.0
# The unseen area at which a bin reads 1. Below it the reading is a root, so that scraps show.
_FULL_BIN_M2 = 0.5
_EDGE_SLOPES = tuple(math.tan((k + 0.5) * math.tau / SECTORS) for k in range(SECTORS // 4))


class Observations:
    """The observation space, and the observations of one run."""

    def __init__(self, settings: PolicySettings, with_map: bool = False) -> None:
        self._with_map = with_map
        self._size = (settings.width_px, settings.height_px)
        self._pixels = settings.observation == "pixels"
        self._picture: Image = np.zeros((settings.height_px, settings.width_px, 3), np.uint8)
        self._odometry: Pose2 | None = None
        self._camera = (0.0, 0.0)

    @property
    def space(self) -> spaces.Space[Any]:
        """Every value lies between -1 and 1, the pictures' aside."""
        sensed: spaces.Space[Any] = spaces.Box(-1.0, 1.0, (_ROWS, 3 + len(KINDS)))
        if self._pixels:
            sensed = spaces.Box(0, 255, self._picture.shape, np.uint8)
        own_map: dict[str, spaces.Space[Any]] = {
            "map": spaces.Box(0, 255, (MAP_PX, MAP_PX, 3), np.uint8),
            "time_left": spaces.Box(0.0, 1.0, (1,)),
        }
        return spaces.Dict(
            {
                **(own_map if self._with_map else {}),
                "pixels" if self._pixels else "landmarks": sensed,
                "unseen": spaces.Box(0.0, 1.0, (SECTORS, len(RING_EDGES_M) + 1)),
                "free": spaces.Box(0.0, 1.0, (SECTORS,)),
                "state": spaces.Box(-1.0, 1.0, (len(STATE),)),
            }
        )

    def observe(self, step: LoopStep, coverage_map: GroundMap, time_left: float) -> Observed:
        """The observation of the next step, which the coverage map has taken in."""
        pose, grid = step.belief.pose, coverage_map.grid
        free_m = coverage_map.free_distances(pose, SECTORS, FREE_M)
        unseen = np.zeros((SECTORS, len(RING_EDGES_M) + 1), dtype=np.float32)
        _bin_unseen(unseen, *pose, grid.numbers, coverage_map.wanted, coverage_map.looks)
        observed: Observed = {
            "free": free_m.astype(np.float32) * _PER_FREE_M,
            "state": self._state(step, coverage_map),
            "unseen": unseen,
        }
        if self._with_map:
            assert isinstance(coverage_map, OccupancyMap)
            observed["map"] = coverage_map.picture(pose, MAP_PX, MAP_PIXEL_M)
            observed["time_left"] = np.array((max(time_left, 0.0),), np.float32)
        if self._pixels:
            observed["pixels"] = self._scaled_picture(step)
        else:
            observed["landmarks"] = _sightings(step.readings.observation)
        return observed

    def _scaled_picture(self, step: LoopStep) -> Image:
        """The newest picture: the one before, if this step's was dropped."""
        if (frame := step.readings.frame) is not None:
            scaled = cv2.resize(frame.image, self._size, interpolation=cv2.INTER_AREA)
            self._picture = np.asarray(scaled, dtype=np.uint8)
        return self._picture.copy()

    def _state(self, step: LoopStep, coverage_map: GroundMap) -> NDArray[np.float32]:
        odometry, observation = step.readings.odometry.pose, step.readings.observation
        moved = (self._odometry or odometry).between(odometry)
        self._odometry = odometry
        if observation is not None and observation.view is not None:
            camera = observation.view.believed_pose
            self._camera = (wrap_angle(camera.yaw) / HEAD_YAW_RAD, camera.pitch)
        (x, _, _), (_, y, _), (_, _, theta) = step.belief.covariance.tolist()
        values = (
            coverage_map.placed,
            coverage_map.coverage,
            len(coverage_map.landmark_table) / _LANDMARKS_SCALE,
            math.sqrt(max(x + y, 0.0)) / _POSITION_SD_SCALE_M,
            math.sqrt(max(theta, 0.0)) / _HEADING_SD_SCALE_RAD,
            step.belief.lost,
            *self._camera,
            moved.x / _MOVE_SCALE_M,
            moved.y / _MOVE_SCALE_M,
            moved.theta / _TURN_SCALE_RAD,
        )
        return np.array([-1 if v < -1 else 1 if v > 1 else v for v in values], dtype=np.float32)


def _sightings(observation: Observation | None) -> NDArray[np.float32]:
    rows = np.zeros((_ROWS, 3 + len(KINDS)), dtype=np.float32)
    if not (observation and observation.sightings):
        return rows
    seen = sorted(observation.sightings, key=lambda s: math.hypot(s.x, s.y))
    for row, sighting in enumerate(seen[:_ROWS]):
        scale = max(_SIGHTING_SCALE_M, math.hypot(sighting.x, sighting.y))
        rows[row, 0], rows[row, 1], rows[row, 2] = 1.0, sighting.x / scale, sighting.y / scale
        if sighting.kind in KINDS:
            rows[row, 3 + KINDS.index(sighting.kind)] = 1.0
    return rows


@compiled()
def _bin_unseen(
    bins: NDArray[np.float32],
    x: float,
    y: float,
    theta: float,
    grid: Array,
    cells: Cells,
    looks: Counts,
) -> None:
    x_min, y_min, columns = grid[0], grid[1], int(grid[3])
    c, s, row, row_start = math.cos(theta), math.sin(theta), 0, 0
    for cell in cells:
        if looks[cell]:
            continue
        if not row_start <= cell < row_start + columns:
            row = cell // columns
            row_start = row * columns
        dx, dy = x_min + (cell - row_start + 0.5) * CELL_M - x, y_min + (row + 0.5) * CELL_M - y
        ring, ahead, left = 0, c * dx + s * dy, c * dy - s * dx
        for edge in RING_EDGES_M:
            ring += dx * dx + dy * dy > edge * edge
        # Counting the sectors' edges that lie before the cell is several times faster than atan2.
        sector = 0
        for slope in _EDGE_SLOPES:
            sector += abs(left) > slope * abs(ahead)
        sector = sector if ahead >= 0 else SECTORS // 2 - sector
        bins[sector if left >= 0 or not sector else SECTORS - sector, ring] += 1
    for sector in range(SECTORS):
        for ring in range(bins.shape[1]):
            bins[sector, ring] = math.sqrt(min(bins[sector, ring] * CELL_M**2 / _FULL_BIN_M2, 1.0))
