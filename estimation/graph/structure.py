"""Whether a pose graph has one answer, judged from its edges alone and never from its weights."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pitchlab.core.arrays import Indices
from pitchlab.estimation.graph.factors import relative_points
from pitchlab.estimation.graph.model import UnderconstrainedError, Variables
from pitchlab.estimation.graph.pose_graph import PoseGraph
from pitchlab.estimation.graph.solver import Graph

# With unit weights and landmarks in a unit square, real pivots are far above this.
_RIGID_PIVOT = 1e-9


def with_fixed_gauge(graph: PoseGraph) -> PoseGraph:
    """The graph with its first pose held, if nothing else is: at its given place, or at zero."""
    if graph.poses.fixed.any() or graph.points.fixed.any():
        return graph
    values, fixed = graph.poses.values.copy(), graph.poses.fixed.copy()
    values[0], fixed[0] = np.nan_to_num(values[0]), True
    return replace(graph, poses=replace(graph.poses, values=values, fixed=fixed))


def require_rigid(graph: PoseGraph) -> None:
    """Raise `UnderconstrainedError` for a vertex that can move against the fixed ones."""
    count, motions, sightings = len(graph.poses.ids), graph.motions, graph.sightings
    world = count + len(graph.points.ids)
    fixed = np.flatnonzero(np.concatenate([graph.poses.fixed, graph.points.fixed]))
    pins = np.array([fixed, np.full(len(fixed), world)])
    # Poses that measure one another move as one rigid body.
    welds = np.hstack([[motions.origins, motions.targets], pins[:, fixed < count]])
    bodies = parts = _components(welds, world + 1)
    if (bodies != bodies[world]).any():
        hinges = np.array([sightings.origins, count + sightings.targets])
        parts = _components(np.hstack([welds, pins, hinges]), world + 1)
    if len(loose := np.flatnonzero(parts != parts[world])):
        others = f" (nor to {len(loose) - 1} more vertices)" if len(loose) > 1 else ""
        raise _error(
            graph,
            int(loose[0]),
            f"is disconnected: no chain of edges leads to it{others} from "
            f"{_label(graph, int(fixed[0]))}. Add an edge, or solve the parts apart.",
        )
    if (bodies[:count] != bodies[world]).any():
        _require_braced(graph, bodies[:count], int(bodies[world]))


def _require_braced(graph: PoseGraph, bodies: Indices, world: int) -> None:
    """Bodies that share only landmarks are a linkage. Try it with the hinges at random places."""
    labels, first_poses, body_of = np.unique(bodies, return_index=True, return_inverse=True)
    places = np.random.default_rng(0).random((len(graph.points.ids), 2))
    body, point = np.unique([body_of[graph.sightings.origins], graph.sightings.targets], axis=1)
    linkage = Graph(
        [
            Variables("pose", np.zeros((len(labels), 3)), fixed=labels == world),
            Variables("landmark", places, fixed=graph.points.fixed),
        ],
        [relative_points(("pose", body), ("landmark", point), places[point], np.eye(2))],
    )
    try:
        linkage.marginals(_RIGID_PIVOT)
    except UnderconstrainedError as error:
        raise _error(
            graph,
            int(first_poses[error.index]) if error.name == "pose" else len(bodies) + error.index,
            "is underconstrained: its part of the graph can swing about a landmark. "
            "Add an odometry edge, or a sighting of a second landmark.",
        ) from None


def _components(pairs: Indices, count: int) -> Indices:
    links = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _label(graph: PoseGraph, vertex: int) -> str:
    point = vertex - len(graph.poses.ids)
    return f"pose {graph.poses.ids[vertex]}" if point < 0 else f"landmark {graph.points.ids[point]}"


def _error(graph: PoseGraph, vertex: int, finding: str) -> UnderconstrainedError:
    point = vertex - len(graph.poses.ids)
    group, index = ("pose", vertex) if point < 0 else ("landmark", point)
    return UnderconstrainedError(f"{_label(graph, vertex).capitalize()} {finding}", group, index)
