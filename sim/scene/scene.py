"""The one description of a world, from which physics, pictures and sightings are made."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitchlab.core import Field, InputError, Landmark, Pose2
from pitchlab.core.arrays import Array
from pitchlab.sim.scene import pitch, props, room
from pitchlab.sim.scene.building import is_on_floor, plan_solids, plan_tags
from pitchlab.sim.scene.bystanders import scatter
from pitchlab.sim.scene.footprints import Footprints, footprints_of
from pitchlab.sim.scene.goals import goal_style, goals
from pitchlab.sim.scene.hall import build_hall
from pitchlab.sim.scene.layout import Layout, lay_out
from pitchlab.sim.scene.room import FLOOR_COLOUR
from pitchlab.sim.scene.settings import FieldNoise, WorldSettings
from pitchlab.sim.scene.solids import Bounds, Colour, Patch, Solid, grown, placed, rectangle, stroke
from pitchlab.sim.scene.table import SolidTable, tabulate
from pitchlab.sim.scene.things import Ball, Thing, Walker
from pitchlab.sim.scene.venue import Venue, choose_venue, seeded_dice
from pitchlab.sim.worlds import FloorPlan

_GREEN_CARPET = (90, 154, 88)
_GREY_CARPET = (118, 116, 122)
_ARENA_TAPE = (50, 90, 190)
_ARENA_BORDER_M, _BUILDING_BORDER_M = 0.5, 0.3
_ROBOT_HEIGHT_M = 0.6
_AS_DRAWN = FieldNoise()


@dataclass(frozen=True, eq=False)
class Scene:
    """Everything in the world but the robot itself, in the field frame.

    Lengths are in metres, angles in radians, and times in simulated seconds.
    """

    field: Field | None
    """The drawing, which the paint may miss. None in the tag arena and in a building."""
    landmarks: tuple[Landmark, ...]
    """The field's as laid, then the tags in the order of their boards in `solids`."""
    solids: tuple[Solid, ...]
    """Those that stand still."""
    patches: tuple[Patch, ...]
    """Lines and litter on the carpet, the lowest first."""
    ground: Bounds
    """The carpet."""
    ground_colour: Colour
    room: Bounds
    start: Pose2
    laid_lines: Array | None = None
    """(N, 2, 2): the field's straight lines as laid."""
    venue: Venue | None = None
    """None in the plain laboratory."""
    things: tuple[Thing, ...] = ()
    """The posts, balls and robots among `solids`."""
    balls: tuple[Ball, ...] = ()
    walkers: tuple[Walker, ...] = ()
    floor_colour: Colour = FLOOR_COLOUR
    floor_patches: tuple[Patch, ...] = ()
    """On the floor, below every carpet."""
    other_carpets: tuple[Patch, ...] = ()
    """The next field's, or one under this field that fills the room."""
    plan: FloorPlan | None = None
    """That of a generated world or a ROS map."""

    @cached_property
    def table(self) -> SolidTable:
        """`solids` as arrays."""
        return tabulate(self.solids)

    @cached_property
    def footprints(self) -> Footprints:
        """`solids` from above."""
        return footprints_of(self.solids, self.table)

    def is_indoors(self, x: float, y: float) -> bool:
        """False only outside a building, or between its rooms."""
        return not (self.plan and self.plan.walls) or is_on_floor(self.plan, x, y)

    def moving_solids(self, time: float) -> list[Solid]:
        """The solids of the robots that walk."""
        return [solid for walker in self.walkers for solid in walker.solids_at(time)]

    def table_with(self, moving: Sequence[Solid]) -> SolidTable:
        """`table` with further solids."""
        if not moving:
            return self.table
        return SolidTable._make(map(np.concatenate, zip(self.table, tabulate(moving), strict=True)))

    def clearance(self, x: float, y: float) -> float:
        """Metres from a place to the bounding box of the nearest solid that a robot can hit.

        A robot that walks counts along the whole of its path.
        """
        table = self.table
        lowest = table.centres[:, 2] - table.reaches[:, 2]
        offsets = (x, y, 0.0) - table.centres * (1.0, 1.0, 0.0)
        outside = np.abs(np.einsum("nij,ni->nj", table.axes, offsets)) - table.half_sizes
        distances = np.linalg.norm(np.maximum(outside, 0.0), axis=1)
        nearest = float(distances[table.collides & (lowest < _ROBOT_HEIGHT_M)].min())
        return min([nearest, *(walker.distance_to_path(x, y) for walker in self.walkers)])


