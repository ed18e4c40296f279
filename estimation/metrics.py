"""Errors of a path and a map against the truth. For scoring only: no estimator uses them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pitchlab.core import InputError, Landmark, Pose2, Trajectory, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.core.se2 import fit_rigid

# Truth is not interpolated across a pause longer than both of these.
_GAP_S, _GAP_PERIODS = 1.0, 5.0
# Trajectory files round their times to a microsecond.
_SAME_TIME_S = 2e-6
# Positions that spread less than this cannot show a rotation, so the headings do.
_STANDING_M = 1e-6
_MATCHING_ROUNDS = 10
_SEARCH_TURNS = 24
_JUNCTIONS = frozenset({"L", "T", "X"})


@dataclass(frozen=True, eq=False)
class _Distances:
    errors_m: Array

    @property
    def rmse_m(self) -> float:
        """The root of the mean squared error; like the others, NaN when there are no errors."""
        return _rms(self.errors_m)

    @property
    def mean_m(self) -> float:
        """The mean error."""
        return float(self.errors_m.mean()) if len(self.errors_m) else math.nan

    @property
    def max_m(self) -> float:
        """The largest error."""
        return float(self.errors_m.max()) if len(self.errors_m) else math.nan


@dataclass(frozen=True, eq=False)
class PathError(_Distances):
    """Position and heading errors at `times`, which are in seconds."""

    heading_errors_rad: Array
    times: Array
    estimate_in_truth: Pose2
    """The motion that was applied to the estimate first."""

    @property
    def final_m(self) -> float:
        """The last error."""
        return float(self.errors_m[-1])

    @property
    def heading_rmse_rad(self) -> float:
        """The root of the mean squared heading error."""
        return _rms(self.heading_errors_rad)


@dataclass(frozen=True, eq=False)
class MapError(_Distances):
    """Distances between estimated landmarks and the true ones that they stand for."""

    pairs: tuple[tuple[int, int], ...]
    """Indices of an estimated and a true landmark, in the order of `errors_m`."""
    false: int
    """Estimated landmarks that stand for none, duplicates included."""
    missed: int
    """True landmarks that are not in the map."""
    map_in_truth: Pose2
    """The motion that was applied to the map first."""

    @property
    def matched(self) -> int:
        """The number of pairs."""
        return len(self.pairs)


def absolute_error(estimate: Trajectory, truth: Trajectory, align: bool = True) -> PathError:
    """The absolute pose error (APE), as `evo_ape` gives it.

    With `align`, the estimate's positions are first laid on the truth's by a rigid fit.
    """
    _, ours, true = _paired(estimate, truth)
    fit = _fit_path(ours, true) if align else Pose2()
    difference = ours.transformed(fit).poses - true.poses
    return PathError(np.hypot(*difference.T[:2]), wrap_angle(difference[:, 2]), ours.times, fit)


def relative_error(
    estimate: Trajectory,
    truth: Trajectory,
    delta: float = 1.0,
    unit: Literal["m", "s", "frames"] = "m",
) -> PathError | None:
    """The relative pose error (RPE) over consecutive stretches of `delta`, in `unit`.

    It is None if the path is shorter than one stretch. As in `evo_rpe --pairs_from_reference`,
    metres are measured along the true path.
    """
    if not delta > 0:
        raise InputError(f"The stretch of a relative error must be positive; got {delta}.")
    _, ours, true = _paired(estimate, truth)
    steps = {
        "m": np.hypot(*np.diff(true.poses[:, :2], axis=0).T),
        "s": np.diff(true.times),
        "frames": np.ones(len(true) - 1),
    }[unit]
    marks, covered = [0], 0.0
    for index, step in enumerate(steps.tolist(), start=1):
        covered += step
        if covered >= delta:
            marks.append(index)
            covered = 0.0
    if len(marks) < 2:
        return None
    difference = _motions(ours.poses[marks]) - _motions(true.poses[marks])
    return PathError(
        np.hypot(*difference.T[:2]), wrap_angle(difference[:, 2]), ours.times[marks[1:]], Pose2()
    )


def pose_nees(
    estimate: Trajectory,
    covariances: Array,
    truth: Trajectory,
    estimate_in_truth: Pose2 | None = None,
) -> Array:
    """Each pose's normalised estimation error squared (NEES). An honest estimator averages 3.

    That is the squared error in units of the pose's covariance, of which `covariances` (N, 3, 3)
    holds one for each pose. Unless `estimate_in_truth` is given, the first poses coincide, as in a
    SLAM frame. Poses that claim to be exact, as that first one does, are left out.
    """
    kept, ours, true = _paired(estimate, truth)
    if estimate_in_truth is None:
        estimate_in_truth = true.pose(0) @ ours.pose(0).inverse()
    errors = ours.poses - true.transformed(estimate_in_truth.inverse()).poses
    errors[:, 2] = wrap_angle(errors[:, 2])
    variances, axes = np.linalg.eigh(covariances[kept])
    regular = variances[:, 0] > 1e-12 * variances[:, 2]
    along_axes = np.einsum("nij,ni->nj", axes[regular], errors[regular])
    return (along_axes**2 / variances[regular]).sum(axis=1)


def map_error(
    landmarks: Sequence[Landmark],
    true_landmarks: Sequence[Landmark],
    initial: Pose2 | None = None,
    align: bool = True,
    gate_m: float = 0.5,
) -> MapError:
    """Match a map to the truth one to one, and measure it after a rigid fit if `align`.

    Landmarks with ids match by id, however far apart. Others match the nearest of their kind
    within `gate_m`, starting from `initial`, the map's frame in the truth's. Without it, the
    map is also tried at the truth's centre, turned every way.
    """
    search, initial = align and initial is None, initial or Pose2()
    if not landmarks or not true_landmarks:
        return MapError(np.zeros(0), (), len(landmarks), len(true_landmarks), initial)
    ours, true = (np.array([(m.x, m.y) for m in marks]) for marks in (landmarks, true_landmarks))
    reach = np.array([[_reach(a, b, gate_m) for b in true_landmarks] for a in landmarks])

    def match(fit: Pose2, widen: float) -> tuple[Array, np.ndarray, np.ndarray]:
        distances = np.linalg.norm(fit.transform(ours)[:, None] - true, axis=2)
        allowed = distances <= widen * reach
        from scipy.optimize import linear_sum_assignment  # slow to import

        rows, columns = linear_sum_assignment(np.where(allowed, distances**2, 1e12))
        kept = allowed[rows, columns]
        return distances[rows[kept], columns[kept]], rows[kept], columns[kept]

    # A first look with a wider gate draws in a map that is turned against `initial`.
    fits = [initial]
    starts = [(initial, 1.0), (initial, 3.0)] if align else []
    for turn in np.linspace(0, math.tau, _SEARCH_TURNS, endpoint=False).tolist() if search else ():
        x, y = (true.mean(axis=0) - Pose2(0.0, 0.0, turn).transform(ours.mean(axis=0))).tolist()
        starts.append((Pose2(x, y, turn), 3.0))
    for fit, first_gate in starts:
        for widen in (first_gate, *[1.0] * _MATCHING_ROUNDS):
            _, rows, columns = match(fit, widen)
            if len(rows) >= 2:
                fit = fit_rigid(ours[rows], true[columns])
        fits.append(fit)
    fit = max(fits, key=lambda fit: (len(e := match(fit, 1.0)[0]), -float(e @ e)))
    errors, rows, columns = match(fit, 1.0)
    pairs = tuple(zip(rows.tolist(), columns.tolist(), strict=True))
    return MapError(errors, pairs, len(ours) - len(pairs), len(true) - len(pairs), fit)


def _reach(ours: Landmark, true: Landmark, gate_m: float) -> float:
    """How far apart two landmarks may be and still be the same; negative if they never are."""
    if ours.id is not None and true.id is not None:
        return math.inf if ours.id == true.id else -1.0
    kinds = {ours.kind, true.kind}
    alike = len(kinds) == 1 or "point" in kinds or ("corner" in kinds and kinds & _JUNCTIONS)
    return gate_m if alike else -1.0


def _paired(estimate: Trajectory, truth: Trajectory) -> tuple[np.ndarray, Trajectory, Trajectory]:
    """Which of the estimate's times the truth covers, and both paths at those times."""
    kept = np.zeros(len(estimate), dtype=bool)
    if len(truth):
        after = np.searchsorted(truth.times, estimate.times)
        stamps = np.concatenate([[-np.inf], truth.times, [np.inf]])
        since, until = estimate.times - stamps[after], stamps[after + 1] - estimate.times
        period = float(np.median(np.diff(truth.times))) if len(truth) > 1 else 0.0
        bridged = since + until <= max(_GAP_S, _GAP_PERIODS * period)
        kept = bridged | (np.minimum(since, until) <= _SAME_TIME_S)
    if not kept.any():
        raise InputError("The estimate and the truth share no times. Are they on the same clock?")
    times = estimate.times[kept]
    return kept, Trajectory(times, estimate.poses[kept]), truth.at(times)


def _fit_path(ours: Trajectory, true: Trajectory) -> Pose2:
    source, target = ours.poses[:, :2], true.poses[:, :2]
    if min(np.ptp(source, axis=0).max(), np.ptp(target, axis=0).max()) > _STANDING_M:
        return fit_rigid(source, target)
    turn = float(np.angle(np.exp(1j * (true.poses[:, 2] - ours.poses[:, 2])).sum()))
    x, y = (target - Pose2(0.0, 0.0, turn).transform(source)).mean(axis=0)
    return Pose2(float(x), float(y), turn)


def _motions(poses: Array) -> Array:
    """Each pose as seen from the one before it."""
    dx, dy, turn = np.diff(poses, axis=0).T
    c, s = np.cos(poses[:-1, 2]), np.sin(poses[:-1, 2])
    return np.column_stack([c * dx + s * dy, c * dy - s * dx, turn])


def _rms(values: Array) -> float:
    return math.sqrt(float(np.mean(values**2))) if len(values) else math.nan
