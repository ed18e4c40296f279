import json

import numpy as np
import pytest
from typer.testing import CliRunner

from pitchlab.app import run_scenario
from pitchlab.app.cli import cli
from pitchlab.app.runs.replay import replay
from pitchlab.app.settings import Settings, customise, read_settings_file
from pitchlab.core import InputError, Pose2


def calibrate(*arguments):
    result = CliRunner().invoke(cli, ["calibrate", *map(str, arguments), "--json"])
    if result.exception:
        raise result.exception
    return json.loads(result.stdout)


@pytest.mark.parametrize("encoders", [True, False])
def test_a_simulated_umbmark_recovers_the_faults_and_mends_a_replay(tmp_path, encoders):
    faults = {"wheelbase_ratio": 1.03, "diameter_ratio": 0.994}
    changes = {"noise.rollo": faults, "route.laps": 1, "rollo.encoders": encoders}
    changes["estimation.mocap.max_rate_hz"] = 2  # quicker; the log still has every pose
    folder, file = tmp_path / "run", tmp_path / "wheels.toml"
    before = run_scenario("rollo-umbmark", noise="none", settings=changes, out=folder)
    found = calibrate("umbmark", folder, "--out", file)
    assert found["runs"] == {"clockwise": 1, "counter-clockwise": 1}
    # Odometry from commands also misses the time that the motors take to obey.
    assert found["eb"] == pytest.approx(1.03, rel=0.005 if encoders else 0.01)
    assert found["ed"] == pytest.approx(0.994, rel=0.001)
    assert (tmp_path / "wheels.png").read_bytes().startswith(b"\x89PNG")
    assert ("table" in read_settings_file(file)["rollo"]) != encoders
    after = replay(folder, settings=read_settings_file(file))
    assert after.scores["odometry_rmse_m"] < before.scores["odometry_rmse_m"] / 5


def test_any_differential_drive_is_calibrated_in_its_own_settings(tmp_path):
    small = {"diffdrive.wheelbase_m": 0.1, "diffdrive.camera": False, "route.laps": 1}
    ahead, right, back, left = 0, -1.5708, 3.1416, 1.5708
    square = [(0.5, 0, right), (0.5, -0.5, back), (0, -0.5, left), (0, 0, ahead), (0, 0, right)]
    square += [(0, -0.5, ahead), (0.5, -0.5, left), (0.5, 0, back), (0, 0, right), (0, 0, ahead)]
    changes = small | {"noise.rollo.wheelbase_ratio": 1.03, "route.waypoints": square}
    folder, file = tmp_path / "run", tmp_path / "wheels.toml"
    before = run_scenario(
        "rollo-umbmark", robot="sim:diffdrive", noise="none", settings=changes, out=folder
    )
    calibrate("umbmark", folder, "--out", file)
    believed = read_settings_file(file)["diffdrive"]["odometry"]
    assert believed["wheelbase_m"] == pytest.approx(0.103, rel=0.003)
    after = replay(folder, settings=file)
    assert after.scores["odometry_rmse_m"] < before.scores["odometry_rmse_m"] / 5


def test_tape_measured_end_errors(tmp_path):
    def end(turn):
        # Corners of 89.5 degrees for a commanded 90: a wheelbase that is too long.
        pose = Pose2()
        for _ in range(4):
            pose = pose @ Pose2(2.0, 0.0, turn * np.radians(89.5))
        return f"{pose.x:.4f};{pose.y:.4f}".replace(".", ",")

    file = tmp_path / "ends.csv"
    file.write_text(f"Tuesday\nDirection;X (m);Y (m)\nCW;{end(-1)}\ncounter-clockwise;{end(1)}\n")
    found = calibrate("umbmark", file, "--side", 2, "--wheelbase", 0.3, "--diameter", 0.1)
    assert found["wheelbase_m"] == pytest.approx(0.3 * 90 / 89.5, abs=1e-5)
    assert (found["diameter_left_m"], found["diameter_right_m"]) == pytest.approx((0.1, 0.1))
    assert found["textbook"]["eb"] == pytest.approx(90 / 89.5, abs=1e-4)
    for rows, flags, message in [
        ("cw,0.1,0.1", (), "--side"),
        ("cw,0.1,0.1", ("--side", 2), "1 clockwise and 0 counter"),
        ("cw,32,18", ("--side", 2), "line 2: .* metres"),
        ("left,0.1,0.1", ("--side", 2), "line 2: .* cw or ccw"),
    ]:
        file.write_text(f"direction,x,y\n{rows}\n")
        with pytest.raises(InputError, match=message):
            calibrate("umbmark", file, *flags)


def test_a_table_from_listed_commands_loads_as_settings(tmp_path):
    times = np.arange(0, 10, 0.1)
    rows = [f"{t},{0.2 * min(t, 6)},0,0,{25 * (t < 6)},{25 * (t < 6)}" for t in times]
    (tmp_path / "drive.csv").write_text("\n".join(["time,x,y,theta,left,right", *rows]))
    calibrate("wheels", tmp_path / "drive.csv", "--out", tmp_path / "table.toml")
    table = customise(Settings(), [tmp_path / "table.toml"]).rollo.table
    assert set(Settings().rollo.table) < set(table)
    assert next(row for row in table if row[0] == 25) == pytest.approx((25, 25, 0.2, 0.2))


def test_the_real_rollos_speeds(real_data):
    commands = calibrate("wheels", real_data / "rollo")["commands"]
    speeds = {row["left"]: row["forward_m_s"] for row in commands if row["left"] == row["right"]}
    for level, measured in {12: 0.073, 19: 0.133, 56: 0.475}.items():
        assert speeds[level] == pytest.approx(measured, rel=0.1)


def test_at_one_pose_a_second_the_filter_beats_holding_on_a_real_log(real_data):
    log = next(real_data.glob("rollo/*T30V56*"))
    result = replay(log, settings={"estimation.mocap.max_rate_hz": 1})
    times = result.estimate.path.times
    held = (
        result.truth.at(times[0] + np.floor(times - times[0])).poses - result.truth.at(times).poses
    )
    holding = np.sqrt(np.mean(held[:, 0] ** 2 + held[:, 1] ** 2))
    assert result.scores["field_rmse_m"] < min(holding, result.scores["odometry_rmse_m"]) / 1.5


def test_rollo_mocap_tracks_to_millimetres():
    scores = run_scenario("rollo-mocap", seed=3, settings={"loop.max_time_s": 30}).scores
    assert scores["field_rmse_m"] < 0.003
    assert scores["nees"] < 4.5
