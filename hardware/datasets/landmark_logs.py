"""The shared clock and range-and-bearing noise of logs with odometry and sightings."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pitchlab.core import Observation, Odometry, Pose2, Readings, Sighting, Trajectory, wrap_angle
from pitchlab.core.arrays import Array

# A silence in the odometry counts as a gap if it is this long, and this many usual intervals.
_GAP_S, _GAP_INTERVALS = 3.0, 20


def integrate_velocities(times: Array, velocities: Array, at: Array) -> Trajectory:
    """Dead reckoning at `times` and `at`. Each row of forward, left and turn holds to the next."""
    order = np.argsort(times, kind="stable")
    times, velocities = times[order], velocities[order]
    stamps = np.union1d(times, at)
    held = velocities[np.maximum(np.searchsorted(times, stamps[:-1], side="right") - 1, 0)]
    logged = (stamps[:-1] >= times[0]) & (stamps[:-1] < times[-1])
    forward, left, turn = (held * (np.diff(stamps) * logged)[:, None]).T
    headings = np.concatenate([[0.0], np.cumsum(turn)])
    chords = (
        (forward + 1j * left) * np.sinc(turn / math.tau) * np.exp(1j * (headings[1:] - turn / 2))
    )
    places = np.concatenate([[0.0], np.cumsum(chords)])
    return Trajectory(stamps, np.column_stack([places.real, places.imag, wrap_angle(headings)]))


def in_time_order(times: Array, poses: Array) -> Trajectory:
    """A path from rows in any order. Of those with one stamp, the last counts."""
    stamps, last = np.unique(times[::-1], return_index=True)
    return Trajectory(stamps, poses[::-1][last])


def polar_covariance(distance: float, bearing: float, range_sd: float, bearing_sd: float) -> Array:
    """(2, 2) of x and y, for a point measured by range and bearing."""
    c, s = math.cos(bearing), math.sin(bearing)
    along, across = range_sd**2, (distance * bearing_sd) ** 2
    both = c * s * (along - across)
    return np.array(
        ((c * c * along + s * s * across, both), (both, s * s * along + c * c * across))
    )


def merge_readings(
    odometry: Trajectory, sightings: Iterable[tuple[float, Sighting]], period_s: float
) -> list[Readings]:
    """A reading for each moment with sightings, and between them about one every `period_s`."""
    seen = defaultdict(list)
    for time, sighting in sightings:
        seen[time].append(sighting)
    stamps = np.union1d(odometry.times, list(seen)).tolist()
    kept = stamps[:1]
    for time, following in zip(stamps[1:], [*stamps[2:], math.inf], strict=False):
        if time in seen or following - kept[-1] > period_s:
            kept.append(time)
    return [
        Readings(
            Odometry(time, Pose2(*pose)),
            observation=Observation(time, tuple(seen[time])) if time in seen else None,
        )
        for time, pose in zip(kept, odometry.at(kept).poses.tolist(), strict=True)
    ]


def gap_warnings(name: str, times: Array) -> tuple[str, ...]:
    """A sentence for the user, if the odometry falls silent for long."""
    stamps = np.unique(times)
    intervals = np.diff(stamps)
    if len(intervals) == 0 or intervals.max() < max(_GAP_S, _GAP_INTERVALS * np.median(intervals)):
        return ()
    start = stamps[intervals.argmax()]
    return (f"{name} has no rows for {intervals.max():.1f} s after the time {start:.3f}.",)
