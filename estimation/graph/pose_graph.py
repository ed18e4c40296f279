"""A planar graph of poses and point landmarks, as the common file formats hold it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.graph.factors import relative_points, relative_poses
from pitchlab.estimation.graph.losses import Loss
from pitchlab.estimation.graph.model import Factors, Variables
from pitchlab.estimation.graph.solver import Graph


@dataclass(frozen=True, eq=False)
class Vertices:
    """Poses (N, 3) or points (N, 2), in order of their ids."""

    ids: list[int]
    values: Array
    """NaN where no start is given."""
    fixed: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Edges:
    """Poses (M, 3) or points (M, 2) measured from poses."""

    origins: Indices
    """Indices into the poses, not ids."""
    targets: Indices
    measured: Array
    roots: Array
    """(M, d, d): R with R'R the information."""

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, which: np.ndarray | slice) -> "Edges":
        return Edges(
            self.origins[which], self.targets[which], self.measured[which], self.roots[which]
        )


@dataclass(frozen=True, eq=False)
class PoseGraph:
    """Vertices and edges. A pose landmark, such as a tag, is a pose like any other."""

    poses: Vertices
    points: Vertices
    motions: Edges
    """From pose to pose: odometry and loop closures."""
    sightings: Edges
    """From pose to point."""

    @property
    def closing(self) -> NDArray[np.bool_]:
        """Which motions close a loop."""
        return np.abs(self.motions.targets - self.motions.origins) > 1

    def at(self, poses: Array, points: Array) -> "PoseGraph":
        """The same graph with other values."""
        return replace(
            self,
            poses=replace(self.poses, values=poses),
            points=replace(self.points, values=points),
        )

    def factors(self, loss: Loss | None = None) -> list[Factors]:
        """The edges, on the groups `pose` and `landmark`.

        Odometry, which joins neighbours in number, gets no loss: or the cheapest way to please
        one false loop closure would be to break the path.
        """
        motions, seen = self.motions, self.sightings
        parts = [(motions, loss)]
        if loss is not None:
            parts = [(motions[~self.closing], None), (motions[self.closing], loss)]
        factors = [
            relative_poses(("pose", e.origins), ("pose", e.targets), e.measured, e.roots, its_loss)
            for e, its_loss in parts
        ]
        links = ("pose", seen.origins), ("landmark", seen.targets)
        return [*factors, relative_points(*links, seen.measured, seen.roots, loss)]

    def problem(self, loss: Loss | None = None) -> Graph:
        """The least-squares problem, starting from the vertices' values."""
        poses, points = self.poses, self.points
        variables = [
            Variables("pose", poses.values, (2,), poses.fixed, poses.ids),
            Variables("landmark", points.values, (), points.fixed, points.ids),
        ]
        return Graph(variables, self.factors(loss))
