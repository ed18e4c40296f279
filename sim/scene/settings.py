"""What stands in the simulated world. Positions are in the field frame."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from pitchlab.core.errors import unknown_name
from pitchlab.core.field import FIELDS
from pitchlab.core.field import Field as FieldDrawing
from pitchlab.core.field_file import load_field, names_a_file
from pitchlab.core.se2 import Pose2
from pitchlab.core.settings import Section
from pitchlab.sim.scene.effects import Channel, VenueEffects
from pitchlab.sim.worlds.catalogue import is_generated, is_ros_map, load_world
from pitchlab.sim.worlds.plan import FloorPlan

TAG_ARENA = "tag-arena"

Coordinate = Annotated[float, Field(ge=-50, le=50)]
Length = Annotated[float, Field(ge=0.001, le=50)]
TagId = Annotated[int, Field(ge=0, le=586)]


class Placed(Section):
    """Something that stands in the world."""

    x_m: Coordinate
    """Position of its centre."""
    y_m: Coordinate
    """Position of its centre."""
    theta_deg: float = Field(default=0.0, ge=-360, le=360)
    """The direction it faces, counter-clockwise from x."""


class Obstacle(Placed):
    """A fixed solid that blocks the way and the view."""

    shape: Literal["box", "cylinder", "sphere"] = "box"
    """A cylinder stands upright."""
    size_m: tuple[Length, Length, Length] = (0.3, 0.3, 0.3)
    """Extent along x, y and z. A round shape takes its diameter from the first."""
    z_m: float = Field(default=0.0, ge=0, le=10)
    """Height of its underside."""
    colour: tuple[Channel, Channel, Channel] = (150, 110, 70)
    """Red, green and blue."""


class OtherRobot(Placed):
    """Another robot, which stands still unless it is given a place to walk to."""

    kind: Literal["nao", "rollo"] = "nao"
    """What it looks like."""
    colour: tuple[Channel, Channel, Channel] = (200, 40, 50)
    """Red, green and blue of its jersey or lid."""
    lying: bool = False
    """A NAO has fallen on its face."""
    walks_to: tuple[Coordinate, Coordinate] | None = None
    """A NAO walks to this x and y and back, again and again."""
    speed_m_s: float = Field(default=0.1, gt=0, le=1)
    """How fast it walks."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.lying and self.walks_to) or (self.kind != "nao" and (self.lying or self.walks_to)):
            raise ValueError("only a NAO can lie or walk, and not both at once")
        return self


class Tag(Placed):
    """An upright tag36h11 on a stand."""

    id: TagId
    """Its number. Two tags may share one."""
    size_m: float = Field(default=0.166, ge=0.01, le=2)
    """Side of the black square."""
    height_m: float = Field(default=0.3, ge=0.01, le=2.5)
    """Height of its centre."""


class Mesh(Placed):
    """A fixed mesh with z up. Only the `pybullet` renderer draws its true shape."""

    file: str
    """An OBJ or STL file."""
    z_m: float = Field(default=0.0, ge=-10, le=10)
    """Height of the mesh's origin."""
    scale: float = Field(default=1.0, ge=1e-4, le=1000)
    """Metres in one unit of the file."""
    colour: tuple[Channel, Channel, Channel] = (200, 200, 200)
    """Red, green and blue."""


class ArenaSettings(Section):
    """The square of `tag-arena`. Its origin is the centre."""

    side_m: float = Field(default=3.05, ge=1, le=20)
    """Distance between opposite tags."""
    tag_ids: tuple[TagId, ...] = Field(default=tuple(range(8)), max_length=64)
    """The tags, evenly spaced counter-clockwise from the corner at +x, -y. Ids may repeat."""
    tag_size_m: float = Field(default=0.166, ge=0.01, le=2)
    """Side of each tag's black square."""
    tag_height_m: float = Field(default=0.3, ge=0.01, le=2.5)
    """Height of each tag's centre."""


class FieldNoise(Section):
    """How far a field is laid off its drawing. Pictures and true landmarks follow the paint."""

    PRESETS: ClassVar[dict[str, dict[str, float]]]

    line_sd_m: float = Field(default=0.0, ge=0, le=0.05)
    """Sd of each line's shift to its side, and of the circle and each mark along x and y."""
    line_skew_sd_m: float = Field(default=0.0, ge=0, le=0.03)
    """Sd of the further shift of a line's two ends, to opposite sides."""
    post_sd_m: float = Field(default=0.0, ge=0, le=0.05)
    """Sd of each post along x and y."""

    @property
    def is_on(self) -> bool:
        """Whether anything is off the drawing."""
        return bool(self.line_sd_m or self.line_skew_sd_m or self.post_sd_m)


FieldNoise.PRESETS = {
    "none": dict.fromkeys(FieldNoise.model_fields, 0.0),
    "default": {},
    "harsh": {},
    "real": {"line_sd_m": 0.01, "line_skew_sd_m": 0.005, "post_sd_m": 0.01},
}


