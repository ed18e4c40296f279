import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from served import PATIENT, shared_server

from pitchlab.app import connect, run_scenario
from pitchlab.autonomy.policies import FrontierPolicy, RandomPolicy, run_policy
from pitchlab.core import CapabilityError, InputError

NAO, ROLLO = "pitchlab/NaoExplore-v0", "pitchlab/RolloExplore-v0"
AHEAD = np.array([1, 0, 0, 0, 0], np.float32)


def play(env, policy, seed=0, steps=600, **options):
    """Every return value of an episode."""
    history = [env.reset(seed=seed, options=options)]
    for _ in range(steps):
        history.append(env.step(policy(history[-1][0])))
        if history[-1][2] or history[-1][3]:
            break
    return history


def test_importing_the_simulator_registers_without_loading_it():
    code = (
        "import sys, gymnasium, pitchlab.sim;"
        f"gymnasium.spec({NAO!r}), gymnasium.spec({ROLLO!r});"
        "assert not {'pybullet', 'numba'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize("observation", ["landmarks", "pixels"])
@pytest.mark.parametrize("name", [NAO, ROLLO])
def test_gymnasiums_checker_has_no_warning(name, observation, actions, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with gymnasium.make(name, observation=observation, actions=actions) as env:
        check_env(env.unwrapped)
        # Stable-Baselines3 makes the keys attributes of a dictionary-like module.
        assert not any(hasattr(dict, key) for key in env.observation_space)


@pytest.mark.parametrize("observation", ["landmarks", "pixels"])
@pytest.mark.parametrize("name", [NAO, ROLLO])
def test_seeded_episodes_repeat_exactly_whatever_came_before(name, observation):
    def run(env, seed):
        return play(env, RandomPolicy(env.action_space), seed, steps=25)

    with (
        gymnasium.make(name, observation=observation) as used,
        gymnasium.make(name, observation=observation) as fresh,
    ):
        other = run(used, 2)
        first, second = ([run(env, 1), run(env, None)] for env in (used, fresh))
        assert all(used.observation_space.contains(step[0]) for step in first[0])
    assert data_equivalence(first, second, exact=True)
    assert not data_equivalence(first[0][0], other[0], exact=True)


def test_the_observation_does_not_tell_where_the_robot_really_is():
    blind = {"noise.landmarks.miss_probability": 1, "noise.landmarks.false_per_picture": 0}
    with gymnasium.make(NAO, settings=blind) as env:
        here, there = (
            play(env, lambda _: AHEAD, steps=10, start=start) for start in [(0, 0, 0), (2, 1, 2)]
        )
    assert data_equivalence([step[:-1] for step in here], [step[:-1] for step in there])
    assert np.linalg.norm(here[-1][-1]["true_pose"] - there[-1][-1]["true_pose"]) > 1


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
@pytest.mark.parametrize("name", [NAO, ROLLO])
def test_the_frontier_policy_succeeds(name, actions):
    with gymnasium.make(name, actions=actions) as env:
        _, *steps = play(env, FrontierPolicy(env.action_space))
    *_, terminated, _, info = steps[-1]
    assert terminated and info["is_success"]
    assert info["coverage"] > 0.94
    assert all(step[1] == pytest.approx(sum(step[4]["reward"].values())) for step in steps)
    assert sum(step[4]["reward"]["coverage"] for step in steps) == pytest.approx(9.8, abs=0.2)
    assert sum(step[4]["reward"]["information"] for step in steps) > 2


def test_a_collision_costs_and_leaving_the_carpet_ends_the_episode():
    with gymnasium.make(NAO, noise="none", reward_weights={"collision": -2}) as env:
        info = play(env, lambda _: AHEAD, steps=10, start=(2.6, 0.7, 0))[-1][4]
        assert info["collided"] and info["reward"]["collision"] == -2
        *_, terminated, _, info = play(env, lambda _: AHEAD, start=(1.5, 2.5, 1.57))[-1]
    assert terminated and info["off_carpet"] and not info["is_success"]
    assert info["reward"]["failure"] < 0


def test_a_fall_ends_the_episode():
    shoved = {"nao.gait": "walk", "events": [{"time_s": 0.6, "push_n_s": (0, 8)}]}
    with gymnasium.make(NAO, settings=shoved) as env:
        *_, terminated, _, info = play(env, lambda _: AHEAD, steps=10, start=(1, 0, 0))[-1]
    assert terminated and info["fallen"]


def test_the_guard_keeps_a_reckless_policy_on_the_carpet():
    start = (1.5, 1.8, 1.57)
    guarded = {"policy.guard": True, "start": start, "world.start": start}
    with gymnasium.make(NAO, settings=guarded) as env:
        info = play(env, lambda _: AHEAD, steps=40)[-1][4]
    assert 2.0 < info["true_pose"][1] < 2.35


def test_each_episode_draws_its_own_settings():
    ranges = {"rollo.camera_pitch_deg": (10, 30)}
    with gymnasium.make(ROLLO, noise="none", randomise=ranges) as env:
        pitches = np.degrees([env.reset(seed=seed)[0]["state"][7] for seed in (0, 1, 2, 0)])
    assert ((pitches > 10) & (pitches < 30)).all()
    assert len(set(pitches)) == 3
    with gymnasium.make(ROLLO, noise=["none", "harsh"]) as env:
        exact = {
            bool(np.isclose(env.reset(seed=s)[0]["state"][7], np.radians(10))) for s in range(6)
        }
    assert exact == {True, False}


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_environment_gives_what_single_ones_do(mode):
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(NAO, 2, vectorization_mode=mode, vector_kwargs=options)
    try:
        envs.reset(seed=5)
        states = envs.step(np.array([AHEAD, AHEAD]))[0]["state"]
    finally:
        envs.close()
    with gymnasium.make(NAO) as env:
        singles = [play(env, lambda _: AHEAD, seed, steps=1)[-1][0]["state"] for seed in (5, 6)]
    assert (states == singles).all()


@pytest.mark.parametrize(("observation", "width"), [("landmarks", 480), ("pixels", 800)])
def test_the_rendering_shows_seen_ground_growing(observation, width):
    with gymnasium.make(NAO, observation=observation, render_mode="rgb_array") as env:
        pictures = []
        for steps in (0, 20):
            play(env, FrontierPolicy(env.action_space), steps=steps)
            pictures.append(env.render())
    assert pictures[0].shape == (480, width, 3)
    assert pictures[1][:, :480, 1].mean() > pictures[0][:, :480, 1].mean() + 5


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"observation": "depth"}, "observation"),
        ({"actions": "both"}, "actions"),
        ({"noise": "loud"}, "loud"),
        ({"noise": []}, "empty"),
        ({"settings": {"nao.gate": "walk"}}, "nao.gait"),
        ({"randomise": {"world.clutter": (0, 9)}}, "world.clutter"),
        ({"randomise": {"world.clutter": 1}}, "low, high"),
        ({"randomise": {"policy.width_px": (32, 64)}}, "policy.width_px"),
        ({"reward_weights": {"colision": 1}}, "collision"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(InputError, match=named):
        gymnasium.make(NAO, **options)


@pytest.mark.parametrize(
    ("actions", "action"),
    [("continuous", a) for a in ([0, 0], [np.nan] * 5, "left", None)]
    + [("discrete", a) for a in (25, -1, 0.5, [1, 2])],
)
def test_bad_actions_are_refused(actions, action):
    with gymnasium.make(NAO, actions=actions) as env:
        env.reset(seed=0)
        with pytest.raises(InputError, match="An action is"):
            env.unwrapped.step(action)


@pytest.mark.parametrize("observation", ["landmarks", "pixels"])
def test_a_robot_gives_a_policy_the_environments_observations(observation):
    def recorded(history):
        policy = FrontierPolicy(env.action_space)
        return lambda observed: history.append(observed) or policy(observed)

    # With no noise and no furniture, the two simulations have nothing left to differ by.
    world = {"world.start": (1.0, -1.0, 0.5), "world.clutter": 0, "nao.gait": "glide"}
    in_env, on_robot = [], []
    with gymnasium.make(NAO, observation=observation, noise="none", settings=world) as env:
        play(env, recorded(in_env), steps=31)
    pictures = {"camera.width": 160, "camera.height": 120}
    sensor = pictures if observation == "pixels" else {"camera.sensor": "landmarks"}
    with connect(noise="none", settings=world | sensor) as robot:
        run_policy(robot, recorded(on_robot), observation=observation, max_time_s=15)
    assert data_equivalence(in_env, on_robot, exact=True)


def test_a_policy_drives_a_nao_through_its_real_driver():
    patient = {f"driver.{key}": value for key, value in PATIENT.items()}
    with gymnasium.make(NAO, observation="pixels") as env:
        spaces = env.observation_space, env.action_space
    seen = []

    def turning(observation):
        seen.append(spaces[0].contains(observation))
        return [0, 0, 1, 0, 0]

    with connect(shared_server("nao"), settings=patient) as robot:
        coverage_map = run_policy(robot, turning, observation="pixels", max_time_s=1.5)
    assert len(seen) > 1 and all(seen)
    assert coverage_map.seen.sum() > 50


def test_pixels_need_pictures():
    with connect(settings={"camera.sensor": "landmarks"}) as robot, pytest.raises(CapabilityError):
        run_policy(robot, lambda _: AHEAD, observation="pixels")


def test_a_run_takes_the_users_own_policy(tmp_path, monkeypatch):
    (tmp_path / "spinning_policy.py").write_text(
        "class Spin:\n"
        "    def __init__(self, action_space): pass\n"
        "    def __call__(self, observation): return [0, 0, 1, 0, 0]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    own = {"behaviour": "policy", "policy.name": "spinning_policy:Spin", "loop.max_time_s": 3}
    result = run_scenario("nao-explore", settings=own | {"nao.gait": "glide"})
    assert np.ptp(result.truth.poses[:, 2]) > 1
    assert result.scores["coverage"] > 0.1


def test_a_stated_start_follows_the_true_one_as_in_a_run():
    first, moved = (1.0, 0.0, 0.0), (2.0, 1.0, 0.5)
    told = {"start": first, "world.start": first, "estimation.method": "mcl"}
    with gymnasium.make(NAO, settings=told) as env:
        _, info = env.reset(seed=0, options={"start": moved})
    assert info["estimated_pose"] == pytest.approx(moved, abs=0.3)


def test_run_policy_hands_its_seed_to_the_estimator():
    def states(**seed):
        seen = []
        quick = {"nao.gait": "glide", "camera.sensor": "landmarks"}
        with connect("sim:nao", settings=quick) as robot:
            run_policy(
                robot,
                lambda observed: seen.append(observed["state"].tolist()) or AHEAD,
                settings={"estimation.method": "mcl"},
                max_time_s=1,
                **seed,
            )
        return seen

    assert states() == states(seed=0) != states(seed=1)
