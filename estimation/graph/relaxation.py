"""Headings from linear problems, which have no local minima and need no first guess.

A heading is written as a complex number z. Without the demand that |z| = 1, an edge's turn is
linear, z_j = z_i exp(i theta), and so is its step, t_j = t_i + z_i (x + iy). See Carlone et al.,
"Initialization techniques for 3D SLAM" (chordal), and Rosen et al., "SE-Sync" (joint).
"""

from collections.abc import Iterator

import numpy as np
import qdldl
from scipy import sparse

from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.graph.model import Factors, Variables
from pitchlab.estimation.graph.pose_graph import Edges, PoseGraph
from pitchlab.estimation.graph.solver import Graph

# Keeps the matrix of a graph without noise, which is singular, just regular.
_SHIFT = 1e-13
_INVERSE_ITERATIONS = 12


def chordal_headings(graph: PoseGraph, problem: Graph) -> Array:
    """Headings from the measured turns alone, solved on the pattern of the graph's `problem`."""
    motions, poses = graph.motions, graph.poses
    known = np.where(poses.fixed, poses.values[:, 2], 0.0)
    directions = np.column_stack([np.cos(known), np.sin(known)]) * poses.fixed[:, None]
    turns = motions.measured[:, 2]
    data = np.column_stack([np.cos(turns), np.sin(turns), np.ones(len(turns))])
    data *= _weights(motions)[1][:, None]
    links = ("pose", motions.origins), ("pose", motions.targets)
    linear = Graph(
        [Variables("pose", directions, fixed=poses.fixed)],
        [Factors(_turn, 2, links, data)],
        problem,
    )
    linear.solve(max_iterations=1, min_pivot=0.0)
    return np.arctan2(linear.values["pose"][:, 1], linear.values["pose"][:, 0])


def joint_headings(graph: PoseGraph) -> Iterator[Array]:
    """Headings from turns, steps and sightings together, rounded to unit length in three ways.

    Where turns are so noisy that a loop's winding is in doubt, the positions settle it. The
    three are: inverse iteration that rounds at every step, the solution with only the world's
    heading held, and the lowest eigenvector.
    """
    spread, turning = _free_unknowns(graph)
    rows = _joint_rows(graph) @ spread
    normal = (rows.conj().T @ rows).tocsc()
    normal += sparse.diags(_SHIFT * np.median(normal.diagonal().real) * turning)
    real = sparse.bmat([[normal.real, -normal.imag], [normal.imag, normal.real]])
    factor = qdldl.Solver(sparse.triu(real, format="csc"), upper=True)

    def pull(towards: np.ndarray) -> np.ndarray:
        parts = factor.solve(np.concatenate([towards.real, towards.imag])).reshape(2, -1)
        z = (parts[0] + 1j * parts[1]) * turning
        return z / np.abs(z).max()

    def unit(z: np.ndarray) -> np.ndarray:
        return np.exp(1j * np.angle(z)) * turning

    def headings(z: np.ndarray) -> Array:
        return np.angle((spread @ unit(z))[: len(graph.poses.ids)]) - np.angle(z[0])

    held = rounded = pull(np.eye(1, len(turning), dtype=complex)[0])
    for _ in range(_INVERSE_ITERATIONS):
        rounded = pull(unit(rounded))
    yield headings(rounded)
    yield headings(held)
    lowest = unit(held)
    for _ in range(_INVERSE_ITERATIONS):
        lowest = pull(lowest)
    yield headings(lowest)


def _turn(x: Array, data: Array, residuals: Array, jacobians: Array) -> None:
    c, s, weight = data.T
    residuals[:, 0] = weight * x[:, 2] - c * x[:, 0] + s * x[:, 1]
    residuals[:, 1] = weight * x[:, 3] - s * x[:, 0] - c * x[:, 1]
    jacobians[:, 0, 0], jacobians[:, 0, 1], jacobians[:, 0, 2] = -c, s, weight
    jacobians[:, 1, 0], jacobians[:, 1, 1], jacobians[:, 1, 3] = -s, -c, weight


def _weights(edges: Edges) -> tuple[Array, Array]:
    """One over the standard deviation of each edge's position, taken as round, and of its last
    number. The roots are upper triangular, so their inverses can be written out."""
    r = edges.roots
    variance = (1 + (r[:, 0, 1] / r[:, 1, 1]) ** 2) / r[:, 0, 0] ** 2 + 1 / r[:, 1, 1] ** 2
    return np.sqrt(2 / variance), np.abs(r[:, -1, -1])


def _joint_rows(graph: PoseGraph) -> sparse.csr_matrix:
    """The weighted equations in all headings, then all positions, then all landmarks."""
    count, motions = len(graph.poses.ids), graph.motions
    width = 2 * count + len(graph.points.ids)

    def rows(weights: Array, *terms: tuple[Indices, np.ndarray | float]) -> sparse.coo_matrix:
        values = np.concatenate([weights * factor for _, factor in terms])
        at = np.tile(np.arange(len(weights)), len(terms)), np.concatenate([c for c, _ in terms])
        return sparse.coo_matrix((values, at), shape=(len(weights), width))

    turns = np.exp(1j * motions.measured[:, 2])
    stack = [rows(_weights(motions)[1], (motions.targets, 1.0), (motions.origins, -turns))]
    for edges, first in ((motions, count), (graph.sightings, 2 * count)):
        ends = (first + edges.targets, 1.0), (count + edges.origins, -1.0)
        stack.append(rows(_weights(edges)[0], *ends, (edges.origins, -_complex(edges.measured))))
    return sparse.vstack(stack, format="csr")


def _free_unknowns(graph: PoseGraph) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The matrix from the free unknowns to all, and which of the free ones are headings.

    The first is the heading of the world, and whatever is fixed turns with it.
    """
    poses, points = graph.poses, graph.points
    fixed = np.concatenate([poses.fixed, poses.fixed, points.fixed])
    places = np.concatenate([_complex(poses.values), _complex(points.values)])
    places -= places[fixed[len(poses.ids) :]][0]
    values = np.where(fixed, np.concatenate([np.exp(1j * poses.values[:, 2]), places]), 1.0)
    columns = np.where(fixed, 0, np.cumsum(~fixed))
    spread = sparse.csr_matrix((values, (np.arange(len(fixed)), columns)))
    return spread, np.arange(spread.shape[1]) <= np.count_nonzero(~poses.fixed)


def _complex(values: Array) -> np.ndarray:
    return values[:, 0] + 1j * values[:, 1]
