import json
import math
from dataclasses import replace

import numpy as np
import pytest
from command_line import QUICK, SHORT, pitchlab

from pitchlab.app import connect, run_scenario
from pitchlab.autonomy import Command, Loop, Pipeline
from pitchlab.autonomy.estimator_checks import belief_fault, estimate_fault
from pitchlab.core import EstimatorError, Landmark, Pose2, Trajectory
from pitchlab.core.map_file import read_map
from pitchlab.core.tum import read_tum
from pitchlab.estimation import Belief, Estimate

NAN = math.nan
SOUND = Belief(Pose2(), np.eye(3))
PATH = Trajectory(np.arange(2.0), np.zeros((2, 3)))
BROKEN = """
from math import nan
import numpy as np
from pitchlab.core import Landmark, Pose2, Trajectory
from pitchlab.estimation import Belief, Estimate

class TurnsNan:
    after_s = 11
    def __init__(self, setup):
        self.times, self.poses = [], []
    def update(self, readings):
        self.times.append(readings.time)
        self.poses.append(readings.odometry.pose if readings.time < self.after_s else Pose2(nan))
        return Belief(self.poses[-1], np.eye(3))
    def landmarks(self):
        return (Landmark("L", self.poses[-1].x, 1.0),)
    def finish(self):
        return Estimate(Trajectory.from_poses(self.times, self.poses))

class ThenRaises(TurnsNan):
    def finish(self):
        raise np.linalg.LinAlgError("singular")

class NoResult(TurnsNan):
    after_s = 1e9
    def finish(self):
        pass

class OnlyFinishRaises(ThenRaises):
    after_s = 1e9
"""


@pytest.fixture
def broken(tmp_path, monkeypatch):
    (tmp_path / "broken_filters.py").write_text(BROKEN)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("belief", "fault"),
    [
        (None, "NoneType, not Belief"),
        (replace(SOUND, pose=np.zeros(3)), "ndarray, not Pose2"),
        (replace(SOUND, pose=Pose2(0.0, 0.0, NAN)), "a pose with NaN"),
        (replace(SOUND, pose=Pose2("1")), "other than real numbers"),
        (replace(SOUND, covariance=None), "other than real numbers"),
        (replace(SOUND, covariance=np.eye(2)), "shape (2, 2), not (3, 3)"),
        (replace(SOUND, covariance=np.ones(3)), "shape (3,), not (3, 3)"),
        (replace(SOUND, covariance=np.full((3, 3), np.inf)), "NaN or infinity"),
        (replace(SOUND, covariance=np.diag([1, -0.01, 1])), "negative variance -0.01"),
        (replace(SOUND, particles=np.zeros((3, 9))), "not (N, 3)"),
        (replace(SOUND, particles=np.full((9, 3), NAN)), "particles with NaN"),
    ],
)
def test_a_malformed_belief_is_described(belief, fault):
    assert fault in belief_fault(belief)


@pytest.mark.parametrize(
    "covariance", [np.zeros((3, 3)), np.diag([1, -1e-12, 1]), np.eye(3, dtype=int).tolist()]
)
def test_certainty_and_rounding_are_no_faults(covariance):
    assert belief_fault(replace(SOUND, covariance=covariance)) is None


@pytest.mark.parametrize(
    ("estimate", "fault"),
    [
        (PATH, "Trajectory, not Estimate"),
        (Estimate([Pose2()]), "list, not Trajectory"),
        (Estimate(Trajectory([0.0], [Pose2()])), "list, not numpy array"),
        (Estimate(Trajectory.from_poses([], [])), "an empty path"),
        (Estimate(replace(PATH, times=np.arange(3.0))), "shape (2, 3), not (3, 3)"),
        (Estimate(replace(PATH, poses=np.full((2, 3), NAN))), "a path with NaN"),
        (Estimate(PATH, np.eye(3)), "not (2, 3, 3)"),
        (Estimate(PATH, -np.ones((2, 3, 3))), "negative variance"),
        (Estimate(PATH, landmarks=((1.0, 2.0),)), "tuple, not Landmark"),
        (Estimate(PATH, landmarks=(Landmark("L", NAN, 0.0),)), "landmarks with NaN"),
        (Estimate(PATH, calibration={"scale": "big"}), "dictionary of numbers"),
    ],
)
def test_a_malformed_result_is_described(estimate, fault):
    assert fault in estimate_fault(estimate)


@pytest.mark.parametrize(
    ("name", "call", "steps"),
    [
        ("TurnsNan", "update() at 11.0 s", 22),
        ("ThenRaises", "update() at 11.0 s", 22),
        ("NoResult", "finish()", 25),
    ],
)
def test_a_run_and_its_replay_exit_with_1_and_keep_what_came_before(
    broken, tmp_path, name, call, steps
):
    estimator = ("--estimator", f"broken_filters:{name}")
    twelve_s = (*QUICK, "--set", "loop.max_time_s=12")
    assert pitchlab("run", *twelve_s, "--estimator", "ekf", "--out", "log").status == 0
    for command in (("run", *twelve_s), ("replay", "log")):
        out = tmp_path / command[0]
        ended = pitchlab(*command, *estimator, "--out", out)
        told = f"'broken_filters:{name}' failed: its {call}"
        assert (ended.status, told in ended.err, "results so far" in ended.err) == (1, True, True)
        assert told in json.loads((out / "summary.json").read_text())["ended_early"]
        assert len(read_tum(out / "estimate.tum")) == steps
        assert len(read_map(out / "landmarks.csv")) == 1


def test_an_exception_in_finish_keeps_its_traceback_and_loses_no_run(broken, tmp_path):
    settings = {"nao.gait": "glide", "camera.sensor": "landmarks", "loop.max_time_s": 2}
    with pytest.raises(np.linalg.LinAlgError):
        run_scenario(estimator="broken_filters:OnlyFinishRaises", settings=settings, out="out")
    assert len(read_tum(tmp_path / "out" / "estimate.tum")) == 5


def test_a_loop_stepped_by_hand_stops_the_robot():
    class Forgetful:
        def update(self, readings):
            pass

    with connect("sim:nao", settings={"nao.gait": "glide", "camera.sensor": "landmarks"}) as robot:
        with pytest.raises(EstimatorError, match="'Forgetful'"):
            Loop(robot, Pipeline(None, Forgetful())).step(Command(0.1))
        stopped_at = robot.simulation.pose
        robot.wait(2)
        assert robot.simulation.pose == pytest.approx(stopped_at, abs=0.01)


def test_a_sweep_gives_it_no_figure_but_its_failure_rate(broken):
    vary = ("--vary", "estimator=ekf,broken_filters:NoResult", "--seeds", "1", "--workers", "1")
    table = pitchlab("sweep", *QUICK, *SHORT, *vary, "--out", "out").out
    rows = [[cell.strip() for cell in line.split("│")[2:-1]] for line in table.splitlines()]
    sound, failed = (row for row in rows if any(row))
    assert (float(sound[0]) < 0.2, sound[3], failed) == (True, "0", ["", "", "", "1", "1 failed"])
