"""The solids and tags of a floor plan."""

import math
from dataclasses import replace

from pitchlab.core.arrays import Array
from pitchlab.sim.scene.footprints import footprints_of, polygons
from pitchlab.sim.scene.settings import Tag
from pitchlab.sim.scene.solids import Solid, pole
from pitchlab.sim.scene.table import tabulate
from pitchlab.sim.worlds import FloorPlan

_WALL_THICKNESS_M, _WALL_HEIGHT_M = 0.06, 2.4
_BLOCK_COLOUR = (215, 205, 185)
# A tag's face stands this far off its wall, which is just more than its board is thick.
_TAG_OFF_WALL_M = 0.012


def plan_solids(plan: FloorPlan) -> list[Solid]:
    """The walls and the obstacles."""
    solids = []
    for x0, y0, x1, y1 in plan.walls:
        yaw, half = math.atan2(y1 - y0, x1 - x0), _WALL_THICKNESS_M / 2
        x, y = (x0 + x1) / 2 + half * math.sin(yaw), (y0 + y1) / 2 - half * math.cos(yaw)
        half_size = (math.hypot(x1 - x0, y1 - y0) / 2, half, _WALL_HEIGHT_M / 2)
        solids.append(Solid("box", (x, y, half_size[2]), half_size, plan.wall_colour, yaw))
    for x, y, theta_deg, length, width, height in plan.blocks:
        half_size, yaw = (length / 2, width / 2, height / 2), math.radians(theta_deg)
        solids.append(
            Solid("box", (x, y, height / 2), half_size, _BLOCK_COLOUR, yaw)
            if width
            else pole(x, y, 0.0, height, length / 2, _BLOCK_COLOUR)
        )
    return solids


def block_polygons(plan: FloorPlan) -> list[Array]:
    """The corners (N, 2) of each obstacle, for drawing."""
    solids = plan_solids(replace(plan, walls=()))
    return polygons(footprints_of(solids, tabulate(solids)).outlines) if solids else []


def plan_tags(plan: FloorPlan) -> list[Tag]:
    """The tags, each a little in front of its wall."""
    return [
        Tag(
            id=number,
            x_m=x + _TAG_OFF_WALL_M * math.cos(math.radians(theta_deg)),
            y_m=y + _TAG_OFF_WALL_M * math.sin(math.radians(theta_deg)),
            theta_deg=theta_deg,
        )
        for number, x, y, theta_deg in plan.tags
    ]


def is_on_floor(plan: FloorPlan, x: float, y: float) -> bool:
    """Whether a place lies inside the outlines, by the count of walls on a ray from it."""
    crossings = sum(
        (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        for x0, y0, x1, y1 in plan.walls
    )
    return crossings % 2 == 1
