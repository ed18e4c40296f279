"""The map and the error plot, as the JSON that `drawing.js` draws."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pitchlab.app.dashboard.run_history import RunHistory, Snapshot
from pitchlab.app.runs.dead_reckoning import laid_on_start, odometry_drift
from pitchlab.core import Field, Pose2, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.core.ellipses import ellipse_95
from pitchlab.sim.scene.building import block_polygons

_DRAWN_POSES = 600
_MARGIN_M = 0.6
_FIXED_M2 = 0.25


def map_view(
    history: RunHistory, snapshot: Snapshot, goal: ArrayLike | None = None
) -> dict[str, Any]:
    """The drawing's data, in the world's frame if that is known, else in the estimator's."""
    chosen = (
        np.linspace(0, snapshot.steps - 1, min(snapshot.steps, _DRAWN_POSES)).round().astype(int)
    )
    rows = np.array([history.rows[at] for at in chosen])
    shown = slice(None)
    if snapshot.belief.in_world_frame:
        # Until its first fix a localiser's pose means nothing, and would set the plot's scale.
        fixed = np.flatnonzero(rows[:, 1] < _FIXED_M2)
        shown = slice(fixed[0], None) if len(fixed) else shown
    times = rows[:, 0]
    estimate, odometry, true_path = (Trajectory(times, rows[:, at : at + 3]) for at in (2, 5, 8))
    truth = true_path if np.isfinite(true_path.poses).all() else None
    placement = Pose2() if snapshot.belief.in_world_frame else snapshot.map_in_field
    if truth is not None and not snapshot.belief.in_world_frame:
        placement = truth.pose(0) @ estimate.pose(0).inverse()
    origin = placement or Pose2()
    estimate = estimate.transformed(origin)
    estimate = Trajectory(times[shown], estimate.poses[shown])
    drift_m = odometry_drift(odometry, truth).errors_m[shown] if truth else ()
    odometry = laid_on_start(odometry, truth or estimate)
    world = history.run.settings.world
    plan = world.plan if truth else None
    field = plan.field if plan else world.drawing if placement is not None else None
    walls = np.reshape(plan.walls if plan else (), (-1, 2, 2))
    marks = origin.transform(np.reshape([(mark.x, mark.y) for mark in snapshot.landmarks], (-1, 2)))
    true_marks = np.reshape([(mark.x, mark.y) for mark in history.run.true_landmarks], (-1, 2))
    particles = snapshot.belief.particles
    errors_m = np.hypot(*(estimate.poses - truth.poses[shown])[:, :2].T) if truth else ()

    return {
        "origin": origin,
        "bounds": field.carpet
        if field
        else _bounds(estimate.poses[:, :2], marks, true_marks, walls[:, 0]),
        "field": field and _field_view(field),
        "seen": _plain(snapshot.seen),
        "occupied": _plain(snapshot.occupied),
        "walls": [
            *_plain(walls),
            *(_plain([*block, block[0]]) for block in (block_polygons(plan) if plan else ())),
        ],
        "pose": _plain(estimate.poses[-1]),
        "ellipse": _ellipse(snapshot.belief.covariance, origin),
        "particles": [] if particles is None else _plain(origin.transform(particles[:, :2])),
        "goal": None if goal is None else _plain(origin.transform(goal)),
        "estimate": _plain(estimate.poses),
        "odometry": _plain(odometry.poses[shown]),
        "truth": _plain(truth.poses[shown]) if truth else [],
        "true_landmarks": _plain(true_marks),
        "landmarks": [
            {
                "name": mark.kind if mark.id is None else str(mark.id),
                "at": _plain(at),
                "ellipse": _ellipse(mark.covariance, origin),
            }
            for mark, at in zip(snapshot.landmarks, marks, strict=True)
        ],
        "errors": {
            "times": _plain(times[shown] - history.rows[0][0]),
            "estimate": _plain(errors_m),
            "odometry": _plain(drift_m),
            "bound": _plain(2 * np.sqrt(np.abs(rows[shown, 1]))),
        },
    }


def _field_view(field: Field) -> dict[str, Any]:
    return {
        "lines": [*_plain(field.lines), *(_plain(arc.points()) for arc in field.arcs)],
        "line_width": field.line_width,
        "marks": [(mark.x, mark.y) for mark in field.landmarks if mark.kind == "mark"],
        "posts": [(mark.x, mark.y) for mark in field.landmarks if mark.kind == "post"],
        "goal_colour": "#f2c500" if field.goal_colour == "yellow" else "white",
    }


def _bounds(*point_sets: Array) -> list[float]:
    """The view's bounds, in half metres so that they do not creep as the robot moves."""
    points = np.vstack([*point_sets, point_sets[0][0] - 1, point_sets[0][0] + 1])
    low, high = points.min(axis=0) - _MARGIN_M, points.max(axis=0) + _MARGIN_M
    return [*(math.floor(2 * v) / 2 for v in low), *(math.ceil(2 * v) / 2 for v in high)]


def _ellipse(covariance: Array | None, origin: Pose2) -> list[Any]:
    if covariance is None:
        return [0, 0, 0]
    major, minor, angle = ellipse_95(covariance[:2, :2])
    return _plain((major, minor, angle + origin.theta))


def _plain(values: ArrayLike) -> list[Any]:
    return list(np.nan_to_num(np.asarray(values, dtype=float)).round(3).tolist())
