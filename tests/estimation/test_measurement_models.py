import math

import numpy as np
import pytest
from derivatives import numeric_jacobian
from synthetic_slam import CAMERA

from pitchlab.core import (
    CameraPose,
    Observation,
    Pose2,
    Sighting,
    TiltMeasurement,
    View,
    ground_to_pixels,
    pixels_to_ground,
)
from pitchlab.estimation.models.camera_attitude import tilt_equations
from pitchlab.estimation.models.measurement import (
    LOCAL_SIZE,
    PARAMETERS,
    inverse_measurement,
    sighting_residual,
)
from pitchlab.estimation.models.packed import GROUND_RAY, RANGE_BEARING, SIGHTING
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.settings import SightingNoise

NOISE = SightingNoise(position_sd_m=0)
POSE = Pose2(0.5, -1.0, 2.9)
SEEN = np.array([1.9, 1.6])
ATTITUDE_ERROR = np.pad([0.12, -0.04], (0, LOCAL_SIZE - PARAMETERS - 2))
COVARIANCE = np.array([[0.004, 0.001], [0.001, 0.002]])


def pack_sightings(observation):
    return np.array(SightingPacker(NOISE).pack(observation), SIGHTING)


def ground_sighting():
    believed = CameraPose(0.05, 0.02, 0.5, 0.03, 0.25, 0.5)
    projection = believed.tilted(0.09, 0.01)
    pixel = ground_to_pixels(CAMERA, believed.tilted(*ATTITUDE_ERROR[:2]), SEEN)
    cast = pixels_to_ground(CAMERA, projection, pixel)
    own = cast.own_covariances(np.eye(2))[0]
    seen = Sighting("L", *cast.points[0], own, own)
    return pack_sightings(Observation(0, (seen,), (), View(CAMERA, believed, projection)))[0]


def range_sighting():
    return pack_sightings(Observation(0, (Sighting("point", *SEEN, COVARIANCE),)))[0]


def evaluate(packed, x):
    residual, jacobian = np.empty(2), np.empty((2, LOCAL_SIZE))
    sighting_residual(packed, x, residual, jacobian)
    return residual, jacobian


def place(packed, pose, errors):
    jacobian = np.empty((2, LOCAL_SIZE))
    return np.array(inverse_measurement(packed, np.r_[pose, 0, 0, errors], jacobian)), jacobian


def test_a_sighting_that_was_cast_on_the_ground_gets_the_ray_model():
    assert (ground_sighting()["model"], range_sighting()["model"]) == (GROUND_RAY, RANGE_BEARING)


def test_a_ray_is_exact_under_seven_degrees_of_tilt():
    assert place(ground_sighting(), POSE, ATTITUDE_ERROR)[0] == pytest.approx(POSE.transform(SEEN))


@pytest.mark.parametrize("make", [ground_sighting, range_sighting])
def test_jacobians_match_finite_differences(make):
    packed = make()
    at = np.concatenate([POSE, POSE.transform(SEEN), ATTITUDE_ERROR])
    at += 0.02 * np.random.default_rng(0).standard_normal(LOCAL_SIZE)
    expected = numeric_jacobian(lambda x: evaluate(packed, x)[0], at)
    assert evaluate(packed, at)[1] == pytest.approx(expected, abs=1e-4)
    point, jacobian = place(packed, at[:3], at[5:])
    expected = numeric_jacobian(lambda x: place(packed, x[:3], x[5:])[0], at)
    assert np.delete(jacobian, [3, 4], 1) == pytest.approx(np.delete(expected, [3, 4], 1), abs=1e-6)
    at[3:5] = point
    assert evaluate(packed, at)[0] == pytest.approx(0, abs=1e-6)


def test_a_placed_sighting_has_the_covariance_that_it_came_with():
    by_noise = place(range_sighting(), Pose2(), 0 * ATTITUDE_ERROR)[1][:, 3:5]
    assert by_noise @ by_noise.T == pytest.approx(COVARIANCE, rel=0.01)


@pytest.mark.parametrize(
    "sighting",
    [
        Sighting("point", math.nan, 1.0, COVARIANCE),
        Sighting("point", math.inf, 1.0, COVARIANCE),
        Sighting("point", 0.0, 0.0, COVARIANCE),
        Sighting("point", 1.0, 1.0, np.full((2, 2), math.nan)),
        Sighting("point", 1.0, 0.0, np.diag([1.0, -1.0])),
    ],
)
def test_a_sighting_that_says_nothing_is_left_out(sighting):
    assert len(pack_sightings(Observation(0, (sighting,)))) == 0


def test_a_tilt_measured_in_one_direction_gives_one_equation():
    information = 1e3 * np.outer((0.6, 0.8), (0.6, 0.8))
    ((a, b, value),) = tilt_equations(TiltMeasurement(0.02, -0.01, information))
    assert np.outer((a, b), (a, b)) == pytest.approx(information, rel=0.01)
    assert a * 0.02 - b * 0.01 == pytest.approx(value)
