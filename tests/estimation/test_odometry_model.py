import math

import numpy as np
import pytest
from derivatives import numeric_jacobian

from pitchlab.core import Odometry, Pose2
from pitchlab.estimation.models.odometry import (
    BIAS_COUNT,
    CRAB,
    DELAY,
    SCALE,
    STEP,
    MotionModel,
    corrected_motion,
    move,
    pack_step,
)
from pitchlab.estimation.settings import OdometryNoise
from pitchlab.estimation.slam import factors

BIASES = np.random.default_rng(0).normal(0, 0.1, BIAS_COUNT)
START = np.array([1.0, -2.0, 2.5])


def steps_along(poses, period=0.5, **noise):
    model = MotionModel(OdometryNoise(**noise))
    return [model.step(Odometry(i * period, pose)) for i, pose in enumerate(poses)]


def moved(pose, step, biases):
    pose, by_state, by_motion = np.array(pose), np.empty((3, 3 + BIAS_COUNT)), np.empty((3, 3))
    move(pose, pack_step(step), biases, by_state, by_motion)
    return pose, np.hstack([by_state, by_motion])


@pytest.fixture
def step():
    return steps_along([Pose2(), Pose2(0.2, 0.05, 0.3)])[1]


def test_without_errors_the_model_follows_the_odometry_also_across_pi():
    poses = [Pose2(*row) for row in np.random.default_rng(0).uniform(-3.1, 3.1, (20, 3))]
    pose = poses[0]
    for step, expected in zip(steps_along(poses), poses, strict=True):
        pose, _ = moved(pose, step, np.zeros(BIAS_COUNT))
        assert pose == pytest.approx(expected)


def test_jacobian_matches_finite_differences_of_a_noisy_move(step):
    def noisy_move(x):
        biases, noise = x[3:-3].copy(), x[-3:]
        *chord, turn = corrected_motion(step, biases, np.empty((3, BIAS_COUNT))) + noise
        half_turn = Pose2(0.0, 0.0, turn / 2)
        ahead = Pose2(*math.exp(biases[SCALE]) * Pose2(0, 0, biases[CRAB]).transform(chord))
        return np.array(Pose2(*x[:3]) @ half_turn @ ahead @ half_turn)

    at = np.concatenate([START, BIASES, np.zeros(3)])
    pose, jacobian = moved(START, step, BIASES)
    assert noisy_move(at) == pytest.approx(pose)
    assert jacobian == pytest.approx(numeric_jacobian(noisy_move, at), abs=1e-7)


def test_the_graph_factor_is_the_same_model(step):
    def evaluate(x):
        residuals, jacobians = np.zeros((1, 3)), np.zeros((1, 3, len(x)))
        factors.odometry(x[None].copy(), np.array([step], STEP), residuals, jacobians)
        return residuals[0], jacobians[0]

    at = np.concatenate([START, moved(START, step, BIASES)[0], BIASES])
    assert evaluate(at)[0] == pytest.approx(0, abs=1e-9)
    at += 0.03 * np.random.default_rng(1).standard_normal(len(at))
    assert evaluate(at)[1] == pytest.approx(
        numeric_jacobian(lambda x: evaluate(x)[0], at), abs=1e-5
    )


@pytest.mark.parametrize("count", [4, 100])
def test_noise_over_a_metre_does_not_depend_on_the_rate_of_readings(count):
    poses = [Pose2(i / count) for i in range(count + 1)]
    steps = np.array(steps_along(poses, 5 / count, distance_sd_m=0.05, heading_sd_rad=0.1), STEP)
    assert math.hypot(*steps["forward_sd"]) == pytest.approx(0.05, rel=0.02)
    assert math.hypot(*steps["turn_sd"]) == pytest.approx(0.1, rel=0.02)


def test_a_delay_holds_the_robot_back_until_it_stops():
    biases, pose, places = 0.2 * np.eye(BIAS_COUNT)[DELAY], np.zeros(3), []
    for step in steps_along([Pose2(x) for x in (0.0, 0.5, 1.0, 1.0)]):
        pose, _ = moved(pose, step, biases)
        places.append(pose[0])
    assert places == pytest.approx([0.0, 0.3, 0.8, 1.0])


def test_repeated_stamps_give_finite_steps():
    assert np.isfinite(steps_along([Pose2(), Pose2(0.1), Pose2(0.2)], period=0.0)).all()
