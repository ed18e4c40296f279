"""The field from above, with paths and landmarks."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.patches import Circle, Ellipse, PathPatch, Rectangle
from matplotlib.path import Path

from pitchlab.app.report.page import MAPPED, TRUTH
from pitchlab.app.runs.exploring import Explored
from pitchlab.autonomy.exploration.grid import CELL_M
from pitchlab.autonomy.exploration.shapes import moved_discs, rectangle
from pitchlab.core import Field, Landmark, Pose2
from pitchlab.core.ellipses import ellipse_95
from pitchlab.sim.scene.building import block_polygons
from pitchlab.sim.worlds import FloorPlan

# More names than this would hide the map.
_MAX_LABELS = 40
_VISIBLE_M = 0.15
# The cells of an occupancy map are drawn paler, so that they do not hide the true walls.
_MANY_OBSTACLES = 300
_SEEN, _WALL = "#2f8f4638", "#8a6d3b"


def draw_field(axes: Axes, field: Field) -> None:
    """Draw the carpet, lines and posts."""
    x_min, y_min, x_max, y_max = field.carpet
    axes.add_patch(Rectangle((x_min, y_min), x_max - x_min, y_max - y_min, color="#bfe0bd"))
    for line in (*field.lines, *(arc.points() for arc in field.arcs)):
        axes.plot(*line.T, color="white", linewidth=3, zorder=1)
    for mark in field.landmarks:
        if mark.kind == "post":
            colour = "#f2c500" if field.goal_colour == "yellow" else "white"
            axes.add_patch(Circle((mark.x, mark.y), field.post_diameter * 0.7, color=colour))
        elif mark.kind == "mark":
            shape = "+" if field.mark_shape == "cross" else "."
            axes.plot(mark.x, mark.y, shape, color="white", markersize=12, mew=3, zorder=1)


def draw_plan(axes: Axes, plan: FloorPlan) -> None:
    """Draw the true walls and obstacles of a generated world or a ROS map."""
    if plan.field is not None:
        draw_field(axes, plan.field)
    axes.add_collection(
        LineCollection([(wall[:2], wall[2:]) for wall in plan.walls], color=_WALL, linewidth=2)
    )
    axes.add_collection(PolyCollection(block_polygons(plan), color=_WALL, zorder=2))


def draw_explored(axes: Axes, explored: Explored, map_in_plot: Pose2) -> None:
    """The ground that the robot saw, and the obstacles that it knew of."""
    cell = rectangle((-CELL_M / 2, -CELL_M / 2, CELL_M / 2, CELL_M / 2))
    cells = map_in_plot.transform(explored.seen[:, None] + cell)
    outline = Path.make_compound_path_from_polys(cells)
    axes.add_patch(PathPatch(outline, color=_SEEN, linewidth=0, label="seen"))
    colour = "#555555" if len(explored.obstacles) < _MANY_OBSTACLES else "#b4b9be"
    discs = [
        Circle((x, y), radius) for x, y, radius in moved_discs(map_in_plot, explored.obstacles)
    ]
    axes.add_collection(PatchCollection(discs, color=colour, linewidth=0, zorder=1.5))


def draw_true_landmarks(axes: Axes, landmarks: Sequence[Landmark]) -> None:
    """Draw each true landmark as a small cross."""
    if landmarks:
        x, y = np.array([(mark.x, mark.y) for mark in landmarks]).T
        axes.plot(x, y, "x", color=TRUTH, markersize=6, mew=1, label="true landmark")


def draw_map(axes: Axes, landmarks: Sequence[Landmark], map_in_plot: Pose2) -> None:
    """Each landmark with its name and 95% ellipse."""
    if not landmarks:
        return
    points = map_in_plot.transform([(mark.x, mark.y) for mark in landmarks])
    zoom = _ellipse_zoom(landmarks)
    label = "mapped, 95% ellipse" + (f" (enlarged {zoom} times)" if zoom > 1 else "")
    axes.plot(*points.T, "o", color=MAPPED, markersize=3.5, label=label, zorder=5)
    for mark, (x, y) in zip(landmarks, points, strict=True):
        if len(landmarks) <= _MAX_LABELS:
            name = mark.kind if mark.id is None else str(mark.id)
            axes.annotate(name, (x, y), (7, 5), textcoords="offset points", color=MAPPED, size=9)
        if mark.covariance is not None:
            major, minor, angle = ellipse_95(mark.covariance * zoom**2)
            ellipse = Ellipse((x, y), 2 * major, 2 * minor, color=MAPPED, alpha=0.2, zorder=4)
            ellipse.set_angle(math.degrees(angle + map_in_plot.theta))
            axes.add_patch(ellipse)


def _ellipse_zoom(landmarks: Sequence[Landmark]) -> int:
    """A good map's ellipses would hide under their dots."""
    sizes = [ellipse_95(mark.covariance)[0] for mark in landmarks if mark.covariance is not None]
    typical = float(np.median(sizes)) if sizes else _VISIBLE_M
    return next((zoom for zoom in (10, 5, 2) if zoom * typical <= _VISIBLE_M), 1)
