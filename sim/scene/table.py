"""Solids as arrays, for compiled code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array
from pitchlab.sim.scene.solids import Solid

BOX, CYLINDER, SPHERE = range(3)
_CODES = {"box": BOX, "cylinder": CYLINDER, "sphere": SPHERE}


class SolidTable(NamedTuple):
    """One row for each solid, with lengths in metres."""

    shapes: NDArray[np.int64]
    centres: Array
    half_sizes: Array
    axes: Array
    """(N, 3, 3): the columns are a solid's own axes."""
    reaches: Array
    """(N, 3): half the size of the box around a solid, along the world's axes."""
    collides: NDArray[np.bool_]


def tabulate(solids: Sequence[Solid]) -> SolidTable:
    """The table of `solids`."""
    rows = np.array([(*s.centre, *s.half_size, s.yaw, s.pitch) for s in solids], dtype=float)
    (cy, cp), (sy, sp) = np.cos(rows[:, 6:]).T, np.sin(rows[:, 6:]).T
    axes = np.stack([cy * cp, -sy, cy * sp, sy * cp, cy, sy * sp, -sp, 0 * cy, cp], axis=1)
    axes, half_sizes = axes.reshape(-1, 3, 3), rows[:, 3:6].copy()
    return SolidTable(
        np.array([_CODES[solid.shape] for solid in solids], dtype=np.int64),
        rows[:, :3].copy(),
        half_sizes,
        axes,
        np.einsum("nij,nj->ni", np.abs(axes), half_sizes),
        np.array([solid.collides for solid in solids]),
    )
