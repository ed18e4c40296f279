"""The adapter between a robot and a policy, for the environments and `run_policy` alike."""

import math
from typing import Any

import numpy as np

from pitchlab.autonomy.exploration.behaviours import go_to_on
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.loop import Behaviour, Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.policies.actions import GOAL_RANGE_M, Actions
from pitchlab.autonomy.policies.observations import Observations, Observed
from pitchlab.autonomy.settings import PolicySettings
from pitchlab.core import CapabilityError, Pose2
from pitchlab.hardware.robot import Robot, camera_remedy

# The guard looks this far beyond the next step: a NAO takes about as long to stop.
_STOPPING_S = 1.0
# Below this share of its top speeds the robot stands, as it does for a goal this near.
_STANDING_SHARE, _STANDING_GOAL_M = 0.05, 0.1


class PolicyInterface:
    """The adapter of one run, from loop steps to observations and from actions to commands.

    An action gives one command from `begin`. A goal then gives more, from `proceed`.
    """

    _step: LoopStep

    def __init__(
        self, settings: PolicySettings, coverage_map: GroundMap, robot: Robot, period_s: float
    ) -> None:
        _require_senses(settings, robot)
        self.coverage_map = coverage_map
        self._unknown_extent = isinstance(coverage_map, OccupancyMap)
        self.observations = Observations(settings, self._unknown_extent)
        self.actions = Actions(robot.limits, robot.has("head"), settings.actions)
        self.takes_goals = settings.actions == "goal"
        self.elapsed_s = 0.0
        self._settings, self._robot, self._period_s = settings, robot, period_s
        self._budget_s = coverage_map.settings.budget_s or math.inf
        self._began_s: float | None = None
        self._standing_s = 0.0
        self._pursuit: Behaviour | None = None
        self._pursued_until_s = 0.0

    @property
    def done(self) -> bool:
        """Whether the robot reckons that it has seen enough or, where it cannot know how much
        there is to see, whether the policy has kept it standing."""
        if self._unknown_extent:
            return self._standing_s >= self._settings.stand_s
        return bool(self.coverage_map.coverage >= self._settings.goal_fraction)

    @property
    def out_of_time(self) -> bool:
        """Whether `explore.budget_s` is used up."""
        return self.elapsed_s > self._budget_s - self._period_s / 2

    def update(self, step: LoopStep) -> None:
        """Take in the next step."""
        self.coverage_map.update(step)
        self._step, time = step, step.readings.time
        self._began_s = time if self._began_s is None else self._began_s
        self.elapsed_s = time - self._began_s

    def observe(self) -> Observed:
        """The observation of the latest step."""
        time_left = 1 - self.elapsed_s / self._budget_s
        return self.observations.observe(self._step, self.coverage_map, time_left)

    def begin(self, action: Any) -> Command:
        """The first command for an action. The guard leaves of an unsafe one its turn and head."""
        command = self._toward(action) if self.takes_goals else self.actions.command(action)
        if self._unknown_extent:
            moving = self._robot.limits.seconds_needed(*command[:3]) > _STANDING_SHARE
            self._standing_s = 0.0 if moving else self._standing_s + self._period_s
        if self._settings.guard and self._pursuit is None and not self._safe(command):
            return command._replace(forward=0.0, left=0.0)
        return command

    def proceed(self) -> Command | None:
        """The next command toward the present goal. None when the policy is to be asked again."""
        if self._pursuit is None or self.elapsed_s >= self._pursued_until_s:
            return None
        return self._pursuit.decide(self._step)

    def _toward(self, action: Any) -> Command:
        ahead, left = self.actions.goal(action)
        self._pursuit = None
        if math.hypot(ahead, left) > _STANDING_GOAL_M:
            x, y, _ = self._step.belief.pose @ Pose2(ahead, left)
            self._pursuit = go_to_on(self.coverage_map, self._robot, self._period_s, (x, y))
            speed = min(self._robot.limits.forward, self.coverage_map.settings.speed_m_s)
            self._pursued_until_s = self.elapsed_s + GOAL_RANGE_M / speed
        if (command := self.proceed()) is None:
            self._pursuit = None
        return command or Command()

    def _safe(self, command: Command) -> bool:
        seconds, pose = np.linspace(0, self._period_s + _STOPPING_S, 4), self._step.belief.pose
        poses = [pose @ Pose2.exp(*(t * part for part in command[:3])) for t in seconds]
        now, *later = self.coverage_map.clearance(np.array([pose[:2] for pose in poses]))
        return bool(min(later) >= min(now, 0.0))


def _require_senses(settings: PolicySettings, robot: Robot) -> None:
    if robot.has("landmark_sensor"):
        if settings.observation == "pixels":
            raise CapabilityError("`pixels` needs pictures. Set camera.sensor=pictures.")
    elif not robot.has("cameras"):
        raise CapabilityError(
            f"This {robot.name} has no camera to explore with. {camera_remedy(robot)}"
        )
