import math
from functools import cache

import numpy as np
import pytest

from pitchlab.core import (
    InputError,
    Landmark,
    Observation,
    Odometry,
    Pose2,
    Readings,
    Sighting,
    field_named,
)
from pitchlab.core.map_file import write_map
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.hardware.camera_file import camera_from_flags
from pitchlab.hardware.datasets.picture_folder import read_picture_folder
from pitchlab.perception.methods import make_detector
from pitchlab.perception.settings import PerceptionSettings
from pitchlab.sim.camera import Studio
from pitchlab.sim.scene import WorldSettings

HALF, FULL = "spl-2012-half", "spl-2012"
START = Pose2(1.5, -0.9, 0.0)
STEP = Pose2.exp(0.045, 0.0, 0.05)


@cache
def walk(field=HALF, seed=0, noise="default", steps=100, jump=None):
    """Readings and true poses on a circle, with odometry 6% long and veering. `jump` is halfway."""
    studio, rng = Studio(WorldSettings(field=field), noise, seed), np.random.default_rng(seed)
    pose, counted, readings, truth = START, Pose2(), [], []
    for k in range(steps):
        if jump and k == steps // 2:
            pose = Pose2(*jump)
        seen = studio.sense(pose, (math.sin(k / 2), 0.3))
        readings.append(Readings(Odometry(k / 2, counted), observation=seen))
        truth.append(pose)
        pose @= STEP
        counted @= Pose2(*np.multiply(STEP, (1.06, 1, 0.95)) + rng.normal(0, 0.004, 3))
    return readings, truth


def localise(readings, truth, field=HALF, start=START, known_map=(), **changes):
    settings = EstimationSettings(method="mcl").changed({"mcl": changes})
    mcl = make_estimator(EstimatorSetup(settings, start, field and field_named(field), known_map))
    beliefs = [mcl.update(each) for each in readings]
    errors = [math.dist(b.pose[:2], pose[:2]) for b, pose in zip(beliefs, truth, strict=True)]
    return mcl, beliefs, np.array(errors)


def test_tracking_is_accurate_and_honest_about_it():
    nees = []
    for seed in range(3):
        readings, truth = walk(seed=seed)
        _, beliefs, errors = localise(readings, truth)
        assert np.sqrt(np.mean(errors**2)) < 0.06
        assert all(b.anchored and not b.lost and b.particles.shape[1] == 3 for b in beliefs)
        for belief, pose in zip(beliefs, truth, strict=True):
            error = np.subtract(belief.pose, pose)
            error[2] = math.remainder(error[2], math.tau)
            nees.append(error @ np.linalg.solve(belief.covariance, error))
    assert 0.5 < np.mean(nees) < 5


def test_a_steady_tilt_and_the_odometry_scale_are_learnt():
    readings, truth = walk(noise="harsh", seed=1)
    studio = Studio(noise="harsh", seed=1)
    shots = [studio.sense(START, (0, 0.3)).view.believed_pose.pitch for _ in range(200)]
    mcl, _, errors = localise(readings, truth)
    learnt = mcl.finish().calibration
    assert learnt["pitch_bias_deg"] == pytest.approx(math.degrees(0.3 - np.mean(shots)), abs=1)
    assert learnt["odometry_scale"] == pytest.approx(1 / 1.06, abs=0.04)
    assert errors[50:].max() < 0.2


@pytest.mark.parametrize("seed", range(2))
def test_it_starts_from_nothing(seed):
    _, beliefs, errors = localise(*walk(seed=seed), start=None)
    assert errors[30:].max() < 0.15 and not beliefs[-1].lost
    assert all(belief.lost for belief, error in zip(beliefs, errors, strict=True) if error > 1)


@pytest.mark.parametrize("jump", [(1.0, 1.0, 3.0), (0.4, 0.2, -1.5)])
def test_it_notices_a_kidnapping_and_recovers(jump):
    readings, truth = walk(jump=jump)
    _, beliefs, errors = localise(readings, truth)
    assert math.dist(truth[49][:2], truth[50][:2]) > 0.5
    assert errors[80:].max() < 0.2 and not beliefs[-1].lost


def test_on_a_full_field_only_a_start_tells_the_ends_apart():
    readings, truth = walk(FULL)
    _, beliefs, errors = localise(readings, truth, FULL)
    assert errors.max() < 0.25 and not beliefs[-1].lost
    _, beliefs, _ = localise(readings, truth, FULL, start=None)
    assert all(belief.lost for belief in beliefs)
    assert np.abs(beliefs[-1].pose[:2]) == pytest.approx(np.abs(truth[-1][:2]), abs=0.15)
    assert 0.3 < np.mean(beliefs[-1].particles[:, 0] > 0) < 0.7


