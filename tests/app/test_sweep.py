import csv
import json
import subprocess
import time
from contextlib import closing
from importlib import import_module

import numpy as np
import pytest
from command_line import PITCHLAB, QUICK, SHORT, pitchlab

from pitchlab.app import run_scenario
from pitchlab.app.report.sweep_page import sweep_figure, sweep_page
from pitchlab.app.scenarios import load_scenario
from pitchlab.app.settings import Settings
from pitchlab.app.sweeps.cluster import WORKER_DIED, ClusterWorkers
from pitchlab.app.sweeps.job import Job, Outcome
from pitchlab.app.sweeps.plan import Plan, parse_vary
from pitchlab.app.sweeps.runner import _work
from pitchlab.app.sweeps.statistics import summarise, tabulate

BASE = ("sweep", *QUICK, *SHORT, "--estimator", "ekf")
GRID = ("--vary", "noise.camera.tilt_bias_deg=1,4", "--seeds", "2")
HUNG = "It did not end within --timeout, 500 s."
FRAGILE = """
import itertools, os, pathlib, time
import numpy as np
from pitchlab.app.sweeps.worker import end_after
from {beside} import Belief, Estimate, Trajectory

class Fragile:
    def __init__(self, setup):
        self.seed, self.seen = setup.seed, []
    def update(self, readings):
        if readings.time == 0:
            print("a plug-in may print", flush=True)
            tally = pathlib.Path({folder!r}, f"tried-{{self.seed}}")
            first = not tally.exists()
            with tally.open("a") as file:
                file.write("x")
            if self.seed == 15 or (self.seed == 2 and first):
                os._exit(9)
            if self.seed in (3, 14) or (self.seed == 13 and first):
                raise ValueError("=bad")
            if self.seed == 4:
                # Skip to the end of the time-out, and hang where no Python handler can run.
                end_after(0.01)
                sum(itertools.repeat(0))
            while self.seed == 12 and first:
                time.sleep(0.1)
        self.seen.append((readings.time, *readings.odometry.pose))
        return Belief(readings.odometry.pose, np.eye(3))
    def landmarks(self):
        return ()
    def finish(self):
        return Estimate(Trajectory(np.array(self.seen)[:, 0], np.array(self.seen)[:, 1:]))
"""


class Unimportable:
    """A job as it looks to a worker whose installation is broken."""

    def __reduce__(self):
        return import_module, ("not_installed_here",)


def rows(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    ended = pitchlab(*BASE, *GRID, "--workers", "1", "--out", folder)
    assert ended.status == 0, ended.err
    return folder


@pytest.fixture
def fragile(tmp_path, monkeypatch, request):
    """Dead reckoning that counts its runs, and dies, raises or hangs on certain seeds."""
    name = f"fragile_{request.node.name}"
    (tmp_path / f"{name}.py").write_text(FRAGILE.format(folder=str(tmp_path), beside=f"by_{name}"))
    (tmp_path / f"by_{name}.py").write_text(
        "from pitchlab.core import *\nfrom pitchlab.estimation import Belief, Estimate"
    )
    monkeypatch.chdir(tmp_path)
    return ("--estimator", f"{name}:Fragile")


def test_a_row_is_what_the_same_run_gives_alone(swept):
    assert [(r["noise.camera.tilt_bias_deg"], r["seed"]) for r in rows(swept)] == [
        ("1", "0"), ("4", "0"), ("1", "1"), ("4", "1"),
    ]  # fmt: skip
    settings = {
        "nao.gait": "glide",
        "camera.sensor": "landmarks",
        "noise.camera.tilt_bias_deg": 4,
        "route.waypoints": [[1.3, -0.8]],
        "route.laps": 1,
    }
    alone = run_scenario(estimator="ekf", seed=1, settings=settings)
    assert float(rows(swept)[3]["path_rmse_m"]) == alone.scores["path_rmse_m"]
    assert "data:image/png" in (swept / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("--set", "route.laps=2"), "route.laps is 1, not 2"),
        (("--vary", "nao.version=v5,v6"), "vary"),
        (("--seeds", "1"), "seeds"),
    ],
)
def test_results_of_other_settings_are_not_mixed_in(swept, change, named):
    before = rows(swept)
    ended = pitchlab(*BASE, *GRID, *change, "--out", swept)
    assert (ended.status, named in ended.err, rows(swept)) == (2, True, before), ended.err


