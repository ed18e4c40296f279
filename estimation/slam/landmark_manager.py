"""Map management: starting, confirming, merging and removing landmarks.

A robot that is lost maps nothing. Its map is frozen, and what it sees meanwhile is kept as
candidates, until a loop closure lays those on the map and so finds the robot again.
"""

import logging
import math
from collections.abc import Callable
from itertools import combinations, groupby

import numpy as np

from pitchlab.core import Landmark
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.front_end import PackedObservation
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import GROUND_RAY, NO_LABEL, PackedSighting
from pitchlab.estimation.settings import MappingSettings
from pitchlab.estimation.slam.field_lines import lines_between
from pitchlab.estimation.slam.jcbb import UNMATCHED
from pitchlab.estimation.slam.loop_closure import (
    LoopClosure,
    LoopCorrection,
    find_closure,
    find_duplicate,
    find_tag_closure,
    same_landmark_log_odds,
    time_of_slip,
)
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracking import (
    LINE_SEEN_LOG_RATIO,
    LOST,
    SUSPECT,
    TrackingTest,
)
from pitchlab.estimation.slam.tracks import TAG, TRAITS, Sector, Track
from pitchlab.estimation.slam.viewed_ground import ViewedGround
from pitchlab.estimation.slam.visibility import due_lines, due_tracks
from pitchlab.estimation.state_layout import ATTITUDE_ERROR

# A candidate is dropped after this many observations without it, and sooner if there are many.
_CANDIDATE_LIFE = 200
_MAX_CANDIDATES = 30
# The lines between junctions are found anew this often, and whenever the map changes.
_LINE_LIFE = 50
# The same for the landmarks that the table holds.
_TABLE_LIFE = 20
# A map of fewer landmarks cannot be found again. One that a lost robot has outgrown, for this many
# observations, is given up on.
_LEAST_MAP, _GIVE_UP = 3, 100
# The robot may have been lost for this many observations before anything showed it.
_EARLIER = 8
# A loop closure is refused if this share of what it moves would be new on well-viewed ground.
_MOST_SURPRISING = 0.3
# The second landmark with an id may be a misreading, until it has this share of the first one's
# sightings, or this many.
_MISREAD_SHARE, _MISREAD_HITS = 0.1, 20
# Two field landmarks of a kind that lie this close, and were never in one picture, are one. The
# filter is too sure of both to merge them when an error of tilt or heading misplaced one.
_GHOST_M = 0.35
# A slip is as uncertain as it is large. Once it is undone, less doubt is left for the filter.
_MIN_SLIP_SD, _MAX_SLIP_SD_M, _MAX_SLIP_SD_RAD = 0.02, 0.5, 0.3


