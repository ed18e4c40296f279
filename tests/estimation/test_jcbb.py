import math

import numpy as np
import pytest

from pitchlab.core import Observation, Pose2, Sighting
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.estimation.slam.jcbb import AMBIGUOUS, UNMATCHED, associate
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import TRAITS

SETTINGS = EstimationSettings()


def sightings_at(bearings, kind="point"):
    seen = [Sighting(kind, 2 * math.cos(b), 2 * math.sin(b), 1e-4 * np.eye(2)) for b in bearings]
    return SightingPacker(SETTINGS.sightings, False).pack(Observation(0, tuple(seen)), 0)[0]


def matched(mapped, seen, heading_sd, kind="point", seen_kind="point"):
    """The slots for sightings at the bearings `seen`, of landmarks at the bearings `mapped`."""
    state = SlamState(SETTINGS)
    for sighting in sightings_at(mapped, kind):
        state.augment(sighting)
    state.displace(Pose2(), 0.0, heading_sd)
    traits = np.array([(KINDS.index(kind), NO_LABEL, False, 0.0)] * len(mapped), TRAITS)
    return associate(state, sightings_at(seen, seen_kind), traits).slots


def test_sightings_are_matched_jointly_where_the_nearest_neighbour_is_wrong():
    mapped = np.array([0.0, 0.15, 0.4])
    assert matched(mapped, mapped + 0.14, heading_sd=0.15) == [0, 1, 2]


def test_a_sighting_between_two_landmarks_is_left_out():
    assert matched([0.0, 0.2], [0.1], heading_sd=0.1) == [AMBIGUOUS]


def test_one_landmark_takes_one_sighting():
    assert matched([0.0], [0.0, 0.015], heading_sd=0.002) == [0, UNMATCHED]


def test_a_false_sighting_does_not_join_a_consistent_pair():
    assert matched([0.0, 0.3, -0.3], [0.05, -0.4, 0.35], heading_sd=0.1) == [0, UNMATCHED, 1]


@pytest.mark.parametrize(("seen_kind", "slot"), [("T", 0), ("L", 0), ("post", UNMATCHED)])
def test_only_likely_mistakes_of_kind_are_forgiven(seen_kind, slot):
    assert matched([0.0], [0.0], 0.01, "T", seen_kind) == [slot]


def test_a_crowded_picture_is_matched_within_the_search_limit():
    mapped = np.linspace(-3, 3, 100)
    assert matched(mapped, mapped + 0.004, heading_sd=0.03) == list(range(100))
