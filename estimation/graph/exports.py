"""What else a solved graph can be written as: a picture, and a table of covariances."""

import io
from pathlib import Path

import numpy as np

from pitchlab.core.files import write_atomic, write_csv
from pitchlab.estimation.graph.losses import Loss
from pitchlab.estimation.graph.pose_graph import PoseGraph
from pitchlab.estimation.graph.structure import with_fixed_gauge


def write_covariances(path: str | Path, graph: PoseGraph, loss: Loss | None = None) -> None:
    """Each vertex with its marginal covariance, in the graph's frame."""
    marginals = with_fixed_gauge(graph).problem(loss).marginals(min_pivot=0.0)
    header = ["id", "kind", "x", "y", "theta", "xx", "xy", "yy", "xtheta", "ytheta", "thetatheta"]
    rows = []
    for kind, vertices in (("pose", graph.poses), ("landmark", graph.points)):
        lower = marginals[kind][:, *np.tril_indices(vertices.values.shape[1])]
        padding = [None] * (kind == "landmark")
        for number, values, spread in zip(vertices.ids, vertices.values, lower, strict=True):
            rows.append([number, kind, *values.tolist(), *padding, *spread.tolist(), *padding * 3])
    write_csv(path, header, rows)


def write_picture(path: str | Path, graph: PoseGraph) -> None:
    """The edges between poses and the landmarks, from above, as PNG."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 7), layout="constrained")
    axes = figure.subplots()
    motions, places = graph.motions, graph.poses.values[:, :2]
    for label, colour, edges in (
        ("loop closures", "tab:orange", motions[graph.closing]),
        ("path", "tab:blue", motions[~graph.closing]),
    ):
        if len(edges):
            breaks = np.full((len(edges), 2), np.nan)
            line = np.hstack([places[edges.origins], places[edges.targets], breaks]).reshape(-1, 2)
            axes.plot(*line.T, color=colour, linewidth=0.7, label=label)
    if graph.points.ids:
        axes.plot(*graph.points.values.T, ".", color="tab:green", label="landmarks")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    write_atomic(path, picture.getvalue())
