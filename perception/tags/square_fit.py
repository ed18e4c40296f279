"""Fitting a square of side 1 to four corners in a picture, at each of some given turns.

A pose is (x, y, z, spin, lean, turn), from the camera's centre along the robot's axes. The square's
axes are Rz(turn) Ry(lean) Rx(spin), with x leaving its face. `ideal` (4, 2) holds the corners as
y / x and z / x in the camera's frame, `sd` is their error, and `rotation` holds the camera's axes.
"""

import math
from typing import TypeAlias

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper

_Vector: TypeAlias = tuple[float, float, float]

CORNERS = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
"""The y and z of each corner, in the order of `TagCorners.pixels`."""
# An upright tag leans this much: its own mounting, and the camera's error of tilt.
_LEAN_SD_RAD = math.radians(3)
_FREE, _RESIDUALS, _STEPS = 5, 9, 2
_helper = compiled_helper(error_model="numpy")


@compiled(error_model="numpy")
def fit_at_turns(
    ideal: Array, rotation: Array, sd: float, turns: Array, lean: float
) -> tuple[Array, Array, Array]:
    """Gauss-Newton on everything but the turn, with a prior on the lean.

    For each turn it gives the pose, the chi-square, and the information (5, 5) of what was fitted.
    A square that would face away has an infinite chi-square.
    """
    count = len(turns)
    poses, costs = np.zeros((count, _FREE + 1)), np.zeros(count)
    information, gradient = np.zeros((count, _FREE, _FREE)), np.zeros(_FREE)
    residuals, jacobian = np.zeros(_RESIDUALS), np.zeros((_RESIDUALS, _FREE))
    for n in range(count):
        pose, normal = poses[n], information[n]
        visible = _first_guess(ideal, rotation, turns[n], lean, pose)
        for step in range(_STEPS + 1):
            linearise(ideal, rotation, sd, pose, lean, residuals, jacobian)
            visible &= _normal_equations(residuals, jacobian, normal, gradient)
            if visible and step < _STEPS:
                _solve_in_place(normal, gradient)
                for i in range(_FREE):
                    pose[i] -= gradient[i]
        for k in range(_RESIDUALS):
            costs[n] += residuals[k] ** 2
        if not (visible and costs[n] < math.inf):
            costs[n] = math.inf
    return poses, costs, information


@_helper
def linearise(
    ideal: Array,
    rotation: Array,
    sd: float,
    pose: Array,
    lean: float,
    residuals: Array,
    jacobian: Array,
) -> None:
    """Fill in the whitened residuals (9,) of the corners and the lean, and their Jacobian."""
    normal, level, rising = _axes(rotation, pose[5], pose[4])
    centre = _in_camera(rotation, pose[0], pose[1], pose[2])
    c, s = math.cos(pose[3]), math.sin(pose[3])
    for k in range(4):
        y, z = c * CORNERS[k][0] - s * CORNERS[k][1], s * CORNERS[k][0] + c * CORNERS[k][1]
        depth = centre[0] + y * level[0] + z * rising[0]
        for axis in (1, 2):
            row, seen = (
                2 * k + axis - 1,
                (centre[axis] + y * level[axis] + z * rising[axis]) / depth,
            )
            residuals[row], scale = (seen - ideal[k, axis - 1]) / sd, 1 / (depth * sd)
            for i in range(3):
                jacobian[row, i] = scale * (rotation[i, axis] - seen * rotation[i, 0])
            by_level, by_rising = level[axis] - seen * level[0], rising[axis] - seen * rising[0]
            jacobian[row, 3] = scale * (y * by_rising - z * by_level)
            jacobian[row, 4] = scale * z * (normal[axis] - seen * normal[0])
    residuals[8], jacobian[8, 4] = (pose[4] - lean) / _LEAN_SD_RAD, 1 / _LEAN_SD_RAD


@_helper
def _first_guess(ideal: Array, rotation: Array, turn: float, lean: float, pose: Array) -> bool:
    """Cast the corners on a plane of this attitude, and lay a square on them. False from behind."""
    normal, level, rising = _axes(rotation, turn, lean)
    centre_y, centre_z, along, across, visible = 0.0, 0.0, 0.0, 0.0, True
    for k in range(4):
        a, b = ideal[k, 0], ideal[k, 1]
        facing = -(normal[0] + a * normal[1] + b * normal[2])
        y = (level[0] + a * level[1] + b * level[2]) / facing
        z = (rising[0] + a * rising[1] + b * rising[2]) / facing
        centre_y, centre_z, visible = centre_y + y / 4, centre_z + z / 4, visible and facing > 0
        along += (y * CORNERS[k][0] + z * CORNERS[k][1]) / 2
        across += (z * CORNERS[k][0] - y * CORNERS[k][1]) / 2
    side = math.hypot(along, across)
    for i in range(3):
        pose[i] = 0.0
        for j in range(3):
            pose[i] += (
                rotation[i, j] * (centre_y * level[j] + centre_z * rising[j] - normal[j]) / side
            )
    pose[3], pose[4], pose[5] = math.atan2(across, along), lean, turn
    return visible


@_helper
def _axes(rotation: Array, turn: float, lean: float) -> tuple[_Vector, _Vector, _Vector]:
    """The square's normal, its level axis and its rising axis before any spin, for the camera."""
    ct, st, cl, sl = math.cos(turn), math.sin(turn), math.cos(lean), math.sin(lean)
    return (
        _in_camera(rotation, ct * cl, st * cl, -sl),
        _in_camera(rotation, -st, ct, 0.0),
        _in_camera(rotation, ct * sl, st * sl, cl),
    )


@_helper
def _in_camera(r: Array, x: float, y: float, z: float) -> _Vector:
    return (
        x * r[0, 0] + y * r[1, 0] + z * r[2, 0],
        x * r[0, 1] + y * r[1, 1] + z * r[2, 1],
        x * r[0, 2] + y * r[1, 2] + z * r[2, 2],
    )


@_helper
def _normal_equations(residuals: Array, jacobian: Array, normal: Array, gradient: Array) -> bool:
    """Fill in J'J and J'r. False if they are beyond all reason."""
    size = 0.0
    for i in range(_FREE):
        gradient[i] = 0.0
        for k in range(_RESIDUALS):
            gradient[i] += jacobian[k, i] * residuals[k]
        for j in range(i + 1):
            total = 1e-9 if i == j else 0.0
            for k in range(_RESIDUALS):
                total += jacobian[k, i] * jacobian[k, j]
            normal[i, j] = normal[j, i] = total
            size += abs(total)
    return size < 1e15


@_helper
def _solve_in_place(matrix: Array, vector: Array) -> None:
    """Gauss-Jordan, which needs no pivoting as the matrix is positive definite."""
    for k in range(_FREE):
        for i in range(_FREE):
            factor = 0.0 if i == k else matrix[i, k] / matrix[k, k]
            vector[i] -= factor * vector[k]
            for j in range(k, _FREE):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(_FREE):
        vector[k] /= matrix[k, k]
