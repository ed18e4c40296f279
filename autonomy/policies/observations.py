"""A policy's observations, made from the loop's steps. Nothing here can reach ground truth."""

import math
from typing import Any, TypeAlias

import cv2
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from pitchlab.autonomy.exploration.coverage_map import CoverageMap
from pitchlab.autonomy.exploration.grid import CELL_M, Cells, Counts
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

_ROWS = 8
_SIGHTING_SCALE_M = 5.0
_LANDMARKS_SCALE, _POSITION_SD_SCALE_M, _HEADING_SD_SCALE_RAD = 30, 0.5, 0.5
_MOVE_SCALE_M, _TURN_SCALE_RAD = 0.2, 1.0
# The unseen area at which a bin reads 1. Below it the reading is a root, so that scraps show.
_FULL_BIN_M2 = 0.5


class Observations:
    """The observation space, and the observations of one run."""

    def __init__(self, settings: PolicySettings) -> None:
        self._size = (settings.width_px, settings.height_px)
        self._pixels = settings.observation == "pixels"
        self._picture: Image = np.zeros((settings.height_px, settings.width_px, 3), np.uint8)
        self._odometry: Pose2 | None = None
        self._camera = (0.0, 0.0)

    @property
    def space(self) -> spaces.Space[Any]:
        """Every value lies between -1 and 1, the picture's aside."""
        sensed: spaces.Space[Any] = spaces.Box(-1.0, 1.0, (_ROWS, 3 + len(KINDS)))
        if self._pixels:
            sensed = spaces.Box(0, 255, self._picture.shape, np.uint8)
        return spaces.Dict(
            {
                "pixels" if self._pixels else "landmarks": sensed,
                "unseen": spaces.Box(0.0, 1.0, (SECTORS, len(RING_EDGES_M) + 1)),
                "free": spaces.Box(0.0, 1.0, (SECTORS,)),
                "state": spaces.Box(-1.0, 1.0, (len(STATE),)),
            }
        )

    def observe(self, step: LoopStep, coverage_map: CoverageMap) -> Observed:
        """The observation of the next step, which the coverage map has taken in."""
        pose, free_space = np.array(step.belief.pose, dtype=float), coverage_map.free_space
        observed: Observed = {
            "free": _free(pose, free_space.walkable, free_space.keep_out),
            "state": self._state(step, coverage_map),
            "unseen": _unseen(
                pose, coverage_map.grid.centres, coverage_map.wanted, coverage_map.looks
            ),
        }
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

    def _state(self, step: LoopStep, coverage_map: CoverageMap) -> NDArray[np.float32]:
        odometry, observation = step.readings.odometry.pose, step.readings.observation
        moved = (self._odometry or odometry).between(odometry)
        self._odometry = odometry
        if observation is not None and observation.view is not None:
            camera = observation.view.believed_pose
            self._camera = (wrap_angle(camera.yaw) / HEAD_YAW_RAD, camera.pitch)
        x, y, theta = step.belief.covariance.diagonal().tolist()
        values = (
            coverage_map.placed,
            coverage_map.coverage,
            len(coverage_map.landmarks) / _LANDMARKS_SCALE,
            math.sqrt(max(x + y, 0.0)) / _POSITION_SD_SCALE_M,
            math.sqrt(max(theta, 0.0)) / _HEADING_SD_SCALE_RAD,
            step.belief.lost,
            *self._camera,
            moved.x / _MOVE_SCALE_M,
            moved.y / _MOVE_SCALE_M,
            moved.theta / _TURN_SCALE_RAD,
        )
        return np.minimum(np.maximum(np.array(values, dtype=np.float32), -1), 1)


def _sightings(observation: Observation | None) -> NDArray[np.float32]:
    rows = np.zeros((_ROWS, 3 + len(KINDS)), dtype=np.float32)
    seen = sorted(observation.sightings if observation else (), key=lambda s: math.hypot(s.x, s.y))
    for row, sighting in zip(rows, seen, strict=False):
        scale = max(_SIGHTING_SCALE_M, math.hypot(sighting.x, sighting.y))
        row[:3] = 1.0, sighting.x / scale, sighting.y / scale
        if sighting.kind in KINDS:
            row[3 + KINDS.index(sighting.kind)] = 1.0
    return rows


@compiled()
def _unseen(pose: Array, centres: Array, cells: Cells, looks: Counts) -> NDArray[np.float32]:
    bins = np.zeros((SECTORS, len(RING_EDGES_M) + 1), dtype=np.float32)
    c, s = math.cos(pose[2]), math.sin(pose[2])
    for cell in cells:
        if looks[cell]:
            continue
        dx, dy = centres[cell, 0] - pose[0], centres[cell, 1] - pose[1]
        ring = 0
        for edge in RING_EDGES_M:
            ring += dx * dx + dy * dy > edge * edge
        bearing = math.atan2(c * dy - s * dx, c * dx + s * dy)
        bins[math.floor(bearing / math.tau * SECTORS + 0.5) % SECTORS, ring] += 1
    for sector in range(SECTORS):
        for ring in range(bins.shape[1]):
            bins[sector, ring] = math.sqrt(min(bins[sector, ring] * CELL_M**2 / _FULL_BIN_M2, 1.0))
    return bins


@compiled()
def _free(pose: Array, polygon: Array, discs: Array) -> NDArray[np.float32]:
    """The free distance in each direction. Leaving forbidden ground is always allowed."""
    shares = np.empty(SECTORS, dtype=np.float32)
    for sector in range(SECTORS):
        angle = pose[2] + sector * math.tau / SECTORS
        c, s, free = math.cos(angle), math.sin(angle), FREE_M
        for k in range(len(polygon)):
            x, y = polygon[k - 1, 0], polygon[k - 1, 1]
            dx, dy = polygon[k, 0] - x, polygon[k, 1] - y
            outward = dy * c - dx * s
            if outward > 1e-12:
                free = min(free, (dx * (pose[1] - y) - dy * (pose[0] - x)) / outward)
        for k in range(len(discs)):
            dx, dy = discs[k, 0] - pose[0], discs[k, 1] - pose[1]
            along, inside2 = c * dx + s * dy, discs[k, 2] ** 2 - (c * dy - s * dx) ** 2
            if along > 0 and inside2 > 0:
                free = min(free, along - math.sqrt(inside2))
        shares[sector] = max(free, 0.0) / FREE_M
    return shares
