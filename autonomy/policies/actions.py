"""Action spaces, and the command for each action."""

from typing import Any

import numpy as np
from gymnasium import spaces

from pitchlab.autonomy.loop import Command
from pitchlab.core import InputError
from pitchlab.core.arrays import Array
from pitchlab.robots.limits import SpeedLimits

HEAD_YAW_RAD = 1.6
"""The yaw of an action of 1."""
HEAD_PITCH_RAD, HEAD_PITCH_SPAN_RAD = 0.3, 0.2
"""The pitch of an action of 0, which shows the ground up to the horizon, and what 1 adds."""

# Stand, forward, turn left, turn right, back.
_MOVES = ((0, 0), (1, 0), (0, 1), (0, -1), (-1, 0))
_HEAD_YAWS = (0.0, 0.4, -0.4, 0.8, -0.8)
WHEELED_ACTIONS: Array = np.array(_MOVES, dtype=float)
"""The continuous action, forward and turn, that each discrete one stands for."""
LEGGED_ACTIONS: Array = np.array([(f, 0, t, yaw, 0) for yaw in _HEAD_YAWS for f, t in _MOVES])
"""The same for a NAO: forward, left, turn, head yaw and head pitch."""


class Actions:
    """The action space of a robot. Continuous actions are shares of its limits, from -1 to 1."""

    def __init__(self, limits: SpeedLimits, has_head: bool, discrete: bool) -> None:
        self._limits = limits
        self._table = LEGGED_ACTIONS if has_head else WHEELED_ACTIONS
        self._discrete = discrete
        count, size = self._table.shape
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

    def _shares(self, action: Any) -> list[float]:
        count, size = self._table.shape
        try:
            values = np.asarray(action, dtype=float).ravel().tolist()
        except (TypeError, ValueError):
            values = []
        if self._discrete:
            if len(values) != 1 or values[0] not in range(count):
                raise InputError(f"An action is a whole number below {count}; got {action!r}.")
            return list(self._table[int(values[0])].tolist())
        if len(values) != size or not all(abs(value) < np.inf for value in values):
            raise InputError(f"An action is {size} finite numbers from -1 to 1; got {action!r}.")
        return [min(max(value, -1.0), 1.0) for value in values]
