"""Exploration against random policies, and the baselines of the field environments."""

import common  # isort: skip

import math
import statistics
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from pitchlab.app import run_scenario
from pitchlab.autonomy.policies import FrontierPolicy, Policy, RandomPolicy
from pitchlab.sim.scene import WorldSettings, build_scene

SEEDS = range(20)
RANDOM_LIMIT_S = 600.0
ROBOTS = ("Nao", "Rollo")
POLICIES: dict[str, Callable[[gymnasium.Space[Any], int], Policy]] = {
    "random": RandomPolicy,
    "random, held 5 s": lambda space, seed: RandomPolicy(space, seed, hold=10),
    "frontier": lambda space, seed: FrontierPolicy(space),
}


def any_start(seed: int) -> list[float]:
    """Anywhere on the carpet, border and goal included, facing any way."""
    scene, rng = build_scene(WorldSettings(), seed), np.random.default_rng(seed)
    x_min, y_min, x_max, y_max = scene.ground
    while True:
        x, y = rng.uniform((x_min + 0.15, y_min + 0.15), (x_max - 0.15, y_max - 0.15)).tolist()
        if scene.clearance(x, y) > 0.25:
            return [x, y, rng.uniform(-math.pi, math.pi)]


def random_time(env: gymnasium.Env[Any, Any], name: str, seed: int) -> float:
    """Seconds until 95% is seen, or the limit. The robot goes on after leaving the carpet."""
    observation, info = env.reset(seed=seed, options={"start": any_start(seed)})
    policy = POLICIES[name](env.action_space, seed)
    while info["coverage"] < 0.95 and info["time_s"] < RANDOM_LIMIT_S:
        observation, *_, info = env.step(policy(observation))
    return float(info["time_s"])


def spread(values: list[float], form: str = ".0f") -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def exploring() -> None:
    runs = [
        run_scenario("nao-explore", seed=seed, settings={"world.start": any_start(seed)}).scores
        for seed in SEEDS
    ]

    def column(name: str) -> list[float]:
        return [run.get(name, math.inf) for run in runs]

    rows = [
        ("half field seen, %", "95", spread([100 * share for share in column("coverage")], ".1f")),
        ("true landmarks mapped", "12", spread(column("landmarks_matched"))),
        ("false landmarks", "", spread(column("landmarks_false"))),
        ("time to see 95%, s", "", spread(column("coverage_95_s"))),
        ("time until no frontier is left, s", "", spread(column("duration_s"))),
    ]
    # The guard keeps a random robot on the carpet, which only helps it.
    with gymnasium.make("pitchlab/NaoExplore-v0", settings={"policy.guard": True}) as env:
        for name in ("random", "random, held 5 s"):
            times = [random_time(env.unwrapped, name, seed) for seed in SEEDS]
            unfinished = sum(time >= RANDOM_LIMIT_S for time in times)
            rows.append((f"{name}: time to see 95%, s", "", spread(times)))
            rows.append((f"{name}: runs cut off at {RANDOM_LIMIT_S:g} s", "", str(unfinished)))
            for label, score in (("time to 95%", "coverage_95_s"), ("whole run", "duration_s")):
                shares = [ours / theirs for ours, theirs in zip(column(score), times, strict=True)]
                rows.append((f"{name}: our {label} over its time", "0.5", spread(shares, ".2f")))
    title = f"nao-explore from {len(SEEDS)} random starts"
    common.print_table(title, ("", "target", "median (range)"), rows)


def episode(env: gymnasium.Env[Any, Any], name: str, seed: int) -> tuple[float, ...]:
    observation, _ = env.reset(seed=seed)
    policy, total, collisions, over = POLICIES[name](env.action_space, seed), 0.0, 0, False
    while not over:
        observation, reward, terminated, truncated, info = env.step(policy(observation))
        total, collisions = total + float(reward), collisions + info["collided"]
        over = terminated or truncated
    return total, 100 * info["coverage"], info["time_s"], 100 * info["is_success"], collisions


def baselines() -> None:
    rows = []
    for robot in ROBOTS:
        with gymnasium.make(f"pitchlab/{robot}Explore-v0") as env:
            for name in POLICIES:
                means = np.mean([episode(env, name, seed) for seed in SEEDS[:10]], axis=0)
                rows.append((robot, name, *(f"{mean:.1f}" for mean in means)))
    header = ("robot", "policy", "return", "seen, %", "time, s", "success, %", "steps in contact")
    common.print_table("Baselines, mean of 10 episodes", header, rows)


if __name__ == "__main__":
    baselines()
    exploring()
