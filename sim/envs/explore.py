"""The environments for exploring a known field: a task for teaching."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pitchlab.sim.envs.base import Episode, LoopEnv, sensing_changes
from pitchlab.sim.envs.episodes import Range, keyed
from pitchlab.sim.envs.reward import WEIGHTS, Reward, RewardFunction


class ExploreEnv(LoopEnv):
    """See the whole field and map its landmarks, without falling or leaving the carpet.

    Observation: a dictionary of `landmarks` or `pixels`, `unseen`, `free` and `state`, made from
    the robot's own sensors and map by `autonomy.policies.observations`.

    Action: shares from -1 to 1 of forward, left, turn, head yaw and head pitch for a NAO, or of
    forward and turn for Rollo; with `actions="discrete"` one of 25 or 5 such actions; and with
    `actions="goal"` a place ahead and to the left.

    Reward: coverage and map information gained, less collisions, failure and time (`reward.py`).
    `reward` may be a function of the step's `info` instead.

    The episode terminates when the robot reckons that it has seen `policy.goal_fraction` of the
    playing area, or on a failure. `info` holds the ground truth and the reward's terms. It starts
    at the option `start`, else at `world.start` if that is set, else anywhere.

    `noise` is a preset, or several to draw from for each episode. `settings` holds changes by
    dotted key, and `randomise` maps keys to the (low, high) or the choices that episodes draw from.
    """

    ROBOT: ClassVar[str]
    DEFAULTS: ClassVar[dict[str, Any]]
    OPTIONS = ("start",)

    def __init__(
        self,
        observation: str = "landmarks",
        actions: str = "continuous",
        noise: str | Sequence[str] = "default",
        settings: Mapping[str, Any] | None = None,
        randomise: Mapping[str, Range] | None = None,
        reward_weights: Mapping[str, float] | None = None,
        render_mode: str | None = None,
        reward: RewardFunction | None = None,
    ) -> None:
        usual = {**sensing_changes(observation), "policy.actions": actions, **self.DEFAULTS}
        rewards = Reward(WEIGHTS, reward_weights or {}, reward)
        super().__init__(
            self.ROBOT,
            {**usual, **keyed("settings", settings)},
            noise,
            randomise,
            rewards,
            render_mode,
        )

    def _next_episode(self, options: dict[str, Any], seeded: bool) -> Episode:
        seed = int(self.np_random.integers(2**31))
        settings = self._episodes.draw(self.np_random)
        # Pictures get a newly furnished room each time. Sightings do not show the furniture.
        if settings is not self._built_for[0] or settings.camera.sensor == "pictures":
            self._build(settings, seed)
        start = options.get("start", settings.world.start)
        anywhere = self._robot.simulation.free_pose(self.np_random)
        if settings.start is not None and start is not None:
            # A stated start that followed `world.start` follows the episode's.
            settings = settings.changed({"world.start": tuple(start)})
        return Episode(settings, seed, anywhere if start is None else tuple(start))

    def _judge(self, info: dict[str, Any], amounts: dict[str, float]) -> tuple[bool, bool]:
        amounts["failure"] = failed = info["fallen"] or info["off_carpet"]
        # On an occupancy map, standing still ends the episode too.
        done, goal = self._interface.done, self._episode.settings.policy.goal_fraction
        info["is_success"] = done and not failed and bool(self._coverage >= goal)
        return failed or done, self._interface.out_of_time

    @property
    def _coverage(self) -> float:
        return self._interface.coverage_map.coverage


class NaoExplore(ExploreEnv):
    """`pitchlab/NaoExplore-v0`: a NAO, which glides unless `nao.gait` says otherwise."""

    ROBOT = "nao"
    DEFAULTS: ClassVar[dict[str, Any]] = {"nao.gait": "glide"}


class RolloExplore(ExploreEnv):
    """`pitchlab/RolloExplore-v0`: Rollo with a fixed forward camera, and a kinematic body."""

    ROBOT = "rollo"
    DEFAULTS: ClassVar[dict[str, Any]] = {"rollo.camera": True, "rollo.body": "kinematic"}
