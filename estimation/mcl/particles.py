"""A weighted set of particles, grouped into modes: the places where the robot may be."""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices

_MODE_M, _MODE_RAD = 0.35, 0.3
# A mode this much less likely than the best is given up.
_HOPELESS = math.exp(-30)


class Particles(NamedTuple):
    """N Gaussians over the pose and the biases."""

    means: Array
    covariances: Array
    weights: Array
    noise_scales: Array
    """How many times its stated noise each takes the odometry to have."""
    mirror_probabilities: Array
    """On a full field, the chance that the robot is at the pose turned half a circle about the
    centre spot. No sighting can change it, so it is carried along and never left to sampling."""
    mode_ids: Indices
    """The mode that each was drawn from."""

    def take(self, indices: Indices) -> "Particles":
        """A copy of some."""
        return Particles._make(part[indices] for part in self)

    def joined(self, other: "Particles") -> "Particles":
        """Both sets in one."""
        return Particles._make(map(np.concatenate, zip(self, other, strict=True)))

    def extended(self, mean: Array, covariance: Array) -> "Particles":
        """The same particles with further entries, taken from an independent, larger Gaussian."""
        count, size = self.means.shape
        means, covariances = np.tile(mean, (count, 1)), np.tile(covariance, (count, 1, 1))
        means[:, :size], covariances[:, :size, :size] = self.means, self.covariances
        return self._replace(means=means, covariances=covariances)

    def mirror(self, indices: Indices) -> None:
        """Describe the same particles from the other end of the field, in place."""
        self.means[indices, :2] *= -1
        self.means[indices, 2] = wrap_angle(self.means[indices, 2] + math.pi)
        self.covariances[indices, :2] *= -1
        self.covariances[indices, :, :2] *= -1
        self.mirror_probabilities[indices] = 1 - self.mirror_probabilities[indices]

    def moments(self, indices: Indices) -> tuple[Array, Array]:
        """The mean state of some, and its covariance."""
        weights = self.weights[indices] / self.weights[indices].sum()
        centre = self.means[indices[weights.argmax()]]
        offsets = self.means[indices] - centre
        offsets[:, 2] = wrap_angle(offsets[:, 2])
        shift = weights @ offsets
        mean, deviations = centre + shift, offsets - shift
        mean[2] = wrap_angle(mean[2])
        within = np.tensordot(weights, self.covariances[indices], 1)
        return mean, within + (weights * deviations.T) @ deviations

    def sample_poses(self, rng: np.random.Generator) -> Array:
        """As many poses (N, 3) as there are particles, drawn from the whole belief."""
        chosen = _systematic(self.weights, len(self.weights), rng)
        roots = np.linalg.cholesky(self.covariances[chosen, :3, :3] + 1e-9 * np.eye(3))
        poses = self.means[chosen, :3] + (roots @ rng.normal(size=(len(chosen), 3, 1)))[..., 0]
        mirrored = rng.random(len(chosen)) < self.mirror_probabilities[chosen]
        poses[mirrored] = poses[mirrored] * (-1, -1, 1) + (0, 0, math.pi)
        poses[:, 2] = wrap_angle(poses[:, 2])
        return poses


def find_modes(particles: Particles, symmetric: bool, limit: int) -> list[Indices]:
    """Up to `limit` groups of neighbours, heaviest first. A mirror image joins its group."""
    left = np.argsort(-particles.weights, kind="stable")
    left = left[particles.weights[left] > _HOPELESS * particles.weights[left[0]]]
    modes: list[Indices] = []
    while len(left) and len(modes) < limit:
        x, y, theta = particles.means[left, :3].T
        turn = np.cos(theta - theta[0])
        near = (np.hypot(x - x[0], y - y[0]) < _MODE_M) & (turn > math.cos(_MODE_RAD))
        if symmetric:
            mirrored = (np.hypot(x + x[0], y + y[0]) < _MODE_M) & (-turn > math.cos(_MODE_RAD))
            if mirrored.any():
                particles.mirror(left[mirrored])
                near |= mirrored
        modes.append(left[near])
        left = left[~near]
    return sorted(modes, key=lambda mode: -particles.weights[mode].sum())


def resample(
    particles: Particles, modes: list[Indices], count: int, rng: np.random.Generator
) -> Particles:
    """Draw `count` particles, keeping every mode and its weight.

    Plain resampling would drop an unlikely place at once, before further pictures can prove it
    right, and would forget the true one after a few false sightings.
    """
    masses = np.array([particles.weights[mode].sum() for mode in modes])
    spare = _systematic(np.sqrt(masses), count - len(modes), rng)
    counts = 1 + np.bincount(spare, minlength=len(modes))
    chosen = [
        mode[_systematic(particles.weights[mode], share, rng)]
        for mode, share in zip(modes, counts, strict=True)
    ]
    drawn = particles.take(np.concatenate(chosen))
    mode_ids = np.repeat(np.arange(len(modes)), counts)
    return drawn._replace(weights=(masses / counts)[mode_ids], mode_ids=mode_ids)


def _systematic(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    total = np.cumsum(weights)
    marks = (np.arange(count) + rng.random()) * (total[-1] / count)
    return np.minimum(np.searchsorted(total, marks), len(weights) - 1)
