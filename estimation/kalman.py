"""The Kalman filter's algebra, for sparse Jacobians. SLAM and the particle filter share it.

The state fills the first `size` entries of its arrays, which may be larger. A Jacobian is given
as its non-zero columns, with `columns` naming the entries that they belong to. So no step costs
more than the square of `size`.
Reference: Bar-Shalom, Li and Kirubarajan (2001), chapters 5 and 10.
"""

import math

import numpy as np

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.compiled import allocating_helper, helper


@allocating_helper
def propagate_covariance_block(
    covariance: Array, size: int, first: int, columns: Indices, jacobian: Array
) -> None:
    """P = F P F', where F replaces m entries from `first` on by `jacobian` (m, k) x[columns]."""
    count = len(jacobian)
    f_p = np.zeros((count, size))
    for i in range(count):
        for k in range(len(columns)):
            weight, source = jacobian[i, k], covariance[columns[k]]
            if weight != 0.0:
                for j in range(size):
                    f_p[i, j] += weight * source[j]
    for i in range(count):
        for j in range(size):
            covariance[first + i, j] = covariance[j, first + i] = f_p[i, j]
    for i in range(count):
        for j in range(i + 1):
            total = 0.0
            for k in range(len(columns)):
                total += f_p[i, columns[k]] * jacobian[j, k]
            covariance[first + i, first + j] = covariance[first + j, first + i] = total


@allocating_helper
def scalar_update(
    covariance: Array,
    size: int,
    correction: Array,
    columns: Indices,
    h: Array,
    residual: float,
    noise_variance: float,
    inflation: float,
) -> None:
    """The Kalman update for one measurement, whose Jacobian is the row `h` (k,):

        S = (h P h' + R) inflation      K = P h' / S
        dx -= K (residual + h dx)       P -= K S K'

    `residual` is expected minus measured, at the mean. The mean is left alone, and `correction`
    gathers dx, so that several independent measurements give exactly their joint update.
    """
    p_ht = np.zeros(size)
    for k in range(len(columns)):
        weight, source = h[k], covariance[columns[k]]
        if weight != 0.0:
            residual += weight * correction[columns[k]]
            for j in range(size):
                p_ht[j] += weight * source[j]
    innovation_variance = noise_variance
    for k in range(len(columns)):
        innovation_variance += h[k] * p_ht[columns[k]]
    # Scaling P h' by the root of S keeps P exactly symmetric.
    root = 1 / math.sqrt(max(innovation_variance, noise_variance) * inflation)
    for j in range(size):
        p_ht[j] *= root
        correction[j] -= p_ht[j] * root * residual
    for i in range(size):
        weight, target = p_ht[i], covariance[i]
        if weight != 0.0:
            for j in range(size):
                target[j] -= weight * p_ht[j]


@helper
def projected_variance(covariance: Array, columns: Indices, h: Array) -> float:
    """h P h', for a row `h` (k,)."""
    total = 0.0
    for i in range(len(columns)):
        if h[i] != 0.0:
            for j in range(len(columns)):
                total += h[i] * covariance[columns[i], columns[j]] * h[j]
    return total


@helper
def innovation_covariance(
    covariance: Array, columns: Indices, jacobian: Array, noise_variance: float
) -> tuple[float, float, float]:
    """S = H P H' + R I, for H (2, k), as the entries (a, b, d) of [[a, b], [b, d]]."""
    a, b, d = noise_variance, 0.0, noise_variance
    for i in range(len(columns)):
        if jacobian[0, i] != 0.0 or jacobian[1, i] != 0.0:
            first = second = 0.0
            for j in range(len(columns)):
                first += covariance[columns[i], columns[j]] * jacobian[0, j]
                second += covariance[columns[i], columns[j]] * jacobian[1, j]
            a += jacobian[0, i] * first
            b += jacobian[0, i] * second
            d += jacobian[1, i] * second
    return a, b, d


@helper
def mahalanobis_squared(
    u: float, v: float, covariance: tuple[float, float, float], min_determinant: float
) -> tuple[float, float]:
    """r' S^-1 r for r = (u, v) and S = [[a, b], [b, d]], and the determinant of S.

    `min_determinant` is that of the noise alone; only rounding could take S below it.
    """
    a, b, d = covariance
    determinant = max(a * d - b * b, min_determinant)
    return abs(d * u * u - 2 * b * u * v + a * v * v) / determinant, determinant
