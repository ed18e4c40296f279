"""Train PPO to explore with Rollo, and compare it with the baselines.

pip install stable-baselines3
python examples/train_ppo.py [STEPS]
"""

import sys
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import pitchlab.sim  # noqa: F401  (registers the environments)
from pitchlab.app import connect
from pitchlab.autonomy.policies import FrontierPolicy, Policy, RandomPolicy, run_policy

ENV = "pitchlab/RolloExplore-v0"
TEST_SEEDS = range(1000, 1020)


def report(name: str, env: gymnasium.Env, make_policy: Callable[[int], Policy]) -> None:
    """Print the means over episodes that training never met."""
    results = []
    for seed in TEST_SEEDS:
        policy, total, over = make_policy(seed), 0.0, False
        observation, _ = env.reset(seed=seed)
        while not over:
            observation, reward, terminated, truncated, info = env.step(policy(observation))
            total, over = total + float(reward), terminated or truncated
        results.append((total, info["coverage"], info["time_s"], info["is_success"]))
    total, seen, seconds, success = np.mean(results, axis=0)
    print(
        f"{name:9} return {total:5.1f}  seen {seen:4.0%}  {seconds:4.0f} s  success {success:.0%}"
    )


def main(steps: int) -> None:
    torch.set_num_threads(1)
    envs = make_vec_env(lambda: gymnasium.make(ENV, actions="discrete"), n_envs=8, seed=0)
    model = PPO("MultiInputPolicy", envs, n_steps=256, batch_size=256, gamma=0.97, seed=0)
    model.learn(steps)
    envs.close()

    def trained(observation: dict[str, np.ndarray]) -> np.ndarray:
        return model.predict(observation)[0]

    with gymnasium.make(ENV, actions="discrete") as env:
        report("random", env, lambda seed: RandomPolicy(env.action_space, seed))
        report("frontier", env, lambda seed: FrontierPolicy(env.action_space))
        report("PPO", env, lambda seed: trained)

    # The same policy on a `Robot`, which here finds its landmarks in rendered pictures.
    with connect("sim:rollo", settings={"rollo.camera": True}) as robot:
        coverage_map = run_policy(robot, trained, actions="discrete")
        print(f"On sim:rollo, PPO saw {coverage_map.coverage:.0%} in {robot.time:.0f} s.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 80_000)
