"""What the environments share: the one loop, with a policy in place of a behaviour."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any, ClassVar, NamedTuple

import gymnasium
import numpy as np

from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.policies.driver import POLICY_DEFAULTS, begin_task
from pitchlab.autonomy.policies.observations import Observed
from pitchlab.autonomy.task import TaskSettings
from pitchlab.core import RobotFallenError
from pitchlab.core.arrays import Image
from pitchlab.core.errors import unknown_name
from pitchlab.sim.benchmark.scoring import EpisodeScore
from pitchlab.sim.envs.episodes import Episodes, Range, keyed
from pitchlab.sim.envs.reward import Reward
from pitchlab.sim.envs.top_view import TopView
from pitchlab.sim.envs.window import Window
from pitchlab.sim.simulated import SimulatedRobot, simulate
from pitchlab.sim.simulation import as_pose
from pitchlab.sim.task import SimTaskSettings

Step = tuple[Observed, float, bool, bool, dict[str, Any]]

# The size that the policy is shown. Larger pictures cost time and map no more landmarks.
_PICTURES = {"camera.width": 160, "camera.height": 120}
# These hold the episode, and are made again when one is replayed.
_EPISODE_STATE = ("_robot", "_loop", "_interface", "_score", "_view", "_last_step")


class Episode(NamedTuple):
    """All that decides an episode but its actions."""

    settings: SimTaskSettings
    seed: int
    start: tuple[float, float, float] | None
    """None is the world's own."""


def sensing_changes(observation: str) -> dict[str, Any]:
    """The settings that go with an observation, `landmarks` or `pixels`."""
    sensor = _PICTURES if observation == "pixels" else {"camera.sensor": "landmarks"}
    return {**POLICY_DEFAULTS, "policy.observation": observation, "policy.guard": False, **sensor}


