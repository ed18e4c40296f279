"""Rigid motions of the plane. `b_in_a @ c_in_b` is `c_in_a`."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array

Angle = TypeVar("Angle", float, Array)

# Below this angle sin(a)/a and (1 - cos a)/a lose their digits, and their series take over.
_SMALL_ANGLE = 1e-6
# Half the time of a named tuple's own constructor, in the operations that every step repeats.
_new = tuple.__new__


@register_jitable
def wrap_angle(angle: Angle, period: Any = 2 * math.pi) -> Angle:
    """The same angle in [-period / 2, period / 2). Takes numbers or arrays, also compiled.

    Angles are in radians unless `period` says otherwise.
    """
    return (angle + period / 2) % period - period / 2


class Pose2(NamedTuple):
    """A position in metres and a counter-clockwise heading in radians.

    `b_in_a @ c_in_b` composes two poses, and gives `c_in_a`.
    """

    x: float = 0.0
    y: float = 0.0
    theta: float = 0.0

    def __matmul__(self, other: "Pose2") -> "Pose2":
        (x, y, theta), (dx, dy, turn) = self, other
        c, s = math.cos(theta), math.sin(theta)
        return _new(Pose2, (x + c * dx - s * dy, y + s * dx + c * dy, wrap_angle(theta + turn)))

    def inverse(self) -> "Pose2":
        """The parent frame as seen from this pose."""
        return self.between(Pose2())

    def between(self, other: "Pose2") -> "Pose2":
        """`other` as seen from this pose: `self.inverse() @ other`."""
        c, s = math.cos(self.theta), math.sin(self.theta)
        dx, dy = other.x - self.x, other.y - self.y
        return _new(Pose2, (c * dx + s * dy, c * dy - s * dx, wrap_angle(other.theta - self.theta)))

    def rotation(self) -> Array:
        """The 2x2 matrix that turns this pose's axes into its parent's."""
        c, s = math.cos(self.theta), math.sin(self.theta)
        return np.array([[c, -s], [s, c]])

    def transform(self, points: ArrayLike) -> Array:
        """Take points (..., 2) from this pose's frame to its parent's."""
        return np.asarray(points, dtype=float) @ self.rotation().T + (self.x, self.y)

    @staticmethod
    def exp(forward: float, left: float, turn: float) -> "Pose2":
        """Where a constant body velocity, in m/s and rad/s, leads in one second."""
        along, across = _arc(turn)
        x, y = along * forward - across * left, across * forward + along * left
        return _new(Pose2, (x, y, wrap_angle(turn)))

    def log(self) -> tuple[float, float, float]:
        """The constant body velocity, in m/s and rad/s, that reaches this pose in one second."""
        along, across = _arc(self.theta)
        norm = along * along + across * across
        return (
            (along * self.x + across * self.y) / norm,
            (along * self.y - across * self.x) / norm,
            self.theta,
        )


def _arc(turn: float) -> tuple[float, float]:
    if abs(turn) < _SMALL_ANGLE:
        return 1.0, turn / 2
    return math.sin(turn) / turn, 2 * math.sin(turn / 2) ** 2 / turn


def pose_between(before: Pose2, after: Pose2, share: float) -> Pose2:
    """The pose part of the way along the arc between two."""
    if share == 0:
        return before
    forward, left, turn = before.between(after).log()
    return before @ Pose2.exp(share * forward, share * left, share * turn)


def fit_rigid(source: ArrayLike, target: ArrayLike) -> Pose2:
    """The motion that lays the points `source` (N, 2) on `target` with least squared error.

    The angle has a closed form in the plane, so collinear points need no special care.
    """
    a, b = np.asarray(source, dtype=float), np.asarray(target, dtype=float)
    centre_a, centre_b = a.mean(axis=0), b.mean(axis=0)
    spread = (a - centre_a).T @ (b - centre_b)
    theta = math.atan2(spread[0, 1] - spread[1, 0], spread[0, 0] + spread[1, 1])
    x, y = centre_b - Pose2(0.0, 0.0, theta).transform(centre_a)
    return Pose2(float(x), float(y), theta)