def test_lines_alone_hold_the_pose():
    readings, truth = walk()
    views = [(r.odometry, r.observation) for r in readings]
    lines = [Readings(o, observation=Observation(o.time, (), s.lines, s.view)) for o, s in views]
    assert localise(lines, truth)[2][-1] < 0.1 < localise(lines, truth, use_lines=False)[2][-1]


def test_a_saved_map_sets_the_frame(tmp_path):
    frame = Pose2(-4.0, 2.0, 1.0)
    marks = [Landmark(m.kind, *frame.transform((m.x, m.y))) for m in field_named(HALF).landmarks]
    write_map(tmp_path / "map.csv", marks)
    readings, truth = walk()
    moved = [frame @ pose for pose in truth]
    errors = localise(readings, moved, start=None, map_file=str(tmp_path / "map.csv"))[2]
    assert errors[60:].max() < 0.2


def test_numbered_landmarks_need_no_camera_and_may_share_a_number():
    places = [(7, 0.0, 3.0), (7, 3.0, 3.0), (9, 3.0, -2.0)]
    known = tuple(Landmark("point", x, y, id=number) for number, x, y in places)
    seen = [
        Sighting("point", *START.between(Pose2(x, y))[:2], 0.02**2 * np.eye(2), id=number)
        for number, x, y in [*places, (5, 1.0, 1.0)]
    ]
    readings = [
        Readings(Odometry(t, Pose2()), observation=Observation(t, (*seen,))) for t in range(5)
    ]
    assert localise(readings, [START] * 5, None, None, known)[2][-1] < 0.05


def test_seeing_nothing_it_follows_the_odometry_and_grows_unsure():
    readings = [Readings(Odometry(t, Pose2(0.1 * t))) for t in range(10)]
    _, beliefs, errors = localise(readings, [START @ r.odometry.pose for r in readings])
    assert errors.max() < 1e-9 and beliefs[-1].covariance[1, 1] > beliefs[0].covariance[1, 1]
    assert localise(readings, [START] * 10, start=None)[1][-1].lost


def test_a_seed_repeats_exactly():
    first, second = (localise(*walk(steps=20), start=None)[0].finish() for _ in range(2))
    assert first.path.poses.tobytes() == second.path.poses.tobytes()


def test_without_a_map_it_says_how_to_give_one():
    with pytest.raises(InputError, match="map_file"):
        localise([], [], field=None)


def test_staring_at_a_false_landmark_does_not_move_the_robot():
    view = walk()[0][0].observation.view
    false = Sighting("L", 1.2, 0.1, 1e-3 * np.eye(2), 1e-4 * np.eye(2), theta=2.0, theta_sd=0.05)
    readings = [
        Readings(Odometry(t, Pose2()), observation=Observation(t, (false,), view=view))
        for t in range(40)
    ]
    _, beliefs, errors = localise(readings, [Pose2(0.3, 0, 0)] * 40, start=Pose2(0.3, 0, 0))
    assert errors.max() < 0.05 and beliefs[-1].lost


def test_the_real_walk(real_data):
    camera, detector = camera_from_flags(60, 0.49, 14.5), make_detector(PerceptionSettings())
    stills = read_picture_folder(real_data / "photos" / "walk", camera.lens, camera.pose)
    readings = [Readings(r.odometry, observation=detector.detect(r.frame)) for r in stills.readings]
    errors = localise(readings, stills.true_path.poses, FULL, Pose2(-2.8, 0, 0))[2]
    assert np.sqrt(np.mean(errors**2)) < 0.2


def test_after_a_carry_on_a_full_field_the_half_turn_is_open_and_shows_in_the_covariance():
    readings, truth = walk(FULL, jump=(-2.0, 0.5, 2.0))
    mcl, beliefs, errors = localise(readings, truth, FULL)
    assert not beliefs[45].lost and beliefs[-1].lost and mcl.diagnostics().half_turn_open
    mirrored_m = 2 * math.hypot(*truth[-1][:2])
    assert min(errors[-1], abs(errors[-1] - mirrored_m)) < 0.2
    x, y, _ = beliefs[-1].pose
    for to_other_end in ((-2 * x, -2 * y, math.pi), (-2 * x, -2 * y, -math.pi)):
        assert to_other_end @ np.linalg.solve(beliefs[-1].covariance, to_other_end) < 10
