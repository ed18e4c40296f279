"""Checks of an estimator's output. Each gives what is wrong with it, or None.

A NaN pose compares as near to every waypoint, so unchecked it would end a route as a success.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from pitchlab.core import Landmark, Pose2, Trajectory
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.estimator import Belief, Estimate

# Rounding may leave a variance this far below zero, as a share of the largest one and outright.
_ROUNDING_SHARE, _ROUNDING = 1e-6, 1e-9


def belief_fault(belief: Any) -> str | None:
    """The fault in what `update` returned."""
    if not isinstance(belief, Belief):
        return f"something {_wrong_type(belief, 'Belief')}"
    if not isinstance(belief.pose, Pose2):
        return f"a pose that is {_wrong_type(belief.pose, 'Pose2')}"
    if _plainly_sound(belief):
        return None
    return (
        _array_fault("a pose", belief.pose, (3,))
        or _covariance_fault("a covariance", belief.covariance, (3, 3))
        or (
            None
            if belief.particles is None
            else _array_fault("particles", belief.particles, (-1, 3))
        )
    )


def landmarks_fault(landmarks: Any) -> str | None:
    """The fault in what `landmarks` returned."""
    if not isinstance(landmarks, tuple | list):
        return f"a map that is {_wrong_type(landmarks, 'tuple of Landmark')}"
    for mark in landmarks:
        if not isinstance(mark, Landmark):
            return f"a landmark that is {_wrong_type(mark, 'Landmark')}"
    if not landmarks:
        return None
    places = [(mark.x, mark.y, mark.theta or 0.0) for mark in landmarks]
    covariances = [mark.covariance for mark in landmarks if mark.covariance is not None]
    return _array_fault("landmarks", places, (-1, 3)) or (
        _covariance_fault("landmark covariances", covariances, (-1, 2, 2)) if covariances else None
    )


def estimate_fault(estimate: Any) -> str | None:
    """The fault in what `finish` returned."""
    if not isinstance(estimate, Estimate):
        return f"something {_wrong_type(estimate, 'Estimate')}"
    path, covariances = estimate.path, estimate.covariances
    if not isinstance(path, Trajectory):
        return f"a path that is {_wrong_type(path, 'Trajectory')}"
    for part in (path.times, path.poses, covariances):
        if part is not None and not isinstance(part, np.ndarray):
            return f"times, poses or covariances that are {_wrong_type(part, 'numpy array')}"
    if fault := _array_fault("times", path.times, (-1,)):
        return fault
    if not len(path):
        return "an empty path"
    for name in ("calibration", "calibration_sd"):
        numbers = getattr(estimate, name)
        if not isinstance(numbers, Mapping) or not all(
            isinstance(key, str) and isinstance(value, Real) for key, value in numbers.items()
        ):
            return f"a {name} that is not a dictionary of numbers"
    shape = (len(path), 3, 3)
    return (
        _array_fault("a path", path.poses, shape[:2])
        or (None if covariances is None else _covariance_fault("covariances", covariances, shape))
        or landmarks_fault(estimate.landmarks)
        or diagnostics_fault(estimate.diagnostics)
    )


def diagnostics_fault(diagnostics: Any) -> str | None:
    """The fault in an estimator's diagnostics, which are optional."""
    if diagnostics is None:
        return None
    if not isinstance(diagnostics, Diagnostics):
        return f"diagnostics that are {_wrong_type(diagnostics, 'Diagnostics')}"
    if not isinstance(diagnostics.mean_nis, Real):
        return f"a mean_nis that is {_wrong_type(diagnostics.mean_nis, 'float')}"
    for name, width in (("slips", 3), ("unplaced", 2)):
        rows = getattr(diagnostics, name)
        if not isinstance(rows, tuple | list):
            return f"{name} {_wrong_type(rows, 'tuple')}"
        if rows and (fault := _array_fault(name, rows, (-1, width))):
            return fault
    return _array_fault("counts of sightings", (diagnostics.sightings, diagnostics.matched), (2,))


def _plainly_sound(belief: Belief) -> bool:
    """The usual case, in a microsecond or two: this runs at every step of every filter."""
    try:
        (xx, xy, xt), (yx, yy, yt), (tx, ty, tt) = belief.covariance.tolist()
        total = sum(belief.pose) + xx + xy + xt + yx + yy + yt + tx + ty + tt
        if (particles := belief.particles) is not None:
            total += particles.sum() if particles.shape[1:] == (3,) else math.nan
        return bool(math.isfinite(total) and min(xx, yy, tt) >= 0)
    except (AttributeError, TypeError, ValueError):
        return False


def _wrong_type(value: object, wanted: str) -> str:
    return f"of type {type(value).__name__}, not {wanted}"


def _array_fault(what: str, values: Any, shape: tuple[int, ...]) -> str | None:
    """-1 in `shape` stands for any length."""
    wanted = str(shape).replace("-1", "N")
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        return f"{what} with something other than real numbers of shape {wanted}"
    if array.ndim != len(shape) or any(
        size not in (-1, actual) for size, actual in zip(shape, array.shape, strict=True)
    ):
        return f"{what} of shape {array.shape}, not {wanted}"
    return None if np.isfinite(array).all() else f"{what} with NaN or infinity"


def _covariance_fault(what: str, values: Any, shape: tuple[int, ...]) -> str | None:
    if fault := _array_fault(what, values, shape):
        return fault
    variances = np.diagonal(np.asarray(values), axis1=-2, axis2=-1)
    slack = _ROUNDING + _ROUNDING_SHARE * variances.max(axis=-1, keepdims=True).clip(0)
    if (variances < -slack).any():
        return f"{what} with the negative variance {variances.min():.3g}"
    return None
