"""`pitchlab evaluate`."""

import csv
import json

import gymnasium
import pytest
from command_line import pitchlab

from pitchlab.app import run_scenario
from pitchlab.app.evaluation.episode import run_episode
from pitchlab.app.evaluation.plan import EvaluationPlan
from pitchlab.app.evaluation.results import MEASURES, EpisodeResult, Evaluation
from pitchlab.app.sweeps.job import Outcome
from pitchlab.app.sweeps.journal import Journal
from pitchlab.autonomy.policies import RandomPolicy
from pitchlab.core import InputError
from pitchlab.estimation.slam.graph_slam import GraphSlam
from pitchlab.sim.worlds import checksum

SHORT = ("--set", "explore.budget_s=15", "--workers", "1")
OWN = """
class Spin:
    def __init__(self, action_space): pass
    def __call__(self, observation):
        if observation["time_left"] < 0.5 and observation["state"][2] > 0.2:
            raise ValueError("<b>too many</b>")
        return [0, 0.6]

class Talk:
    def __init__(self, action_space): print("Loading the weights.")
    def __call__(self, observation): return [0, 0]

class Uncallable:
    def __init__(self, action_space): pass

def function(observation): return observation["free"][:2]

class Explore:
    def __init__(self, setup): self.decide = setup.explore().decide
    def decide(self, step): ...
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own_policies.py").write_text(OWN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def episode(level, policy, number, **options):
    plan = EvaluationPlan(level, policy, **options)
    return run_episode(plan.robot, plan.settings(number), policy == "oracle")[0]


def test_it_gives_intervals_and_a_report_and_resumes(tmp_path):
    command = ("evaluate", "--level=easy", "--policy=ppo", "--json", *SHORT, "--out", tmp_path)
    ended = pitchlab(*command, "--episodes", 3)
    summary = json.loads(ended.out)
    assert ended.status == 0 and summary == json.loads((tmp_path / "summary.json").read_text())
    assert (summary["episodes"], summary["worlds_sha256"]) == (3, checksum("easy"))
    assert all(
        summary[name]["low"] <= summary[name]["mean"] <= summary[name]["high"] for name in MEASURES
    )
    assert summary["changed_settings"] == ["explore.budget_s"]
    assert summary["success"]["mean"] == 0 and summary["time_to_90_s"]["mean"] == 15
    assert summary["coverage_curve"]["mean"][-1] == pytest.approx(
        summary["coverage"]["mean"], abs=0.002
    )
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("data:image/png") == 2

    journal = tmp_path / "runs.jsonl"
    lines = journal.read_text().splitlines()
    journal.write_text("\n".join([*lines[:-1], lines[-1][:40]]))
    ended = pitchlab(*command, "--episodes", 3)
    assert "2/3 episodes" in ended.err
    assert "1/3" not in ended.err and json.loads(ended.out)["coverage"] == summary["coverage"]
    with (tmp_path / "episodes.csv").open(encoding="utf-8-sig") as file:
        assert [row["world"] for row in csv.DictReader(file)] == [
            f"easy-test-{k}" for k in range(3)
        ]
    assert "its noise is default, not real" in pitchlab(*command, "--noise", "real").err


def test_a_crash_counts_as_a_failure_and_its_text_stays_text(own, tmp_path):
    flags = ("--policy", "own_policies:Spin", "--worlds", "easy-test-0", "--worlds", "easy-test-4")
    ended = pitchlab("evaluate", *flags, *SHORT, "--out", "out")
    assert ended.status == 0 and "1 of 2 episodes crashed" in ended.out
    assert "&lt;b&gt;too many" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_what_a_policy_prints_stays_out_of_the_json(own):
    flags = ("--policy", "own_policies:Talk", "--episodes", 1, "--json", "--out", "out")
    ended = pitchlab("evaluate", *flags, *SHORT)
    assert json.loads(ended.out)["episodes"] == 1 and "Loading the weights." in ended.err


def test_a_sweep_does_not_resume_from_an_evaluation_that_overwrote_it(tmp_path):
    manifest = {"pitchlab": "1"}
    Journal(tmp_path, "sweep", manifest, overwrite=False)
    Journal(tmp_path, "evaluation", manifest, overwrite=True).add(0, Outcome({"success": 1.0}))
    with pytest.raises(InputError, match="not empty"):
        Journal(tmp_path, "sweep", manifest, overwrite=False)
    (tmp_path / "sweep.json").write_text('{"mine": 1}')
    assert not Journal(tmp_path, "evaluation", manifest, overwrite=True).outcomes()
    assert (tmp_path / "sweep.json").read_text() == '{"mine": 1}'


def test_a_run_that_stops_for_its_budget_does_not_blame_the_frontier():
    settings = {
        "explore.budget_s": 10,
        "world.field": "medium-test-4",
        "camera.sensor": "landmarks",
    }
    outcome = run_scenario("rollo-active-slam", settings=settings).explored.outcome
    assert outcome.startswith("Its 10 s are nearly used up")


@pytest.mark.parametrize("robot", ["nao", "rollo"])
def test_a_server_takes_a_world(robot, monkeypatch):
    def refuse(settings, *_):
        raise InputError(f"It would serve {settings.world.name}.")

    monkeypatch.setattr(f"pitchlab.sim.servers.{robot}.{robot.title()}Server", refuse)
    ended = pitchlab("serve", robot, f"{robot}-active-slam", "--field", "easy-test-3")
    assert "It would serve easy-test-3." in ended.err


def test_a_run_and_the_environment_give_the_same_episode_as_an_evaluation(own):
    short = {"explore.budget_s": 40}
    scores = episode("easy", "active", 2, changes=short)
    settings = {**short, "world.field": "easy-test-2", "camera.sensor": "landmarks"}
    ran = run_scenario("rollo-active-slam", seed=2, settings=settings).scores
    for name in ("coverage", "map_rmse_m", "nees"):
        assert ran[name] == pytest.approx(scores[name], rel=1e-9)
    assert episode("easy", "own_policies:Explore", 2, changes=short)["nees"] == scores["nees"]

    scores = episode("easy", "random", 0, changes=short)
    with gymnasium.make(
        "pitchlab/ActiveSlam-v0", worlds="test", actions="goal", settings=short
    ) as env:
        policy, (observation, _), over = RandomPolicy(env.action_space), env.reset(seed=7), [False]
        while not any(over):
            observation, _, *over, _ = env.step(policy(observation))
        assert env.unwrapped.scores().items() <= scores.items()


def test_in_a_hard_world_going_back_gives_a_surer_map_and_the_oracle_has_no_error(monkeypatch):
    finish, variances = GraphSlam.finish, []
    monkeypatch.setattr(
        GraphSlam, "finish", lambda own: variances.append(own.forecast().variance_m2) or finish(own)
    )
    *_, oracle = (
        episode("hard", policy, 0, worlds="train") for policy in ("frontier", "active", "oracle")
    )
    assert variances[1] < variances[0] / 1.5
    assert oracle["success"] == 1 and oracle["path_rmse_m"] < 1e-9 and oracle["map_rmse_m"] < 0.02


def test_the_interval_of_a_rate_is_wilsons_and_a_missing_figure_is_null():
    details = {"coverage": [0.5] * 51}
    outcomes = [
        Outcome({"success": float(k < 8), "budget_s": 9.0}, details=details) for k in range(9)
    ]
    results = [EpisodeResult.of("w", 0, each) for each in (*outcomes, Outcome({}, "It died."))]
    summary = Evaluation({}, tuple(results)).summary
    assert list(summary["success"].values())[:3] == pytest.approx([0.8, 0.490, 0.943], abs=0.001)
    assert (summary["crashed"], summary["nees"]["mean"], summary["time_to_99_s"]["mean"]) == (
        1,
        None,
        9,
    )


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--level", "expert"), "easy"),
        (("--policy", "fronteer"), "frontier"),
        (("--policy", "nowhere:Policy"), "nowhere"),
        (("--policy", "missing.onnx"), "missing.onnx"),
        (("--policy", "ppo", "--actions", "discrete"), "goal"),
        (("--policy", "active", "--actions", "goal"), "no --actions"),
        (("--worlds", "hard-test-100"), "0 to 99"),
        (("--set", "world.field=spl-2013"), "--worlds"),
        (("--set", "world.field=hard-test-0"), "--worlds"),
        (("--set", "seed=3"), "--seed"),
        (("--policy", "frontier", "--set", "explore.strategy=active"), "--policy"),
        (("--policy", "ppo", "--set", "policy.name=random"), "--policy"),
        (("--policy", "own_policies:Uncallable"), "__call__"),
        (("--policy", "own_policies:function"), "returns the policy"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(flags, named, own, tmp_path):
    ended = pitchlab("evaluate", *flags, "--out", tmp_path / "out")
    assert ended.status == 2 and named in ended.err
    assert not (tmp_path / "out").exists()
