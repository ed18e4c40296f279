"""Where exactly a carried robot's path breaks.

The filter notices a kidnapping some pictures late. Around that time each pose has two candidates:
one follows odometry from before, and one runs it backward from after. With the log likelihood
ratios a and b of each observation from the two, the break lies just before the step k with

    P(k) proportional to exp(sum of a before k + sum of b from k on).

A pose that could be on either side is given the mean and covariance of the two candidates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pitchlab.core import Pose2, Trajectory, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.hindsight import Hindsight

# The break is looked for this many observations before and after the filter's guess.
_BEFORE, _AFTER = 25, 15
# How far a pose may be off after so long on odometry alone.
DEAD_RECKONED_SDS = (0.06, 0.06, 0.05)
# A picture's features share errors, so they count for less than their sum.
_EVIDENCE = 0.7
_NEGLIGIBLE = 1e-3


@dataclass
class Break:
    """A link of odometry that does not hold."""

    guess: int
    """The index of the first step after it, as the filter took it."""
    link: int
    """The same, as far as it is known now."""
    window: range
    """The steps that may be on either side."""
    after: Array | None = None
    """For each of those, the chance that it is after the break."""

    @staticmethod
    def all_around(links: Sequence[int], steps: Sequence[FilterStep]) -> list["Break"]:
        """The breaks at the filter's guesses, with windows that do not overlap."""
        links, numbers = sorted(set(links)), np.maximum.accumulate([step.number for step in steps])
        limits = [
            1,
            *((a + b + 1) // 2 for a, b in pairwise(links)),
            len(steps),
        ]
        breaks = []
        for link, least, most in zip(links, limits, limits[1:], strict=False):
            start, stop = np.searchsorted(numbers, numbers[link] + np.array((-_BEFORE, _AFTER)))
            breaks.append(Break(link, link, range(max(start, least), min(stop, most))))
        return breaks

    def locate(self, steps: Sequence[FilterStep], poses: Array, hindsight: Hindsight) -> None:
        """Move the break to its likeliest link, and the `poses` (N, 3) between to their side."""
        before, after = self._candidates(steps, poses)
        a, b = (
            np.array(
                [
                    hindsight.log_ratio(steps[i], Pose2(*pose), DEAD_RECKONED_SDS)
                    for i, pose in zip(self.window, side.tolist(), strict=True)
                ]
            )
            for side in (before, after)
        )
        log_odds = _EVIDENCE * np.append(0.0, np.cumsum(a - b))[:-1]
        chances = np.exp(log_odds - log_odds.max())
        self.after = np.cumsum(chances) / chances.sum()
        first = int(np.searchsorted(self.after, 0.5))
        self.link = self.window[first]
        poses[self.window] = np.vstack([before[:first], after[first:]])

    def blend(self, steps: Sequence[FilterStep], poses: Array, covariances: Array) -> list[int]:
        """Replace each pose whose side is in doubt by the mixture's moments. Returns which."""
        if self.after is None:
            return []
        before, after = self._candidates(steps, poses)
        doubtful = []
        for i, a, b, chance in zip(self.window, before, after, self.after.tolist(), strict=True):
            if _NEGLIGIBLE < chance < 1 - _NEGLIGIBLE:
                jump = b - a
                jump[2] = wrap_angle(jump[2])
                poses[i] = a + chance * jump
                poses[i, 2] = wrap_angle(poses[i, 2])
                covariances[i] += chance * (1 - chance) * np.outer(jump, jump)
                doubtful.append(i)
        return doubtful

    def _candidates(self, steps: Sequence[FilterStep], poses: Array) -> tuple[Array, Array]:
        """The window's poses if all were before the break, and if all were after it."""
        motion = steps[self.link].motion
        half_turn = Pose2(0.0, 0.0, motion.turn / 2)
        last, first = (Pose2(*pose) for pose in poses[self.link - 1 : self.link + 1].tolist())
        unbroken = last @ half_turn @ Pose2(motion.forward, motion.left) @ half_turn
        jump = first @ unbroken.inverse()
        early, late = (
            Trajectory(np.zeros(len(part)), part)
            for part in (poses[self.window.start : self.link], poses[self.link : self.window.stop])
        )
        before = np.vstack([early.poses, late.transformed(jump.inverse()).poses])
        return before, np.vstack([early.transformed(jump).poses, late.poses])
