"""The estimators on a camera and odometry that are not what the robot believes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from synthetic_slam import FIELD, Run, SweepingCamera, errors, estimate, oval

from pitchlab.core import InputError, Odometry, Trajectory, field_named
from pitchlab.estimation import EstimationSettings, EstimatorSetup, make_estimator
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.metrics import absolute_error, pose_nees
from pitchlab.estimation.slam.field_lines import lines_between
from pitchlab.estimation.slam.tracks import Track

both = pytest.mark.parametrize("method", ["ekf", "graph"])
every = pytest.mark.parametrize("method", ["ekf", "graph", "mcl"])
BENT = SweepingCamera(-5.0, yaw_deg=3.0, focal_ratio=1.05, height_ratio=1.05)


def on_field(run, method, readings=None, changes=None):
    settings = EstimationSettings(method=method).changed({"mcl.particles": 30, **(changes or {})})
    estimator = make_estimator(EstimatorSetup(settings, run.truth.pose(0), FIELD))
    for reading in readings or run.readings():
        estimator.update(reading)
    return estimator.finish()


def assert_found(result, name, true, sd_below):
    value, sd = result.calibration[name], result.calibration_sd[name]
    assert sd < sd_below and abs(value - true) < 3.5 * sd, (name, value, sd)


@every
def test_a_bent_camera_is_calibrated_on_a_known_field(method):
    run = Run(sensor=BENT, scale=0.85)
    result = on_field(run, method)
    assert_found(result, "pitch_bias_deg", -5.0, 0.4)
    assert_found(result, "yaw_bias_deg", 3.0, 1.3)
    assert_found(result, "focal_ratio", 1.05, 0.01)
    assert_found(result, "height_bias_m", 0.025, 0.006)
    assert_found(result, "odometry_scale", 0.85, 0.02)
    assert absolute_error(result.path, run.truth).rmse_m < (0.02 if method == "graph" else 0.06)


@both
def test_without_a_field_the_scale_stays_open_and_the_covariance_says_so(method):
    run = Run(sensor=BENT, scale=1.0)
    result = run.estimate(method)
    assert result.calibration_sd["height_ratio"] == pytest.approx(0.03, rel=0.1)
    assert errors(run, result)[1].rmse_m > 0.05
    assert pose_nees(result.path, result.covariances, run.truth).mean() < 7


@both
def test_a_field_of_the_same_shape_but_another_size_does_not_set_the_scale(method):
    sizes = ("length", "width", "penalty_distance", "circle_radius", "post_x", "post_y")
    larger = replace(FIELD, boxes=((0.78, 2.86),), **{k: 1.3 * getattr(FIELD, k) for k in sizes})
    run = Run()
    result = run.estimate(method, field=larger)
    assert result.calibration_sd["height_ratio"] > 0.02 and errors(run, result)[1].rmse_m < 0.04


@pytest.mark.parametrize("method", ["ekf", "graph"])
@pytest.mark.parametrize("lag", [1.5, -1.5])
def test_a_stamp_far_outside_its_prior_is_searched_for(method, lag):
    slow = oval(120, 0.24)
    run = Run(
        sensor=SweepingCamera(head_lag_steps=lag), truth=Trajectory(slow.times / 5, slow.poses)
    )
    result = on_field(run, method)
    offset_s = result.calibration["head_lag_s"] - result.calibration["head_lead_s"]
    assert offset_s == pytest.approx(0.1 * lag, abs=0.02)
    # The filter waits for one more picture only, so a stamp that is earlier still leaves errors.
    assert lag < 0 or errors(run, result)[1].false == 0


@every
@pytest.mark.parametrize("lag", [1.0, -1.0])
def test_a_stamp_that_is_a_whole_picture_off_under_a_moving_head(method, lag):
    slow = oval(300, 0.6)
    run = Run(
        sensor=SweepingCamera(head_lag_steps=lag), truth=Trajectory(slow.times / 5, slow.poses)
    )
    result = on_field(run, method)
    offset_s = result.calibration["head_lag_s"] - result.calibration["head_lead_s"]
    assert offset_s == pytest.approx(0.1 * lag, abs=0.005)
    path, marks = errors(run, result)
    assert path.rmse_m < 0.05 and (method == "mcl" or marks.false == 0)


@every
def test_each_of_two_cameras_gets_its_own_biases(method):
    cameras = (SweepingCamera(3.0, focal_ratio=0.96), replace(BENT, name="bottom"))
    run = Run(sensor=lambda rng, index, *seen: cameras[index // 12 % 2](rng, index, *seen))
    result = on_field(run, method)
    assert_found(result, "pitch_bias_deg", 3.0, 0.5)
    assert_found(result, "bottom.pitch_bias_deg", -5.0, 0.5)
    assert_found(result, "focal_ratio", 0.96, 0.015)
    assert_found(result, "bottom.focal_ratio", 1.05, 0.015)


@both
def test_sideways_odometry_has_a_scale_of_its_own(method):
    path = oval(200, 0.9)
    run = Run(truth=Trajectory(path.times, path.poses * (1, 1, 0)), scale=1.0, veer=0.0)
    squeezed = [
        replace(r, odometry=Odometry(r.time, r.odometry.pose._replace(y=r.odometry.pose.y / 1.25)))
        for r in run.readings()
    ]
    result = on_field(run, method, squeezed)
    assert_found(result, "sideways_scale", 1.25, 0.04)
    assert_found(result, "odometry_scale", 1.0, 0.04)


@both
def test_yaw_jitter_beyond_the_settings_is_not_blamed_on_odometry(method):
    run = Run(sensor=SweepingCamera(yaw_jitter_deg=2.5), truth=oval(400, 1.7))
    result = run.estimate(method)
    assert result.calibration["yaw_noise_factor"] > 2
    assert result.calibration["odometry_noise_factor"] < 2 and errors(run, result)[1].false == 0


@pytest.mark.parametrize("name", ["spl-2012-half", "spl-2020"])
def test_the_lines_between_a_fields_junctions_are_its_lines(name):
    field = field_named(name)
    tracks = [
        Track(key, KINDS.index(m.kind), -1, 0, 0, 1, 1, True, confirmed=True, direction_support=5)
        for key, m in enumerate(field.landmarks)
    ]
    places = np.array([(m.x, m.y, m.theta or 0.0) for m in field.landmarks])
    found = {
        frozenset(tuple(places[track.key, :2]) for track in line)
        for line in lines_between(tracks, places)
    }
    drawn = np.maximum(field.lines, (0, -math.inf)) if field.half else field.lines
    assert found == {frozenset(map(tuple, line)) for line in drawn}


@both
def test_lines_hold_the_robot_where_junctions_are_seldom_seen(method):
    run = Run(sensor=SweepingCamera(recall=0.3, lines=FIELD.lines), truth=oval(500, 2.2))
    readings = list(run.readings())
    with_lines, without = (
        absolute_error(estimate(readings, method, {"mapping.use_lines": use}).path, run.truth)
        for use in (True, False)
    )
    assert with_lines.rmse_m < 0.8 * without.rmse_m


def test_a_learnt_bias_replaces_the_prior():
    learnt = [
        {"name": "focal_ratio", "value": 1.05, "sd": 0.0},
        {"name": "odometry_scale", "value": 0.85, "sd": 0.02},
    ]
    run = Run(sensor=BENT, scale=0.85, truth=oval(3, 0.01))
    for method in ("ekf", "graph", "mcl"):
        result = on_field(run, method, changes={"calibration.learnt": learnt})
        assert result.calibration["focal_ratio"] == pytest.approx(1.05)
        assert_found(result, "odometry_scale", 0.85, 0.0201)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("focal_ration", 1.0, "Did you mean 'focal_ratio'"), ("focal_ratio", 0.04, "is a ratio")],
)
def test_a_bad_learnt_bias_is_named(name, value, message):
    with pytest.raises(InputError, match=message):
        estimate([], "ekf", {"calibration.learnt": [{"name": name, "value": value, "sd": 0.1}]})
