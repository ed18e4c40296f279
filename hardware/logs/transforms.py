"""Poses in space over time, and ROS's tree of them."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pitchlab.core import Trajectory
from pitchlab.core.arrays import Array


class PoseSeries:
    """The poses of the frame `child` in the frame `parent`. Add them all before asking."""

    def __init__(self, parent: str = "") -> None:
        self.parent, self.child = parent, ""
        self.refused = 0
        self._rows: dict[float, tuple[float, ...]] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, time: float, translation: Any, rotation: Any) -> None:
        """Take a ROS vector and quaternion, in any order of time."""
        row = (
            translation.x,
            translation.y,
            translation.z,
            rotation.x,
            rotation.y,
            rotation.z,
            rotation.w,
        )
        if all(abs(value) < 1e12 for value in row) and math.hypot(*row[3:]) > 1e-6:
            self._rows[time] = (time, *row)
        else:
            self.refused += 1

    def on_ground(self) -> Trajectory:
        """A pose in space, projected on the ground."""
        times, px, py, _, x, y, z, w = self._table.T
        headings = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return Trajectory(times.copy(), np.column_stack([px, py, headings]))

    def matrix_at(self, time: float) -> Array:
        """(4, 4), interpolated; the ends hold."""
        from scipy.spatial.transform import Rotation

        table = self._table
        after = min(int(np.searchsorted(table[:, 0], time)), len(table) - 1)
        a, b = table[max(after - 1, 0)], table[after]
        share = min(max((time - a[0]) / (b[0] - a[0]), 0.0), 1.0) if b[0] > a[0] else 0.0
        # q and -q are one rotation: blend with the nearer of them.
        rotation = (1 - share) * a[4:] + math.copysign(share, a[4:] @ b[4:]) * b[4:]
        matrix = np.eye(4)
        matrix[:3, :3] = Rotation.from_quat(rotation).as_matrix()
        matrix[:3, 3] = (1 - share) * a[1:4] + share * b[1:4]
        return matrix

    @cached_property
    def _table(self) -> Array:
        # By columns, so that the search for a time copies nothing.
        return np.array(sorted(self._rows.values()), order="F")


class TransformTree:
    """The tree of frames in `/tf` and `/tf_static`."""

    def __init__(self) -> None:
        self._by_child: dict[str, PoseSeries] = {}

    def add(self, time: float, stamped: Any) -> None:
        """Take one `TransformStamped`."""
        parent, child = stamped.header.frame_id.strip("/"), stamped.child_frame_id.strip("/")
        series = self._by_child.setdefault(child, PoseSeries(parent))
        if series.parent == parent:
            series.add(time, stamped.transform.translation, stamped.transform.rotation)

    def connects(self, frame: str, other: str) -> bool:
        """Whether two frames lie in one tree."""
        return self._ancestry(frame)[-1] == self._ancestry(other)[-1]

    def matrix_at(self, time: float, frame: str, reference: str) -> Array:
        """(4, 4) of `frame` in `reference`, which must be connected."""
        up, down = self._ancestry(frame), self._ancestry(reference)
        shared = set(up) & set(down)
        frame_in_shared, reference_in_shared = np.eye(4), np.eye(4)
        for chain, matrix in ((up, frame_in_shared), (down, reference_in_shared)):
            for child in (each for each in chain if each not in shared):
                matrix[:] = self._by_child[child].matrix_at(time) @ matrix
        return np.asarray(np.linalg.solve(reference_in_shared, frame_in_shared), dtype=float)

    def _ancestry(self, frame: str) -> list[str]:
        chain = [frame]
        while (series := self._by_child.get(chain[-1])) and series.parent not in chain:
            chain.append(series.parent)
        return chain
