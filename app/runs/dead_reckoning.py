"""Odometry as the report and the dashboard draw it: from the true start, with no fit."""

import numpy as np

from pitchlab.core import Trajectory
from pitchlab.estimation.metrics import PathError, absolute_error


def laid_on_start(odometry: Trajectory, reference: Trajectory) -> Trajectory:
    """Odometry in the frame of `reference`, which it meets at the first time that both cover."""
    first = min(int(np.searchsorted(odometry.times, reference.times[0])), len(odometry) - 1)
    start = reference.at(odometry.times[first]).pose(0)
    return odometry.transformed(start @ odometry.pose(first).inverse())


def odometry_drift(odometry: Trajectory, truth: Trajectory) -> PathError:
    """The error of dead reckoning, which is zero at the start."""
    return absolute_error(laid_on_start(odometry, truth), truth, align=False)
