"""Action spaces, and the command for each action."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.steering import HEAD_PITCH_RAD
from pitchlab.core import InputError
from pitchlab.core.arrays import Array
from pitchlab.robots.limits import SpeedLimits

HEAD_YAW_RAD = 1.6
"""The yaw of an action of 1."""
HEAD_PITCH_SPAN_RAD = 0.2
"""What a pitch action of 1 adds to `HEAD_PITCH_RAD`."""
GOAL_RANGE_M = 4.0
"""How far ahead, or to the left, a goal action of 1 lies."""

# Stand, forward, turn left, turn right, back.
_MOVES = ((0, 0), (1, 0), (0, 1), (0, -1), (-1, 0))
_HEAD_YAWS = (0.0, 0.4, -0.4, 0.8, -0.8)
WHEELED_ACTIONS: Array = np.array(_MOVES, dtype=float)
"""The continuous action, forward and turn, that each discrete one stands for."""
LEGGED_ACTIONS: Array = np.array([(f, 0, t, yaw, 0) for yaw in _HEAD_YAWS for f, t in _MOVES])
"""The same for a NAO: forward, left, turn, head yaw and head pitch."""


class Actions:
    """The action space of a robot. Continuous actions are shares of its limits, from -1 to 1."""

    def __init__(self, limits: SpeedLimits, has_head: bool, kind: str) -> None:
        self._limits = limits
        self._table = LEGGED_ACTIONS if has_head else WHEELED_ACTIONS
        self._discrete = discrete = kind == "discrete"
        count, size = len(self._table), 2 if kind == "goal" else self._table.shape[1]
        self._size = size
        self.space: spaces.Space[Any] = (
            spaces.Discrete(count) if discrete else spaces.Box(-1.0, 1.0, (size,), np.float32)
        )

    def command(self, action: Any) -> Command:
        """The command for an action. A continuous one is clipped to its bounds."""
        shares = self._shares(action)
        head = None
        if len(shares) == 2:
            (forward, turn), left = shares, 0.0
        else:
            forward, left, turn, yaw, pitch = shares
            head = (HEAD_YAW_RAD * yaw, HEAD_PITCH_RAD + HEAD_PITCH_SPAN_RAD * pitch)
        limits = self._limits
        forward *= limits.forward if forward > 0 else limits.backward
        return Command(forward, left * limits.sideways, turn * limits.turn, head)

    def goal(self, action: Any) -> tuple[float, float]:
        """The metres ahead and to the left of a goal action."""
        ahead, left = self._shares(action)
        return GOAL_RANGE_M * ahead, GOAL_RANGE_M * left

    def _shares(self, action: Any) -> list[float]:
        count, size = len(self._table), self._size
        try:
            values = np.asarray(action, dtype=float).ravel().tolist()
        except (TypeError, ValueError):
            values = []
        if self._discrete:
            if len(values) != 1 or values[0] not in range(count):
                raise InputError(f"An action is a whole number below {count}; got {action!r}.")
            return list(self._table[int(values[0])].tolist())
        if len(values) != size or not all(map(math.isfinite, values)):
            raise InputError(f"An action is {size} finite numbers from -1 to 1; got {action!r}.")
        return [-1.0 if value < -1 else 1.0 if value > 1 else value for value in values]
