"""Visibility: the landmarks and lines that are really in a camera's view."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pitchlab.core import Camera, CameraPose, Landmark
from pitchlab.core.arrays import Array
from pitchlab.sim.camera import sightlines
from pitchlab.sim.scene import Scene, Solid
from pitchlab.sim.scene.props import TAG_BLACK_CELLS, TAG_CELLS

# A sight line stops this far short, so that a tag's own board does not hide it.
_STAND_OFF_M = 0.005
# Lines are followed out to this tangent of the angle from the axis.
_WIDEST = 5.0


class InView(NamedTuple):
    """One picture's truth."""

    landmarks: list[tuple[int, float, float]]
    """Index in `Scene.landmarks`, u and v. A post's pixel is the centre of its foot. A tag's is
    its centre, and it must show the whole of its black square."""
    lines: Array
    """(N, 2, 2): the pixels at both ends of each unbroken piece of straight line."""


class VisibilityOracle:
    """Finds the landmarks and lines that are inside a picture and not behind a solid."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        boards = (solid for solid in scene.solids if solid.tag is not None)
        self.heights: list[float] = []
        self.sizes: list[float] = []
        """Of each landmark: the height of its centre and, for a tag, its side."""
        points, firsts, stand_offs = [], [0], []
        posts = [thing.solids[0] for thing in scene.things if thing.kind == "post"]
        reaches = [p.half_size[0] * (math.sqrt(2) if p.shape == "box" else 1) for p in posts]
        post_radius = max(reaches, default=0.0)
        for landmark in scene.landmarks:
            board = next(boards) if landmark.kind == "tag" else None
            self.heights.append(board.centre[2] if board else 0.0)
            self.sizes.append(2 * board.half_size[2] * TAG_BLACK_CELLS / TAG_CELLS if board else 0)
            points.append((landmark.x, landmark.y, self.heights[-1]))
            if board:
                points += _corners(landmark, self.heights[-1], self.sizes[-1] / 2)
            firsts.append(len(points))
            stand_offs.append(_STAND_OFF_M + post_radius * (landmark.kind == "post"))
        x_min, y_min, x_max, y_max = scene.ground
        around = np.array([*points, (x_min, y_min, 0.0), (x_max, y_max, 0.0)])
        drawn_lines = scene.field.lines if scene.field else np.zeros((0, 2, 2))
        self._targets = (
            around[:-2],
            np.array(firsts),
            np.array(stand_offs, dtype=float),
            drawn_lines if scene.laid_lines is None else scene.laid_lines,
        )
        self._box = (*around.min(axis=0).tolist(), *around.max(axis=0).tolist())
        self._sight: tuple[Camera, float] | None = None
        self._solids = sightlines.pack_solids(scene.table)

    def in_view(
        self,
        camera: Camera,
        in_world: CameraPose,
        line_depth_m: float = 1e3,
        moving: Sequence[Solid] = (),
    ) -> InView:
        """What `camera` has in plain view, past `moving` too. Lines are followed up to a depth."""
        solids = sightlines.pack_solids(self.scene.table_with(moving)) if moving else self._solids
        if (camera, line_depth_m) != self._sight:
            self._sight = (camera, line_depth_m)
            self._numbers = np.array((*picture_bounds(camera), line_depth_m, *self._box))
        pose = tuple(map(float, in_world))
        seen, lines = sightlines.in_view(solids, *self._targets, pose, self._numbers, camera.packed)
        return InView([(int(index), u, v) for index, u, v in seen.tolist()], lines)


def _corners(tag: Landmark, height: float, half: float) -> list[tuple[float, float, float]]:
    dx, dy = -half * math.sin(tag.theta or 0.0), half * math.cos(tag.theta or 0.0)
    return [(tag.x + s * dx, tag.y + s * dy, height + t * half) for s in (-1, 1) for t in (-1, 1)]


@lru_cache(maxsize=16)
def picture_bounds(camera: Camera) -> tuple[float, ...]:
    """The least and most ideal right, and the least and most ideal down, inside the picture."""
    # Under distortion the picture's edges bow; take the rectangle that fits inside them.
    u, v = np.meshgrid((0, camera.cx, camera.width - 1), (0, camera.cy, camera.height - 1))
    _, right, down = -camera.rays(np.stack([u, v], axis=-1)).transpose(2, 0, 1)
    # Where a wide lens has no ray, the limit is that of the side on which the pixel lies.
    right = np.where(np.isnan(right), np.sign(u - camera.cx) * _WIDEST, right).clip(
        -_WIDEST, _WIDEST
    )
    down = np.where(np.isnan(down), np.sign(v - camera.cy) * _WIDEST, down).clip(-_WIDEST, _WIDEST)
    bounds = (right[:, 0].max(), right[:, 2].min(), down[0].max(), down[2].min())
    return tuple(map(float, bounds))
