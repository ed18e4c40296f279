import json
from dataclasses import replace

import pytest
from command_line import pitchlab
from falsified_log import falsify

from pitchlab.app import Settings, replay, run_scenario
from pitchlab.app.calibration.biases import estimated_biases
from pitchlab.app.calibration.robot import learnt_biases
from pitchlab.app.report.calibration_table import calibration_table
from pitchlab.app.settings import customise, read_settings_file
from pitchlab.core import InputError
from pitchlab.estimation import Estimate
from pitchlab.estimation.settings import CalibrationPriors

LAP = {"nao.gait": "glide", "camera.sensor": "landmarks", "route.laps": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lap")


@pytest.fixture(scope="module")
def lap(folder):
    return run_scenario(estimator="ekf", noise="real", seed=1, settings=LAP, out=folder)


def test_the_file_holds_the_robots_faults_and_the_next_run_starts_better(lap, folder, tmp_path):
    out = tmp_path / "robot.toml"
    ended = pitchlab("calibrate", "robot", folder, "--out", out)
    learnt = {
        bias.name: bias for bias in customise(Settings(), [out]).estimation.calibration.learnt
    }
    for name in ("pitch_bias_deg", "yaw_bias_deg", "focal_ratio", "odometry_scale"):
        assert learnt[name].value == pytest.approx(lap.faults[name], abs=2 * learnt[name].sd)
    assert "crab_rad" not in learnt
    assert "crab_rad: no motion will" in ended.out

    start = LAP | {"loop.max_time_s": 10}
    plain, calibrated = (
        run_scenario(estimator="ekf", noise="real", seed=1, settings=start | changes)
        for changes in ({}, read_settings_file(out))
    )
    assert calibrated.scores["path_rmse_m"] < plain.scores["path_rmse_m"]

    written = out.read_text()
    assert pitchlab("calibrate", "robot", folder, "--out", out).status == 2
    assert out.read_text() == written


def test_a_replay_knows_the_logged_faults(lap, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert replay(folder).faults == summary["faults"] == lap.faults != {}
    assert summary["calibration_sd"] == lap.estimate.calibration_sd


def test_a_real_robots_table_marks_what_was_not_determined(lap):
    rows = {name: rest for name, *rest in calibration_table(replace(lap, faults={})).rows}
    assert not any(fault for fault, *_ in rows.values())
    assert (rows["focal_ratio"][-1], rows["crab_rad"][-1]) == (
        "",
        "not determined by this run",
    )


def test_an_earlier_calibration_is_carried_over_where_the_log_adds_nothing(lap):
    earlier = [
        {"name": "crab_rad", "value": 0.01, "sd": 0.005},
        {"name": "bottom.yaw_bias_deg", "value": 1.0, "sd": 0.5},
        {"name": "focal_ratio", "value": 1.5, "sd": 0.1},
    ]
    settings = lap.settings.changed({"estimation.calibration.learnt": earlier})
    learnt = [bias.model_dump() for bias in learnt_biases(replace(lap, settings=settings))]
    assert learnt[:2] == earlier[:2]
    assert learnt[2]["value"] == pytest.approx(lap.estimate.calibration["focal_ratio"], abs=1e-5)


def test_a_failed_log_and_one_that_shows_nothing_are_refused(lap):
    with pytest.raises(InputError, match="verdict is `failed`"):
        learnt_biases(replace(lap, ended_early="It fell.", broke_off=True))
    vague = replace(lap.estimate, calibration_sd=dict.fromkeys(lap.estimate.calibration_sd, 9.0))
    with pytest.raises(InputError, match="determines none"):
        learnt_biases(replace(lap, estimate=vague))


@pytest.mark.parametrize(("sd", "determined"), [(0.036, True), (0.048, False)])
def test_the_heads_lag_and_lead_count_if_their_difference_is_known(lap, sd, determined):
    values = {"head_lag_s": 0.03, "head_lead_s": -0.03}
    estimate = Estimate(lap.odometry, calibration=values, calibration_sd=dict.fromkeys(values, sd))
    biases = estimated_biases(estimate, CalibrationPriors(stamp_sd_s=0.05))
    assert [bias.determined for bias in biases.values()] == [determined] * 2


def test_a_log_falsified_from_outside_is_calibrated(tmp_path):
    run_scenario(settings={"nao.gait": "glide", "loop.max_time_s": 35}, out=tmp_path)
    falsify(tmp_path / "run.mcap", tmp_path / "false.mcap", 1.04, yaw_deg=3, height_m=0.02)
    result = replay(tmp_path / "false.mcap")
    assert result.scores["path_rmse_m"] < 0.03
    assert result.scores["nees"] < 10
    assert result.estimate.calibration["focal_ratio"] == pytest.approx(1 / 1.04, abs=0.015)
    assert result.estimate.calibration["yaw_bias_deg"] == pytest.approx(-3, abs=1.5)
