"""Recovery from a slip: a motion that odometry missed, after which no sighting fits the map."""

import math

import numpy as np

from pitchlab.core.arrays import Records
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.jcbb import Matches, associate
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.state import SlamState

_POINT = KINDS.index("point")
# After this many observations in a row that fit no mapped landmark, the filter tries whether a
# slip of this size explains them.
_FAILURES = 2
_SLIP_SDS = (0.15, 0.15, 0.3)
_GATE_CHI2 = 9.0


class SlipRecovery:
    """Associates again under a wider pose covariance, and keeps that if it fits."""

    def __init__(self, state: SlamState, landmarks: LandmarkManager) -> None:
        self._state, self._map = state, landmarks
        self._failures = 0

    def reconsider(self, sightings: Records, matches: Matches, step: FilterStep) -> Matches:
        """The matches to go on with: those given, or better ones after a slip."""
        if any(slot >= 0 and self._map.tracks[slot].confirmed for slot in matches.slots):
            self._failures = 0
            return matches
        # A barcode names its landmark. Anything else needs a second one to back it up.
        barcodes = sightings["kind"][0] == _POINT and sightings["label"][0] != NO_LABEL
        self._failures += 1
        if self._failures < _FAILURES or not (barcodes or len(sightings) > 2):
            return matches
        pose_covariance, traits = self._state.pose_covariance, self._map.traits()
        before = pose_covariance.copy()
        pose_covariance += np.diag(np.square(_SLIP_SDS))
        traits["log_existence"][traits["log_existence"] < 0] = -math.inf
        retried = associate(self._state, sightings, traits)
        fitting = sum(
            slot >= 0 and chi2 < _GATE_CHI2
            for slot, chi2 in zip(retried.slots, retried.chi2, strict=True)
        )
        if fitting < (1 if barcodes and self._map.ids_are_unique() else 3):
            pose_covariance[:] = before
            return matches
        self._failures, step.slip_sds = 0, _SLIP_SDS
        # Being rescued must not make wrong settings look likely.
        return retried._replace(log_likelihood=matches.log_likelihood)
