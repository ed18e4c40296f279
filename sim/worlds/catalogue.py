"""The benchmark's worlds by name, and its frozen lists.

A name is LEVEL-LIST-NUMBER, as in `hard-test-17`, and decides the whole world. These are version 0.
Nothing that changes one of them may be edited: logs and published figures name them. A later
version adds names of its own.
"""

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pitchlab.core import InputError
from pitchlab.core.errors import unknown_name
from pitchlab.sim.worlds.buildings import BuildingStyle, generate_building
from pitchlab.sim.worlds.dice import Dice
from pitchlab.sim.worlds.fields import FieldStyle, generate_field
from pitchlab.sim.worlds.plan import FloorPlan

VERSION = 0
LEVELS = ("easy", "medium", "hard")
"""The benchmark's levels."""
LIST_SIZES = {"train": 1000, "test": 100, "ood": 100}
"""`ood` is out of distribution: its kinds of world are in no other list."""
ENDLESS = "new"
"""Worlds like those of `train` and `test`, with any number."""
Worlds: TypeAlias = str | Path | FloorPlan | Sequence[str | Path | FloorPlan]
"""A list's name, or some worlds."""

_NAME = re.compile(rf"({'|'.join(LEVELS)})-(\w+)-(0|[1-9]\d{{0,11}})")


class _Mix(NamedTuple):
    buildings: tuple[BuildingStyle, ...]
    field: FieldStyle
    field_every: int
    """Each so many worlds, the last is a field."""


_EASY = BuildingStyle(((2, 2), (3, 2), (2, 3)), (30, 36), (14, 16), 0.7, (0, 1), 1.6)
_MEDIUM = BuildingStyle(((4, 3), (3, 4)), (30, 40), (12, 14), 0.25, (1, 2), 2.0, 0.85, 0.1)
# The rooms have no tags and the dead ends little floor, so covering ground closes few loops.
_HARD = dataclasses.replace(
    BuildingStyle(((4, 4), (5, 3), (3, 5)), (34, 44), (12, 14), 0.4, (1, 2), 1.8, 1.0, 0.15),
    dead_end_rooms=False,
    layouts=8,
)


def _unlike(
    style: BuildingStyle, lattices: tuple[tuple[int, int], ...]
) -> tuple[BuildingStyle, ...]:
    """A slanted building, a maze of narrow corridors, and a long wing of large rooms."""
    replace = dataclasses.replace
    maze, wing = lattices
    return (
        replace(style, shear=0.6),
        replace(style, lattices=(maze,), pitch_dm=(22, 26), corridor_dm=(10, 10), room_share=0.0),
        replace(style, lattices=(wing,), pitch_dm=(44, 50), room_share=1.0, block_share=1.0),
    )


_USUAL = {
    "easy": _Mix((_EASY,), FieldStyle((45, 60), (30, 40), (1, 3)), 5),
    "medium": _Mix((_MEDIUM,), FieldStyle((60, 80), (40, 55), (3, 6)), 5),
    "hard": _Mix((_HARD,), FieldStyle((80, 100), (55, 70), (8, 12)), 10),
}
_UNUSUAL = {
    "easy": _Mix(_unlike(_EASY, ((3, 3), (3, 1))), FieldStyle((80, 90), (22, 26), (2, 4)), 4),
    "medium": _Mix(_unlike(_MEDIUM, ((5, 4), (6, 1))), FieldStyle((110, 130), (26, 30), (4, 6)), 4),
    "hard": _Mix(_unlike(_HARD, ((6, 5), (4, 2))), FieldStyle((160, 190), (30, 36), (8, 12)), 4),
}


def world_names(level: str, which: str = "test") -> tuple[str, ...]:
    """The names in one frozen list: `train`, `test` or `ood`, of `easy`, `medium` or `hard`."""
    require_level(level)
    if which not in LIST_SIZES:
        raise unknown_name("list of worlds", which, LIST_SIZES)
    return tuple(f"{level}-{which}-{number}" for number in range(LIST_SIZES[which]))


