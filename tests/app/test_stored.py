"""What users stored with an earlier release must open whole. Never edit tests/stored."""

import json
import math
import shutil

import pytest
from command_line import REPOSITORY

from pitchlab.app import Settings, replay, run_scenario
from pitchlab.app.scenarios import load_scenario
from pitchlab.app.settings import customise
from pitchlab.app.sweeps.plan import Plan, read_sweep_file
from pitchlab.app.sweeps.store import Store
from pitchlab.core.map_file import read_map
from pitchlab.core.tum import read_tum
from pitchlab.hardware.camera_file import read_camera_file
from pitchlab.hardware.logs import read_log

V1 = REPOSITORY / "tests" / "stored" / "v1"


def test_log():
    log = read_log(V1 / "run.mcap", detections=True)
    assert (list(log.readings.times), log.warnings) == ([0, 0.5, 1], ())
    assert log.readings[2].frame.image.shape == (48, 64, 3)
    assert (len(log.true_path), len(log.true_landmarks)) == (3, 14)
    assert Settings().changed(log.settings).camera.width == 64
    assert replay(V1 / "run.mcap").odometry.poses == pytest.approx(
        read_tum(V1 / "odometry.tum").poses, abs=1e-6
    )


def test_logs_with_jpeg_pictures_and_with_none():
    jpeg, none = (read_log(V1.with_name("v2") / f"{form}.mcap") for form in ("jpeg", "none"))
    assert list(jpeg.readings.times) == list(none.readings.times) == [0, 0.5, 1]
    picture = read_log(V1 / "run.mcap").readings[2].frame.image
    assert jpeg.readings[2].frame.image == pytest.approx(picture.astype(int), abs=40)
    assert none.readings[2].frame is None and none.readings[2].observation.view is not None


def test_summary_keeps_its_keys(tmp_path):
    stored = json.loads((V1 / "summary.json").read_text())
    run_scenario(V1 / "scenario.toml", out=tmp_path)
    assert stored.keys() <= json.loads((tmp_path / "summary.json").read_text()).keys()


def test_map():
    post, tag = read_map(V1 / "landmarks.csv")
    assert (post.kind, post.x, post.y, post.id, post.sightings) == ("post", 3, -0.7, None, 12)
    assert post.covariance.tolist() == [[0.0004, 0.0001], [0.0001, 0.0009]]
    assert (tag.id, tag.theta) == (7, 1.5)


def test_scenario():
    settings = load_scenario(V1 / "scenario.toml").settings
    assert (settings.nao.gait, settings.route.waypoints) == ("glide", ((1.0, -1.0),))
    assert (settings.events[0].time_s, settings.world.obstacles[0].x_m) == (60, 2)


def test_calibration_and_tuning():
    settings = customise(Settings(), [V1 / "settings.toml"])
    assert (settings.rollo.wheelbase_m, settings.estimation.sightings.sd_factor) == (0.21, 0.5)


def test_camera():
    setup = read_camera_file(V1 / "camera.toml")
    assert (setup.lens(640, 480).fx, setup.lens(640, 480).distortion[0]) == (560, -0.1)
    assert (setup.pose.z, setup.pose.pitch) == pytest.approx((0.5, math.radians(15)))


def test_sweep(tmp_path):
    described = read_sweep_file(str(V1 / "sweep.toml"))
    assert described.vary == {"estimator": ["ekf"], "noise.camera.tilt_bias_deg": [1, 4]}
    plan = Plan(load_scenario(described.scenario), described.vary, described.seeds)
    store = Store(tmp_path, plan, {})
    shutil.copy(V1 / "runs.jsonl", tmp_path)
    assert [(o.scores, o.error) for o in store.outcomes().values()] == [
        ({"path_rmse_m": 0.01}, ""),
        ({}, "The worker died."),
    ]
    assert [outcome.final_verdict for outcome in store.outcomes().values()] == ["", "failed"]
