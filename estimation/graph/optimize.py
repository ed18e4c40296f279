"""Solving a pose graph with no first guess: the cheapest start first, others when in doubt."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.se2 import wrap_angle
from pitchlab.estimation.graph.incremental import incremental_initialisation
from pitchlab.estimation.graph.losses import Loss
from pitchlab.estimation.graph.pose_graph import Edges, PoseGraph, Vertices
from pitchlab.estimation.graph.relaxation import chordal_headings, joint_headings
from pitchlab.estimation.graph.solver import Graph, Solution
from pitchlab.estimation.graph.structure import require_rigid, with_fixed_gauge

# The search ends at a start that converges this soon, or to the same cost as the best before it.
_QUICK_ITERATIONS, _SAME_COST = 6, 1e-5
# But while an edge's turn is strained by more than this, a loop may be wound the wrong way round.
_DOUBTFUL_TURN_RAD = 0.5
_TRIAL_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solved graph."""

    graph: PoseGraph
    solution: Solution
    """Its iterations are those from the winning start."""
    start: str
    """Which start won: `chordal`, `joint`, `incremental` or `file`."""


def optimize(graph: PoseGraph, loss: Loss | None = None, max_iterations: int = 200) -> Optimum:
    """Find the poses and landmarks that fit the edges best.

    Raises `UnderconstrainedError`, naming a vertex, if the graph has no single answer.
    """
    held = with_fixed_gauge(graph)
    require_rigid(held)
    problem = held.problem(loss)
    trials: list[Optimum] = []
    for name, start in _starts(held, problem, loss):
        _load(problem, start)
        solution = problem.solve(min(_TRIAL_ITERATIONS, max_iterations), min_pivot=0.0)
        trials.append(Optimum(_result(graph, problem), solution, name))
        if loss is None and _is_settled(trials):
            break
    best = min(trials, key=lambda trial: trial.solution.cost)
    if _is_placed(held):
        # The answer is never worse than what the file held.
        _load(problem, held)
        if problem.cost() < best.solution.cost:
            best = Optimum(held, Solution(0.0, 0.0, 0, converged=False), "file")
    if best.solution.converged:
        return best
    _load(problem, best.graph)
    rest = problem.solve(max_iterations - best.solution.iterations, min_pivot=0.0)
    solution = replace(rest, iterations=best.solution.iterations + rest.iterations)
    return Optimum(_result(graph, problem), solution, best.start)


def _starts(graph: PoseGraph, problem: Graph, loss: Loss | None) -> Iterator[tuple[str, PoseGraph]]:
    if not graph.points.ids:
        yield "chordal", _facing(graph, chordal_headings(graph, problem), loss)
    for headings in joint_headings(graph):
        yield "joint", _facing(graph, headings, loss)
    # Wrong edges mislead the linear starts, but one at a time a loss can turn them away.
    if (graph.points.ids or loss is not None) and (
        grown := incremental_initialisation(graph, loss)
    ) is not None:
        yield "incremental", grown
    if _is_placed(graph):
        yield "file", graph


def _facing(graph: PoseGraph, headings: Array, loss: Loss | None) -> PoseGraph:
    """Everything on one spot. There no edge has a lever, so the first Gauss-Newton step is the
    linear solve for the positions that go with these headings."""
    poses, points = graph.poses, graph.points
    spot = np.vstack([poses.values[poses.fixed, :2], points.values[points.fixed]])[0]
    gathered = np.column_stack([np.tile(spot, (len(headings), 1)), headings])
    start = graph.at(
        np.where(poses.fixed[:, None], poses.values, gathered),
        np.where(points.fixed[:, None], points.values, spot),
    )
    if loss is None:
        return start
    # A loss would take every edge of the gathered graph for an outlier.
    plain = start.problem()
    plain.solve(max_iterations=1, min_pivot=0.0)
    return _result(graph, plain)


def _is_settled(trials: list[Optimum]) -> bool:
    *earlier, latest = (trial.solution for trial in trials)
    if earlier:
        best = min(solution.cost for solution in earlier)
        convincing = math.isclose(latest.cost, best, rel_tol=_SAME_COST, abs_tol=_SAME_COST)
    else:
        convincing = latest.iterations <= _QUICK_ITERATIONS
    motions, headings = trials[-1].graph.motions, trials[-1].graph.poses.values[:, 2]
    turns = headings[motions.targets] - headings[motions.origins]
    strained = np.abs(wrap_angle(turns - motions.measured[:, 2])) > _DOUBTFUL_TURN_RAD
    return latest.converged and convincing and not strained.any()


def _is_placed(graph: PoseGraph) -> bool:
    return bool(np.isfinite(graph.poses.values).all() and np.isfinite(graph.points.values).all())


def _load(problem: Graph, graph: PoseGraph) -> None:
    problem.values["pose"][:] = graph.poses.values
    problem.values["landmark"][:] = graph.points.values


def _result(graph: PoseGraph, problem: Graph) -> PoseGraph:
    return graph.at(problem.values["pose"].copy(), problem.values["landmark"].copy())


def warm_up() -> None:
    """Load, or the first time compile, the solver's kernels, so that timings leave that out."""
    ends = np.array([0]), np.array([1])
    optimize(
        PoseGraph(
            Vertices([0, 1], np.zeros((2, 3)), np.zeros(2, dtype=bool)),
            Vertices([2], np.zeros((1, 2)), np.zeros(1, dtype=bool)),
            Edges(*ends, np.ones((1, 3)), np.eye(3)[None]),
            Edges(*ends[::-1], np.ones((1, 2)), np.eye(2)[None]),
        )
    )