def build_scene(
    world: WorldSettings,
    seed: int = 0,
    noise: FieldNoise | None = None,
    noise_seed: int | None = None,
) -> Scene:
    """The scene of `world`. The seed draws the venue, and arranges furniture and litter.

    `noise` lays the field off its drawing, by `noise_seed` or else by the same seed.
    """
    dice = seeded_dice(seed, "scene.clutter")
    venue = choose_venue(world.venue, world.effects, seed)
    tags = list(world.tags)
    solids: list[Solid] = []
    things: list[Thing] = []
    plan = world.plan
    field = plan.field if plan else world.drawing
    building = plan if field is None else None
    lines: tuple[Patch, ...]
    if building:
        layout, ground, lines = None, grown(building.bounds, _BUILDING_BORDER_M), ()
    elif field is None:
        layout, half = None, world.arena.side_m / 2
        ground = grown((-half, -half, half, half), _ARENA_BORDER_M)
        tags = props.arena_tags(world.arena) + tags
        corners = ((half, half), (-half, half), (-half, -half), (half, -half))
        lines = tuple(stroke(corners[k - 1], corners[k], 0.025, _ARENA_TAPE) for k in range(4))
    else:
        layout = lay_out(field, noise or _AS_DRAWN, seed if noise_seed is None else noise_seed)
        ground, lines = field.carpet, pitch.markings(layout)
        goal_solids, posts = goals(layout, goal_style(world.nets, venue))
        solids, things = list(goal_solids), list(posts)
    walls = grown(ground, room.ROOM_MARGIN_M)
    _require_inside(world, walls)
    solids += map(props.obstacle_solid, world.obstacles)
    solids += map(props.mesh_solid, world.meshes)
    standing = [props.robot_solids(robot) for robot in world.robots if not robot.walks_to]
    things += (Thing("robot", tuple(parts)) for parts in standing)
    solids += (solid for parts in standing for solid in parts)
    solids += (solid for tag in tags for solid in props.tag_solids(tag))
    if plan:
        on_walls = plan_tags(plan)
        solids += plan_solids(plan) + [props.tag_solids(tag)[-1] for tag in on_walls]
        tags += on_walls
    if venue is None and not building:
        solids += room.walls(walls) + room.furniture(walls, world.clutter, dice)
    tag_landmarks = (Landmark("tag", *props.pose_of(tag), id=tag.id) for tag in tags)
    scene = Scene(
        field=field,
        landmarks=(*(layout.landmarks if layout else ()), *tag_landmarks),
        solids=tuple(solids),
        patches=(*room.litter(ground, world.clutter, dice), *lines),
        ground=ground,
        ground_colour=building.floor_colour
        if building
        else _GREEN_CARPET
        if field
        else _GREY_CARPET,
        room=walls,
        start=world.start_pose,
        laid_lines=layout.lines if layout else None,
        things=tuple(things),
        walkers=tuple(props.robot_walker(r, r.walks_to) for r in world.robots if r.walks_to),
        plan=plan,
    )
    return _in_venue(scene, layout, venue, world, dice) if venue else scene


def _in_venue(
    scene: Scene, layout: Layout | None, venue: Venue, world: WorldSettings, dice: random.Random
) -> Scene:
    """A scene that has no room yet, with a venue's hall round it and its bystanders in it."""
    colour = venue.carpet_colour or scene.ground_colour
    venue = venue if layout else venue._replace(neighbour=False)
    hall = build_hall(venue, scene.ground, colour, world.clutter, dice)
    scene = replace(
        scene,
        solids=(*scene.solids, *hall.solids),
        patches=(*hall.on_carpet, *scene.patches),
        ground_colour=colour,
        room=hall.room,
        venue=venue,
        floor_colour=hall.floor_colour,
        floor_patches=tuple(hall.on_floor),
        other_carpets=tuple(hall.underlay),
    )
    if layout is None:
        return scene
    if (shift := hall.neighbour_offset_y) is not None:
        own_goals, _ = goals(layout, goal_style(world.nets, venue))
        carpet, *lines = (
            patch._replace(corners=tuple((x, y + shift) for x, y in patch.corners))
            for patch in (rectangle(scene.ground, colour), *pitch.markings(layout))
        )
        scene = replace(
            scene,
            solids=(*scene.solids, *placed(own_goals, Pose2(0.0, shift))),
            patches=(*scene.patches, *lines),
            other_carpets=(carpet,),
        )
    around = scatter(venue, layout.drawing, [(scene.start.x, scene.start.y)])
    return replace(
        scene,
        solids=(*scene.solids, *around.solids),
        things=(*scene.things, *around.things),
        balls=tuple(around.balls),
        walkers=(*scene.walkers, *around.walkers),
    )


def _require_inside(world: WorldSettings, walls: Bounds) -> None:
    """Something beyond the walls would never be seen or met, and nothing would say why."""
    x_min, y_min, x_max, y_max = walls
    for key in ("obstacles", "robots", "tags"):
        for index, thing in enumerate(getattr(world, key)):
            if not (x_min <= thing.x_m <= x_max and y_min <= thing.y_m <= y_max):
                raise InputError(
                    f"world.{key}.{index} at ({thing.x_m:g}, {thing.y_m:g}) is outside the room. "
                    f"Keep x from {x_min:g} to {x_max:g} m and y from {y_min:g} to {y_max:g} m."
                )
