import json
import re

import numpy as np
import pytest
from command_line import QUICK, REPOSITORY, SHORT, pitchlab

from pitchlab.app import replay, run_scenario
from pitchlab.core import RobotError
from pitchlab.core.map_file import read_map
from pitchlab.core.tum import read_tum


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    ended = pitchlab("run", "--out", folder)
    assert ended.status == 0, ended.err
    return folder


def test_the_default_run_maps_the_half_field(default_run):
    summary = json.loads((default_run / "summary.json").read_text())
    assert summary["landmarks_matched"] == len(read_map(default_run / "landmarks.csv")) >= 11
    assert summary["landmarks_false"] == 0
    assert summary["map_rmse_m"] < 0.05
    assert summary["path_rmse_m"] < min(0.05, summary["odometry_rmse_m"] / 3)


def test_the_field_path_lies_on_the_truth_with_no_fit(default_run):
    on_field, truth = (read_tum(default_run / name) for name in ("field.tum", "truth.tum"))
    assert on_field.times.tolist() == truth.times.tolist()
    assert np.sqrt(np.mean((on_field.poses - truth.poses)[:, :2] ** 2) * 2) < 0.08


def test_the_report_holds_its_own_pictures(default_run):
    sources = re.findall(r'(?:src|href)="(.{5})', (default_run / "report.html").read_text())
    assert sources == ["data:"] * 8


def test_a_replay_gives_the_same_bytes(default_run, tmp_path):
    assert pitchlab("replay", default_run / "run.mcap", "--out", tmp_path).status == 0
    for name in ("estimate.tum", "odometry.tum", "truth.tum", "field.tum", "landmarks.csv"):
        assert (tmp_path / name).read_bytes() == (default_run / name).read_bytes(), name


def test_data_from_no_field_is_not_drawn_on_one(tmp_path):
    (tmp_path / "odometry.csv").write_text("time,x,y,theta\n0,0,0,0\n9,0,0,0\n")
    rows = "".join(f"{time},7,2.0,0.1\n" for time in range(9))
    (tmp_path / "sightings.csv").write_text("time,id,range,bearing\n" + rows)
    result = replay(tmp_path)
    assert (len(result.estimate.landmarks), result.field, result.field_path) == (1, None, None)


def test_a_seed_decides_the_run():
    short = {"route.waypoints": [[0.8, -0.9]], "route.laps": 1}
    a, b, c = (run_scenario(seed=seed, settings=short).estimate.path.poses for seed in (3, 3, 4))
    assert a.tobytes() == b.tobytes() != c.tobytes()


def test_results_are_kept_unless_overwriting_is_asked(tmp_path):
    (tmp_path / "estimate.tum").write_text("earlier")
    refused = pitchlab("run", *QUICK, *SHORT, "--out", tmp_path)
    assert (refused.status, (tmp_path / "estimate.tum").read_text()) == (2, "earlier")
    assert "--overwrite" in refused.err
    assert pitchlab("run", *QUICK, *SHORT, "--out", tmp_path, "--overwrite").status == 0
    assert len(read_tum(tmp_path / "estimate.tum")) > 10


@pytest.mark.parametrize("error", [RobotError("<b>The link dropped."), KeyboardInterrupt()])
def test_a_run_that_breaks_off_saves_what_it_has(tmp_path, error):
    def watch(step, _):
        if step.readings.time >= 4:
            raise error

    with pytest.raises(type(error)):
        run_scenario(settings={"nao.gait": "glide"}, out=tmp_path, watch=watch)
    assert len(read_tum(tmp_path / "estimate.tum")) == 9
    assert json.loads((tmp_path / "summary.json").read_text())["ended_early"]
    assert "<b>" not in (tmp_path / "report.html").read_text()
    assert len(replay(tmp_path).estimate.path) == 9


def test_users_classes_work_in_run_and_replay(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(REPOSITORY / "examples")
    own = {
        "perception.method": "own_detector:NearOnly",
        "estimation.method": "own_estimator:DeadReckoning",
    }
    short = {"nao.gait": "glide", "loop.max_time_s": 10}
    result = run_scenario(settings=own | short, out=tmp_path)
    np.testing.assert_allclose(result.estimate.path.poses, result.odometry.poses, atol=1e-12)
    ranges = [np.hypot(s.x, s.y) for r in result.snapshots for s in r.observation.sightings]
    assert 0 < max(ranges) < 2
    assert replay(tmp_path, settings=own).scores == result.scores
    # The log names the classes, but only the user may have them imported.
    assert replay(tmp_path).settings.estimation.method == "graph"
    assert "own_estimator:DeadReckoning" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nao-feild"], "Did you mean 'nao-field'"),
        (["run", "absent.toml"], "Cannot read absent.toml"),
        (["run", "--set", "nao.giat=glide"], "Did you mean 'nao.gait'"),
        (["run", "--set", "period_s=1"], "Did you mean 'loop.period_s'"),
        (["run", "--set", "loop.period_s=nan"], "'loop.period_s'"),
        (["run", "--set", "loop.period_s"], "KEY=VALUE"),
        (["run", "--noise", "loud"], "none, default, harsh"),
        (["run", "--robot", "nao"], "sim:nao"),
        (["run", "--estimator", "ekff"], "Did you mean 'ekf'"),
        (["run", "--estimator", "absent:Filter"], "Cannot import"),
        (["run", "--estimator", "json:JSONDecoder"], "needs these methods: update"),
        (["replay", "absent"], "does not exist"),
        (["replay", "."], "Cannot tell what"),
        (["replay", ".", "--start=1,2"], "X,Y,THETA"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    ended = pitchlab(*arguments)
    assert (ended.status, message in ended.err) == (2, True), ended.err
    assert not list(tmp_path.iterdir())
