from dataclasses import replace

import numpy as np
import pytest
from made_graphs import chi2_from_truth, made_graph, unplaced

from pitchlab.core import Pose2, Trajectory
from pitchlab.estimation.graph import Graph, Loss, UnderconstrainedError, Variables
from pitchlab.estimation.graph.factors import priors, relative_points
from pitchlab.estimation.graph.formats import read_graph
from pitchlab.estimation.graph.incremental import incremental_initialisation
from pitchlab.estimation.graph.linear import Offset, omega_and_xi
from pitchlab.estimation.graph.optimize import optimize
from pitchlab.estimation.graph.structure import with_fixed_gauge


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind",
    [{}, {"turn_sd": 0.2, "closures": 0.3}, {"turn_sd": 0.05, "closures": 0, "landmarks": 0.05}],
    ids=["easy", "noisy turns", "landmarks"],
)
def test_no_first_guess_is_as_good_as_the_truth(kind, seed):
    graph = made_graph(600, seed, **kind)
    solution = optimize(unplaced(graph)).solution
    assert solution.converged
    assert solution.chi2 <= 1.001 * chi2_from_truth(graph)


def test_the_incremental_start_ends_at_the_minimum():
    graph = made_graph(500, turn_sd=0.05, closures=0, landmarks=0.1)
    grown = incremental_initialisation(with_fixed_gauge(unplaced(graph)))
    assert grown.problem().cost() == pytest.approx(chi2_from_truth(graph), rel=0.01)


def test_a_loss_sees_through_false_loop_closures():
    graph, rng = made_graph(400, seed=1), np.random.default_rng(0)
    clean = optimize(unplaced(graph)).graph.poses.values
    edges = graph.motions[np.r_[: len(graph.motions), :15]]
    edges.origins[-15:], edges.targets[-15:] = rng.integers([[0], [200]], [[190], [400]], (2, 15))
    spoilt = unplaced(replace(graph, motions=edges))
    plain, robust = (optimize(spoilt, loss).graph for loss in (None, Loss("geman-mcclure", 3.0)))
    assert np.abs(plain.poses.values - clean)[:, :2].max() > 3
    assert np.abs(robust.poses.values - clean)[:, :2].max() < 0.5


@pytest.mark.parametrize("landmarks", [0.0, 0.1])
def test_fixed_vertices_stay_even_far_from_the_origin(landmarks):
    graph, frame = made_graph(200, landmarks=landmarks), Pose2(5e5, 4e6, 2.0)
    poses = Trajectory(np.arange(200.0), graph.poses.values).transformed(frame).poses
    graph = graph.at(poses, frame.transform(graph.points.values))
    graph.poses.fixed[[50, 120]] = True
    blind = graph.at(np.where(graph.poses.fixed[:, None], poses, np.nan), graph.points.values)
    result = optimize(blind)
    assert np.array_equal(result.graph.poses.values[[50, 120]], poses[[50, 120]])
    assert result.solution.chi2 == pytest.approx(graph.problem().solve().chi2, rel=1e-4)


def test_loose_parts_are_named_and_braced_ones_solved(tmp_path):
    def solve(*lines):
        odometry = [f"EDGE_SE2 {i} {i + 1} 1 0 0 1 0 0 1 0 1" for i in (0, 7)]
        sightings = [f"EDGE_SE2_XY {line} 1 0 1" for line in lines]
        (tmp_path / "graph").write_text("\n".join(odometry + sightings))
        return optimize(read_graph(tmp_path / "graph"))

    with pytest.raises(UnderconstrainedError, match=r"Pose 7 is disconnected.*from pose 0"):
        solve()
    with pytest.raises(UnderconstrainedError, match=r"(Pose 7|Landmark 21) is underconstrained"):
        solve("0 20 2 1", "7 20 1 2", "8 20 0 2", "8 21 1 1")
    braced = solve("0 20 2 1", "7 20 1 2", "0 21 3 0", "8 21 1 1")
    assert braced.graph.poses.values[2] == pytest.approx([1, -1, 0], abs=1e-6)


def test_sightings_alone_place_the_poses():
    graph = made_graph(60, landmarks=2.0, width=2)
    graph = replace(graph, motions=graph.motions[:0])
    solution = optimize(unplaced(graph)).solution
    assert solution.converged
    assert solution.chi2 == pytest.approx(chi2_from_truth(graph), rel=1e-3)


def test_the_linear_form_by_hand_and_by_the_full_solver():
    # Two poses and a landmark: a step of 10, and the landmark seen at 15, then at 2.
    offsets = [Offset(0, 1, (10, 0)), Offset(0, 2, (15, 1)), Offset(1, 2, (2, 1), variance=0.25)]
    omega, xi = omega_and_xi(3, (0, 0), offsets)
    assert omega.tolist() == [[3, -1, -1], [-1, 5, -4], [-1, -4, 5]]
    assert xi.T.tolist() == [[-25, 2, 23], [-1, -4, 5]]
    positions = np.linalg.solve(omega, xi)
    assert positions == pytest.approx(np.array([[0, 0], [34 / 3, 0], [41 / 3, 1]]))

    poses = Variables("pose", np.zeros((2, 3)), fixed=[[True] * 3, [False, False, True]])
    step = priors([("pose", 1)], [10, 0, 0], np.eye(3))
    roots = [np.eye(2), 2 * np.eye(2)]
    seen = relative_points(("pose", [0, 1]), ("point", 0), [(15, 1), (2, 1)], roots)
    graph = Graph([poses, Variables("point", np.zeros((1, 2)))], [step, seen])
    graph.solve()
    assert np.vstack([graph.values["pose"][:, :2], graph.values["point"]]) == pytest.approx(
        positions
    )


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("MITb.g2o", 41.163),
        ("input_INTEL.g2o", 215.83),
        ("M3500c.g2o", 2813.07),
        ("victoriaPark.txt", 6184.12),
    ],
)
def test_real_graphs_that_trap_other_solvers(real_data, name, best):
    assert optimize(read_graph(real_data / "graphs" / name)).solution.chi2 <= 1.001 * best
