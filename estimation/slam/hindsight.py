"""Association with hindsight: each observation against the final map, from a smoothed pose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitchlab.core import Pose2
from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.front_end import PackedObservation
from pitchlab.estimation.slam.adaptive_noise import NoiseFactors, inflate_sightings
from pitchlab.estimation.slam.ekf import SlamFilter
from pitchlab.estimation.slam.factor_graph import Associations
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.jcbb import associate
from pitchlab.estimation.slam.skid import Deviations
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracking import miss_log_ratio
from pitchlab.estimation.slam.tracks import Sector
from pitchlab.estimation.slam.visibility import due_lines, due_tracks
from pitchlab.estimation.state_layout import POSE, ROBOT_SIZE

# How far a smoothed pose and a landmark may be off.
POSE_SDS, _LANDMARK_SDS = (0.03, 0.03, 0.02), (0.02, 0.02, 0.05)
_MISSED_LINE_LOG_RATIO = 1.5


class _Matched(NamedTuple):
    slots: list[int]
    lines: Indices
    log_ratio: float


class Hindsight:
    """The final map and biases, held fixed."""

    def __init__(self, slam: SlamFilter, mean: Array) -> None:
        self._slam, self._mean = slam, mean.copy()
        self._state = state = SlamState(slam.settings, slam.state.count)
        sds = np.concatenate([np.zeros(ROBOT_SIZE), np.tile(_LANDMARK_SDS, state.count)])
        self._covariance = np.diag(sds**2)
        # A robot that is still lost has a map of its own, apart from the one before.
        self._lost_since = slam.map.lost_since
        self._traits = slam.map.traits(frozen=slam.map.lost), slam.map.traits()
        self._junctions = slam.map.lines()[1]

    def associate(self, steps: Sequence[FilterStep], poses: Array, sds: Array) -> Associations:
        """Associate every observation, from poses (N, 3) with these deviations (N, 3).

        That wins back each landmark's first sightings, and those that a slip had spoilt.
        """
        # With `NO_LINE` as an index, the last row stands for no line.
        junctions_or_none = np.vstack([self._junctions, (-1, -1)])
        slots, lines = [], [np.empty(0, dtype=np.int64)]
        for step, pose, pose_sds in zip(steps, poses, sds, strict=True):
            seen = step.observation
            if seen is not None and (seen.seen or len(seen.line_ends)):
                matched = self._match(step, seen, pose, pose_sds)
                slots += matched.slots
                lines.append(matched.lines)
        return Associations(
            np.array(slots, dtype=np.int64), junctions_or_none[np.concatenate(lines)]
        )

    def log_ratio(self, step: FilterStep, pose: Pose2, sds: Deviations) -> float:
        """How much likelier a step's observation is from this pose than from one off the map."""
        if (seen := step.observation) is None:
            return 0.0
        matched, tracks = (
            self._match(step, seen, np.array(pose), np.array(sds)),
            self._slam.map.tracks,
        )
        if seen.view is None:
            return matched.log_ratio
        sector = Sector.of_view(seen.view, step.attitude_error)
        found = [tracks[slot] for slot in matched.slots if slot >= 0]
        due = due_tracks(self._state, tracks, sector, seen.floor)
        missed = sum(miss_log_ratio(t) for t in due if t.confirmed and t not in found)
        unseen = set(due_lines(self._state, self._junctions, sector)) - set(matched.lines.tolist())
        return matched.log_ratio - missed - _MISSED_LINE_LOG_RATIO * len(unseen)

    def _match(
        self, step: FilterStep, seen: PackedObservation, pose: Array, sds: Array
    ) -> _Matched:
        state, lost = self._state, step.number >= self._lost_since
        self._mean[POSE.span] = pose
        self._covariance[POSE.entries, POSE.entries] = sds**2
        state.restart(self._mean, self._covariance)
        noise = NoiseFactors._make(map(max, step.noise_factors, self._slam.noise.factors))
        if seen.picture is not None:
            state.begin_picture(seen.picture, noise.attitude)
        slots, lines, log_ratio = [], np.empty(0, dtype=np.int64), 0.0
        if len(seen.line_ends):
            line_ends = inflate_sightings(seen.line_ends, noise.sightings)
            junctions = self._junctions[:0] if lost else self._junctions
            lines, log_ratio = state.match_lines(line_ends, junctions, update=False)
        if seen.seen:
            sightings = inflate_sightings(seen.sightings, noise.sightings)
            matches = associate(state, sightings, self._traits[lost])
            slots, log_ratio = matches.slots, log_ratio + sum(matches.log_ratios)
        return _Matched(slots, lines, log_ratio)
