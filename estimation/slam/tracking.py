"""Is the robot still on its map? A cumulative-sum test (Page, 1954) of "lost" against "tracking".

    S = max(0, S + log p(observation | lost) - log p(observation | tracking))

Landmarks that are due and not seen raise S, and those that are recognised lower it. The robot is
lost when S passes a threshold, and has been since S last left zero.
"""

import math
from collections.abc import Sequence

from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import Sector, Track

LOST, SUSPECT = 5.0, 2.0
# Evidence that nothing confirms or refutes fades by this much in each observation.
_FADE = 0.1
# A miss counts by how reliably its landmark is seen, and less each time: someone may be in the way.
_MOST_PER_MISS, _REPEATED_MISS, _LEAST_PER_MISS = 1.6, 0.6, 0.05
# A barcode's sensor has no known field of view, and other robots often hide it.
_BARCODE_SHARE = 0.15
_MOST_PER_HIT, _PER_STRANGER, _MOST_FOR_LINES = 4.0, 0.5, 2.0
# A tag is due to be read only from within this angle of its normal.
_READABLE_RAD = 0.9
_TAG = KINDS.index("tag")


def due_tracks(state: SlamState, tracks: Sequence[Track], sector: Sector) -> list[Track]:
    """The landmarks that a sensor should see from the state's pose."""
    due = []
    for slot, distance, averted in state.in_sector(
        sector.x, sector.y, sector.yaw, sector.half_width
    ):
        track = tracks[slot]
        # How far a detector sees depends on the landmark: only ranges that worked count.
        if distance > 1.1 * track.farthest_m:
            continue
        if track.on_ground:
            visible = sector.near < distance < sector.far
        else:
            readable = track.kind != _TAG or averted < _READABLE_RAD
            visible = readable and distance > 0.9 * track.nearest_m
        if visible:
            due.append(track)
    return due


def miss_log_ratio(track: Track) -> float:
    """The evidence of one miss, -log(1 - p), with p the share of its chances that it was seen."""
    evidence = min(math.log((track.hits + track.misses + 2) / (track.misses + 1)), _MOST_PER_MISS)
    return evidence * (1.0 if track.on_ground or track.kind == _TAG else _BARCODE_SHARE)


class TrackingTest:
    """The sum S, and the observation at which it left zero."""

    def __init__(self) -> None:
        self.evidence = 0.0
        self.onset = 0

    def update(
        self,
        now: int,
        missed: Sequence[Track],
        hits: Sequence[tuple[Track | None, float]],
        line_log_ratio: float,
    ) -> None:
        """Add an observation. `hits` has each sighting's track, if it had one, and log ratio."""
        if self.evidence == 0:
            self.onset = now
        change = -_FADE - min(line_log_ratio / 2, _MOST_FOR_LINES)
        for track in missed:
            if track.confirmed:
                share = max(_REPEATED_MISS**track.misses_in_a_row, _LEAST_PER_MISS)
                change += share * miss_log_ratio(track)
        doubted = self.evidence + change > 0
        for seen, log_ratio in hits:
            if seen is not None and seen.hits > 2 and seen.born < self.onset:
                change -= min(max(log_ratio, 0.0), _MOST_PER_HIT)
            elif doubted and (seen is None or seen.label == NO_LABEL or seen.kind == _TAG):
                change += _PER_STRANGER if seen is None or seen.hits <= 2 else 0.0
        self.evidence = max(self.evidence + change, 0.0)
