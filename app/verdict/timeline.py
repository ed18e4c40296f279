"""What was seen and believed at each step of a run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Timeline:
    """The part of a run's steps that its verdict needs. Each array but the last has a row each."""

    times: Array
    """The time of each step, in seconds."""
    lost: NDArray[np.bool_]
    """Whether each belief was lost."""
    position_sd_m: Array
    """Of each belief."""
    mocap_poses: Array
    """How many were delivered."""
    sightings: Array
    """(M, 5): the step, x and y in the robot's frame, the kind's index, and the id or NaN."""
