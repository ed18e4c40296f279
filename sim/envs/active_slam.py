"""The environment of the active-SLAM benchmark."""

from collections.abc import Mapping, Sequence
from typing import Any

from pitchlab.core import InputError
from pitchlab.sim.benchmark.robots import robot_changes
from pitchlab.sim.envs.base import Episode, LoopEnv, sensing_changes
from pitchlab.sim.envs.episodes import Range, keyed
from pitchlab.sim.envs.reward import WEIGHTS, Reward, RewardFunction
from pitchlab.sim.worlds.catalogue import ENDLESS, LIST_SIZES, Worlds, number_of, resolve_worlds

# The budget limits the time, so a second costs nothing.
_WEIGHTS = {**WEIGHTS, "time": 0.0, "success": 10.0, "accuracy": 5.0}
# Accuracy falls from 1 to 0 as the path's error grows to this.
_LOST_M = 1.0


class ActiveSlam(LoopEnv):
    """`pitchlab/ActiveSlam-v0`: see an unknown world and map it well, within a time budget.

    `level` is `easy`, `medium` or `hard`, and `robot` is `rollo` or `nao`. `worlds` is `new` for a
    world that no list holds in each episode; `train`, drawn at random; `test` or `ood`, in order
    and each with its frozen noise; or the name of one world, a ROS map's YAML file, or a list of
    those. The reset option `world` names the next one.

    Observation: that of the other environments, and also `map`, a picture of the robot's own map
    round it, and `time_left`, as a share of the budget. Actions are as in the others.

    Reward: true coverage and map information gained, less collisions and failure; and at the end,
    if enough was seen, accuracy and success. `reward` may be a function of `info` instead.

    An episode terminates when the policy keeps the robot standing for `policy.stand_s`, or on a
    fall or leaving the carpet. It is truncated at the end of its budget. Its last `info` holds
    `is_success`.
    """

    OPTIONS = ("world", "start")

    def __init__(
        self,
        level: str = "easy",
        robot: str = "rollo",
        worlds: Worlds = ENDLESS,
        observation: str = "landmarks",
        actions: str = "continuous",
        noise: str | Sequence[str] = "default",
        settings: Mapping[str, Any] | None = None,
        randomise: Mapping[str, Range] | None = None,
        reward_weights: Mapping[str, float] | None = None,
        render_mode: str | None = None,
        reward: RewardFunction | None = None,
    ) -> None:
        settings = keyed("settings", settings)
        given = {**settings, **keyed("randomise", randomise)}
        branch = given.get("world")
        if "world.field" in given or (isinstance(branch, Mapping) and "field" in branch):
            raise InputError(
                "ActiveSlam takes its worlds from `level` and `worlds`, not world.field."
            )
        self._level, self._turn = level, 0
        self._worlds = resolve_worlds(level, worlds)
        listed = worlds if isinstance(worlds, str) else None
        self._in_order = listed != "train"
        self._frozen_noise = listed in LIST_SIZES and self._in_order
        changes = {
            **sensing_changes(observation),
            **robot_changes(robot),
            "policy.actions": actions,
            "world.field": self._worlds[0] if self._worlds else f"{level}-{ENDLESS}-0",
        }
        rewards = Reward(_WEIGHTS, reward_weights or {}, reward)
        super().__init__(robot, {**changes, **settings}, noise, randomise, rewards, render_mode)

    def scores(self) -> dict[str, float]:
        """The episode's figures so far, by the truth. They are those that `evaluate` averages."""
        self._require_reset("scores")
        return self._score.scores(self._loop.pipeline.finish())

    def _next_episode(self, options: dict[str, Any], seeded: bool) -> Episode:
        seed, number = self.np_random.integers(2**31, size=2).tolist()
        self._turn = 0 if seeded else self._turn
        world: Any = f"{self._level}-{ENDLESS}-{number}"
        if options.get("world") is not None:
            (world,) = resolve_worlds(self._level, [options["world"]])
        elif self._worlds:
            world = self._worlds[(self._turn if self._in_order else number) % len(self._worlds)]
            self._turn += 1
        changes = {"world.field": world}
        if options.get("start") is not None:
            changes["world.start"] = options["start"]
        settings = self._episodes.draw(self.np_random, changes).budgeted(self._robot.limits)
        seed = number_of(settings.world.name) if self._frozen_noise else seed
        self._build(settings, seed)
        return Episode(settings, seed, None)

    def _judge(self, info: dict[str, Any], amounts: dict[str, float]) -> tuple[bool, bool]:
        amounts["failure"] = failed = self._score.failed
        terminated, truncated = failed or self._interface.done, self._interface.out_of_time
        info["is_success"] = False
        covered = info["coverage"] >= self._episode.settings.benchmark.coverage
        # Solving the graph costs as much as a hundred steps, so it waits until it can matter.
        if (terminated or truncated) and covered:
            scores = self.scores()
            amounts["success"] = info["is_success"] = bool(scores["success"])
            amounts["accuracy"] = max(1 - scores["path_rmse_m"] / _LOST_M, 0.0)
        return terminated, truncated and not terminated

    def _info(self, collided: bool) -> dict[str, Any]:
        info = super()._info(collided)
        info["world"] = self._episode.settings.world.name
        return info

    @property
    def _coverage(self) -> float:
        return self._score.coverage.share
