"""Gathering the evidence of a run. Nothing here is given the ground truth."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitchlab.app.calibration.biases import deviations_from_priors
from pitchlab.app.settings import Settings
from pitchlab.app.verdict import thresholds
from pitchlab.app.verdict.evidence import Evidence, FitEvidence, total_s
from pitchlab.app.verdict.strays import stray_sightings
from pitchlab.app.verdict.timeline import Timeline
from pitchlab.core import Landmark, Trajectory
from pitchlab.core.arrays import Array
from pitchlab.core.field import FIELDS
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.field_fit import fit_to_field
from pitchlab.estimation.registration import Points

_Fields = dict[str, Any]


def gather_evidence(
    settings: Settings,
    estimate: Estimate,
    odometry: Trajectory,
    timeline: Timeline | None,
    in_world_frame: bool,
) -> Evidence:
    """The evidence in a run's estimate and steps; how it ended is the caller's to add."""
    times, landmarks = estimate.path.times, estimate.landmarks
    localises = in_world_frame or settings.on_saved_map
    by_mocap = settings.estimation.method == "mocap-ekf" or bool(
        localises and timeline is not None and timeline.mocap_poses.any() and not landmarks
    )
    found: _Fields = {
        "duration_s": float(times[-1] - times[0]),
        "travel_m": float(_travelled_m(odometry)[-1]),
        **_jump(estimate.path, odometry),
        "by_mocap": by_mocap,
        "no_map": not (localises or by_mocap or landmarks),
        "duplicate_ids": [] if localises else _duplicate_ids(settings, landmarks),
        "fit": None if localises else _fit(settings, landmarks),
        "calibration": {name: float(value) for name, value in estimate.calibration.items()},
        "bias_deviations": deviations_from_priors(estimate, settings.estimation.calibration),
    }
    if estimate.covariances is not None:
        variances = estimate.covariances[:, 0, 0] + estimate.covariances[:, 1, 1]
        found |= _uncertainty(times, np.sqrt(variances.clip(0)), by_mocap, timeline)
    elif timeline is not None:
        found |= _uncertainty(timeline.times, timeline.position_sd_m, by_mocap, timeline)
    if timeline is not None:
        found |= _lost(timeline, by_mocap) | _blindness(timeline, odometry, by_mocap)
        field = settings.world.drawing
        if in_world_frame and not by_mocap and field is not None:
            landmarks = landmarks or field.landmarks
            unsure = settings.start is None or total_s(found["lost"]) > thresholds.LOST_S
            found["half_turn_open"] = unsure and not field.half
        if landmarks and not by_mocap:
            found |= _strays(timeline, estimate, landmarks)
    if estimate.diagnostics is not None:
        found |= _diagnosed(estimate.diagnostics, float(times[0]))
    return Evidence(**found)


def _duplicate_ids(settings: Settings, landmarks: Sequence[Landmark]) -> list[int]:
    """Where ids are known to repeat, only two that lie close are likely to be one."""
    near_m = thresholds.TWINS_APART_M if settings.estimation.mapping.repeated_ids else math.inf
    named = [(int(mark.id), (mark.x, mark.y)) for mark in landmarks if mark.id is not None]
    pairs = combinations(named, 2)
    return sorted(
        {a for (a, here), (b, there) in pairs if a == b and math.dist(here, there) < near_m}
    )


def _diagnosed(diagnostics: Diagnostics, start_s: float) -> _Fields:
    sightings, nis = diagnostics.sightings, float(diagnostics.mean_nis)
    enough = sightings >= thresholds.FEWEST_MEASUREMENTS
    return {
        "matched_share": float(diagnostics.matched / sightings) if enough else None,
        "mean_nis": None if math.isnan(nis) else nis,
        "slips": (np.reshape(diagnostics.slips, (-1, 3)) - (start_s, 0, 0)).tolist(),
        "unplaced": (np.reshape(diagnostics.unplaced, (-1, 2)) - start_s).tolist(),
        **({"half_turn_open": True} if diagnostics.half_turn_open else {}),
    }


def _steps_in_robot(path: Trajectory) -> Points:
    x, y, theta = path.poses.T
    steps: Points = np.diff(x + 1j * y) * np.exp(-1j * theta[:-1])
    return steps


def _travelled_m(odometry: Trajectory) -> Array:
    return np.append(0.0, np.abs(_steps_in_robot(odometry)).cumsum())


def _jump(path: Trajectory, odometry: Trajectory) -> _Fields:
    if not len(path) == len(odometry) > 1:
        return {}
    counted = _steps_in_robot(odometry)
    # Between readings that are far apart, odometry's own error is no jump.
    jumps_m = np.abs(_steps_in_robot(path) - counted) - np.abs(counted) / 2
    at = int(jumps_m.argmax())
    return {
        "jump_m": max(float(jumps_m[at]), 0.0),
        "jump_at_s": float(path.times[at + 1] - path.times[0]),
    }


def _uncertainty(times: Array, sds_m: Array, by_mocap: bool, timeline: Timeline | None) -> _Fields:
    if by_mocap and timeline is not None and len(sds_m) == len(timeline.lost):
        # The first pose to arrive places all that came before it.
        sds_m = np.where(np.arange(len(sds_m)) < timeline.lost.argmin(), 0.0, sds_m)
    elif timeline is not None and len(sds_m) == len(timeline.lost):
        # Time spent lost is judged as such, and would swamp the mean here.
        sds_m = np.where(timeline.lost, 0.0, sds_m)
    return {
        "position_sd_m": float(np.sqrt(np.mean(sds_m**2))),
        "worst_position_sd_m": float(sds_m.max()),
        "worst_position_sd_at_s": float(times[sds_m.argmax()] - times[0]),
    }


def _runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(N, 2): where each run of true flags starts, and the first index after it."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _lost(timeline: Timeline, by_mocap: bool) -> _Fields:
    times, runs = timeline.times - timeline.times[0], _runs(timeline.lost)
    if by_mocap and timeline.lost[0] and not timeline.lost.all():
        runs = runs[1:]
    stretches = times[runs.clip(max=len(times) - 1)].tolist()
    return {"lost": stretches, "ended_lost": bool(timeline.lost[-1])}


def _blindness(timeline: Timeline, odometry: Trajectory, by_mocap: bool) -> _Fields:
    times = timeline.times - timeline.times[0]
    sightings = np.bincount(timeline.sightings[:, 0].astype(int), minlength=len(times))
    counts = timeline.mocap_poses if by_mocap else sightings
    found: _Fields = {"measurements": int(counts.sum())}
    if len(runs := _runs(counts == 0).clip(max=len(times) - 1)):
        lengths_m = np.diff(_travelled_m(odometry)[runs]).ravel()
        found["blind"] = times[runs[lengths_m.argmax()]].tolist()
        found["blind_m"] = float(lengths_m.max())
    return found


def _strays(timeline: Timeline, estimate: Estimate, landmarks: Sequence[Landmark]) -> _Fields:
    window = thresholds.STRAY_WINDOW_SIGHTINGS
    if len(timeline.sightings) < window:
        return {}
    biases = estimate.calibration
    yaw_deg = biases.get("yaw_bias_deg", biases.get("tag_yaw_bias_deg", 0.0))
    stray = stray_sightings(timeline, estimate.path, landmarks, math.radians(yaw_deg))
    shares = np.convolve(stray, np.ones(window), "valid") / window
    worst = int(shares.argmax())
    steps = timeline.sightings[[worst, worst + window - 1], 0].astype(int)
    return {
        "stray_share": float(stray.mean()),
        "worst_stray_share": float(shares[worst]),
        "worst_stray": (timeline.times[steps] - timeline.times[0]).tolist(),
    }


def _fit(settings: Settings, landmarks: Sequence[Landmark]) -> FitEvidence | None:
    field = settings.world.drawing
    marks = [mark for mark in landmarks if mark.kind not in ("tag", "point")]
    if field is None or not marks:
        return None
    fit = fit_to_field(marks, field, settings.stated_start, settings.fit_scale)
    scaled = fit if settings.fit_scale else fit_to_field(marks, field, settings.stated_start, True)
    better = None
    if len(scaled.matches) < len(marks) - 1 or not fit.usable:
        fits = {name: fit_to_field(marks, FIELDS[name]) for name in FIELDS if name != field.name}
        counts = {name: len(other.matches) for name, other in fits.items() if other.usable}
        best = max(counts, key=counts.__getitem__, default=None)
        better = best if best and counts[best] > len(scaled.matches) else None
    return FitEvidence(
        field.name,
        fit.status,
        fit.message,
        len(marks),
        len(marks) - len(fit.matches),
        fit.rmse_m,
        scaled.scale if scaled.usable and not settings.fit_scale else None,
        better,
    )
