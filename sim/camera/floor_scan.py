"""The floor scan of the picture-free sensor: the true edge of the floor, with a picture's errors.

Each ray's end is projected through the true camera, and cast on the ground through the believed
one. So an error of tilt stretches the whole scan, just as it does in a real picture.
"""

import math
from collections.abc import Sequence

import numpy as np

from pitchlab.core import Camera, CameraPose, FloorScan, View
from pitchlab.core.arrays import Array
from pitchlab.core.camera import project_point, rotation_rows, unpack_camera
from pitchlab.core.ground import cast_on_ground
from pitchlab.core.kernels import compiled
from pitchlab.core.observations import (
    BEARING,
    BLOCKED,
    FAR,
    NEAR,
    SCAN_RANGE_M,
    SCAN_RAYS,
    SCAN_WIDTH_SHARE,
)
from pitchlab.core.streams import stream
from pitchlab.sim.camera.settings import LandmarkNoise
from pitchlab.sim.camera.visibility import picture_bounds
from pitchlab.sim.scene import Scene, Solid
from pitchlab.sim.scene.footprints import first_hit, with_discs, within

# The floor ends at whatever begins lower than this.
_STANDS_BELOW_M = 0.3
# An edge this far away may still seem to be in range.
_TRUE_RANGE_M = 5.0
_BATCH = 32


class SimulatedFloorScan:
    """The scans of one run."""

    def __init__(self, scene: Scene, seed: int) -> None:
        self.change_scene(scene)
        self._rng = stream(seed, "landmarks.floor")
        self._draws: list[Array] = []

    def change_scene(self, scene: Scene) -> None:
        """Scan another scene from now on."""
        self._outlines, self._ground = scene.footprints.below(_STANDS_BELOW_M), scene.ground

    def scan(
        self,
        lens: Camera,
        in_world: CameraPose,
        view: View,
        noise: LandmarkNoise,
        walking: Sequence[Solid],
    ) -> FloorScan:
        """What a detector would find of the floor, through a true lens at a true pose."""
        if not self._draws:
            shape = (_BATCH, SCAN_RAYS)
            both = self._rng.standard_normal(shape), self._rng.random(shape)
            self._draws = list(np.stack(both, axis=1))
        errors = (noise.floor_row_px, noise.floor_false_probability)
        numbers = (*in_world, *view.projection_pose, *self._ground, *picture_bounds(lens), *errors)
        outlines, draws = with_discs(self._outlines, walking), self._draws.pop()
        return FloorScan(_scan(outlines, np.array(numbers), lens.packed, view.camera.packed, draws))


@compiled(error_model="numpy")
def _scan(outlines: Array, numbers: Array, lens: Array, camera: Array, draws: Array) -> Array:
    x, y, z, roll, pitch, yaw = numbers[:6]
    x_min, y_min, x_max, y_max, least_right, most_right, _, most_down, sd_px, false = numbers[12:]
    believed, r = numbers[6:12], rotation_rows(roll, pitch, yaw)
    intrinsics, distortion, _, _ = unpack_camera(lens)
    near_solids = within(outlines, x, y, _TRUE_RANGE_M)
    first, last = math.atan(-most_right), math.atan(-least_right)
    pixels, rays = np.empty((2 * SCAN_RAYS, 2)), np.zeros((SCAN_RAYS, 4))
    for i in range(SCAN_RAYS):
        share = 0.5 + SCAN_WIDTH_SHARE * (i / (SCAN_RAYS - 1) - 0.5)
        azimuth = yaw + first + share * (last - first)
        c, s = math.cos(azimuth), math.sin(azimuth)
        # A point at distance t is at t * along - z * (last row), in the camera's frame.
        along = (r[0][0] * c + r[1][0] * s, r[0][1] * c + r[1][1] * s, r[0][2] * c + r[1][2] * s)
        near = z * (r[2][2] + most_down * r[2][0]) / max(along[2] + most_down * along[0], 1e-3)
        near = min(max(near, 0.0), _TRUE_RANGE_M)
        far = _TRUE_RANGE_M * first_hit(
            outlines, near_solids, x, y, _TRUE_RANGE_M * c, _TRUE_RANGE_M * s
        )
        far = min(far, abs(((x_max if c > 0 else x_min) - x) / c))
        far = min(far, abs(((y_max if s > 0 else y_min) - y) / s))
        if draws[1, i] < false:
            far = min(far, near + (SCAN_RANGE_M - near) * draws[1, i] / false)
        rays[i, BLOCKED] = far < _TRUE_RANGE_M
        for k, t in enumerate((near, max(far, near))):
            depth, left = t * along[0] - z * r[2][0], t * along[1] - z * r[2][1]
            u, v, _ = project_point(depth, left, t * along[2] - z * r[2][2], intrinsics, distortion)
            pixels[2 * i + k, 0], pixels[2 * i + k, 1] = u, v + (t > near) * sd_px * draws[0, i]
    points = cast_on_ground(pixels, camera, believed)[0]
    for i in range(SCAN_RAYS):
        dx, dy = points[2 * i, 0] - believed[0], points[2 * i, 1] - believed[1]
        near = math.hypot(dx, dy)
        if not near < SCAN_RANGE_M:
            # The camera looks too high to show any floor in range.
            rays[i, BEARING], rays[i, BLOCKED] = believed[5], 0.0
            continue
        far = math.hypot(points[2 * i + 1, 0] - believed[0], points[2 * i + 1, 1] - believed[1])
        if not far < SCAN_RANGE_M:
            far, rays[i, BLOCKED] = SCAN_RANGE_M, 0.0
        else:
            dx, dy = points[2 * i + 1, 0] - believed[0], points[2 * i + 1, 1] - believed[1]
        rays[i, BEARING], rays[i, NEAR], rays[i, FAR] = math.atan2(dy, dx), near, max(far, near)
    return rays
