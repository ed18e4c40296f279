"""Recovery from a slip: a motion that odometry missed, and that the next sightings show.

Odometry's noise is a mixture. Mostly it is the small one of the motion model. When sightings do not
fit that, they are associated again under a wider one, which is kept if it is clearly likelier:

- a skid, as large as the motion itself, which lasts until sightings show that it has ended;
- a bump, of a fixed size.

A step that no robot could make is a reset of the odometry, and is not taken for motion at all.
"""

import math

import numpy as np

from pitchlab.core import Pose2, wrap_angle
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.diagnostics import Slip
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.odometry import AT_REST
from pitchlab.estimation.models.packed import NO_LABEL, PackedSighting
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.jcbb import Matches, associate
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.skid import Deviations, skid_sds
from pitchlab.estimation.slam.state import SlamState

_POINT = KINDS.index("point")
_GATE_CHI2 = 9.0
# The log odds against a skid's beginning. It is over after this many observations without it.
_SKID_COST, _CALM_OBSERVATIONS = 3.0, 2
_JUST_SEEN = 6
# After this many observations in a row that fit no mapped landmark, a bump of each size is tried.
# The larger one is believed only of a barcode, which names its landmark.
_BUMPS = ((2, (0.15, 0.15, 0.3)), (4, (0.5, 0.5, 1.0)))
_FITTING_WITHOUT_IDS = 3
# A step is a reset if it is longer than this, beyond a speed of that plus a multiple of the last.
_RESET_M, _RESET_M_S, _RESET_SPEED_FACTOR = 0.4, 1.0, 3.0
_SPEED_MEMORY, _RESET_SD_RAD = 0.9, 0.3
# Slips this close in time are reported as one.
_SAME_SLIP_S = 2.0


