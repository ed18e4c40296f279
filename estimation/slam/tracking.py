"""Is the robot still on its map? A cumulative-sum test (Page, 1954) of "lost" against "tracking".

    S = max(0, S + log p(observation | lost) - log p(observation | tracking))

Landmarks and lines that are due and not seen raise S, as do new landmarks on ground that was seen
to be empty. Those that are recognised lower it. The robot is lost when S passes a threshold, and
has been since S last left zero.
"""

import math
from collections.abc import Sequence

from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.slam.tracks import TAG, Track

LOST, SUSPECT = 5.0, 2.0
# Evidence that nothing confirms or refutes fades by this much in each observation.
_FADE = 0.1
# A miss counts by how reliably its landmark is seen, and less each time: someone may be in the way.
_MOST_PER_MISS, _REPEATED_MISS, _LEAST_PER_MISS = 1.6, 0.6, 0.05
# One tag is often all that is in view, so its misses alone must be able to reach the threshold.
_REPEATED_TAG_MISS = 0.8
# A tag seldom vanishes in the very picture in which an unexpected one appears.
_REPLACED_TAG = 2.5
# A range sensor has no known field of view, and other robots often hide its landmarks. A barcode
# names its landmark, so a robot that reads them is never lost for want of one.
_POINT_SHARE = 0.15
_MOST_PER_HIT, _MOST_FOR_LINES = 4.0, 1.0
LINE_SEEN_LOG_RATIO, _MOST_PER_MISSED_LINE = 1.0, 1.0
# A surprising sighting counts by how rare such ones have been, which is learnt at this rate.
_MOST_PER_SURPRISE, _MOST_SURPRISES, _SURPRISE_RATE = 1.5, 2, 0.02
# A landmark that odometry alone has placed vouches for the robot once it is this old.
_SETTLED_OBSERVATIONS = 25


def miss_log_ratio(track: Track) -> float:
    """The evidence of one miss, -log(1 - p), with p the share of its chances that it was seen."""
    evidence = min(math.log((track.hits + track.misses + 2) / (track.misses + 1)), _MOST_PER_MISS)
    if track.on_ground or track.kind == TAG:
        return evidence
    return _POINT_SHARE * evidence * (track.label == NO_LABEL)


class TrackingTest:
    """The sum S, and the observation at which it left zero."""

    def __init__(self) -> None:
        self.evidence = 0.0
        self.onset = 0
        self._from_misses: dict[int, float] = {}
        """By landmark key: its share of S, which is withdrawn if it is seen after all."""
        self._line_hits = self._line_misses = 0
        self._surprises = 0.0
        """The mean number in an observation."""

    def restart(self) -> None:
        """Begin again from zero."""
        self.evidence = 0.0

    def update(
        self,
        now: int,
        missed: Sequence[Track],
        hits: Sequence[tuple[Track | None, float]],
        surprises: int,
        line_log_ratio: float,
        missed_a_line: bool,
        new_tag: bool,
    ) -> bool:
        """Add an observation, and say whether it showed a landmark that vouches for the pose.

        `hits` has each sighting's track, if it had one, and its log likelihood ratio.
        """
        if self.evidence == 0:
            self.onset = now
            self._from_misses.clear()
        change, recognised = -_FADE - min(line_log_ratio / 2, _MOST_FOR_LINES), False
        for track in missed:
            if track.confirmed or (track.kind == TAG and track.hits > 1):
                repeated = _REPEATED_TAG_MISS if track.kind == TAG else _REPEATED_MISS
                miss = max(repeated**track.misses_in_a_row, _LEAST_PER_MISS) * miss_log_ratio(track)
                if new_tag and track.last_seen == now - 1:
                    miss += _REPLACED_TAG
                self._from_misses[track.key] = self._from_misses.get(track.key, 0.0) + miss
                change += miss
        for seen, log_ratio in hits:
            if seen is None:
                continue
            if seen.hits > 2 and seen.born < self.onset:
                seen.tied |= seen.born < self.onset - _SETTLED_OBSERVATIONS
                withdrawn = self._from_misses.pop(seen.key, 0.0)
                if not seen.tied:
                    change -= withdrawn
                else:
                    change -= min(max(log_ratio, 0.0), _MOST_PER_HIT)
                    recognised = True
            elif seen.kind == TAG:
                change -= self._from_misses.pop(seen.key, 0.0)
        self._line_hits += line_log_ratio > LINE_SEEN_LOG_RATIO
        if missed_a_line:
            self._line_misses += 1
            change += min(math.log1p(self._line_hits / self._line_misses), _MOST_PER_MISSED_LINE)
        if surprises:
            rarity = -math.log(-math.expm1(-self._surprises - 1e-9))
            change += min(surprises, _MOST_SURPRISES) * min(rarity, _MOST_PER_SURPRISE)
        self._surprises += _SURPRISE_RATE * (surprises - self._surprises)
        self.evidence = max(self.evidence + change, 0.0)
        return recognised
