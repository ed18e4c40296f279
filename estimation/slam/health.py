"""The SLAM filter's `Diagnostics`."""

import math
from collections.abc import Sequence

from pitchlab.core import Field
from pitchlab.estimation.diagnostics import Diagnostics, Slip
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.tracks import Track

# An innovation counts for no more than this in the mean, per dimension.
_MAX_NIS = 10.0


class Health:
    """Counts sightings and innovations, and dates what the map has been through."""

    def __init__(self, field: Field | None) -> None:
        self.times = [math.nan]
        """Of each observation, by its number."""
        self._symmetric = field is not None and not field.half
        self._sightings = self._innovations = 0
        self._nis = 0.0

    def count(self, hits: Sequence[tuple[Track | None, float]], chi2: Sequence[float]) -> None:
        """Count an observation's sightings, with their tracks and squared distances."""
        self._sightings += len(hits)
        for (track, _), squared in zip(hits, chi2, strict=True):
            if track is not None:
                self._innovations += 1
                self._nis += min(squared / 2, _MAX_NIS)

    def diagnostics(
        self, landmarks: LandmarkManager, slips: Sequence[Slip], hindsight: bool
    ) -> Diagnostics:
        """With `hindsight`, a stretch that a loop closure has placed since is not unplaced."""
        times = self.times
        large = [closed for closed in landmarks.loop_corrections if closed.is_large]
        closed = [Slip(times[each.since], each.distance_m, each.angle_rad) for each in large]
        unplaced = [] if hindsight else [(times[each.since], times[each.until]) for each in large]
        never_found = landmarks.never_found
        unplaced += [(times[since], times[-1]) for since in never_found[:1]]
        on_field = self._symmetric and any(track.on_ground for track in landmarks.tracks)
        return Diagnostics(
            self._sightings,
            sum(track.hits for track in landmarks.tracks if track.confirmed),
            self._nis / self._innovations if self._innovations else math.nan,
            tuple(sorted([*slips, *closed])),
            tuple(sorted(unplaced)),
            landmarks.ambiguous or (on_field and any(each.was_lost for each in large)),
        )
