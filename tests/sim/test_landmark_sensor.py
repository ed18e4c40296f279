import math

import numpy as np
import pytest
from tripod import CAMERA, CLEAN, Tripod

from pitchlab.core import CameraPose, InputError, Pose2, wrap_angle
from pitchlab.sim.camera import OfflineRenderer
from pitchlab.sim.camera.cameras import SimulatedCameras
from pitchlab.sim.camera.landmarks import SimulatedLandmarkSensor
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings, LandmarkNoise
from pitchlab.sim.scene import WorldSettings, build_scene

EXACT = LandmarkNoise().changed(LandmarkNoise.PRESETS["none"])
FACING_GOAL = (0.0, 0.0, 0.0)
ARENA = WorldSettings(field="tag-arena")


def sensor(pose=FACING_GOAL, world=None, camera_noise=CLEAN, seed=0, **faults):
    scene = build_scene(world or WorldSettings(), 0)
    return SimulatedLandmarkSensor(scene, Tripod(pose), camera_noise, EXACT.changed(faults), seed)


def readings(count, *args, **kwargs):
    made = sensor(*args, **kwargs)
    return [made.sense() for _ in range(count)]


def places(observation, pose=FACING_GOAL):
    world = (Pose2(*pose) @ Pose2(s.x, s.y) for s in observation.sightings)
    return {(round(x, 6), round(y, 6)) for x, y, _ in world}


def test_without_noise_it_reports_exactly_what_is_in_view():
    (seen,) = readings(1)
    corners = {(x, y) for x in (2.4, 3.0) for y in (-1.1, 1.1)}
    assert places(seen) == {(1.2, 0), (3, 0.7), (3, -0.7)} | corners
    for sighting in seen.sightings:
        assert np.linalg.eigvalsh(sighting.covariance).min() > 0
    assert seen.view.projection_pose == seen.view.believed_pose


def test_directions_and_lines_are_the_fields_from_any_pose():
    rng, field = np.random.default_rng(0), build_scene(WorldSettings()).field
    made, lines = sensor(), 0
    for _ in range(60):
        pose = Pose2(*rng.uniform((0, -2, -3), (2.5, 2, 3)))
        made._mount = Tripod(pose, CameraPose(0.05, 0.01, 0.5, 0.05, 0.3, rng.uniform(-1, 1)))
        seen = made.sense()
        for s in seen.sightings:
            x, y, theta = pose @ Pose2(s.x, s.y, s.theta or 0.0)
            (true,) = [m for m in field.landmarks if math.dist((m.x, m.y), (x, y)) < 1e-6]
            assert true.kind == s.kind
            assert true.theta is None or abs(wrap_angle(theta - true.theta)) < 1e-9
        for line in seen.lines:
            ends, lines = pose.transform(line.ends), lines + 1
            low, high = field.lines.min(axis=1) - 1e-6, field.lines.max(axis=1) + 1e-6
            assert ((ends[:, None] > low) & (ends[:, None] < high)).all(axis=(0, 2)).any()
            assert CAMERA.contains(line.pixels).all()
    assert lines > 60


@pytest.mark.parametrize("shape", ["box", "cylinder", "sphere"])
def test_a_solid_hides_landmarks_and_splits_lines(shape):
    block = {"shape": shape, "x_m": 1.0, "y_m": 0, "size_m": (0.36, 0.36, 0.4)}
    (clear,), (blocked,) = readings(1), readings(1, world=WorldSettings(obstacles=[block]))
    assert places(clear) - places(blocked) == {(1.2, 0)}
    front = [line for line in blocked.lines if np.allclose(line.ends[:, 0], 2.4)]
    assert len(front) == 2 and min(np.abs(line.ends[:, 1]).min() for line in front) > 0.15


def test_truth_agrees_with_the_picture_on_what_is_hidden():
    rng, outcomes = np.random.default_rng(1), []
    look = {"size_m": (0.3, 0.2, 0.35), "colour": (255, 0, 0)}
    blocks = [
        {**look, "shape": shape, "x_m": x, "y_m": y, "theta_deg": 100 * x}
        for shape in ("box", "cylinder", "sphere")
        for x, y in rng.uniform((0.5, -1.5), (2, 1.5), (3, 2)).tolist()
    ]
    empty, full = (
        OfflineRenderer(noise="none"),
        OfflineRenderer(WorldSettings(obstacles=blocks), "none"),
    )
    for _ in range(60):
        pose = rng.uniform((-0.5, -1.5, -0.6), (0, 1.5, 0.6))
        rendered = full.render(pose, (0, 0.2))
        for true in empty.render(pose, (0, 0.2)).landmarks:
            u, v = round(true.u), round(true.v)
            red = rendered.frame.image[max(v - 2, 0) : v + 3, max(u - 2, 0) : u + 3, 1] < 10
            if red.all() or not red.any():
                outcomes.append((red.all(), true not in rendered.landmarks))
    hidden, reported = np.array(outcomes).T
    assert hidden.sum() > 20 and np.array_equal(hidden, reported)