_STORED_PLAN = TypeAdapter(FloorPlan)


def _world_or_field(source: Any) -> str | FieldDrawing | FloorPlan:
    """A built-in or generated world stays a name. Any other is held whole, so that a log has it."""
    if isinstance(source, FloorPlan) or (isinstance(source, Mapping) and "area_m2" in source):
        return _STORED_PLAN.validate_python(source)
    if isinstance(source, str | Path) and is_ros_map(source):
        return load_world(source)
    if isinstance(source, str) and is_generated(source):
        return load_world(source).name
    if isinstance(source, str) and not names_a_file(source):
        if source not in (worlds := (*FIELDS, TAG_ARENA)):
            raise unknown_name(
                "world", source, (*worlds, "hard-test-0", "a TOML, JSON or YAML file")
            )
        return source
    return load_field(source)


def _as_stored(field: str | FieldDrawing | FloorPlan) -> Any:
    if isinstance(field, FloorPlan):
        return _STORED_PLAN.dump_python(field, mode="json")
    return field if isinstance(field, str) else dataclasses.asdict(field)


WorldField = Annotated[
    str | FieldDrawing | FloorPlan, PlainValidator(_world_or_field), PlainSerializer(_as_stored)
]


class WorldSettings(Section):
    """The ground, the room around it and what stands on it."""

    field: WorldField = "spl-2012-half"
    """`spl-2012-half`, `spl-2012`, `spl-2013`, `spl-2020`, `hsl-2026-s`, `hsl-2026-m`,
    `hsl-2026-l` or `tag-arena`; or your own field as a TOML or JSON file, a table or a `Field`.
    A key below it, such as `world.field.line_width`, changes one size. It may also be a
    generated world such as `hard-test-17`, or the YAML file of a ROS occupancy map."""
    start: tuple[Coordinate, Coordinate, Annotated[float, Field(ge=-7, le=7)]] | None = None
    """Where the robot really starts: x and y in metres, heading in radians. Each world has one."""
    clutter: float = Field(default=1.0, ge=0, le=3)
    """How much furniture and litter the seed scatters: 0 is a bare room, 1 a busy laboratory."""
    nets: bool = False
    """Give each goal its white rear frame and net."""
    venue: Literal["plain", "random"] = "plain"
    """`random` draws every one of `effects` by the seed: turf, sun, goals, bystanders and more."""
    effects: VenueEffects = VenueEffects()
    arena: ArenaSettings = ArenaSettings()
    obstacles: tuple[Obstacle, ...] = Field(default=(), max_length=1000)
    """Tables with `x_m`, `y_m` and optionally `theta_deg`, `shape`, `size_m`, `z_m`, `colour`."""
    robots: tuple[OtherRobot, ...] = Field(default=(), max_length=50)
    """Tables with `x_m`, `y_m` and optionally `theta_deg`, `kind`, `colour`, `lying`, `walks_to`,
    `speed_m_s`."""
    tags: tuple[Tag, ...] = Field(default=(), max_length=500)
    """Tables with `id`, `x_m`, `y_m` and optionally `theta_deg`, `size_m`, `height_m`."""
    meshes: tuple[Mesh, ...] = Field(default=(), max_length=50)
    """Tables with `file`, `x_m`, `y_m` and optionally `theta_deg`, `z_m`, `scale`, `colour`."""

    @property
    def drawing(self) -> FieldDrawing | None:
        """The field that the robot is told of. None in the tag arena, and where there is a plan."""
        if isinstance(self.field, FloorPlan):
            return None
        return FIELDS.get(self.field) if isinstance(self.field, str) else self.field

    @property
    def plan(self) -> FloorPlan | None:
        """The layout of a generated world or a ROS map, which the robot is not told."""
        if isinstance(self.field, str):
            return load_world(self.field) if is_generated(self.field) else None
        return self.field if isinstance(self.field, FloorPlan) else None

    @property
    def name(self) -> str:
        """The name of the field or arena."""
        return self.field if isinstance(self.field, str) else self.field.name

    @property
    def start_pose(self) -> Pose2:
        """`start`, or this world's own."""
        if self.start is not None:
            return Pose2(*self.start)
        if plan := self.plan:
            return Pose2(*plan.start)
        return _field_start(field.bounds) if (field := self.drawing) else Pose2()

    def _with_entry(self, name: str, held: Any, entry: str, value: Any) -> Any:
        if name != "field" or self.plan:
            return None
        if isinstance(held, dict) and "base" in held:
            return {**held, entry: value}
        return {"base": load_field(held), entry: value}


def _field_start(bounds: tuple[float, float, float, float]) -> Pose2:
    """Right of the long axis: just inside a half field, or a sixth of a full one's length back."""
    x_min, y_min, _, _ = bounds
    return Pose2(x_min / 3 if x_min else 0.3, y_min / 2, 0.3)
