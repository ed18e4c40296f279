"""Compiled tests of what a camera has in view and what solids hide."""

import math
from typing import TypeAlias

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pitchlab.core.arrays import Array
from pitchlab.core.camera import Intrinsics, project_point, rotation_matrix
from pitchlab.core.distortion import Distortion
from pitchlab.core.kernels import compiled
from pitchlab.sim.scene.solids import Vector
from pitchlab.sim.scene.table import BOX, CYLINDER, SolidTable

Lens: TypeAlias = tuple[Intrinsics, Distortion, tuple[float, ...], tuple[int, int]]
"""The intrinsics, the distortion, the ranges of ideal right and down, and the picture's size."""
Targets: TypeAlias = tuple[Array, NDArray[np.int64], Array, Array, tuple[Vector, Vector]]
"""Points (N, 3); the first point of each landmark; how far short of them its sight lines stop;
lines (M, 2, 2); and two corners of the box around all these."""

# A line is tested for cover at this many places, evenly spaced in the picture.
_LINE_SAMPLES = 24

_exact_helper = register_jitable(error_model="numpy")


@compiled(error_model="numpy")
def in_view(
    table: SolidTable,
    targets: Targets,
    pose: tuple[float, ...],
    lens: Lens,
    line_depth_m: float,
) -> tuple[Array, Array]:
    """Rows (index, u, v) of the landmarks in plain view, and the pieces (N, 2, 2) of line."""
    points, firsts, stand_offs, lines, (low, high) = targets
    eye, rotation = (pose[0], pose[1], pose[2]), rotation_matrix(pose[3], pose[4], pose[5])
    among = _solids_within(table, eye, low, high)
    pixels = _project_points(points, eye, rotation, lens)
    return (
        _clear_landmarks(table, among, eye, points, pixels, firsts, stand_offs),
        _clear_pieces(table, among, eye, rotation, lens, lines, line_depth_m),
    )


@_exact_helper
def _solids_within(table: SolidTable, eye: Vector, low: Vector, high: Vector) -> NDArray[np.int64]:
    """The solids that reach into a box, once it is grown to hold the eye."""
    found, count = np.empty(len(table.shapes), np.int64), 0
    for i in range(len(found)):
        inside = True
        for axis in range(3):
            centre, reach = table.centres[i, axis], table.reaches[i, axis]
            inside = inside and centre + reach > min(low[axis], eye[axis])
            inside = inside and centre - reach < max(high[axis], eye[axis])
        found[count] = i
        count += inside
    return found[:count]


@_exact_helper
def _is_hidden(table: SolidTable, among: NDArray[np.int64], eye: Vector, point: Vector) -> bool:
    """Whether one of these solids cuts the sight line."""
    for i in among:
        centre, axes, half = table.centres[i], table.axes[i], table.half_sizes[i]
        start = _turned(axes, eye[0] - centre[0], eye[1] - centre[1], eye[2] - centre[2])
        along = _turned(axes, point[0] - eye[0], point[1] - eye[1], point[2] - eye[2])
        round_axes = 0 if table.shapes[i] == BOX else 2 if table.shapes[i] == CYLINDER else 3
        enter, leave, a, b, c = -1e9, 1e9, 1e-18, 0.0, -(half[0] ** 2)
        for k in range(3):
            if k < round_axes:
                a, b, c = a + along[k] ** 2, b + start[k] * along[k], c + start[k] ** 2
            else:
                speed = along[k] or 1e-12
                middle, width = -start[k] / speed, half[k] / abs(speed)
                enter, leave = max(enter, middle - width), min(leave, middle + width)
        if round_axes:
            if b * b <= a * c:
                continue
            root = math.sqrt(b * b - a * c)
            enter, leave = max(enter, (-b - root) / a), min(leave, (-b + root) / a)
        # As in pictures, a solid around the eye hides nothing.
        if 0 < enter < min(leave, 1.0):
            return True
    return False


@_exact_helper
def _project_points(points: Array, eye: Vector, rotation: Array, lens: Lens) -> Array:
    """Pixels (N, 2) of points (N, 3); u is NaN outside the picture."""
    pixels = np.empty((len(points), 2))
    width, height = lens[3]
    for i in range(len(points)):
        pixels[i, 0] = np.nan
        offset = points[i, 0] - eye[0], points[i, 1] - eye[1], points[i, 2] - eye[2]
        depth, left, up = _turned(rotation, *offset)
        u, v, imaged = project_point(depth, left, up, lens[0], lens[1])
        if imaged and -0.5 <= u <= width - 0.5 and -0.5 <= v <= height - 0.5:
            pixels[i, 0], pixels[i, 1] = u, v
    return pixels