def test_pixel_and_direction_noise():
    seen = readings(500, column_px=2, row_px=0.5, post_row_px=1, direction_deg=3)
    values = np.array([[(s.u, s.v, s.theta or 0) for s in o.sightings] for o in seen])
    for sighting, column in zip(seen[0].sightings, values.transpose(1, 0, 2), strict=True):
        expected = (
            2,
            1 if sighting.kind == "post" else 0.5,
            math.radians(3) * bool(sighting.theta),
        )
        assert wrap_angle((column - column[0]) / (50, 50, 1)).std(axis=0) * (
            50,
            50,
            1,
        ) == pytest.approx(expected, rel=0.12)
    assert np.std([o.lines[0].pixels for o in seen], axis=0) == pytest.approx(
        np.full((2, 2), 0.5), rel=0.12
    )


@pytest.mark.parametrize("reading_deg", [1.4, 90])
def test_covariances_and_the_tilt_reading_are_honest(reading_deg):
    noise = CLEAN.changed({"tilt_bias_deg": 0.3, "pitch_jitter_deg": 0.6, "roll_jitter_deg": 0.5})
    made = sensor(
        camera_noise=noise,
        column_px=0.5,
        row_px=0.25,
        post_row_px=0.6,
        tilt_reading_deg=reading_deg,
    )
    truth = [(s.x, s.y) for s in readings(1)[0].sightings]
    scores, tilt_scores = [], []
    for seed in range(400):
        made.reset(seed)
        seen = made.sense()
        for s, true in zip(seen.sightings, truth, strict=True):
            error = np.subtract((s.x, s.y), true)
            scores.append(error @ np.linalg.solve(s.covariance, error))
        believed, tilt = seen.view.believed_pose, seen.view.tilt
        error = np.array((believed.pitch + tilt.pitch - 0.25, believed.roll + tilt.roll))
        tilt_scores.append(error @ tilt.information @ error)
    assert (np.mean(scores), np.mean(tilt_scores)) == pytest.approx((2, 2), abs=0.3)


def test_it_has_the_tilt_errors_of_pictures():
    made = sensor(camera_noise=CameraNoise(), seed=7)
    cameras = SimulatedCameras(made._oracle.scene, made._mount, CameraSettings(), CameraNoise(), 7)
    for _ in range(3):
        assert made.sense().view.believed_pose == cameras.capture("top").camera_pose


def test_misses_leave_the_others_noise_alone():
    every, some = (readings(300, column_px=1, miss_probability=p) for p in (0, 0.3))
    assert all(places(b) <= places(a) for a, b in zip(every, some, strict=True))
    for part in ("sightings", "lines"):
        counts = [sum(len(getattr(o, part)) for o in seen) for seen in (every, some)]
        assert counts[1] / counts[0] == pytest.approx(0.7, abs=0.04)


def test_range_thinness_and_the_margin_each_take_their_share():
    assert places(readings(1, max_range_m=2.7)[0]) == {(1.2, 0), (2.4, 1.1), (2.4, -1.1)}
    thickness = CAMERA.fy * 0.5 * 0.05 / (2.35**2 + 1.1**2)
    corner = next(s for s in readings(1)[0].sightings if s.kind == "L" and s.y > 0)
    for fault in ({"half_seen_px": thickness}, {"margin_px": corner.u + 0.5}):
        found = [(2.4, 1.1) in places(seen) for seen in readings(500, **fault)]
        assert np.mean(found) == pytest.approx(0.5, abs=0.07)


def test_false_sightings_come_at_their_rate():
    true = places(readings(1)[0])
    counts = [len(places(o) - true) for o in readings(600, false_per_picture=0.8, max_range_m=5)]
    assert (np.mean(counts), np.var(counts)) == pytest.approx((0.8, 0.8), abs=0.13)


def test_tags_are_seen_only_whole_large_enough_and_from_the_front():
    (seen,) = readings(1, (-0.5, 0, 0), ARENA)
    assert [(s.kind, s.id) for s in seen.sightings] == [("tag", 0), ("tag", 1)]
    assert places(seen, (-0.5, 0, 0)) == {(1.525, -0.7625), (1.525, 0.7625)}
    assert abs(seen.sightings[0].theta) == pytest.approx(math.pi)
    assert not readings(1, (-0.5, 0, 0), ARENA, least_tag_px=25)[0].sightings
    assert not readings(1, (0.1, 0, 0), ARENA)[0].sightings
    away = WorldSettings(tags=[{"id": 9, "x_m": 1.5, "y_m": 0.3}])
    assert all(s.kind != "tag" for s in readings(1, world=away)[0].sightings)


def test_tag_covariances_are_honest():
    noise = CLEAN.changed({"pitch_jitter_deg": 2, "roll_jitter_deg": 0.5})
    seen = [o.sightings[0] for o in readings(500, (-0.5, 0, 0), ARENA, noise, tag_corner_px=0.3)]
    errors = [np.subtract((s.x, s.y), (2.025, -0.7625)) for s in seen]
    scores = [e @ np.linalg.solve(s.covariance, e) for e, s in zip(errors, seen, strict=True)]
    assert np.mean(scores) == pytest.approx(2, abs=0.4)
    assert np.std([wrap_angle(s.theta - math.pi) / s.theta_sd for s in seen]) == pytest.approx(
        1, abs=0.1
    )


def test_an_unknown_camera_is_named():
    with pytest.raises(InputError, match="Did you mean 'bottom'"):
        sensor().sense("botom")
