"""The common factors. `roots` are from `sqrt_information`: (M, d, d), or one for all."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.core.se2 import wrap_angle
from pitchlab.estimation.graph.losses import Loss
from pitchlab.estimation.graph.model import Factors, Link


def sqrt_information(covariances: ArrayLike) -> Array:
    """The upper triangular R with R'R = covariance^-1, for one matrix or a stack."""
    return np.linalg.cholesky(np.linalg.inv(np.asarray(covariances, dtype=float)), upper=True)


information_roots = sqrt_information


def relative_poses(
    origin: Link, target: Link, measured: ArrayLike, roots: ArrayLike, loss: Loss | None = None
) -> Factors:
    """Poses Z (M, 3) of `target` seen from `origin`. The error is x, y, theta of Z^-1 Xi^-1 Xj.

    `origin` and `target` are each a group's name and indices (M,) into it. `measured` is in metres
    and radians, and `roots` is the `sqrt_information` of its covariances.
    """
    data = _pack(measured, roots, 3)
    # The error is in the measured pose's axes; turning the roots once saves doing so each time.
    c, s = np.cos(data[:, 2:3]), np.sin(data[:, 2:3])
    along, across = data[:, 3::3], data[:, 4::3]
    data[:, 3::3], data[:, 4::3] = c * along - s * across, s * along + c * across
    return Factors(_relative_pose, 3, (origin, target), data, loss)


def relative_points(
    origin: Link, target: Link, measured: ArrayLike, roots: ArrayLike, loss: Loss | None = None
) -> Factors:
    """Positions (M, 2) of the points `target` in the frames of the poses `origin`.

    `origin` and `target` are each a group's name and indices (M,) into it. `measured` is in metres,
    and `roots` is the `sqrt_information` of its covariances.
    """
    return Factors(_relative_point, 2, (origin, target), _pack(measured, roots, 2), loss)


def priors(
    links: Sequence[Link],
    means: ArrayLike,
    roots: ArrayLike,
    angles: Sequence[int] = (),
    loss: Loss | None = None,
) -> Factors:
    """Gaussians with `means` (M, D) on the linked variables, side by side.

    Args:
        links: For each variable of a factor, its group's name and its indices (M,).
        means: The expected values, in the variables' own units.
        roots: The `sqrt_information` of each factor's covariance.
        angles: The columns of `means` that are angles in radians.
        loss: A robust loss, or None for plain squares.
    """
    size, wrapped = np.shape(roots)[-1], list(angles)

    def kernel(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
        error = x - data[:, :size]
        error[:, wrapped] = wrap_angle(error[:, wrapped])
        jacobians[:] = data[:, size:].reshape(-1, size, size)
        np.einsum("mij,mj->mi", jacobians, error, out=residuals)

    return Factors(kernel, size, links, _pack(means, roots, size), loss)


def _pack(measured: ArrayLike, roots: ArrayLike, size: int) -> Array:
    values = np.asarray(measured, dtype=float).reshape(-1, size)
    return np.hstack(
        [values, np.broadcast_to(roots, (len(values), size, size)).reshape(-1, size * size)]
    )


@compiled()
def _relative_pose(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
    for m in range(len(x)):
        c, s = math.cos(x[m, 2]), math.sin(x[m, 2])
        dx, dy = x[m, 3] - x[m, 0], x[m, 4] - x[m, 1]
        ahead, left = c * dx + s * dy, c * dy - s * dx
        turn = wrap_angle(x[m, 5] - x[m, 2] - data[m, 2])
        for r in range(3):
            u, v, w = data[m, 3 + 3 * r], data[m, 4 + 3 * r], data[m, 5 + 3 * r]
            residuals[m, r] = u * (ahead - data[m, 0]) + v * (left - data[m, 1]) + w * turn
            by_x, by_y = u * c - v * s, u * s + v * c
            row = jacobians[m, r]
            row[0], row[1], row[2] = -by_x, -by_y, u * left - v * ahead - w
            row[3], row[4], row[5] = by_x, by_y, w


@compiled()
def _relative_point(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
    for m in range(len(x)):
        c, s = math.cos(x[m, 2]), math.sin(x[m, 2])
        dx, dy = x[m, 3] - x[m, 0], x[m, 4] - x[m, 1]
        ahead, left = c * dx + s * dy, c * dy - s * dx
        for r in range(2):
            u, v = data[m, 2 + 2 * r], data[m, 3 + 2 * r]
            residuals[m, r] = u * (ahead - data[m, 0]) + v * (left - data[m, 1])
            by_x, by_y = u * c - v * s, u * s + v * c
            row = jacobians[m, r]
            row[0], row[1], row[2] = -by_x, -by_y, u * left - v * ahead
            row[3], row[4] = by_x, by_y