def test_a_resumed_sweep_repeats_no_finished_run_and_a_crash_costs_a_retry(tmp_path, fragile):
    arguments = (*BASE, *fragile, "--set", "seed=10", "--workers", "1", "--out", "out")
    command = [PITCHLAB, *arguments, "--seeds", "3"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sweep:
        while not (tmp_path / "tried-12").exists() and sweep.poll() is None:
            time.sleep(0.05)
        sweep.terminate()
        assert "repeat the command with --out out" in sweep.communicate()[1]
    assert len(rows(tmp_path / "out")) == 2
    with (tmp_path / "out" / "runs.jsonl").open("a") as journal:
        journal.write('[2, {"path_rm')
    ended = pitchlab(*arguments, "--seeds", "6")
    assert (ended.status, "Most often: ValueError" in ended.out) == (0, True)
    assert [(row["status"], row["error"]) for row in rows(tmp_path / "out")] == [
        *[("ok", "")] * 4,
        ("failed", "ValueError: =bad"),
        ("failed", "The worker died with exit status 9."),
    ]
    tries = [len((tmp_path / f"tried-{seed}").read_text()) for seed in range(10, 16)]
    assert tries == [1, 1, 2, 2, 2, 2]


def test_a_hung_run_is_ended_once_and_the_others_go_on(tmp_path, fragile):
    flags = ("--set", "seed=4", "--seeds", "2", "--timeout", "500", "--workers", "1")
    assert pitchlab(*BASE, *fragile, *flags, "--out", "out").status == 0
    assert [row["error"] for row in rows(tmp_path / "out")] == [HUNG, ""]
    assert (tmp_path / "tried-4").read_text() == "x"


def test_a_cluster_gives_the_same_bytes_and_survives_a_crash_and_a_hang(
    swept, tmp_path, fragile, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.chdir(swept)  # where the workers do not find the user's modules
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:  # fmt: skip
        monkeypatch.chdir(tmp_path)
        there = ("--scheduler", cluster.scheduler_address)
        assert pitchlab(*BASE, *GRID, *there, "--out", "a").status == 0
        flags = ("--set", "seed=2", "--seeds", "3", "--timeout", "500", "--out", "b")
        assert pitchlab(*BASE, *fragile, *there, *flags).status == 0
        episode = ("evaluate", "--episodes", "1", "--set", "explore.budget_s=10", "--json")
        assert json.loads(pitchlab(*episode, *there).out)["coverage"]["mean"] > 0.1
        with closing(ClusterWorkers(cluster.scheduler_address, 600)) as workers:
            workers.submit(0, Unimportable())
            assert "No module named" in dict(workers.collect())[0].error
        monkeypatch.setattr("pitchlab.app.sweeps.cluster.VERSION", "99")
        assert "Install 99 on it" in pitchlab(*BASE, *there, "--out", "c").err
    assert (tmp_path / "a" / "results.csv").read_bytes() == (swept / "results.csv").read_bytes()
    assert [row["error"] for row in rows(tmp_path / "b")] == ["", "ValueError: =bad", HUNG]


class SharedFate:
    """Like one Dask worker: run 0 kills it, and all that wait there are blamed."""

    capacity = 2

    def __init__(self):
        self.runs = []

    def submit(self, run, job):
        self.runs.append(run)

    def collect(self):
        runs, self.runs = self.runs, []
        outcome = Outcome({}, WORKER_DIED) if 0 in runs else Outcome({"nees": 3.0})
        return [(run, outcome) for run in runs]


def test_a_run_is_not_blamed_for_its_neighbours_crash():
    outcomes = dict(_work(lambda run: None, iter(range(4)), SharedFate()))
    assert [bool(outcomes[run].error) for run in range(4)] == [True, False, False, False]


@pytest.mark.parametrize("key", ["estimation.mcl.map_file", "perception.weights"])
def test_a_file_changed_during_a_sweep_does_not_reach_its_runs(tmp_path, key):
    path = tmp_path / "map.csv"
    path.write_text("before")
    settings = Settings().changed({key: str(path)})
    first = Job.pack("sim:nao", settings, {})
    assert first.files == {str(path): b"before"}
    path.write_text("after")
    assert Job.pack("sim:nao", settings, first.files) == first


def test_a_sweep_of_seeds_alone_gives_its_bands_in_the_table():
    plan = Plan(load_scenario(), {}, 2)
    outcomes = {0: Outcome({"path_rmse_m": 0.1}), 1: Outcome({"path_rmse_m": 0.3})}
    assert "0.2 (0.1 to 0.3)" in sweep_page(plan, outcomes, 1.0)


def test_a_logarithmic_nees_axis_still_shows_a_cautious_cell():
    plan = Plan(load_scenario(), {"route.laps": [1, 2]}, 1)
    outcomes = {0: Outcome({"nees": 0.2}), 1: Outcome({"nees": 300.0})}
    figure = sweep_figure(plan, tabulate(plan, outcomes, 1.0), "route.laps")
    (axes,) = (axes for axes in figure.axes if axes.get_yscale() == "log")
    assert axes.get_ylim()[0] < 0.2 and axes.get_ylim()[1] > 300


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--vary", "nao.giat=walk"), "Did you mean"),
        (("--vary", "estimator=ekf,grahp"), "Did you mean 'graph'"),
        (("--vary", "route.laps=1,1"), "different values"),
        (("--seeds", "2000000"), "over the limit"),
        (("--robot", "naoqi://127.0.0.1"), "simulated robot"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, flags, message):
    ended = pitchlab("sweep", *flags, "--out", tmp_path / "out")
    assert (ended.status, message in ended.err, (tmp_path / "out").exists()) == (2, True, False)


def test_lists_of_values():
    grid = parse_vary(["start=[0,1,2],[3,4,5]", "noise=none,harsh", "a=1,2.5"])
    assert grid == {"start": [[0, 1, 2], [3, 4, 5]], "noise": ["none", "harsh"], "a": [1, 2.5]}


def test_bands_have_their_textbook_width():
    band = summarise("path_rmse_m", np.random.default_rng(0).normal(5, 1, (400, 1)))
    assert band.high - band.low == pytest.approx(2 * 1.96 / 20, rel=0.2)
    assert summarise("failed", np.zeros((10, 1))) == pytest.approx((0, 0, 0.2775), abs=1e-3)


def test_a_workers_alarm_is_set_for_each_run(tmp_path):
    flags = ("--seeds", "1", "--timeout", "1", "--out", tmp_path / "out")
    pitchlab("sweep", *flags, "--set", "route.laps=100", "--set", "loop.max_time_s=10000")
    assert "It did not end within --timeout, 1 s." in (tmp_path / "out" / "results.csv").read_text()
