"""Two policies to measure others against. Like any policy, they know only the observation."""

import math
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces

from pitchlab.autonomy.policies.actions import HEAD_YAW_RAD, LEGGED_ACTIONS, WHEELED_ACTIONS
from pitchlab.autonomy.policies.observations import FREE_M, SECTORS, STATE, Observed
from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array

_BEARINGS = wrap_angle(np.arange(SECTORS) * math.tau / SECTORS)
_APART = np.abs(wrap_angle(_BEARINGS[:, None] - _BEARINGS))
# How much each ring of unseen ground draws the body, and the head. The innermost is too near to
# be seen, and is left for when the robot has moved on.
_WALK_WEIGHTS = np.array([0.0, 1.0, 1.0, 0.6, 0.3, 0.15])
_LOOK_WEIGHTS = np.array([0.1, 1.0, 1.0, 0.0, 0.0, 0.0])
# With less free ground than this in a direction, it is no way to go.
_BLOCKED_M = 0.15
# Until the field is placed, it turns on the spot for this many steps in each so many.
_SCAN_STEPS, _CYCLE_STEPS = 40, 70


class RandomPolicy:
    """Uniformly random actions, each held for `hold` steps."""

    def __init__(self, action_space: spaces.Space[Any], seed: int = 0, hold: int = 1) -> None:
        self._space = deepcopy(action_space)
        self._space.seed(seed)
        self._hold = hold
        self._steps = 0
        self._action: Any = None

    def __call__(self, observation: Observed) -> Any:
        """The next action."""
        if self._steps % self._hold == 0:
            self._action = self._space.sample()
        self._steps += 1
        return self._action


class FrontierPolicy:
    """A policy that heads for the nearest unseen ground, and looks where there is most of it."""

    def __init__(self, action_space: spaces.Space[Any]) -> None:
        self._discrete = isinstance(action_space, spaces.Discrete)
        legged = action_space in (
            spaces.Discrete(len(LEGGED_ACTIONS)),
            spaces.Box(-1.0, 1.0, LEGGED_ACTIONS.shape[1:]),
        )
        self._legged = legged
        self._table = LEGGED_ACTIONS if legged else WHEELED_ACTIONS
        self._searching_steps = 0

    def __call__(self, observation: Observed) -> Any:
        """The next action."""
        state = dict(zip(STATE, observation["state"].tolist(), strict=True))
        unseen, free_m = observation["unseen"], FREE_M * observation["free"]
        self._searching_steps = 0 if state["placed"] else self._searching_steps + 1
        if 0 < self._searching_steps % _CYCLE_STEPS <= _SCAN_STEPS:
            forward, turn, yaw = 0.0, 1.0, 0.0
        else:
            forward, turn = self._walk(unseen, free_m)
            yaw = self._look(unseen, state["camera_yaw"] * HEAD_YAW_RAD)
        action = np.array((forward, 0.0, turn, yaw, 0.0) if self._legged else (forward, turn))
        if self._discrete:
            return int(np.square(self._table - action).sum(axis=1).argmin())
        return action.astype(np.float32)

    def _walk(self, unseen: Array, free_m: Array) -> tuple[float, float]:
        draw = unseen @ _WALK_WEIGHTS
        # Favouring what is ahead keeps the robot from dithering between two frontiers.
        goal = (draw / (1 + np.abs(_BEARINGS))).argmax()
        if not draw.any():
            goal = (free_m / (1 + np.abs(_BEARINGS))).argmax()
        elif unseen[goal, 1:3].any() and not self._legged:
            return float(goal == 0 and free_m[0] > _BLOCKED_M), float(np.sign(_BEARINGS[goal]))
        detours = _APART[goal] + 0.3 * np.abs(_BEARINGS) + math.tau * (free_m < _BLOCKED_M)
        way = detours.argmin()
        bearing = _BEARINGS[way]
        forward = abs(bearing) < 0.5 and min(free_m[0], free_m[way]) >= _BLOCKED_M
        return float(forward), float(np.clip(1.5 * bearing, -1, 1))

    def _look(self, unseen: Array, yaw: float) -> float:
        draw = unseen @ _LOOK_WEIGHTS
        draw = (draw + np.roll(draw, 1) / 2 + np.roll(draw, -1) / 2) * (np.abs(_BEARINGS) < 1.6)
        if draw.max() < 0.05:
            # Nothing new in range: sweep, to keep landmarks in sight.
            return -0.4 if yaw > 0.3 else yaw / HEAD_YAW_RAD + 0.4
        return float(_BEARINGS[draw.argmax()] / HEAD_YAW_RAD)
