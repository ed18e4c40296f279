"""Map management: starting, confirming, merging and removing landmarks."""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pitchlab.core import Landmark, Pose2
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.front_end import PackedObservation
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import GROUND_RAY, NO_LABEL, PackedSighting
from pitchlab.estimation.settings import MappingSettings
from pitchlab.estimation.slam.field_lines import lines_between
from pitchlab.estimation.slam.jcbb import UNMATCHED
from pitchlab.estimation.slam.loop_closure import LoopClosure, find_closure, find_duplicate
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import TRAITS, Sector, Track
from pitchlab.estimation.state_layout import ATTITUDE_ERROR

# A candidate is dropped after this many observations without it, and sooner if there are many.
_CANDIDATE_LIFE = 200
_MAX_CANDIDATES = 30
# The lines between junctions are found anew this often, and whenever the map changes.
_LINE_LIFE = 50
# The robot is lost when two mapped landmarks were each missed this often, and none was seen.
_LOST_MISSES = 4
# A tag is due to be read only from within this angle of its normal.
_READABLE_RAD = 0.9
# The second landmark with an id may be a misreading, until it has this share of the first one's
# sightings, or this many.
_MISREAD_SHARE, _MISREAD_HITS = 0.1, 20
# A slip is as uncertain as it is large. Once it is undone, less doubt is left for the filter.
_MIN_SLIP_SD, _MAX_SLIP_SD_M, _MAX_SLIP_SD_RAD = 0.02, 0.5, 0.3
_TAG = KINDS.index("tag")


class LoopCorrection(NamedTuple):
    """A motion that odometry missed, found by closing a loop."""

    since: int
    """The number of the first observation after it."""
    motion: Pose2
    """What was applied to the robot and its newer landmarks, in the map's frame."""
    sd_m: float
    sd_rad: float


