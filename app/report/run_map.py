"""A run seen from above, for its report and for `Result.plot`."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitchlab.app.report.map_plot import (
    draw_explored,
    draw_field,
    draw_map,
    draw_plan,
    draw_true_landmarks,
)
from pitchlab.app.report.page import ESTIMATE, ODOMETRY, TRUTH, quieten
from pitchlab.app.runs.dead_reckoning import laid_on_start
from pitchlab.app.runs.result import Result
from pitchlab.core import Pose2


class _ShownFigure(Figure):
    """A figure that a notebook shows even though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def plot_frame(result: Result) -> tuple[Pose2 | None, str]:
    """The estimate's frame in the world, if known, and a caption that says how it was found."""
    if result.in_world_frame:
        return Pose2(), "The estimate is drawn as it is, with no fit."
    if result.estimate_in_truth is not None:
        return result.estimate_in_truth, "The estimate is laid on the truth by a rigid fit."
    if result.field_fit is not None and result.field_fit.usable:
        return result.field_fit.map_in_field, "The map is laid on the field by its landmarks."
    return None, "The frame starts at the robot's first pose."


def plot_run(result: Result, axes: Axes | None = None) -> Figure:
    """The field, the paths and the map, on these axes or in a figure of their own."""
    if axes is not None:
        _draw_run(axes, result)
        axes.legend(fontsize="small")
        return axes.figure.figure
    figure = _ShownFigure((7.2, 7), layout="constrained")
    _draw_run(figure.add_subplot(), result)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_run(axes: Axes, result: Result) -> None:
    axes.set(aspect="equal", adjustable="datalim", xlabel="x, m", ylabel="y, m")
    field, (estimate_in_world, _) = result.field, plot_frame(result)
    if field is not None and estimate_in_world is not None:
        draw_field(axes, field)
        axes.spines[:].set_visible(False)
    else:
        quieten(axes)
    if (plan := result.settings.world.plan) is not None and result.truth is not None:
        draw_plan(axes, plan)
    placement = estimate_in_world or Pose2()
    if result.explored is not None:
        draw_explored(axes, result.explored, placement)
    estimate = result.estimate.path.transformed(placement)
    odometry = laid_on_start(result.odometry, result.truth or estimate)
    axes.plot(*odometry.poses[:, :2].T, "--", color=ODOMETRY, linewidth=1.2, label="odometry")
    if result.truth is not None:
        axes.plot(*result.truth.poses[:, :2].T, color=TRUTH, linewidth=2.4, label="truth")
    axes.plot(*estimate.poses[:, :2].T, color=ESTIMATE, linewidth=1.3, label="estimate")
    axes.plot(*estimate.poses[0, :2], "o", color=ESTIMATE, mec="white", markersize=9, label="start")
    draw_true_landmarks(axes, result.true_landmarks)
    draw_map(axes, result.estimate.landmarks, placement)
