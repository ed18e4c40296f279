"""A start built the way the robot met the data: dead reckoning, corrected stage by stage."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from pitchlab.core.arrays import Indices
from pitchlab.core.se2 import Pose2
from pitchlab.estimation.graph.losses import Loss
from pitchlab.estimation.graph.pose_graph import Edges, PoseGraph, Vertices

# Each stage adds this share of the poses, so all stages together cost a fixed number of solves.
_GROWTH, _MIN_STAGE = 0.04, 20
_STAGE_ITERATIONS, _STAGE_TOLERANCE = 4, 1e-3


def incremental_initialisation(graph: PoseGraph, loss: Loss | None = None) -> PoseGraph | None:
    """The graph with values for every vertex; None if motions alone do not reach all poses."""
    tree = _odometry_tree(graph)
    if tree is None:
        return None
    order, parents, steps = tree
    rank = np.argsort(order)
    sightings = graph.sightings[np.argsort(rank[graph.sightings.origins], kind="stable")]
    seen, first_sightings = np.unique(sightings.targets, return_index=True)
    # A landmark enters the graph with the first pose that sees it.
    entry = np.zeros(len(graph.points.ids), dtype=int)
    entry[seen] = rank[sightings.origins[first_sightings]]
    poses, points = graph.poses.values.copy(), graph.points.values.copy()
    done = 0
    while done < len(order):
        end = done + max(_MIN_STAGE, int(_GROWTH * done))
        for pose in order[done:end]:
            if not graph.poses.fixed[pose]:
                poses[pose] = Pose2(*poses[parents[pose]].tolist()) @ steps[pose]
        new = (entry[seen] >= done) & (entry[seen] < end) & ~graph.points.fixed[seen]
        for point, at in zip(seen[new], first_sightings[new], strict=True):
            points[point] = Pose2(*poses[sightings.origins[at]]).transform(sightings.measured[at])
        has_pose, has_point = rank < end, entry < end
        stage = _part(graph.at(poses, points), has_pose, has_point).problem(loss)
        stage.solve(_STAGE_ITERATIONS, _STAGE_TOLERANCE, min_pivot=0.0)
        poses[has_pose], points[has_point] = stage.values["pose"], stage.values["landmark"]
        done = end
    return graph.at(poses, points)


def _odometry_tree(graph: PoseGraph) -> tuple[Indices, Indices, dict[int, Pose2]] | None:
    """The poses in the order of travel, each one's predecessor, and the step from there."""
    motions, count = graph.motions, len(graph.poses.ids)
    if not graph.poses.fixed.any():
        return None
    # Odometry joins neighbours in number; a loop closure is used only where odometry is missing.
    low, high = np.unique(np.sort([motions.origins, motions.targets], axis=0), axis=1)
    tree = minimum_spanning_tree(sparse.csr_matrix((high - low, (low, high)), shape=(count, count)))
    roots = np.flatnonzero(graph.poses.fixed)
    depths, parents, _ = dijkstra(tree, False, roots, return_predecessors=True, min_only=True)
    if np.isinf(depths).any():
        return None
    steps = {}
    for origin, target, step in zip(
        motions.origins.tolist(), motions.targets.tolist(), motions.measured.tolist(), strict=True
    ):
        if parents[target] == origin:
            steps[target] = Pose2(*step)
        elif parents[origin] == target:
            steps[origin] = Pose2(*step).inverse()
    return np.argsort(depths, kind="stable"), parents, steps


def _part(graph: PoseGraph, has_pose: np.ndarray, has_point: np.ndarray) -> PoseGraph:
    def vertices(whole: Vertices, kept: np.ndarray) -> Vertices:
        return Vertices(list(range(kept.sum())), whole.values[kept], whole.fixed[kept])

    def edges(whole: Edges, has_target: np.ndarray) -> Edges:
        kept = whole[has_pose[whole.origins] & has_target[whole.targets]]
        origin_at, target_at = np.cumsum(has_pose) - 1, np.cumsum(has_target) - 1
        return Edges(origin_at[kept.origins], target_at[kept.targets], kept.measured, kept.roots)

    return PoseGraph(
        vertices(graph.poses, has_pose),
        vertices(graph.points, has_point),
        edges(graph.motions, has_pose),
        edges(graph.sightings, has_point),
    )