class LoopEnv(gymnasium.Env[Observed, Any], ABC):
    """A simulated robot that perceives and maps as in any run, and is steered by actions.

    It can be pickled and copied at any step. A body that PyBullet moves cannot be, so its copy
    goes through the episode's actions again, which gives the same state but takes as long.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": 20}  # noqa: RUF012
    OPTIONS: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        robot: str,
        changes: Mapping[str, Any],
        noise: str | Sequence[str],
        randomise: Mapping[str, Range] | None,
        reward: Reward,
        render_mode: str | None,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown_name("render mode", str(render_mode), self.metadata["render_modes"])
        self.render_mode = render_mode
        self._kind, self._reward = robot, reward
        self._episodes = Episodes(noise, changes, keyed("randomise", randomise))
        self._window = Window(f"pitchlab: {robot}", self.metadata["render_fps"])
        self._last_step: LoopStep | None = None
        self._actions: list[Any] = []
        self._built_for = (self._episodes.first, 0)
        self._robot: SimulatedRobot[Any] = simulate(robot, *self._built_for)
        try:
            self._begin(Episode(*self._built_for, None))
        except BaseException:
            self.close()
            raise
        self.observation_space = self._interface.observations.space
        self.action_space = self._interface.actions.space

    @property
    def coverage_map(self) -> GroundMap:
        """The robot's own map of the ground, with its estimator. It holds no ground truth."""
        return self._interface.coverage_map

    @property
    def robot_settings(self) -> dict[str, Any]:
        """The `settings` with which `run_policy` gives a policy what it gets in this episode."""
        chosen = self._episode.settings.model_dump(include=set(TaskSettings.model_fields))
        del chosen["loop"]["max_time_s"]  # `run_policy` has an argument for it
        return {**chosen, "policy.guard": True}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observed, dict[str, Any]]:
        """Begin the next episode."""
        super().reset(seed=seed)
        options = keyed("options", options)
        for key in options:
            if key not in self.OPTIONS:
                raise unknown_name("reset option", key, self.OPTIONS)
        if options.get("start") is not None:
            options["start"] = as_pose(options["start"])[:]
        self._play(self._next_episode(options, seed is not None))
        return self._interface.observe(), self._info(bool(self._robot.simulation.colliding))

    def step(self, action: Any) -> Step:
        """Act for `loop.period_s`, or go to a goal, sensing and mapping after each period."""
        self._require_reset("step")
        steps, contacts = self._act(action)
        observation, info = self._interface.observe(), self._info(contacts > 0)
        amounts = {"collision": contacts, "time": steps * self._loop.settings.period_s}
        terminated, truncated = self._judge(info, amounts)
        info["reward"] = self._reward.terms(
            self._coverage, self.coverage_map.landmark_table, **amounts
        )
        return observation, self._reward.total(info), terminated, truncated, info

    def render(self) -> Image | None:
        """The world from above, beside the camera's picture if there is one."""
        if self.render_mode is None:
            return None
        picture = self._view.draw(self._require_reset("render"), self.coverage_map, self._score)
        if self.render_mode == "rgb_array":
            return picture
        self._window.show(picture)
        return None

    def close(self) -> None:
        """Free the simulator and the window."""
        self._window.close()
        self._robot.close()

    def __getstate__(self) -> dict[str, Any]:
        state = {
            **vars(self),
            "_window": Window(f"pitchlab: {self._kind}", self.metadata["render_fps"]),
        }
        if not self._robot.simulation.body.world.uses_engine:
            return state
        kept = {name: value for name, value in state.items() if name not in _EPISODE_STATE}
        return {**kept, "_was_reset": self._last_step is not None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_robot" in state:
            return
        actions, reward, mode = self._actions, deepcopy(self._reward), self.render_mode
        self._robot, self._last_step, self.render_mode = (
            simulate(self._kind, *self._built_for),
            None,
            None,
        )
        if vars(self).pop("_was_reset"):
            self._play(self._episode)
            for action in actions:
                self._act(action)
                self._interface.observe()
        else:
            self._begin(self._episode)
        self._reward, self.render_mode = reward, mode

    @abstractmethod
    def _next_episode(self, options: dict[str, Any], seeded: bool) -> Episode:
        """Draw an episode, and `_build` its robot."""

    @abstractmethod
    def _judge(self, info: dict[str, Any], amounts: dict[str, float]) -> tuple[bool, bool]:
        """Whether the episode has terminated or is truncated. It adds to both dictionaries."""

    @property
    @abstractmethod
    def _coverage(self) -> float:
        """The share of the ground whose growth is rewarded."""

    def _require_reset(self, call: str) -> LoopStep:
        if self._last_step is None:
            raise gymnasium.error.ResetNeeded(f"Call reset() before {call}().")
        return self._last_step

    def _build(self, settings: SimTaskSettings, seed: int) -> None:
        robot, self._built_for = simulate(self._kind, settings, seed), (settings, seed)
        self._robot.close()
        self._robot = robot

    def _play(self, episode: Episode) -> None:
        simulation = self._robot.simulation
        if episode.start is not None or simulation.time or simulation.seed != episode.seed:
            simulation.reset(episode.seed, episode.start)
        self._begin(episode)
        self._take_in(self._loop.sense())
        self._reward.reset(self._coverage, self.coverage_map.landmark_table)

    def _begin(self, episode: Episode) -> None:
        robot, settings = self._robot, episode.settings
        self._episode, self._actions = episode, []
        self._loop, self._interface = begin_task(
            robot, settings, settings.world.drawing, episode.seed
        )
        self._score = EpisodeScore(robot, settings)
        self._view = TopView(robot.simulation)

    def _act(self, action: Any) -> tuple[int, int]:
        """Carry out an action. Returns its steps of the loop, and those in contact."""
        interface, simulation, steps, contacts = self._interface, self._robot.simulation, 0, 0
        command = interface.begin(action)
        self._actions.append(action.copy() if isinstance(action, np.ndarray) else deepcopy(action))
        while True:
            try:
                self._take_in(self._loop.step(command))
            except RobotFallenError:
                self._take_in(self._loop.sense())
            steps, contacts = steps + 1, contacts + simulation.colliding
            over = self._score.failed or interface.done or interface.out_of_time
            if over or (following := interface.proceed()) is None:
                return steps, contacts
            command = following

    def _take_in(self, step: LoopStep) -> None:
        self._last_step = step
        self._interface.update(step)
        self._score.add(step)
        if self.render_mode == "human":
            self.render()

    def _info(self, collided: bool) -> dict[str, Any]:
        assert self._last_step is not None
        simulation = self._robot.simulation
        return {
            "time_s": simulation.time,
            "true_pose": np.array(simulation.pose[:]),
            "estimated_pose": np.array(self._last_step.belief.pose[:]),
            "coverage": self._score.coverage.share,
            "landmarks": len(self._interface.coverage_map.landmark_table),
            "collided": collided,
            "fallen": bool(simulation.fallen),
            "off_carpet": self._score.off_carpet,
        }