class SlipRecovery:
    """Widens the pose's covariance when odometry is found to have failed."""

    def __init__(self, state: SlamState, landmarks: LandmarkManager) -> None:
        self.slips: list[Slip] = []
        self._state, self._map = state, landmarks
        self._failures = self._skidding = 0
        self._unverified: list[FilterStep] = []
        """The steps since a landmark was last seen."""
        self._metres = self._radians = 0.0
        self._last_time = self._last_slip_s = -math.inf
        self._speed = math.inf
        self._before_slip: Pose2 | None = None

    @property
    def skid_variances(self) -> Deviations:
        """Of x, y and heading: the skid that goes on unseen, and is not yet in the state."""
        if not self._skidding:
            return (0.0, 0.0, 0.0)
        along, _, turn = skid_sds(self._metres, self._radians)
        return along**2, along**2, turn**2

    def check_step(self, step: FilterStep) -> None:
        """Note a step before it is predicted. A reset is replaced by standing still, vaguely."""
        motion, seconds = step.motion, step.time - self._last_time
        metres, first = math.hypot(motion.forward, motion.left), math.isinf(seconds)
        if metres > _RESET_M + seconds * (_RESET_M_S + _RESET_SPEED_FACTOR * self._speed):
            sd = min(_RESET_M + seconds * self._speed, metres) / 4
            step.motion = AT_REST._replace(forward_sd=sd, left_sd=sd, turn_sd=_RESET_SD_RAD)
            self.slips.append(Slip(step.time, metres, abs(motion.turn)))
        elif seconds > 0 and not first:
            earlier = _SPEED_MEMORY * self._speed if math.isfinite(self._speed) else 0.0
            self._speed = max(metres / seconds, earlier)
        self._last_time = step.time
        self._metres += math.hypot(step.motion.forward, step.motion.left)
        self._radians += abs(step.motion.turn)
        self._unverified.append(step)

    def reconsider(
        self, seen: list[PackedSighting], sightings: Records, matches: Matches
    ) -> Matches:
        """The matches to go on with: those given, or better ones after a slip."""
        pose, better = self._state.pose, None
        if any(sighting.label != NO_LABEL for sighting in seen):
            better = self._try_skid(seen, sightings, matches)
        better = better or self._try_bump(seen, sightings, matches)
        chosen = better or matches
        if max(chosen.slots) < 0:
            self._map.note_unverified(self._metres, self._radians)
        self._unverified, self._metres, self._radians = [], 0.0, 0.0
        self._before_slip = better and pose
        # Being rescued must not make wrong settings look likely.
        return chosen._replace(log_likelihood=matches.log_likelihood) if better else matches

    def note_update(self, time: float) -> None:
        """After the update: record how far a slip has moved the robot."""
        if self._before_slip is None:
            return
        before, after = self._before_slip, self._state.pose
        slip = Slip(
            time, math.dist(before[:2], after[:2]), abs(wrap_angle(after.theta - before.theta))
        )
        if self.slips and time - self._last_slip_s < _SAME_SLIP_S:
            start, metres, radians = self.slips.pop()
            slip = Slip(start, metres + slip.distance_m, radians + slip.angle_rad)
        self.slips.append(slip)
        self._last_slip_s = time

    def _try_skid(
        self, seen: list[PackedSighting], sightings: Records, matches: Matches
    ) -> Matches | None:
        # Where ids repeat, one that turns up out of place is its twin, unless it was just in view.
        since = self._map.now - _JUST_SEEN if self._map.ids_repeat else -math.inf
        known = {t.label for t in self._map.tracks if not t.frozen and t.last_seen >= since}
        named = [i for i, s in enumerate(seen) if s.label != NO_LABEL and s.label in known]
        fits = all(matches.slots[i] >= 0 and matches.chi2[i] < _GATE_CHI2 for i in named)
        if fits and not (self._skidding and (named or not self._map.ids_repeat)):
            return None
        before = self._widen(skid_sds(self._metres, self._radians))
        retried = associate(self._state, sightings, self._map.traits())
        gain = retried.log_likelihood - matches.log_likelihood
        # A new landmark says nothing of a skid, so one that had begun is taken to go on.
        if named and gain <= (0.0 if self._skidding else _SKID_COST):
            self._state.pose_covariance[:] = before
            self._skidding = max(self._skidding - fits, 0)
            return None
        self._skidding = _CALM_OBSERVATIONS if named else self._skidding
        self._failures = 0
        for step in self._unverified:
            motion = step.motion
            step.slip_sds = skid_sds(math.hypot(motion.forward, motion.left), abs(motion.turn))
        return retried

    def _try_bump(
        self, seen: list[PackedSighting], sightings: Records, matches: Matches
    ) -> Matches | None:
        tracks = self._map.tracks
        if self._map.lost or any(slot >= 0 and tracks[slot].confirmed for slot in matches.slots):
            self._failures = 0
            return None
        self._failures += 1
        barcodes = seen[0].kind == _POINT and seen[0].label != NO_LABEL
        if self._failures < _BUMPS[0][0] or not (barcodes or len(seen) >= _FITTING_WITHOUT_IDS):
            return None
        named = barcodes and self._map.ids_are_unique()
        if named and self._mapped_since(seen):
            return None
        traits = self._map.traits()
        traits["log_existence"][traits["log_existence"] < 0] = -math.inf
        for failures, sds in _BUMPS if named else _BUMPS[:1]:
            if self._failures < failures:
                break
            before = self._widen(sds)
            retried = associate(self._state, sightings, traits)
            pairs = zip(retried.slots, retried.chi2, strict=True)
            fitting = sum(slot >= 0 and chi2 < _GATE_CHI2 for slot, chi2 in pairs)
            if fitting >= (1 if named else _FITTING_WITHOUT_IDS):
                self._failures, share = 0, len(self._unverified) ** -0.5
                for step in self._unverified:
                    step.slip_sds = (share * sds[0], share * sds[1], share * sds[2])
                return retried
            self._state.pose_covariance[:] = before
        return None

    def _mapped_since(self, seen: list[PackedSighting]) -> bool:
        """Whether the map grew since these ids were last seen. A loop closure must then move that
        part with the robot, which a bump would leave behind."""
        labels, mapped = {s.label for s in seen}, [t for t in self._map.tracks if t.confirmed]
        last_seen = max((t.last_seen for t in mapped if t.label in labels), default=math.inf)
        return any(track.born > last_seen for track in mapped)

    def _widen(self, sds: Deviations) -> Array:
        """Add deviations along the robot's axes to its pose. Returns the covariance before."""
        covariance, rotation = self._state.pose_covariance, self._state.pose.rotation()
        before = covariance.copy()
        covariance[:2, :2] += (rotation * np.square(sds[:2])) @ rotation.T
        covariance[2, 2] += sds[2] ** 2
        return before
