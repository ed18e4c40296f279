import math

import numpy as np
import pytest
from derivatives import numeric_jacobian

from pitchlab.core import Pose2
from pitchlab.estimation.invariant_reset import LAST_RAY, Gauge, LastRay, inject_and_reset
from pitchlab.estimation.state_layout import HEADING, NAMED_BIASES, landmark_index

SIZE = landmark_index(2)
POINTS = (0, landmark_index(0), landmark_index(1))
SCALE_ENTRY, YAW_ENTRY = NAMED_BIASES["height_ratio"][0], NAMED_BIASES["yaw_bias_deg"][0]
GAUGE = Gauge(SCALE_ENTRY, 1.0, YAW_ENTRY, 1.0)
seeds = pytest.mark.parametrize("seed", range(4))


def reset(mean, covariance, correction, rays=None):
    mean, covariance, correction = mean.copy(), covariance.copy(), correction.copy()
    rays = np.array(rays or [LastRay()] * 2, LAST_RAY)
    inject_and_reset(mean, covariance, SIZE, correction, rays, GAUGE[:])
    assert not correction.any()
    return mean, covariance


def with_invariant_error(mean, error):
    """The whole map turned and scaled about the origin, and then each entry shifted."""
    x = mean + error
    for at in POINTS:
        turned = Pose2(0, 0, error[HEADING] + error[YAW_ENTRY]).transform(mean[at : at + 2])
        x[at : at + 2] = math.exp(error[SCALE_ENTRY]) * turned + error[at : at + 2]
    return x


def by_invariant_error(mean):
    return numeric_jacobian(lambda error: with_invariant_error(mean, error), np.zeros(SIZE))


def random_state(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(SIZE, SIZE))
    return rng.uniform(-2, 2, SIZE), root @ root.T, rng.normal(0, 0.1, SIZE)


def rays_to_landmarks(mean):
    return [LastRay(5, *(mean[at : at + 2] - mean[:2]), 0.5) for at in POINTS[1:]]


@seeds
def test_the_covariance_of_the_invariant_error_stays_as_it_was(seed):
    mean, covariance, correction = random_state(seed)
    new_mean, new_covariance = reset(mean, covariance, correction)
    jacobian = by_invariant_error(new_mean) @ np.linalg.inv(by_invariant_error(mean))
    assert new_covariance == pytest.approx(jacobian @ covariance @ jacobian.T, abs=1e-6)


@seeds
def test_a_correction_that_turns_the_map_turns_it_exactly(seed):
    mean, covariance, _ = random_state(seed)
    new_mean, _ = reset(mean, covariance, 0.7 * by_invariant_error(mean)[:, HEADING])
    assert new_mean == pytest.approx(with_invariant_error(mean, 0.7 * np.eye(SIZE)[HEADING]))


@seeds
@pytest.mark.parametrize("entry", [HEADING, YAW_ENTRY, SCALE_ENTRY])
def test_doubt_about_the_maps_turn_or_scale_stays_just_that_also_along_rays(seed, entry):
    mean, _, correction = random_state(seed)
    turn = by_invariant_error(mean)[:, entry]
    new_mean, covariance = reset(mean, np.outer(turn, turn), correction, rays_to_landmarks(mean))
    new_turn = by_invariant_error(new_mean)[:, entry]
    assert covariance == pytest.approx(np.outer(new_turn, new_turn), abs=1e-7)


def test_along_its_ray_a_landmark_is_gaussian_in_elevation():
    at, mean = landmark_index(0), np.zeros(SIZE)
    mean[at], mean[landmark_index(1)] = 3.0, 1.0
    along = np.eye(SIZE)[at]

    def range_at(elevation):
        return 0.5 / np.tan(-elevation)

    def slope_at(elevation):
        return numeric_jacobian(range_at, [elevation]).item()

    before, change, sd = -math.atan2(0.5, 3.0), 0.04, 0.02
    covariance = np.outer(along, along) * (sd * slope_at(before)) ** 2
    correction = along * change * slope_at(before)
    new_mean, covariance = reset(mean, covariance, correction, rays_to_landmarks(mean))
    assert new_mean[at] == pytest.approx(range_at(before + change))
    assert math.sqrt(covariance[at, at]) == pytest.approx(sd * slope_at(before + change))
