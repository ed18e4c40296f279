"""Stray sightings: those that, seen from the estimated path, point at no landmark of the map.

This needs nothing of an estimator but its path and its map. Of the camera's biases only the yaw is
corrected, so the gates are wide, and catch a robot that is in the wrong place altogether.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pitchlab.app.verdict import thresholds
from pitchlab.app.verdict.timeline import Timeline
from pitchlab.core import Landmark, Trajectory
from pitchlab.estimation.kinds import KINDS

_ANY_KIND = (KINDS.index("corner"), KINDS.index("point"))


def stray_sightings(
    timeline: Timeline, path: Trajectory, landmarks: Sequence[Landmark], yaw_bias_rad: float
) -> NDArray[np.bool_]:
    """Whether each of the timeline's sightings is a stray."""
    steps, x, y, kinds, ids = timeline.sightings.T
    at = np.searchsorted(path.times, timeline.times[steps.astype(int)]).clip(max=len(path) - 1)
    poses = path.poses[at]
    places, turns_back = poses[:, 0] + 1j * poses[:, 1], np.exp(-1j * poses[:, 2])
    seen, any_kind = (x + 1j * y) * np.exp(1j * yaw_bias_rad), np.isin(kinds, _ANY_KIND)
    seen_m, stray = np.abs(seen), np.ones(len(seen), dtype=bool)
    for mark in landmarks:
        expected = (complex(mark.x, mark.y) - places) * turns_back
        expected_m = np.abs(expected)
        same = any_kind | (mark.kind in ("corner", "point"))
        if mark.kind in KINDS:
            same |= kinds == KINDS.index(mark.kind)
        if mark.id is not None:
            same &= np.isnan(ids) | (ids == mark.id)
        aside = np.abs(np.angle(expected * seen.conj())) < math.radians(
            thresholds.STRAY_BEARING_DEG
        )
        # An error of pitch moves a point on the ground by the square of its range.
        gate_m = thresholds.STRAY_RANGE_PER_M * seen_m * np.maximum(expected_m, 1.0)
        stray &= ~(same & aside & (np.abs(expected_m - seen_m) < gate_m))
    return stray
