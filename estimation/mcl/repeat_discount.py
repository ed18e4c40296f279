"""A discount on the evidence of features that were seen in the last few pictures too.

A cable that looks like a line does so in every picture. Counted afresh each time, it would soon
prove that the robot is at some place where the field has such a line.
"""

from typing import NamedTuple

import numpy as np

from pitchlab.core import Pose2
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.mcl.known_map import Features

_REMEMBERED_PICTURES = 4
_LINE_KIND = -1
# Two sights of one thing differ by this much: at the feet, and per square metre of range.
_SAME_M, _SAME_PER_M2, _SAME_RAD = 0.2, 0.04, 0.3
# Each further sight counts this share of the one before, down to a floor.
_FADE, _FLOOR = 0.3, 0.03


class _Remembered(NamedTuple):
    """One picture's sightings and lines, in the frame of the odometry."""

    kinds: Array
    x: Array
    y: Array
    directions: Array
    """Of the lines; the same for all sightings."""
    weights: Array


class RepeatDiscount:
    """Remembers the last few pictures' features."""

    def __init__(self) -> None:
        self._recent = [_Remembered._make(np.empty((len(_Remembered._fields), 0)))]

    def weigh(self, seen: Features, odometry: Pose2) -> Array:
        """For each sighting and then each line: 1 if it is new, and less the more it was seen."""
        ends = odometry.transform(_positions(seen.line_ends))
        span_x, span_y = (ends[:, 1] - ends[:, 0]).T
        x, y = np.vstack([odometry.transform(_positions(seen.sightings)), ends.mean(axis=1)]).T
        kinds = np.append(seen.sightings["kind"], np.full(len(ends), _LINE_KIND))
        directions = np.append(np.zeros(len(seen.sightings)), np.arctan2(span_y, span_x))
        ranges = np.append(seen.sightings["range"], seen.line_ends["range"].mean(axis=1))
        before = _Remembered._make(map(np.concatenate, zip(*self._recent, strict=True)))
        dx, dy, facing = x[:, None] - before.x, y[:, None] - before.y, directions[:, None]
        aside = np.abs(dy * np.cos(facing) - dx * np.sin(facing))
        distance = np.where(kinds[:, None] == _LINE_KIND, aside, np.hypot(dx, dy))
        same = kinds[:, None] == before.kinds
        same &= np.abs(np.sin(facing - before.directions)) < _SAME_RAD
        same &= distance < _SAME_M + _SAME_PER_M2 * ranges[:, None] ** 2
        weights: Array = np.where(same, _FADE * before.weights, 1.0).min(axis=1, initial=1.0)
        weights = np.maximum(weights, _FLOOR)
        now = _Remembered(kinds, x, y, directions, weights)
        self._recent = [*self._recent[1 - _REMEMBERED_PICTURES :], now]
        return weights


def _positions(sightings: Records) -> Array:
    azimuths, ranges = sightings["azimuth"], sightings["range"]
    x = sightings["sensor_x"] + ranges * np.cos(azimuths)
    return np.stack([x, sightings["sensor_y"] + ranges * np.sin(azimuths)], axis=-1)