class LandmarkManager:
    """A track for each slot of the state."""

    def __init__(
        self, state: SlamState, settings: MappingSettings, id_of: Callable[[int], int | None]
    ) -> None:
        self.tracks: list[Track] = []
        self.now = 0
        """The number of observations so far."""
        self.ids_repeat = settings.repeated_ids
        self._was_full = False
        self.lost_since = math.inf
        """The number of the first observation of a robot that is lost now."""
        self.loop_corrections: list[LoopCorrection] = []
        self._given_up: list[int] = []
        self.ambiguous = False
        """It was once found in a place that had a rival."""
        self.unverified = (0.0, 0.0)
        """The metres and radians of all motion that no landmark has borne out."""
        self._test, self._viewed = TrackingTest(), ViewedGround()
        self._last_recognised = 0
        self._state = state
        self._settings = settings
        self._id_of = id_of
        self._bearings = (math.inf, -math.inf)
        self._lines: list[tuple[Track, Track]] = []
        self._junction_slots: Indices | None = None
        self._next_key = 0
        self._table_slots: Indices | None = None

    @property
    def lost(self) -> bool:
        """Whether the robot is lost."""
        return self.lost_since <= self.now

    @property
    def never_found(self) -> list[int]:
        """The first observation of each time that the robot was lost, and has not been found."""
        return [*self._given_up, int(self.lost_since)] if self.lost else self._given_up

    def traits(self, frozen: bool = False) -> Records:
        """Each landmark's `Traits`, for association with the frozen ones or with the others."""
        traits = np.array([track.traits for track in self.tracks], TRAITS)
        if self.lost:
            traits["log_existence"][[track.frozen != frozen for track in self.tracks]] = -math.inf
        return traits

    def note_unverified(self, metres: float, radians: float) -> None:
        """Count a motion after which no landmark was recognised."""
        self.unverified = (self.unverified[0] + metres, self.unverified[1] + radians)

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks, oldest first."""
        state, places, tracks = self._state, self._state.landmarks, self.tracks
        return tuple(
            self.landmark(slot, places[slot], state.position_covariance(slot), tracks[slot].hits)
            for slot in self.mapped_slots()
        )

    def table(self) -> Array:
        """`landmarks` as an array. Which of two rivals is the ghost may be a few steps behind."""
        if self._table_slots is None:
            self._table_slots = np.array(self.mapped_slots(), dtype=np.int64)
        return self._state.landmark_table(self._table_slots)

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
            if track.label != NO_LABEL and not self.ids_repeat:
                most[track.label] = max(most.get(track.label, 0), track.hits)
        slots = [
            slot
            for slot, track in enumerate(self.tracks)
            if track.confirmed
            and track.hits >= min(_MISREAD_SHARE * most.get(track.label, 0), _MISREAD_HITS)
        ]
        return sorted(set(slots) - self._ghosts(slots), key=lambda slot: self.tracks[slot].key)

    def _ghosts(self, slots: list[int]) -> set[int]:
        """Of two field landmarks that can only be one, the one that the sightings bear out less."""
        places, tracks = self._state.landmarks[:, :2].tolist(), self.tracks
        on_field = [slot for slot in slots if KINDS[tracks[slot].kind] not in ("tag", "point")]
        on_field.sort(
            key=lambda slot: (tracks[slot].kind, tracks[slot].evidence, tracks[slot].last_seen)
        )
        return {
            weak
            for _, alike in groupby(on_field, key=lambda slot: tracks[slot].kind)
            for weak, strong in combinations(alike, 2)
            if math.dist(places[weak], places[strong]) < _GHOST_M
            and same_landmark_log_odds(tracks[weak], tracks[strong]) > -math.inf
        }

    def ids_are_unique(self) -> bool:
        """Whether ids are not known to repeat, by the settings or by two seen together."""
        if self.ids_repeat:
            return False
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
        if not any(other.last_seen == now > other.born for other in self.tracks):
            track.seen_from = self._state.pose[:2]
        self._next_key += 1
        self.tracks.append(track)
        return len(self.tracks) - 1

    def maintain(
        self,
        observation: PackedObservation,
        hits: list[tuple[Track | None, float]],
        line_log_ratio: float,
    ) -> LoopCorrection | None:
        """After an observation: count misses, merge, confirm, close a loop and remove.

        `hits` has each sighting's matched track, if any, and log likelihood ratio.
        """
        sector = self._sector(observation)
        due = due_tracks(self._state, self.tracks, sector, observation.floor)
        missed = [track for track in due if track.last_seen < self.now and not track.frozen]
        if not self.lost:
            no_line = observation.picture is not None and line_log_ratio < LINE_SEEN_LOG_RATIO
            missed_a_line = no_line and due_lines(self._state, self.lines()[1], sector)
            self._watch_tracking(missed, hits, line_log_ratio, bool(missed_a_line))
        if not self.lost and observation.picture is not None:
            self._viewed.add(self.now, self._state.pose, sector)
        for track in missed:
            track.miss()
        seen, newly_confirmed = self._merge_and_confirm()
        correction = self._look_for_loop(seen, newly_confirmed)
        if self.now - self.lost_since > _GIVE_UP:
            self._give_up_if_outgrown()
        if newly_confirmed or self.now % _LINE_LIFE == 0:
            self._junction_slots = None
        if newly_confirmed or self.now % _TABLE_LIFE == 0:
            self._table_slots = None
        self._prune()
        self._state.age_rays()
        return correction

    def _watch_tracking(
        self,
        missed: list[Track],
        hits: list[tuple[Track | None, float]],
        line_log_ratio: float,
        missed_a_line: bool,
    ) -> None:
        test, seen = self._test, [t for t in self.tracks if t.last_seen == self.now] if hits else []
        new = [self.tracks.index(t) for t in seen if t.born == self.now and t.on_ground]
        before = test.onset if test.evidence else self.now
        surprises = self._viewed.count(self._state.landmarks[new], before) if new else 0
        new_tag = any(track.born == self.now and track.kind == TAG for track in seen)
        if test.update(self.now, missed, hits, surprises, line_log_ratio, missed_a_line, new_tag):
            self._last_recognised = self.now
        for track in seen:
            # The first landmarks are the map's beginning.
            track.tied |= self._last_recognised in (0, self.now)
        if test.evidence > LOST:
            self._lose_track(max(min(test.onset, self._last_recognised + 1), test.onset - _EARLIER))

    def _merge_and_confirm(self) -> tuple[list[Track], bool]:
        """Returns the tracks that were seen now, and whether one of them was confirmed."""
        seen, newly_confirmed = [], False
        trusted = not self.lost and self._test.evidence < SUSPECT
        for track in [track for track in self.tracks if track.last_seen == self.now]:
            if track.hits > 1 and track in self.tracks:
                duplicate = find_duplicate(self._state, self.tracks, self.tracks.index(track))
                track = track if duplicate is None else self._merge([(track, duplicate)])
            if trusted and track.deserves_confirming(self._settings.confirm_sightings):
                track.confirmed = newly_confirmed = True
            track.unverified = self.unverified
            seen.append(track)
        return seen, newly_confirmed

    def _look_for_loop(self, seen: list[Track], newly_confirmed: bool) -> LoopCorrection | None:
        closure = None
        if newly_confirmed or (self.lost and seen):
            lost_for = int(self.now - self.lost_since) if self.lost else None
            closure = find_closure(self._state, self.tracks, lost_for, self.ids_are_unique())
        if closure and self._contradicted(closure):
            closure = None
        for track in seen:
            young = track.kind == TAG and track.hits <= 2 * self._settings.confirm_sightings
            if not closure and young and track in self.tracks and self.ids_are_unique():
                closure = find_tag_closure(self._state, self.tracks, track, self.unverified)
        return None if closure is None else self._close_loop(closure)

    def _contradicted(self, closure: LoopClosure) -> bool:
        paired, (since, _) = [young for young, _ in closure.pairs], self._time_of_slip(closure)
        others = [
            slot
            for slot, track in enumerate(self.tracks)
            if track.born >= since and track.hits > 1 and track.on_ground and track not in paired
        ]
        surprises = self._viewed.count(
            closure.motion.transform(self._state.landmarks[others, :2]), since
        )
        return surprises > _MOST_SURPRISING * (len(paired) + surprises)

    def _lose_track(self, onset: int) -> None:
        self._test.restart()
        known = [track for track in self.tracks if track.confirmed and track.born < onset]
        if len(known) < _LEAST_MAP and not any(track.kind == TAG for track in known):
            return
        self.lost_since = onset
        self._viewed.forget_since(onset)
        for track in self.tracks:
            track.frozen = track.born < onset
            track.confirmed &= track.frozen
            # What a lost robot failed to see says nothing about the map.
            track.evidence, track.misses_in_a_row = max(track.evidence, 0.0), 0
        self._junction_slots = self._table_slots = None

    def _resume(self) -> None:
        self._table_slots = None
        self.lost_since, self._last_recognised = math.inf, self.now
        self._test.restart()
        for track in self.tracks:
            track.frozen = False
            # A tag that was well seen while the robot was lost may never be passed again.
            if track.kind == TAG and track.deserves_confirming(self._settings.confirm_sightings):
                track.confirmed = True

    def _give_up_if_outgrown(self) -> None:
        known = sum(track.confirmed for track in self.tracks)
        needed = self._settings.confirm_sightings
        if sum(not t.frozen and t.deserves_confirming(needed) for t in self.tracks) > 2 * known:
            self._given_up.append(int(self.lost_since))
            self._resume()

    def _sector(self, observation: PackedObservation) -> Sector:
        if (view := observation.view) is not None:
            return Sector.of_view(view, self._state.mean[ATTITUDE_ERROR.span].tolist())
        bearings = [sighting.azimuth for sighting in observation.seen]
        self._bearings = min([self._bearings[0], *bearings]), max([self._bearings[1], *bearings])
        return Sector.of_bearings(*self._bearings)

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
        motion, old, was_lost = closure.motion, [old for _, old in closure.pairs], self.lost
        since, place = self._time_of_slip(closure)
        moved = [s for s, t in enumerate(self.tracks) if t.born >= since and t not in old]
        distance_m, angle_rad = math.dist(motion.transform(place), place), abs(motion.theta)
        sd_m = min(distance_m + _MIN_SLIP_SD, _MAX_SLIP_SD_M)
        self._state.displace(motion, sd_m, min(angle_rad + _MIN_SLIP_SD, _MAX_SLIP_SD_RAD), moved)
        self._viewed.forget_since(since)
        for slot in moved:
            self.tracks[slot].tied = True
        self._resume()
        # A landmark may be the old one of a pair and the young one of another.
        self._merge([pair for pair in closure.pairs if pair[0] not in old])
        self.ambiguous |= closure.ambiguous
        correction = LoopCorrection(since, self.now, motion, distance_m, angle_rad, was_lost)
        self.loop_corrections.append(correction)
        return correction

    def _time_of_slip(self, closure: LoopClosure) -> tuple[int, tuple[float, float]]:
        here = self._state.pose[:2]
        return (
            (int(self.lost_since), here) if self.lost else time_of_slip(closure, self.tracks, here)
        )

    def _prune(self) -> None:
        candidates = [track for track in self.tracks if not track.confirmed]
        room = self._settings.max_landmarks - len(self.tracks)
        if len(candidates) > _MAX_CANDIDATES or room == 0:
            stale = [track for track in candidates if self.now - track.last_seen > 2]
            stale.sort(key=lambda track: (track.hits, track.last_seen))
            for track in stale[: max(1, len(candidates) - _MAX_CANDIDATES)]:
                self._remove(track)
        oldest = self.now - _CANDIDATE_LIFE
        doubted = self.lost or self._test.evidence > 0
        for track in self.tracks[::-1]:
            if track.confirmed:
                gone = track.disproved and not doubted
            else:
                gone = track.disproved or (track.last_seen < oldest and not self.lost)
            if gone:
                self._remove(track)

    def _remove(self, track: Track) -> None:
        slot = self.tracks.index(track)
        if track.confirmed or self.tracks[-1].confirmed:
            self._junction_slots = self._table_slots = None
        self._state.remove(slot)
        self.tracks[slot] = self.tracks[-1]
        self.tracks.pop()
