"""What an evaluation runs: a policy, and its episodes."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from pitchlab.app.scenarios import load_scenario
from pitchlab.app.settings import Settings, customise
from pitchlab.autonomy.settings import is_network_file
from pitchlab.core import InputError
from pitchlab.core.errors import unknown_name
from pitchlab.core.plugins import is_class_name, user_class
from pitchlab.sim.benchmark.robots import SCENARIOS, robot_changes
from pitchlab.sim.envs.base import sensing_changes
from pitchlab.sim.worlds.catalogue import (
    ENDLESS,
    Worlds,
    fingerprint,
    number_of,
    resolve_worlds,
)

BASELINES = ("random", "nearest-frontier", "frontier", "active", "oracle", "ppo")
"""The policies that come with the benchmark."""
_USUAL_EPISODES, _MOST_EPISODES = 100, 100_000
# The frozen noise of a world is its number, and each further seed is this far on.
_SEEDS_APART = 1_000_000
_FROM_FLAGS = {"world.field": ("worlds", "--level and --worlds"), "seed": ("seed", "--seed")}
_POLICY = ("policy", "--policy")


@dataclass
class EvaluationPlan:
    """A policy on some worlds. With more episodes than worlds, each comes again with new noise."""

    level: str
    policy: str
    robot: str = "rollo"
    worlds: Worlds = "test"
    episodes: int | None = None
    noise: str = "default"
    observation: str = "landmarks"
    actions: str | None = None
    seed: int = 0
    files: Iterable[str | Path] = ()
    changes: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._worlds = resolve_worlds(self.level, self.worlds)
        usual = min(len(self._worlds), _USUAL_EPISODES) or _USUAL_EPISODES
        self.count = usual if self.episodes is None else self.episodes
        if not 1 <= self.count <= _MOST_EPISODES or self.seed < 0:
            raise InputError(f"Give 1 to {_MOST_EPISODES} episodes, and a seed from 0 up.")
        benchmark = {**sensing_changes(self.observation), **robot_changes(self.robot)}
        base = load_scenario(SCENARIOS[self.robot], self.noise).settings
        steering, self.files = self._steering(), tuple(self.files)
        base = base.changed({**benchmark, **steering})
        self.base = customise(base, self.files, self.changes)
        self._require_left_alone(base, steering)
        usual_values = dict(base.flat())
        self._changed = [key for key, value in self.base.flat() if value != usual_values.get(key)]

    def settings(self, episode: int) -> Settings:
        """The settings of one episode."""
        lap, at = divmod(episode, len(self._worlds)) if self._worlds else (0, episode)
        world = self._worlds[at] if self._worlds else self._new_world(at)
        number = number_of(world) if isinstance(world, str) else 0
        seed = number + _SEEDS_APART * (1000 * lap + self.seed)
        return self.base.changed({"world.field": world, "seed": seed})

    @cached_property
    def about(self) -> dict[str, Any]:
        """What the results are of, but for the count of episodes. It generates every world."""
        named = self.worlds if isinstance(self.worlds, str) else f"{len(self._worlds)} given worlds"
        return {
            "benchmark": "ActiveSlam-v0",
            "level": self.level,
            "policy": self.policy,
            "robot": self.robot,
            "worlds": str(named),
            "worlds_sha256": fingerprint(self._worlds) if self._worlds else None,
            "noise": self.noise,
            "observation": self.observation,
            "seed": self.seed,
            "changed_settings": self._changed,
        }

    def manifest(self, files: Mapping[str, bytes]) -> dict[str, Any]:
        """All that decides the episodes' results."""
        digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        return {**self.about, "files": digests, "settings": self.base.model_dump(mode="json")}

    def _new_world(self, number: int) -> str:
        return f"{self.level}-{ENDLESS}-{number}"

    def _require_left_alone(self, base: Settings, steering: Mapping[str, Any]) -> None:
        """Refuse a setting that the episodes would ignore, or that would mislabel the results."""
        # A change to the value that the scenario has anyway shows only against another value.
        other = base.changed({"world.field": self._new_world(0), "seed": 1})
        pairs = (base, self.base), (other, customise(other, self.files, self.changes))
        policy_keys = sorted({"behaviour", *steering} - {"policy.actions"})
        for key, (what, flags) in (_FROM_FLAGS | dict.fromkeys(policy_keys, _POLICY)).items():
            if any(attrgetter(key)(before) != attrgetter(key)(after) for before, after in pairs):
                raise InputError(f"An evaluation takes its {what} from {flags}, not {key}.")

    def _steering(self) -> dict[str, Any]:
        policy, actions = self.policy, self.actions
        if policy in ("random", "ppo") or is_network_file(policy):
            return _by_policy(policy, actions or "goal")
        if policy in BASELINES:
            steering = {"explore.strategy": "frontier" if policy == "oracle" else policy}
        elif not is_class_name(policy):
            raise unknown_name("policy", policy, (*BASELINES, "module:Class", "an ONNX file"))
        elif hasattr(user_class(policy), "decide"):
            steering = {"behaviour": policy}
        else:
            return _by_policy(policy, actions or "continuous")
        if actions:
            raise InputError(f"{policy} steers the robot itself, so it takes no --actions.")
        return steering


def _by_policy(name: str, actions: str) -> dict[str, Any]:
    return {"behaviour": "policy", "policy.name": name, "policy.actions": actions}
