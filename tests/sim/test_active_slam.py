"""`ActiveSlam-v0`, and what all the environments have in common with it."""

import copy
import math
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from pitchlab.app import connect
from pitchlab.autonomy.policies import NetworkPolicy, RandomPolicy, run_policy
from pitchlab.core import InputError

SLAM, NAO, ROLLO = (f"pitchlab/{name}-v0" for name in ("ActiveSlam", "NaoExplore", "RolloExplore"))
STAND, TURN = np.zeros(2, np.float32), np.float32([0, 1])


def play(env, policy, steps=10_000, **reset):
    history = [env.reset(**reset)]
    while len(history) <= steps and not (len(history) > 1 and any(history[-1][2:4])):
        history.append(env.step(policy(history[-1][0])))
    return history


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"level": "hard", "actions": "goal"},
        {"level": "medium", "robot": "nao", "actions": "discrete"},
        {"observation": "pixels"},
    ],
    ids=str,
)
def test_gymnasiums_checker_has_no_warning(options, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with gymnasium.make(SLAM, **options) as env:
        check_env(env.unwrapped)


def test_each_episode_has_a_new_world_and_the_test_list_comes_in_order():
    with gymnasium.make(SLAM, level="hard") as env:
        worlds = [env.reset(seed=seed)[1]["world"] for seed in (0, None, None, 0)]
        assert len(set(worlds)) == 3 and worlds[0] == worlds[3] and "hard-new-" in worlds[0]
        assert env.reset(options={"world": "easy-ood-3"})[1]["world"] == "easy-ood-3"
    with gymnasium.make(SLAM, worlds="test") as env:
        first, second, again = (play(env, lambda _: TURN, 5, seed=seed) for seed in (1, None, 2))
    assert [run[0][1]["world"] for run in (first, second)] == ["easy-test-0", "easy-test-1"]
    assert data_equivalence(first, again, exact=True)


def test_what_lies_out_of_sight_does_not_show_in_the_observation():
    def seen(obstacles):
        with gymnasium.make(
            SLAM, worlds="hard-test-0", settings={"world.obstacles": obstacles}
        ) as env:
            history = play(env, lambda _: TURN, 15, seed=0)
            plan = env.unwrapped._robot.simulation.scene.plan
        return [step[0] for step in history], plan

    plain, plan = seen([])
    far = max(plan.tags, key=lambda tag: math.dist(tag[1:3], plan.start[:2]))
    assert data_equivalence(plain, seen([{"x_m": far.x_m, "y_m": far.y_m}])[0], exact=True)
    assert not data_equivalence(
        plain, seen([{"x_m": plan.start[0] + 0.7, "y_m": plan.start[1]}])[0]
    )


def test_the_map_and_the_free_distances_show_the_walls():
    with gymnasium.make(SLAM, worlds="easy-test-0", noise="none") as env:
        observation, *_, info = play(env, lambda _: TURN / 2, 28, seed=0)[-1]
        scene = env.unwrapped._robot.simulation.scene
    x, y, theta = info["true_pose"]

    def clearances(ahead, left):
        c, s = math.cos(theta), math.sin(theta)
        places = zip(x + c * ahead - s * left, y + s * ahead + c * left, strict=True)
        return np.array(
            [scene.clearance(*at) * (1 if scene.is_indoors(*at) else -1) for at in places]
        )

    red, green, blue = (
        clearances(*0.2 * (31.5 - np.argwhere(observation["map"][..., k]).T)) for k in range(3)
    )
    assert len(red) > 10 and red.max() < 0.12 and len(blue) and np.abs(blue).max() < 0.2
    assert len(green) > 60 and green.min() > -0.12
    angles, free_m = np.arange(16) * math.tau / 16, 2 * observation["free"]
    assert (
        free_m.min() > 0.3
        and clearances(free_m * np.cos(angles), free_m * np.sin(angles)).min() > 0.05
    )


def test_standing_ends_an_episode_and_the_budget_truncates_one():
    with gymnasium.make(SLAM, settings={"explore.budget_s": 8}) as env:
        *_, terminated, truncated, info = play(env, lambda _: STAND, seed=0)[-1]
        assert (terminated, truncated, info["time_s"], info["is_success"]) == (
            True,
            False,
            5.0,
            False,
        )
        observation, _, terminated, truncated, info = play(env, lambda _: TURN, seed=0)[-1]
    assert (terminated, truncated, info["time_s"], observation["time_left"]) == (
        False,
        True,
        8.0,
        0,
    )
    assert env.unwrapped.scores()["coverage"] == info["coverage"] < 0.9


def test_a_goal_is_reached_in_one_step_and_a_wall_is_not_driven_into():
    with gymnasium.make(SLAM, worlds="easy-test-0", actions="goal") as env:
        _, info = env.reset(seed=0)
        start, info = info["true_pose"], env.step([0.25, 0])[4]
        assert info["time_s"] > 1.5
        assert math.dist(info["true_pose"][:2], start[:2]) == pytest.approx(1.0, abs=0.3)
        assert not any(env.step([0, 1])[4]["collided"] for _ in range(8))


@pytest.mark.parametrize(
    ("bounds", "succeeds"),
    [
        ({}, True),
        ({"path_rmse_m": 1e-4}, False),
        ({"map_rmse_m": 1e-4}, False),
        ({"coverage": 0.99}, False),
        ({"mapped_fraction": 1}, False),
    ],
)
def test_success_needs_coverage_and_both_errors(bounds, succeeds):
    rules = {"coverage": 0.1, "mapped_fraction": 0.1, **bounds}
    settings = {"explore.budget_s": 10, "benchmark": rules}
    with gymnasium.make(SLAM, worlds="easy-test-0", settings=settings) as env:
        *_, info = play(env, lambda _: np.float32([0.3, 0.7]), seed=0)[-1]
    assert info["is_success"] == succeeds and info["reward"]["success"] == 10 * succeeds


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (NAO, {"noise": "real"}),
        (ROLLO, {"observation": "pixels", "render_mode": "rgb_array"}),
        (
            ROLLO,
            {
                "settings": {"rollo.body": "dynamic"},
                "randomise": {"noise.rollo.patch_count": (1, 9)},
            },
        ),
        (SLAM, {"actions": "goal"}),
        (SLAM, {"observation": "pixels", "robot": "nao"}),
    ],
    ids=str,
)
def test_a_copy_goes_on_exactly_as_the_original(name, options, twin):
    with gymnasium.make(name, **options) as env:
        twin(env).close()
        policy, steps = RandomPolicy(env.action_space), 2 if "actions" in options else 6
        play(env, policy, steps, seed=1)
        actions, other = [policy(None) for _ in range(steps)], twin(env)
        futures = [[*map(each.step, actions), each.render(), each.reset()] for each in (env, other)]
        other.close()
    assert data_equivalence(*futures, exact=True)


