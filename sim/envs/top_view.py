"""A picture of an episode from above, for people to watch."""

import math
from typing import Any

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Pose2
from pitchlab.core.arrays import Image
from pitchlab.sim.benchmark.scoring import EpisodeScore
from pitchlab.sim.coverage import TrueCoverage
from pitchlab.sim.scene.footprints import polygons
from pitchlab.sim.simulation import Simulation

_SIDE_PX, _INSET_PX, _MARGIN_M = 480, (320, 240), 0.2
_FLOOR, _UNSEEN, _SEEN = (36, 38, 42), (44, 78, 52), (84, 160, 96)
_WHITE, _SOLID, _TRUTH, _ESTIMATE = (240, 240, 240), (235, 200, 60), (70, 170, 255), (255, 120, 60)
_ROBOT_RADIUS_M = 0.14
# OpenCV draws between pixels when given coordinates with this many fraction bits.
_SHIFT = 4


class TopView:
    """Seen ground in light green, the true robot in blue, and what it estimates in orange."""

    def __init__(self, simulation: Simulation[Any]) -> None:
        self._simulation = simulation
        self._start = simulation.pose
        x_min, y_min, x_max, y_max = simulation.scene.ground
        self._centre = ((x_min + x_max) / 2, (y_min + y_max) / 2)
        self._px_per_m = _SIDE_PX / (max(x_max - x_min, y_max - y_min) + 2 * _MARGIN_M)
        self._inset: Image = np.zeros((1, 1, 3), np.uint8)

    def draw(self, step: LoopStep, coverage_map: GroundMap, score: EpisodeScore) -> Image:
        """480 pixels square, and 320 wider when the robot takes pictures."""
        truth = score.coverage
        canvas = self._ground(truth)
        self._scene(canvas, truth)
        map_in_field = Pose2() if step.belief.in_world_frame else self._start
        for mark in coverage_map.landmarks:
            self._circle(canvas, map_in_field.transform((mark.x, mark.y)), 0.07, _ESTIMATE, 2)
        self._line(canvas, [pose[:2] for pose in score.poses], _TRUTH)
        self._robot(canvas, map_in_field @ step.belief.pose, _ESTIMATE)
        self._robot(canvas, self._simulation.pose, _TRUTH)
        caption = (
            f"{self._simulation.time:.0f} s   seen {truth.share:.0%}   "
            f"{len(coverage_map.landmarks)} landmarks"
        )
        cv2.putText(
            canvas, caption, (8, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.45, _WHITE, 1, cv2.LINE_AA
        )
        return self._beside_picture(canvas, step)

    def _ground(self, truth: TrueCoverage) -> Image:
        canvas = np.full((_SIDE_PX, _SIDE_PX, 3), _FLOOR, np.uint8)
        carpet = np.reshape(self._simulation.scene.ground, (2, 2))
        one, other = self._pixels(carpet).tolist()
        if self._simulation.scene.field or not self._simulation.scene.plan:
            cv2.rectangle(canvas, one, other, _UNSEEN, -1, cv2.LINE_8, _SHIFT)
        corners = self._pixels(np.reshape(truth.grid.bounds, (2, 2))) >> _SHIFT
        (left, bottom), (right, top) = np.clip(corners, 0, _SIDE_PX)
        if right > left and bottom > top:
            for cells, colour in ((truth.counted, _UNSEEN), (truth.seen, _SEEN)):
                size, upright = (right - left, bottom - top), cells[::-1].astype(np.uint8)
                scaled = cv2.resize(upright, size, interpolation=cv2.INTER_NEAREST)
                canvas[top:bottom, left:right][scaled > 0] = colour
        return canvas

    def _scene(self, canvas: Image, truth: TrueCoverage) -> None:
        field = self._simulation.scene.field
        if field is not None:
            for line in (*field.lines, *(arc.points() for arc in field.arcs)):
                self._line(canvas, line, _WHITE)
            for mark in field.landmarks:
                if mark.kind == "mark":
                    self._circle(canvas, (mark.x, mark.y), 0.025, _WHITE, -1)
        x_min, y_min, x_max, y_max = self._simulation.scene.ground
        for outline in polygons(truth.outlines):
            x, y = outline.mean(axis=0)
            if x_min < x < x_max and y_min < y < y_max:
                cv2.fillPoly(canvas, [self._pixels(outline)], _SOLID, cv2.LINE_AA, _SHIFT)
        for mark in self._simulation.scene.landmarks:
            if mark.kind == "tag":
                self._circle(canvas, (mark.x, mark.y), 0.07, _WHITE, -1)

    def _beside_picture(self, canvas: Image, step: LoopStep) -> Image:
        if self._simulation.settings.camera.sensor != "pictures":
            return canvas
        if step.readings.frame is not None:
            self._inset = np.asarray(cv2.resize(step.readings.frame.image, _INSET_PX), np.uint8)
        side = np.full((_SIDE_PX, _INSET_PX[0], 3), _FLOOR, np.uint8)
        top = (_SIDE_PX - _INSET_PX[1]) // 2
        side[top : top + _INSET_PX[1]] = self._inset
        return np.hstack([canvas, side])

    def _robot(self, canvas: Image, pose: Pose2, colour: tuple[int, int, int]) -> None:
        self._circle(canvas, pose[:2], _ROBOT_RADIUS_M, colour, 2)
        self._line(canvas, pose.transform([(0.0, 0.0), (2 * _ROBOT_RADIUS_M, 0.0)]), colour)

    def _line(self, canvas: Image, points: ArrayLike, colour: tuple[int, int, int]) -> None:
        cv2.polylines(canvas, [self._pixels(points)], False, colour, 1, cv2.LINE_AA, _SHIFT)

    def _circle(
        self, canvas: Image, at: ArrayLike, radius: float, colour: tuple[int, int, int], width: int
    ) -> None:
        size = math.ceil(radius * self._px_per_m * 2**_SHIFT)
        cv2.circle(canvas, self._pixels(at).tolist(), size, colour, width, cv2.LINE_AA, _SHIFT)

    def _pixels(self, points: ArrayLike) -> NDArray[np.int32]:
        offsets = (np.asarray(points) - self._centre) * (self._px_per_m, -self._px_per_m)
        return np.round((offsets + _SIDE_PX / 2) * 2**_SHIFT).astype(np.int32)
