"""Finding how far the floor is open, by its colour: a visual sonar.

The floor's colour is learnt from the bottom of the first picture, and then follows the light.
Along each ray on the ground, the floor ends where another colour begins that is both wider and
longer than a painted line. References: Ulrich and Nourbakhsh (2000); Lenser and Veloso (2003).
"""

import math
from dataclasses import replace

import numpy as np

from pitchlab.core import FloorScan, Frame, Observation, View
from pitchlab.core.arrays import Array, Image
from pitchlab.core.camera import project_point, rotation_rows, unpack_camera
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.core.observations import (
    BEARING,
    BLOCKED,
    FAR,
    NEAR,
    SCAN_RANGE_M,
    SCAN_RAYS,
    SCAN_WIDTH_SHARE,
)
from pitchlab.perception.detector import Detector

# A colour is its shares of red and of blue, which neither shadow nor exposure changes.
_COLOUR_TOLERANCE, _LEARNING_RATE = 0.055, 0.05
_DARKEST_SUM = 45
# A foreign colour must last this far along a ray, and reach this far to one side of it.
_OBSTACLE_M, _BESIDE_LINE_M = 0.3, 0.06
# Steps along a ray grow with the square of the distance, as the ground of one pixel does.
_LEAST_STEP_M, _STEP_PER_M2 = 0.025, 0.016
_WIDEST_RAD = 2.6
_FLOOR, _OTHER, _UNSEEN = range(3)


class FloorScanner:
    """A detector that adds a `FloorScan` to the observations of another.

    The first picture must show open floor at the bottom. An obstacle of the floor's own colour is
    missed, as is a pale wall over a grey floor.
    """

    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._colour: Array | None = None

    def detect(self, frame: Frame) -> Observation:
        """The other detector's observation, with the floor."""
        observation = self._detector.detect(frame) or Observation(frame.time)
        if observation.floor is not None:
            return observation
        view = observation.view or View(frame.camera, frame.camera_pose, frame.camera_pose)
        image = np.ascontiguousarray(frame.image)
        if self._colour is None:
            height, width, _ = image.shape
            patch = image[-max(height // 8, 1) :, width // 4 : -(width // 4)].reshape(-1, 3) + 1.0
            self._colour = np.median(patch[:, ::2] / patch.sum(axis=1, keepdims=True), axis=0)
        pose, width_rad = np.array(view.projection_pose), min(view.camera.hfov, _WIDEST_RAD)
        rays = _scan(image, view.camera.packed, pose, width_rad, self._colour)
        return replace(observation, view=view, floor=FloorScan(rays))


@compiled(error_model="numpy")
def _scan(image: Image, camera: Array, pose: Array, width_rad: float, colour: Array) -> Array:
    """The rays. `colour` is moved toward that of the floor that was found."""
    rays, found = np.zeros((SCAN_RAYS, 4)), np.zeros(3)
    axes, lens = rotation_rows(pose[3], pose[4], pose[5]), unpack_camera(camera)
    for i in range(SCAN_RAYS):
        bearing = pose[5] + SCAN_WIDTH_SHARE * width_rad * (i / (SCAN_RAYS - 1) - 0.5)
        c, s = math.cos(bearing), math.sin(bearing)
        t, near, open_to, other_from = 0.0, -1.0, 0.0, math.inf
        while t < min(other_from, SCAN_RANGE_M) + _OBSTACLE_M:
            before, t = t, t + max(_LEAST_STEP_M, _STEP_PER_M2 * t * t)
            kind, red, blue = _look(image, axes, lens, colour, t * c, t * s, pose[2])
            if kind == _UNSEEN:
                if near < 0:
                    continue
                break
            near = t if near < 0 else near
            if kind == _FLOOR:
                found[0], found[1], found[2] = found[0] + red, found[1] + blue, found[2] + 1
            else:
                dx, dy = _BESIDE_LINE_M * s, _BESIDE_LINE_M * c
                left = _look(image, axes, lens, colour, t * c - dx, t * s + dy, pose[2])[0]
                right = _look(image, axes, lens, colour, t * c + dx, t * s - dy, pose[2])[0]
                kind = _OTHER if _OTHER in (left, right) else _FLOOR
            if kind == _FLOOR:
                open_to, other_from = t, math.inf
            else:
                other_from = min(other_from, max((before + t) / 2, near))
        rays[i, BEARING] = bearing
        if 0 < near < SCAN_RANGE_M:
            blocked = other_from < SCAN_RANGE_M
            rays[i, NEAR], rays[i, BLOCKED] = near, blocked
            rays[i, FAR] = other_from if blocked else min(max(open_to, near), SCAN_RANGE_M)
    if found[2] > 4 * SCAN_RAYS:
        for k in range(2):
            colour[k] += _LEARNING_RATE * (found[k] / found[2] - colour[k])
    return rays


@compiled_helper(error_model="numpy")
def _look(
    image: Image, r: tuple, lens: tuple, colour: Array, x: float, y: float, height_m: float
) -> tuple[int, float, float]:
    """What a point on the ground shows, and its shares of red and blue, over three pixels."""
    u, v, imaged = project_point(
        r[0][0] * x + r[1][0] * y - r[2][0] * height_m,
        r[0][1] * x + r[1][1] * y - r[2][1] * height_m,
        r[0][2] * x + r[1][2] * y - r[2][2] * height_m,
        lens[0],
        lens[1],
    )
    if not (imaged and 0.5 <= u < image.shape[1] - 1.5 and -0.5 <= v < image.shape[0] - 0.5):
        return _UNSEEN, 0.0, 0.0
    row, red, green, blue = int(v + 0.5), 0.0, 0.0, 0.0
    for column in range(int(u - 0.5), int(u - 0.5) + 3):
        red, green = red + image[row, column, 0], green + image[row, column, 1]
        blue += image[row, column, 2]
    total = red + green + blue + 1e-9
    red, blue = red / total, blue / total
    alike = (red - colour[0]) ** 2 + (blue - colour[1]) ** 2 < _COLOUR_TOLERANCE**2
    return (_FLOOR if alike and total > 3 * _DARKEST_SUM else _OTHER), red, blue
