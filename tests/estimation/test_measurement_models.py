import math
from dataclasses import replace

import numpy as np
import pytest
from derivatives import numeric_jacobian
from synthetic_slam import CAMERA

from pitchlab.core import (
    CameraPose,
    LineSighting,
    Observation,
    Pose2,
    Sighting,
    TiltMeasurement,
    View,
    ground_to_pixels,
    pixels_to_ground,
)
from pitchlab.estimation.models import ground_ray
from pitchlab.estimation.models.camera_attitude import tilt_equations
from pitchlab.estimation.models.measurement import (
    LOCAL_SIZE,
    PARAMETERS,
    correct,
    inverse_measurement,
    new_linearisation,
    sighting_residual,
)
from pitchlab.estimation.models.packed import GROUND_RAY, RANGE_BEARING, PackedSighting
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.settings import SightingNoise
from pitchlab.estimation.slam import factors

NOISE = SightingNoise(position_sd_m=0)
POSE = Pose2(0.5, -1.0, 2.9)
SEEN = np.array([1.9, 1.6])
ATTITUDE_ERROR = np.pad([0.12, -0.04], (0, LOCAL_SIZE - PARAMETERS - 2))
VELOCITY = (0.2, -0.05, 0.4, 1.5)
BELIEVED = CameraPose(0.05, 0.02, 0.5, 0.03, 0.25, 0.5)
COVARIANCE = np.array([[0.004, 0.001], [0.001, 0.002]])


def pack_sightings(observation):
    return SightingPacker(NOISE, True).pack(observation, 0, VELOCITY)[0]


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


def tag_sighting():
    seen, view = Sighting("tag", *SEEN, COVARIANCE), View(CAMERA, BELIEVED, BELIEVED)
    return pack_sightings(Observation(0, (seen,), (), view))[0]


def corrected_at(packed, x):
    local = new_linearisation()
    local.x[:] = x
    correct(packed, local)
    return local


def evaluate(packed, x):
    packed = PackedSighting(*packed.item())
    local = corrected_at(packed, x)
    sighting_residual(packed, local)
    return local.residual, local.jacobian


def place(packed, pose, parameters):
    packed = PackedSighting(*packed.item())
    local = corrected_at(packed, np.r_[pose, 0, 0, parameters])
    return np.array(inverse_measurement(packed, local)), local.jacobian


def test_a_sighting_that_was_cast_on_the_ground_gets_the_ray_model():
    assert (ground_sighting()["model"], range_sighting()["model"]) == (GROUND_RAY, RANGE_BEARING)


def test_a_ray_is_exact_under_seven_degrees_of_tilt():
    assert place(ground_sighting(), POSE, ATTITUDE_ERROR)[0] == pytest.approx(POSE.transform(SEEN))


@pytest.mark.parametrize("make", [ground_sighting, range_sighting, tag_sighting])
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
    ((a, b, *_, value),) = tilt_equations(TiltMeasurement(0.02, -0.01, information))
    assert np.outer((a, b), (a, b)) == pytest.approx(information, rel=0.05)
    assert a * 0.02 - b * 0.01 == pytest.approx(value)


def test_a_ray_is_exact_for_a_camera_with_every_steady_fault():
    focal, height, yaw = 1.06, 1.04, 0.05
    arm = height * Pose2(0, 0, yaw).transform(BELIEVED[:2])
    true = BELIEVED._replace(x=arm[0], y=arm[1], z=height * BELIEVED.z, yaw=BELIEVED.yaw + yaw)
    lens = replace(CAMERA, fx=focal * CAMERA.fx, fy=focal * CAMERA.fy)
    point = pixels_to_ground(CAMERA, BELIEVED, ground_to_pixels(lens, true, SEEN)).points[0]
    seen, view = Sighting("L", *point, COVARIANCE, COVARIANCE), View(CAMERA, BELIEVED, BELIEVED)
    parameters = 0 * ATTITUDE_ERROR
    parameters[2], parameters[3 + ground_ray.FOCAL] = yaw, math.log(focal)
    parameters[3 + ground_ray.HEIGHT_RATIO] = math.log(height)
    packed = pack_sightings(Observation(0, (seen,), (), view))[0]
    assert place(packed, Pose2(), parameters)[0] == pytest.approx(SEEN)


def test_a_late_stamp_takes_the_sighting_back_to_where_the_robot_was():
    parameters = ATTITUDE_ERROR.copy()
    parameters[3 + ground_ray.STAMP] = 0.05
    earlier = POSE @ Pose2.exp(*(-0.05 * np.array(VELOCITY[:3])))
    assert place(ground_sighting(), POSE, parameters)[0] == pytest.approx(
        earlier.transform(SEEN), abs=2e-4
    )


def test_the_line_factor_is_zero_on_its_line_and_matches_finite_differences():
    ends = np.array([[1.2, 0.5], [1.9, 1.3]])
    line = LineSighting(ends, np.array([COVARIANCE / 20, COVARIANCE]))
    observation = Observation(0, (), (line,), View(CAMERA, BELIEVED, BELIEVED))
    packed = SightingPacker(NOISE, True).pack(observation, 0, VELOCITY)[1]

    def evaluate_line(x):
        residuals, jacobians = np.zeros((1, 2)), np.zeros((1, 2, len(x)))
        factors.line(x[None].copy(), packed, residuals, jacobians)
        return residuals[0], jacobians[0]

    a, b = POSE.transform(ends[0] + np.outer((-0.5, 0.8), ends[1] - ends[0]))
    at = np.r_[POSE, a, 0, b, 0, np.zeros(ground_ray.PARAMETER_COUNT)]
    assert evaluate_line(at)[0] == pytest.approx(0, abs=1e-6)
    at += 0.002 * np.random.default_rng(0).standard_normal(len(at))
    expected = numeric_jacobian(lambda x: evaluate_line(x)[0], at)
    assert np.abs(evaluate_line(at)[0]).max() > 0.1
    assert evaluate_line(at)[1] == pytest.approx(expected, rel=0.01, abs=0.05)