@_exact_helper
def _clear_landmarks(
    table: SolidTable,
    among: NDArray[np.int64],
    eye: Vector,
    points: Array,
    pixels: Array,
    firsts: NDArray[np.int64],
    stand_offs: Array,
) -> Array:
    """The landmarks whose points, `firsts[i]` up to `firsts[i + 1]`, are all in plain view."""
    found, count = np.empty((len(stand_offs), 3)), 0
    for i in range(len(found)):
        clear = True
        for k in range(firsts[i], firsts[i + 1]):
            if clear := clear and not math.isnan(pixels[k, 0]):
                dx, dy = eye[0] - points[k, 0], eye[1] - points[k, 1]
                part = stand_offs[i] / max(math.sqrt(dx * dx + dy * dy), 1e-9)
                near_side = points[k, 0] + part * dx, points[k, 1] + part * dy, points[k, 2]
                clear = not _is_hidden(table, among, eye, near_side)
        found[count, 0], found[count, 1], found[count, 2] = (
            i,
            pixels[firsts[i], 0],
            pixels[firsts[i], 1],
        )
        count += clear
    return found[:count]


@_exact_helper
def _clear_pieces(
    table: SolidTable,
    among: NDArray[np.int64],
    eye: Vector,
    rotation: Array,
    lens: Lens,
    lines: Array,
    farthest: float,
) -> Array:
    """The ends' pixels (N, 2, 2) of each piece of `lines` in plain view, up to a depth."""
    pieces, count = np.empty((len(lines) * _LINE_SAMPLES // 2, 2, 2)), 0
    least_right, most_right, least_down, most_down = lens[2]
    for line in lines:
        a = _turned(rotation, line[0, 0] - eye[0], line[0, 1] - eye[1], -eye[2])
        b = _turned(rotation, line[1, 0] - eye[0], line[1, 1] - eye[1], -eye[2])
        first, last = 0.0, 1.0
        for x, y, z, offset in (
            (-least_right, -1.0, 0.0, 0.0),
            (most_right, 1.0, 0.0, 0.0),
            (-least_down, 0.0, -1.0, 0.0),
            (most_down, 0.0, 1.0, 0.0),
            (-1.0, 0.0, 0.0, farthest),
        ):
            at_a = x * a[0] + y * a[1] + z * a[2] + offset
            at_b = x * b[0] + y * b[1] + z * b[2] + offset
            if at_a < 0 and at_b < 0:
                last = -1.0
            elif at_a < 0:
                first = max(first, at_a / (at_a - at_b))
            elif at_b < 0:
                last = min(last, at_a / (at_a - at_b))
        if first >= last:
            continue
        depth_first, depth_last = a[0] + first * (b[0] - a[0]), a[0] + last * (b[0] - a[0])
        run = 0
        for k in range(_LINE_SAMPLES):
            weight_first, weight_last = (_LINE_SAMPLES - 1 - k) * depth_last, k * depth_first
            t = (weight_first * first + weight_last * last) / (weight_first + weight_last)
            x, y = (
                line[0, 0] + t * (line[1, 0] - line[0, 0]),
                line[0, 1] + t * (line[1, 1] - line[0, 1]),
            )
            if _is_hidden(table, among, eye, (x, y, 0.0)):
                count, run = count + (run > 1), 0
                continue
            depth, left, up = _turned(rotation, x - eye[0], y - eye[1], -eye[2])
            end = min(run, 1)
            u, v, _ = project_point(depth, left, up, lens[0], lens[1])
            pieces[count, end, 0], pieces[count, end, 1] = u, v
            run += 1
        count += run > 1
    return pieces[:count]


@_exact_helper
def _turned(axes: Array, x: float, y: float, z: float) -> Vector:
    """A vector along the axes that are the columns of `axes`."""
    return (
        axes[0, 0] * x + axes[1, 0] * y + axes[2, 0] * z,
        axes[0, 1] * x + axes[1, 1] * y + axes[2, 1] * z,
        axes[0, 2] * x + axes[1, 2] * y + axes[2, 2] * z,
    )
