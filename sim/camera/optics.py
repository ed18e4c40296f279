"""From an ideal pinhole picture to what falls on the sensor: blur, lens and rolling shutter."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from pitchlab.core import Camera, CameraPose
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.sim.camera.blur import Taps, apply_taps, defocus_taps, streak_taps
from pitchlab.sim.camera.canvas import Canvas, Renderer, Scratch
from pitchlab.sim.camera.fastmath import fastmath_inline, fastmath_kernel
from pitchlab.sim.camera.raycast.pixel import ONE, Words, blend, f32
from pitchlab.sim.camera.settings import CameraNoise
from pitchlab.sim.camera.wide_lens import expose_mosaic, needs_mosaic
from pitchlab.sim.scene.solids import Solid

# The warp is exact every this many pixels, and linear between.
_CELL_PX = 16
# A smaller warp is not worth the softness of resampling.
_LEAST_WARP_PX = 0.1


class Optics:
    """The lens and shutter in front of a renderer, so that every renderer has the same effects."""

    def __init__(self, renderer: Renderer) -> None:
        self.renderer = renderer
        self._spare = (Scratch(), Scratch())

    def expose(
        self,
        lens: Camera,
        in_world: CameraPose,
        velocity: tuple[float, ...],
        noise: CameraNoise,
        moving: Sequence[Solid] = (),
    ) -> tuple[Canvas, int]:
        """The picture, and the index in the flattened canvas of its first pixel."""
        if needs_mosaic(lens):
            blur_only = noise.model_copy(update={"rolling_shutter_s": 0.0})
            expose = partial(self.expose, velocity=velocity, noise=blur_only, moving=moving)
            return expose_mosaic(expose, lens, in_world, velocity, noise.rolling_shutter_s), 0
        smeared = any(velocity) and (noise.motion_blur_s or noise.rolling_shutter_s)
        blurs, sources = list(defocus_taps(noise.defocus_px)), None
        if smeared or lens.distorts:
            sources, (flow_u, flow_v) = _follow_rays(lens, in_world, velocity, noise)
            blurs += streak_taps(flow_u * noise.motion_blur_s, flow_v * noise.motion_blur_s)
        if not blurs and sources is None:
            return self.renderer.render(lens, in_world, moving), 0

        margin = sum(taps.reach for taps in blurs)
        left, top, right, bottom = 0, 0, lens.width, lens.height
        if sources is not None:
            left, top = (math.floor(plane.min()) - 1 for plane in sources)
            right, bottom = (math.floor(plane.max()) + 3 for plane in sources)
        left, top, right, bottom = left - margin, top - margin, right + margin, bottom + margin
        ideal = Camera(right - left, bottom - top, lens.fx, lens.fy, lens.cx - left, lens.cy - top)
        canvas = self._blurred(self.renderer.render(ideal, in_world, moving), blurs)
        if sources is None:
            return canvas, margin * (canvas.shape[1] + 1)
        stride = (sources.shape[2] - 1) * _CELL_PX
        warped = self._spare[len(blurs) % 2].canvas(lens.height, stride)
        _warp(canvas.ravel(), canvas.shape[1], sources, left, top, warped, _CELL_PX)
        return warped, 0

    def _blurred(self, canvas: Canvas, blurs: list[Taps]) -> Canvas:
        for index, taps in enumerate(blurs):
            blurred = self._spare[index % 2].canvas(*canvas.shape)
            apply_taps(canvas, taps, blurred)
            canvas = blurred
        return canvas


@lru_cache(maxsize=16)
def _grid(lens: Camera) -> Array:
    """The ideal (right, down) at the corners of the warp's cells, as (2, rows, columns)."""
    u, v = (np.arange(0, size + _CELL_PX, _CELL_PX) for size in (lens.width, lens.height))
    rays = lens.rays(np.stack(np.meshgrid(u, v), axis=-1))
    return np.stack([-rays[..., 1], -rays[..., 2]])


