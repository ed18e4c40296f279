"""The lag between a velocity command and the motion: noticing it, and predicting through it.

NAOqi's walk cannot change its next two steps, so a controller that steers by the present pose
overshoots. This is the model of a Smith predictor: a controller adds `pending_motion` to the pose
and steers as if there were no lag. Whether a robot lags is read from its own odometry.
"""

import math
from collections import deque
from collections.abc import Callable

from pitchlab.core import Pose2
from pitchlab.robots.limits import SpeedLimits

Velocity = tuple[float, float, float]

# NAOqi's documented 0.8 s from command to step, and half a step for the body to follow the foot.
_LAG_S = 1.0
# A walk that obeys at its next step has begun to move after the first of these times, and never
# falls as far behind its commands as the second.
_PROMPT_START_S, _PROMPT_LAG_S = 0.48, 0.65
# Less than this share of the commanded motion is a standing robot's noise.
_UNMOVED_SHARE = 0.05
# This long after its last command to move, any robot stands.
_SETTLED_S = 2.0
# In a longer time a turn may pass half a circle, and then looks smaller than it is.
_LONGEST_TRIAL_S = 3.0


class CommandLag:
    """A record of a legged robot's commands, which times each start from rest."""

    def __init__(self, limits: SpeedLimits, odometry: Callable[[], Pose2]) -> None:
        self.lagging = False
        """Whether the robot answered late at its last start."""
        self._top_speeds = (limits.forward, limits.sideways, limits.turn)
        self._odometry = odometry
        self._commands: deque[tuple[float, Velocity]] = deque()
        self._standing_since = -math.inf
        # The start being timed. Speeds are shares of the top speed, and motions seconds at it.
        self._start: tuple[float, Pose2] | None = None
        self._least_speed = self._most_motion_s = 0.0

    def note_command(self, time: float, velocity: Velocity) -> None:
        """Record a command, which holds until the next."""
        # Wheels answer at once, and a command too small for them would look like a lag.
        if not all(self._top_speeds):
            return
        commands = self._commands
        commands.append((time, velocity))
        while len(commands) > 1 and commands[1][0] < time - _SETTLED_S:
            commands.popleft()
        if not any(velocity):
            self._start, self._standing_since = None, min(self._standing_since, time)
            return
        if time - self._standing_since >= _SETTLED_S:
            self._start = (time, self._odometry())
            self._least_speed, self._most_motion_s = math.inf, 0.0
        self._standing_since = math.inf
        if self._start:
            self._least_speed = min(self._least_speed, self._at_top_speed(velocity))

    def watch(self, time: float) -> None:
        """Compare a start's motion with its commands. Call it whenever time has passed."""
        if self._start is None:
            return
        began, pose = self._start
        motion_s = self._at_top_speed(pose.between(self._odometry()).log())
        self._most_motion_s = max(self._most_motion_s, motion_s)
        if (elapsed_s := time - began) < _PROMPT_START_S:
            return
        self._start = None
        if elapsed_s <= _LONGEST_TRIAL_S:
            obeyed_s = self._most_motion_s / self._least_speed
            self.lagging = obeyed_s < max(_UNMOVED_SHARE * elapsed_s, elapsed_s - _PROMPT_LAG_S)

    def pending_motion(self, seen_at: float, now: float) -> Pose2 | None:
        """The motion that is commanded by now and missing from a pose seen at a recent time.

        It is the integral of the commands from seen_at - lag to now; None for a prompt robot.
        """
        if not self.lagging:
            return None
        motion, end = Pose2(), now
        for began, (forward, left, turn) in reversed(self._commands):
            seconds, end = end - max(began, seen_at - _LAG_S), began
            if seconds > 0:
                motion = Pose2.exp(forward * seconds, left * seconds, turn * seconds) @ motion
        return motion

    def _at_top_speed(self, parts: Velocity) -> float:
        return max(abs(part) / top for part, top in zip(parts, self._top_speeds, strict=True))
