"""Train the PPO baseline of the active-SLAM benchmark, and save it for `pitchlab evaluate`.

pip install stable-baselines3 onnx
python examples/train_active_slam.py policy.onnx [DECISIONS]
pitchlab evaluate --level hard --policy policy.onnx

The policy picks one of 48 goals: 16 directions, at three distances. One small network scores every
direction from what lies in and beside it, so what it learns of one direction holds for all.
"""

import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import Tensor, nn

import pitchlab.sim  # noqa: F401  (registers the environments)

KEYS = ("unseen", "free", "state", "map", "time_left")
LEVELS = ("easy", "medium", "hard", "hard")
SECTORS, RINGS, WIDTH = 16, 4, 32
ANGLES = np.arange(SECTORS) * math.tau / SECTORS
# As shares of the 4 m that an action of 1 stands for.
GOALS = np.float32([(r * math.cos(a), r * math.sin(a)) for a in ANGLES for r in (0.3, 0.6, 1.0)])


class Features(nn.Module):
    """From an observation to a row of numbers for each direction."""

    def __init__(self) -> None:
        super().__init__()
        ahead, left = 31.5 - np.indices((64, 64)).reshape(2, -1)
        sector = np.round(np.arctan2(left, ahead) / math.tau * SECTORS) % SECTORS
        ring = np.minimum(np.hypot(ahead, left) // 7, RINGS - 1)
        self.bins = torch.tensor(sector * RINGS + ring, dtype=torch.long)[:, None].expand(-1, 3)
        # Walls and floor are averaged over a bin. Landmarks are counted.
        sizes = torch.bincount(self.bins[:, 0]).float()
        self.scale = torch.stack([1 / sizes, 1 / sizes, torch.full_like(sizes, 0.5)], 1) / 255
        self.turn = torch.tensor(np.stack([np.cos(ANGLES), np.abs(np.sin(ANGLES))], 1)).float()

    def forward(self, *observed: Tensor) -> Tensor:
        unseen, free, state, picture, time_left = (part[0] for part in observed)
        sums = torch.zeros(SECTORS * RINGS, 3).scatter_add(
            0, self.bins, picture.reshape(-1, 3).float()
        )
        around = (sums * self.scale).reshape(SECTORS, -1)
        everywhere = torch.cat([state[1:6], time_left]).expand(SECTORS, -1)
        return torch.cat([unseen, free[:, None], around, self.turn, everywhere], 1)[None]


class Choices(gymnasium.Wrapper):
    """The environment as PPO gets it: features in, and the number of a goal out."""

    def __init__(self, level: str) -> None:
        super().__init__(
            gymnasium.make("pitchlab/ActiveSlam-v0", level=level, worlds="train", actions="goal")
        )
        self.features = Features()
        shape = self.featured(self.env.observation_space.sample()).shape
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, shape)
        self.action_space = gymnasium.spaces.Discrete(len(GOALS))

    def featured(self, observation: dict[str, np.ndarray]) -> np.ndarray:
        return self.features(*(torch.from_numpy(observation[key])[None] for key in KEYS))[0].numpy()

    def reset(self, **arguments: Any) -> tuple[np.ndarray, dict]:
        observation, info = self.env.reset(**arguments)
        return self.featured(observation), info

    def step(self, action: int) -> tuple:
        observation, reward, terminated, truncated, info = self.env.step(GOALS[action])
        # The budget is part of the task, so nothing is to be expected after it.
        return self.featured(observation), reward, terminated or truncated, False, info


class Scorer(nn.Module):
    """The logits of the goals, and the critic's features."""

    def __init__(self, flat_size: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf, size = len(GOALS), WIDTH, flat_size // SECTORS
        self.actor = nn.Sequential(nn.Linear(3 * size, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 3))
        self.critic = nn.Sequential(
            nn.Linear(size, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU()
        )

    def forward_actor(self, flat: Tensor) -> Tensor:
        rows = flat.unflatten(1, (SECTORS, -1))
        return self.actor(torch.cat([rows.roll(1, 1), rows, rows.roll(-1, 1)], 2)).flatten(1)

    def forward_critic(self, flat: Tensor) -> Tensor:
        return self.critic(flat.unflatten(1, (SECTORS, -1))).mean(1)

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)


class SectorPolicy(ActorCriticPolicy):
    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Scorer(self.features_dim)

    def _build(self, lr_schedule: Any) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()


class Exported(nn.Module):
    """From an observation and uniform noise to a goal, drawn by the Gumbel-max trick."""

    def __init__(self, scorer: Scorer) -> None:
        super().__init__()
        self.features, self.scorer, self.goals = Features(), scorer, torch.from_numpy(GOALS)

    def forward(self, noise: Tensor, *observed: Tensor) -> Tensor:
        logits = self.scorer.forward_actor(self.features(*observed).flatten(1))
        return self.goals[(logits - (-noise.clamp(1e-9).log()).log()).argmax(1)]


def main(file: Path, decisions: int = 40_000) -> None:
    if file.exists():
        sys.exit(f"{file} exists. Name a new file.")
    torch.set_num_threads(1)
    envs = DummyVecEnv([partial(lambda level: Monitor(Choices(level)), level) for level in LEVELS])
    tuning = {
        "n_steps": 128,
        "batch_size": 128,
        "gamma": 0.9,
        "ent_coef": 0.005,
        "learning_rate": 2e-3,
    }
    model = PPO(
        SectorPolicy, envs, **tuning, policy_kwargs={"ortho_init": False}, seed=0, verbose=1
    )
    model.learn(decisions, log_interval=5)
    observation = envs.envs[0].unwrapped.observation_space.sample()
    example = (
        torch.rand(1, len(GOALS)),
        *(torch.from_numpy(observation[key])[None] for key in KEYS),
    )
    exported = Exported(model.policy.mlp_extractor)
    torch.onnx.export(
        exported, example, file, input_names=["noise", *KEYS], opset_version=17, dynamo=False
    )
    envs.close()


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
