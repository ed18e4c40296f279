import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from pitchlab.core import LineSighting, Sighting
from pitchlab.hardware.json_codec import to_json

NAMES = ("own_covariance", "independent_covariance")


@pytest.mark.parametrize("name", NAMES)
def test_either_name_builds_replaces_and_reads_the_same_field(name):
    first, second = np.eye(2), 2 * np.eye(2)
    built = Sighting("L", 1.0, 0.0, np.eye(2), **{name: first})
    changed = replace(built, **{name: second})
    for other in NAMES:
        assert getattr(built, other) is getattr(replace(built, x=2.0), other) is first
        assert getattr(changed, other) is second
    assert pickle.loads(pickle.dumps(changed)).independent_covariance[0, 0] == 2
    assert set(json.loads(to_json(built))) & set(NAMES) == {"own_covariance"}


def test_an_alias_can_stand_for_a_required_argument():
    covariances = np.ones((2, 2, 2))
    line = LineSighting(np.eye(2), independent_covariances=covariances)
    assert line.own_covariances is line.independent_covariances is covariances