def test_randomise_draws_whole_numbers_and_choices():
    ranges = {
        "noise.rollo.patch_count": (0, 2),
        "noise.rollo.patch_friction": (0, 1),
        "world.field": ["spl-2012", "spl-2013"],
        "rollo.encoders": (True, False),
        "rollo.camera_pitch_deg": {"choices": [10, 30]},
        "explore.looks": [1, 3, 5],
    }
    with gymnasium.make(ROLLO, randomise=ranges) as env:
        rng = np.random.default_rng(0)
        drawn = [dict(env.unwrapped._episodes.draw(rng).flat()) for _ in range(20)]
        env.reset(seed=0)
    values = [{each[key] for each in drawn} for key in ranges]
    assert len(values.pop(1)) == 20
    assert values == [{0, 1, 2}, {"spl-2012", "spl-2013"}, {True, False}, {10, 30}, {1, 3, 5}]


@pytest.mark.parametrize("name", [ROLLO, SLAM])
def test_a_reward_can_be_a_function(name):
    with gymnasium.make(
        name, reward=lambda info: info["reward"]["collision"] - info["time_s"]
    ) as env:
        assert [step[1] for step in play(env, lambda _: TURN, 2, seed=0)[1:]] == [-0.5, -1.0]
    with (
        gymnasium.make(name, reward=lambda info: None) as env,
        pytest.raises(InputError, match="finite"),
    ):
        play(env, lambda _: TURN, 1, seed=0)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"level": "expert"}, "easy"),
        ({"robot": "humanoid"}, "rollo"),
        ({"worlds": "tset"}, "test"),
        ({"worlds": []}, "empty"),
        ({"settings": {"world.field": "spl-2013"}}, "`worlds`"),
        ({"randomise": {"noise.rollo.patch_count": (0.5, 2)}}, "patch_count"),
        ({"randomise": {"nao.gait": ["walk", "run"]}}, "nao.gait"),
        ({"settings": {"explore.area": (0, 0, 2, 2)}}, "explore.area"),
        ({"worlds": None}, "hard-test-17"),
        ({"worlds": [1]}, "hard-test-17"),
        ({"robot": ["nao"]}, "rollo"),
        ({"noise": None}, "default"),
        ({"settings": "mine.toml"}, "settings takes a dictionary"),
        ({"settings": {"world": 3}}, "world"),
        ({"randomise": ["nao.gait"]}, "randomise takes a dictionary"),
        ({"reward": 3}, "function"),
        ({"reward_weights": len}, "as `reward`"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(InputError, match=named):
        gymnasium.make(SLAM, **options)


def test_bad_reset_options_are_named_and_worlds_may_be_an_array():
    with gymnasium.make(SLAM, worlds=np.array(["easy-test-1", "easy-test-2"])) as env:
        with pytest.raises(gymnasium.error.ResetNeeded, match="scores"):
            env.unwrapped.scores()
        assert env.reset(seed=0, options={"world": None})[1]["world"] == "easy-test-1"
        with pytest.raises(InputError, match="three finite numbers"):
            env.reset(options={"start": 3})
        with pytest.raises(InputError, match="hard-test-17"):
            env.reset(options={"world": {"base": "spl-2013"}})


def test_randomise_may_not_change_the_observations_keys():
    with pytest.raises(InputError, match="ActiveSlam-v0"):
        gymnasium.make(ROLLO, randomise={"world.field": ["spl-2013", "easy-test-0"]})


def test_standing_in_a_building_is_no_success_in_the_teaching_task():
    with gymnasium.make(ROLLO, settings={"world.field": "easy-test-0"}) as env:
        *_, terminated, _, info = play(env, lambda _: STAND, seed=0)[-1]
    assert (terminated, info["time_s"], info["is_success"]) == (True, 5, False)


def test_the_trained_policy_gets_on_a_robot_what_it_got_in_the_environment():
    def recorded(history):
        policy = NetworkPolicy(env.action_space)
        return lambda observed: history.append(observed) or policy(observed)

    in_env, on_robot = [], []
    with gymnasium.make(
        SLAM, worlds="test", actions="goal", settings={"explore.budget_s": 30}
    ) as env:
        *_, info = play(env, recorded(in_env), seed=0)[-1]
        settings = env.unwrapped.robot_settings
    world = {"world.field": "easy-test-0", "camera.sensor": "landmarks", "rollo.camera": True}
    with connect("sim:rollo", settings={**world, "rollo.body": "kinematic"}) as robot:
        run_policy(robot, recorded(on_robot), field=None, settings=settings)
        began_s = robot.time
        run_policy(robot, lambda _: (0, 1), field=None, settings=settings, max_time_s=2)
        assert robot.time - began_s == pytest.approx(2, abs=0.6)
    assert len(in_env) > 2 and data_equivalence(in_env, on_robot, exact=True)
    assert info["coverage"] > 0.25