def _follow_rays(
    lens: Camera, in_world: CameraPose, velocity: tuple[float, ...], noise: CameraNoise
) -> tuple[Array | None, tuple[float, float]]:
    """Where in the ideal picture each grid point looks, and the picture's speed in px/s."""
    rotation, grid = in_world.rotation(), _grid(lens)
    motion = np.array(velocity, dtype=float).reshape(2, 3) @ rotation
    ground = -rotation[2] / max(in_world.z, 0.01)
    sources = np.empty_like(grid)
    largest, flow_u, flow_v = _sweep(
        grid, lens.intrinsics, lens.height, motion, ground, noise.rolling_shutter_s, sources
    )
    return (sources if largest > _LEAST_WARP_PX else None), (flow_u, flow_v)


@fastmath_inline
def _drift(right: float, down: float, motion: Array, ground: Array) -> tuple[float, float]:
    """How fast a ray sweeps the ideal picture. All that it sees is taken to lie on the ground."""
    y, z = -right, -down
    nearness = max(ground[0] + ground[1] * y + ground[2] * z, 0.0)
    dx = motion[1, 1] * z - motion[1, 2] * y + motion[0, 0] * nearness
    dy = motion[1, 2] - motion[1, 0] * z + motion[0, 1] * nearness
    dz = motion[1, 0] * y - motion[1, 1] + motion[0, 2] * nearness
    return y * dx - dy, z * dx - dz


@compiled()
def _sweep(
    grid: Array,
    intrinsics: tuple[float, float, float, float],
    height: int,
    motion: Array,
    ground: Array,
    readout_s: float,
    sources: Array,
) -> tuple[float, float, float]:
    fx, fy, cx, cy = intrinsics
    largest = 0.0
    for row in range(grid.shape[1]):
        delay = readout_s * (row * _CELL_PX / (height - 1) - 0.5)
        for column in range(grid.shape[2]):
            right, down = grid[0, row, column], grid[1, row, column]
            to_right, to_down = _drift(right, down, motion, ground)
            # The limit bounds the ideal picture's size when a robot falls or is carried off.
            u = cx + fx * right + min(max(fx * to_right * delay, -height / 2), height / 2)
            v = cy + fy * down + min(max(fy * to_down * delay, -height / 2), height / 2)
            sources[0, row, column], sources[1, row, column] = u, v
            largest = max(largest, abs(u - column * _CELL_PX), abs(v - row * _CELL_PX))
    to_right, to_down = _drift(0.0, 0.0, motion, ground)
    return largest, fx * to_right, fy * to_down


@fastmath_inline
def _sample(
    words: Words, stride: int, index: int, right: np.float32, lower: np.float32
) -> np.uint32:
    upper = blend(words[np.uint64(index)], words[np.uint64(index + 1)], right, ONE)
    under = blend(
        words[np.uint64(index + stride)], words[np.uint64(index + stride + 1)], right, ONE
    )
    return blend(upper, under, lower, ONE)


@fastmath_kernel
def _warp(
    words: Words, stride: int, sources: Array, left: int, top: int, out: Canvas, cell: int
) -> None:
    """Bilinear resampling, in runs that share a whole-pixel shift and so need no gathering."""
    for v in range(len(out)):
        row, part = v // _CELL_PX, v % _CELL_PX / _CELL_PX
        x1 = y1 = 0.0
        for node in range(sources.shape[2]):
            x0, y0 = x1, y1
            x1 = (1 - part) * sources[0, row, node] + part * sources[0, row + 1, node] - left
            y1 = (1 - part) * sources[1, row, node] + part * sources[1, row + 1, node] - top
            if node == 0:
                continue
            first = (node - 1) * cell
            dx, dy = f32((x1 - x0) / _CELL_PX - 1), f32((y1 - y0) / _CELL_PX)
            right, lower = f32(x0 - int(x0)), f32(y0 - int(y0))
            if int(x1) - int(x0) == cell and int(y1) == int(y0):
                index = int(y0) * stride + int(x0)
                for i in range(cell):
                    k = f32(np.int32(i))
                    out[v, np.uint64(first + i)] = _sample(
                        words, stride, index + i, right + k * dx, lower + k * dy
                    )
            else:
                for i in range(cell):
                    x, y = x0 + i * (1 + dx), y0 + i * dy
                    index = int(y) * stride + int(x)
                    out[v, np.uint64(first + i)] = _sample(
                        words, stride, index, f32(x - int(x)), f32(y - int(y))
                    )