class LandmarkManager:
    """A track for each slot of the state."""

    def __init__(
        self, state: SlamState, settings: MappingSettings, id_of: Callable[[int], int | None]
    ) -> None:
        self.tracks: list[Track] = []
        self.now = 0
        """The number of observations so far."""
        self._was_full = False
        self.lost = False
        self._state = state
        self._settings = settings
        self._id_of = id_of
        self._bearings = (math.inf, -math.inf)
        self._lines: list[tuple[Track, Track]] = []
        self._junction_slots: Indices | None = None
        self._next_key = 0
        self._missing: dict[int, int] = {}

    def traits(self) -> Records:
        """Each landmark's `Traits`, for association."""
        return np.array([track.traits for track in self.tracks], TRAITS)

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks, oldest first."""
        state, places, tracks = self._state, self._state.landmarks, self.tracks
        return tuple(
            self.landmark(slot, places[slot], state.position_covariance(slot), tracks[slot].hits)
            for slot in self.mapped_slots()
        )

    def landmark(self, slot: int, place: Array, covariance: Array, hits: int) -> Landmark:
        """The landmark in `slot`, put at the x, y and direction of `place`."""
        track, (x, y, direction) = self.tracks[slot], place.tolist()
        theta = direction if track.direction_support > 0 else None
        return Landmark(KINDS[track.kind], x, y, theta, self._id_of(track.label), covariance, hits)

    def lines(self) -> tuple[list[tuple[Track, Track]], Indices]:
        """The lines between mapped junctions, as their tracks and as their slots (K, 2)."""
        if self._junction_slots is None:
            self._lines = lines_between(self.tracks, self._state.landmarks)
            slots = [self.tracks.index(track) for line in self._lines for track in line]
            self._junction_slots = np.array(slots, dtype=np.int64).reshape(-1, 2)
        return self._lines, self._junction_slots

    def slots_by_key(self) -> dict[int, int]:
        """The slot of every landmark, also under the keys of the duplicates that it took over."""
        return {
            key: s for s, track in enumerate(self.tracks) for key in (track.key, *track.aliases)
        }

    def mapped_slots(self) -> list[int]:
        """The landmarks to report, oldest first."""
        most: dict[int, int] = {}
        for track in self.tracks:
            if track.label != NO_LABEL:
                most[track.label] = max(most.get(track.label, 0), track.hits)
        slots = [
            slot
            for slot, track in enumerate(self.tracks)
            if track.confirmed
            and track.hits >= min(_MISREAD_SHARE * most.get(track.label, 0), _MISREAD_HITS)
        ]
        return sorted(slots, key=lambda slot: self.tracks[slot].key)

    def ids_are_unique(self) -> bool:
        """Whether no two landmarks that were seen together carry one id."""
        mapped = [self.tracks[slot] for slot in self.mapped_slots()]
        labels = {track.key: track.label for track in mapped if track.label != NO_LABEL}
        return not any(
            key != track.key and labels.get(key) == track.label
            for track in mapped
            for key in track.companions
        )

    def start(self, seen: PackedSighting, record: PackedSighting) -> int:
        """Make a sighting a candidate. Returns its slot, or else `UNMATCHED`."""
        if len(self.tracks) >= self._settings.max_landmarks:
            if not self._was_full:
                self._was_full = True
                logging.getLogger("pitchlab").warning(
                    "The map is full, so new landmarks are left out. "
                    "Raise estimation.mapping.max_landmarks."
                )
            return UNMATCHED
        if not self._state.augment(record):
            return UNMATCHED
        on_ground = seen.model == GROUND_RAY
        kind, distance, now = seen.kind, seen.range, self.now
        track = Track(self._next_key, kind, seen.label, now, now, distance, distance, on_ground)
        track.votes[kind] = 1
        self._next_key += 1
        self.tracks.append(track)
        return len(self.tracks) - 1

    def maintain(self, observation: PackedObservation) -> LoopCorrection | None:
        """After an observation: count misses, merge, confirm, close a loop and remove."""
        seen = [track for track in self.tracks if track.last_seen == self.now]
        sector = self._sector(observation)
        self._count_misses(sector, any(t.confirmed and t.born < self._since for t in seen))
        newly_confirmed = False
        for track in seen:
            if track.hits > 1 and track in self.tracks:
                duplicate = find_duplicate(self._state, self.tracks, self.tracks.index(track))
                track = track if duplicate is None else self._merge([(track, duplicate)])
            if track.deserves_confirming(self._settings.confirm_sightings):
                track.confirmed = newly_confirmed = True
        if newly_confirmed or self.now % _LINE_LIFE == 0:
            self._junction_slots = None
        closure = None
        if newly_confirmed:
            closure = find_closure(self._state, self.tracks, self.lost, self.ids_are_unique())
        correction = None if closure is None else self._close_loop(closure)
        self._prune()
        self._state.age_rays()
        return correction

    @property
    def _since(self) -> float:
        """When the first landmark that is still missing was missed."""
        return min(self._missing.values(), default=math.inf)

    def _sector(self, observation: PackedObservation) -> Sector:
        if (view := observation.view) is not None:
            pitch, _, yaw = self._state.mean[ATTITUDE_ERROR.span].tolist()
            return Sector.of_view(view, pitch, yaw)
        bearings = [sighting.azimuth for sighting in observation.seen]
        self._bearings = min([self._bearings[0], *bearings]), max([self._bearings[1], *bearings])
        return Sector.of_bearings(*self._bearings)

    def _count_misses(self, sector: Sector, recognised: bool) -> None:
        if recognised:
            self._missing.clear()
            self.lost = False
        in_view = self._state.in_sector(sector.x, sector.y, sector.yaw, sector.half_width)
        for slot, distance, averted in in_view:
            track = self.tracks[slot]
            # How far a detector sees depends on the landmark: only ranges that worked count.
            if track.last_seen == self.now or distance > 1.1 * track.farthest_m:
                continue
            if track.on_ground:
                due = sector.near < distance < sector.far
            else:
                due = distance > 0.9 * track.nearest_m
                due &= track.kind != _TAG or averted < _READABLE_RAD
            if due:
                track.miss()
                if track.confirmed and track.misses_in_a_row >= _LOST_MISSES and not recognised:
                    self._missing.setdefault(track.key, self.now - track.misses_in_a_row)
                    self.lost = len(self._missing) > 1

    def _merge(self, pairs: list[tuple[Track, Track]]) -> Track:
        """Make one landmark of each pair; returns the last of them."""
        for first, second in pairs:
            self._state.update_with_identity(self.tracks.index(first), self.tracks.index(second))
        self._state.apply_correction()
        for pair in pairs:
            kept, duplicate = sorted(pair, key=lambda track: (-track.hits, track.key))
            kept.absorb(duplicate)
            self._remove(duplicate)
        return kept

    def _close_loop(self, closure: LoopClosure) -> LoopCorrection:
        since = min(young.born for young, _ in closure.pairs)
        old = [old for _, old in closure.pairs]
        moved = [s for s, t in enumerate(self.tracks) if t.born >= since and t not in old]
        pose = self._state.pose
        landed = closure.motion @ pose
        sd_m = math.dist(pose[:2], landed[:2]) + _MIN_SLIP_SD
        sd_rad = abs(closure.motion.theta) + _MIN_SLIP_SD
        self._state.displace(
            closure.motion, min(sd_m, _MAX_SLIP_SD_M), min(sd_rad, _MAX_SLIP_SD_RAD), moved
        )
        # A landmark may be the old one of a pair and the young one of another.
        self._merge([pair for pair in closure.pairs if pair[0] not in old])
        self._missing.clear()
        self.lost = False
        return LoopCorrection(since, closure.motion, sd_m, sd_rad)

    def _prune(self) -> None:
        candidates = [track for track in self.tracks if not track.confirmed]
        room = self._settings.max_landmarks - len(self.tracks)
        if len(candidates) > _MAX_CANDIDATES or room == 0:
            stale = [track for track in candidates if self.now - track.last_seen > 2]
            stale.sort(key=lambda track: (track.hits, track.last_seen))
            for track in stale[: max(1, len(candidates) - _MAX_CANDIDATES)]:
                self._remove(track)
        oldest = self.now - _CANDIDATE_LIFE
        for track in self.tracks[::-1]:
            # What a lost robot fails to see says nothing about the map.
            if (track.disproved and not (track.confirmed and self.lost)) or (
                not track.confirmed and track.last_seen < oldest
            ):
                self._remove(track)

    def _remove(self, track: Track) -> None:
        slot = self.tracks.index(track)
        if track.confirmed or self.tracks[-1].confirmed:
            self._junction_slots = None
        self._state.remove(slot)
        self.tracks[slot] = self.tracks[-1]
        self.tracks.pop()
