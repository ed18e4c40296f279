"""The sparse kernels against the dense equations of the textbook."""

import numpy as np
import pytest

from pitchlab.estimation import kalman

SIZE, COLUMNS = 9, np.array([0, 2, 5, 8])
seeds = pytest.mark.parametrize("seed", range(5))


def random_problem(seed, rows):
    """A covariance with spare room around it, and a Jacobian both sparse and dense."""
    rng = np.random.default_rng(seed)
    root, padded = rng.normal(size=(SIZE, SIZE)), np.full((SIZE + 3, SIZE + 3), 7.0)
    padded[:SIZE, :SIZE] = root @ root.T
    sparse, dense = rng.normal(size=(rows, len(COLUMNS))), np.zeros((rows, SIZE))
    sparse[0, 1] = 0.0
    dense[:, COLUMNS] = sparse
    return rng, root @ root.T, padded, sparse, dense


@seeds
def test_scalar_updates_in_turn_equal_the_joint_update(seed):
    rng, p, padded, sparse, h = random_problem(seed, 3)
    innovation, variances = rng.normal(size=3), rng.uniform(0.1, 2, 3)
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + np.diag(variances))
    correction = np.zeros(SIZE)
    for row, value, variance in zip(sparse, innovation, variances, strict=True):
        kalman.scalar_update(padded, SIZE, correction, COLUMNS, row, -value, variance, 1.0)
    assert correction == pytest.approx(gain @ innovation)
    assert padded[:SIZE, :SIZE] == pytest.approx((np.eye(SIZE) - gain @ h) @ p)
    assert (padded == padded.T).all() and (padded[SIZE:] == 7).all()


@seeds
def test_inflation_multiplies_the_innovation_variance(seed):
    _, p, padded, sparse, (h,) = random_problem(seed, 1)
    gain, correction = p @ h / (4 * (h @ p @ h + 0.5)), np.zeros(SIZE)
    kalman.scalar_update(padded, SIZE, correction, COLUMNS, sparse[0], -1.0, 0.5, 4.0)
    assert correction == pytest.approx(gain)
    assert padded[:SIZE, :SIZE] == pytest.approx(p - np.outer(gain, h @ p))


@seeds
def test_propagating_a_block_equals_the_dense_product(seed):
    _, p, padded, sparse, dense = random_problem(seed, 3)
    f = np.eye(SIZE)
    f[1:4] = dense
    kalman.propagate_covariance_block(padded, SIZE, 1, COLUMNS, sparse)
    assert padded[:SIZE, :SIZE] == pytest.approx(f @ p @ f.T)


@seeds
def test_innovation_covariance_and_mahalanobis_distance(seed):
    rng, p, padded, sparse, h = random_problem(seed, 2)
    s, r = h @ p @ h.T + np.eye(2), rng.normal(size=2)
    entries = kalman.innovation_covariance(padded, COLUMNS, sparse, 1.0)
    assert entries == pytest.approx((s[0, 0], s[0, 1], s[1, 1]))
    assert kalman.projected_variance(padded, COLUMNS, sparse[0]) == pytest.approx(s[0, 0] - 1)
    assert kalman.mahalanobis_squared(*r, entries, 1.0) == pytest.approx(
        (r @ np.linalg.solve(s, r), np.linalg.det(s))
    )
