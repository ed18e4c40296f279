"""Compiled tests of what a camera has in view and what solids hide."""

import math
from typing import TypeAlias

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pitchlab.core.arrays import Array
from pitchlab.core.camera import Intrinsics, project_point, rotation_matrix, unpack_camera
from pitchlab.core.distortion import Distortion
from pitchlab.core.kernels import compiled
from pitchlab.sim.scene.solids import Vector
from pitchlab.sim.scene.table import BOX, CYLINDER, SolidTable

Lens: TypeAlias = tuple[Intrinsics, Distortion, tuple[float, ...], tuple[float, float]]
"""The intrinsics, the distortion, the ranges of ideal right and down, and the picture's size."""
# The columns of `pack_solids`.
_SHAPE, _CENTRE, _HALF_SIZE, _REACH, _AXES = 0, 1, 4, 7, 10

# A line is tested for cover at this many places, evenly spaced in the picture.
_LINE_SAMPLES = 24

_exact_helper = register_jitable(error_model="numpy")


def pack_solids(table: SolidTable) -> Array:
    """The table as one array: numba would take longer to check its type than to use it."""
    axes = table.axes.reshape(-1, 9)
    return np.column_stack([table.shapes, table.centres, table.half_sizes, table.reaches, axes])


@compiled(error_model="numpy")
def in_view(
    table: Array,
    points: Array,
    firsts: NDArray[np.int64],
    stand_offs: Array,
    lines: Array,
    pose: tuple[float, ...],
    numbers: Array,
    camera: Array,
) -> tuple[Array, Array]:
    """Rows (index, u, v) of the landmarks in plain view, and the pieces (N, 2, 2) of line.

    The landmarks have points (N, 3), the index of each one's first point, and how far short of
    them its sight lines stop. `numbers` holds the camera's `picture_bounds`, the depth
    to which lines are followed, and two corners of the box round all points and lines.
    """
    (x, y, z, roll, pitch, yaw), (left, right, top, bottom, line_depth_m) = pose, numbers[:5]
    intrinsics, distortion, width, height = unpack_camera(camera)
    lens = intrinsics, distortion, (left, right, top, bottom), (width, height)
    eye, rotation = (x, y, z), rotation_matrix(roll, pitch, yaw)
    among = _solids_within(table, eye, numbers[5:8], numbers[8:])
    pixels = _project_points(points, eye, rotation, lens)
    return (
        _clear_landmarks(table, among, eye, points, pixels, firsts, stand_offs),
        _clear_pieces(table, among, eye, rotation, lens, lines, line_depth_m),
    )


@_exact_helper
def _solids_within(table: Array, eye: Vector, low: Array, high: Array) -> NDArray[np.int64]:
    """The solids that reach into a box, once it is grown to hold the eye."""
    found, count = np.empty(len(table), np.int64), 0
    for i in range(len(found)):
        inside = True
        for axis in range(3):
            centre, reach = table[i, _CENTRE + axis], table[i, _REACH + axis]
            inside = inside and centre + reach > min(low[axis], eye[axis])
            inside = inside and centre - reach < max(high[axis], eye[axis])
        found[count] = i
        count += inside
    return found[:count]


@_exact_helper
def _is_hidden(table: Array, among: NDArray[np.int64], eye: Vector, point: Vector) -> bool:
    """Whether one of these solids cuts the sight line."""
    for i in among:
        row = table[i]
        if _misses_box(row, eye, point):
            continue
        dx, dy, dz = eye[0] - row[_CENTRE], eye[1] - row[_CENTRE + 1], eye[2] - row[_CENTRE + 2]
        start = _in_solid(row, dx, dy, dz)
        along = _in_solid(row, point[0] - eye[0], point[1] - eye[1], point[2] - eye[2])
        round_axes = 0 if row[_SHAPE] == BOX else 2 if row[_SHAPE] == CYLINDER else 3
        enter, leave, a, b, c = -1e9, 1e9, 1e-18, 0.0, -(row[_HALF_SIZE] ** 2)
        for k in range(3):
            if k < round_axes:
                a, b, c = a + along[k] ** 2, b + start[k] * along[k], c + start[k] ** 2
            else:
                speed = along[k] or 1e-12
                middle, width = -start[k] / speed, row[_HALF_SIZE + k] / abs(speed)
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
    table: Array,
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
    table: Array,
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


@_exact_helper
def _in_solid(row: Array, x: float, y: float, z: float) -> Vector:
    """`_turned`, for the axes of a packed solid."""
    return (
        row[_AXES] * x + row[_AXES + 3] * y + row[_AXES + 6] * z,
        row[_AXES + 1] * x + row[_AXES + 4] * y + row[_AXES + 7] * z,
        row[_AXES + 2] * x + row[_AXES + 5] * y + row[_AXES + 8] * z,
    )


@_exact_helper
def _misses_box(row: Array, eye: Vector, point: Vector) -> bool:
    """Whether a sight line lies wholly to one side of the box round a solid, seen from above."""
    off_x = abs(eye[0] + point[0] - 2 * row[_CENTRE]) - abs(eye[0] - point[0]) > 2 * row[_REACH]
    off_y = abs(eye[1] + point[1] - 2 * row[_CENTRE + 1]) - abs(eye[1] - point[1])
    return bool(off_x or off_y > 2 * row[_REACH + 1])