def checksum(level: str, which: str = "test") -> str:
    """The SHA-256 of every world in a list, which shows that two results met the same ones."""
    return fingerprint(world_names(level, which))


def fingerprint(worlds: Sequence[str | FloorPlan]) -> str:
    """The SHA-256 of some worlds."""
    digest = hashlib.sha256()
    for world in worlds:
        plan = _generated(world) if isinstance(world, str) else world
        digest.update(json.dumps(plan, default=_attributes).encode())
    return digest.hexdigest()


def _attributes(described: Any) -> list[Any]:
    return [getattr(described, field.name) for field in dataclasses.fields(described)]


def load_world(source: str | Path) -> FloorPlan:
    """A generated world by its name, or the building in a ROS map's YAML file."""
    if is_ros_map(source):
        from pitchlab.sim.worlds.ros_map import read_ros_map

        return read_ros_map(Path(source))
    return _generated(str(source))


def resolve_worlds(level: str, worlds: Worlds) -> tuple[str | FloorPlan, ...]:
    """The worlds of a list, or those named, each as its name or else read from its file.

    `ENDLESS` gives none.
    """
    require_level(level)
    if isinstance(worlds, str) and not (is_generated(worlds) or is_ros_map(worlds)):
        if worlds not in (known := (ENDLESS, *LIST_SIZES)):
            raise unknown_name("worlds", worlds, (*known, "hard-test-0", "a ROS map's YAML file"))
        return () if worlds == ENDLESS else world_names(level, worlds)
    named = (
        list(worlds) if isinstance(worlds, Iterable) and not isinstance(worlds, str) else [worlds]
    )
    if not named:
        raise InputError("`worlds` is an empty list.")
    return tuple(map(_name_or_plan, named))


def _name_or_plan(world: object) -> str | FloorPlan:
    if isinstance(world, FloorPlan):
        return world
    if not isinstance(world, str | Path):
        raise InputError(f"A world is a name such as hard-test-17, or a ROS map; got {world!r}.")
    return load_world(world) if is_ros_map(world) else load_world(world).name


def is_generated(name: str) -> bool:
    """Whether a name is meant for a generated world, even a misspelt one."""
    return name.partition("-")[0] in LEVELS and not Path(name).suffix


def is_ros_map(source: str | Path) -> bool:
    """Whether this is the path of a ROS map, or of its picture."""
    return Path(source).suffix.lower() in (".yaml", ".yml", ".pgm")


def number_of(name: str) -> int:
    """The number at the end of a generated world's name, or 0 for any other world."""
    return int(match[3]) if (match := _NAME.fullmatch(name)) else 0


def require_level(level: str) -> None:
    """Refuse what is not one of `LEVELS`."""
    if level not in LEVELS:
        raise unknown_name("level", str(level), LEVELS)


@lru_cache(maxsize=8)
def _generated(name: str) -> FloorPlan:
    match = _NAME.fullmatch(name)
    if not match or not (match[2] == ENDLESS or int(match[3]) < LIST_SIZES.get(match[2], 0)):
        lists = ", ".join(f"{which} (0 to {size - 1})" for which, size in LIST_SIZES.items())
        raise InputError(
            f"Unknown world {name!r}. A generated one is LEVEL-LIST-NUMBER, as in hard-test-17. "
            f"The levels are {', '.join(LEVELS)}, and the lists {lists} and {ENDLESS} (any number)."
        )
    mix, number = (_UNUSUAL if match[2] == "ood" else _USUAL)[match[1]], int(match[3])
    dice, turn = Dice(f"v{VERSION} {name}"), number % mix.field_every
    if turn == mix.field_every - 1:
        return generate_field(name, mix.field, dice)
    return generate_building(name, mix.buildings[turn % len(mix.buildings)], dice)
