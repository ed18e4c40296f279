"""The whole settings tree of a run, and the ways to change it."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field, field_validator

from pitchlab.autonomy.settings import RouteSettings, is_network_file
from pitchlab.core import InputError
from pitchlab.core.errors import unknown_name
from pitchlab.core.field import FIELDS
from pitchlab.core.files import write_atomic
from pitchlab.core.text import read_toml, require_version
from pitchlab.hardware.logs.settings import LogSettings
from pitchlab.hardware.settings import DriverSettings
from pitchlab.sim.task import SimTaskSettings

FORMAT_VERSION = 1
_BEHAVIOURS = ("route", "explore", "policy")

Changes = Mapping[str, Any] | str | Path
"""Changes to the settings by dotted key, or a TOML file of them."""


class Settings(SimTaskSettings):
    """Every setting of a run."""

    seed: int = Field(default=0, ge=0)
    """Seed of every random stream."""
    fit_scale: bool = False
    """Also scale the map when laying it on the field, for a camera whose height is a guess."""
    behaviour: str = "route"
    """What steers the robot: `route`, `explore`, `policy`, or your own as `module:Class`."""
    route: RouteSettings = RouteSettings()
    driver: DriverSettings = DriverSettings()
    log: LogSettings = LogSettings()

    @field_validator("behaviour")
    @classmethod
    def _known(cls, behaviour: str) -> str:
        if behaviour not in _BEHAVIOURS and ":" not in behaviour:
            raise unknown_name("behaviour", behaviour, (*_BEHAVIOURS, "module:Class"))
        return behaviour

    @property
    def on_saved_map(self) -> bool:
        """Whether the estimator localises in a saved map's frame, which is not the field's."""
        return self.estimation.method == "mcl" and bool(self.estimation.mcl.map_file)


def own_parts(settings: Settings) -> dict[str, str]:
    """The parts that are the user's own, as `module:Class` by their table in `options`."""
    steering = settings.policy.name if settings.behaviour == "policy" else settings.behaviour
    names = (settings.estimation.method, settings.perception.method, steering)
    named = zip(("estimator", "detector", "behaviour"), names, strict=True)
    return {role: name for role, name in named if ":" in name and not is_network_file(name)}


def read_settings_file(path: str | Path) -> dict[str, Any]:
    """The changes in a TOML file of settings, such as a calibration."""
    changes = read_toml(path)
    require_version(path, changes.pop("version", FORMAT_VERSION), FORMAT_VERSION)
    # A field's file is looked for beside the file that names it, and then in the working folder.
    for table, key in ((changes.get("world"), "field"), (changes, "world.field")):
        if isinstance(table, dict) and isinstance(name := table.get(key), str):
            beside = Path(path).parent / name
            table[key] = str(beside) if name not in FIELDS and os.path.isfile(beside) else name
    return changes


def write_settings_file(path: str | Path, changes: Mapping[str, Any]) -> None:
    """Write changes by dotted key as a file that `--settings` loads."""
    tree: dict[str, Any] = {"version": FORMAT_VERSION}
    for key, value in changes.items():
        *parents, name = key.split(".")
        reduce(lambda branch, parent: branch.setdefault(parent, {}), parents, tree)[name] = value
    write_atomic(path, tomli_w.dumps(tree))


def apply_from_file(settings: Settings, changes: Mapping[str, Any], path: str | Path) -> Settings:
    """Apply changes that came from a file, which any error then names."""
    try:
        return settings.changed(changes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML, `none`, or else plain text."""
    word = text.strip().lower()
    if word == "none":
        return None
    try:
        return tomllib.loads(f"value = {word if word in ('true', 'false') else text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """The changes in `--set KEY=VALUE` flags."""
    changes = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE; got {assignment!r}.")
        changes[key.strip()] = parse_value(value)
    return changes


def customise(
    settings: Settings,
    files: Iterable[str | Path] = (),
    changes: Changes | None = None,
    shortcuts: Mapping[str, Any] | None = None,
) -> Settings:
    """Apply files, then changes, then those shortcuts such as `--seed` that are not None."""
    if isinstance(changes, str | Path):
        files, changes = (*files, changes), None
    elif not isinstance(changes, Mapping | None):
        raise InputError(
            'Settings are a dict such as {"route.laps": 1}, or the path of a TOML file; '
            f"got a {type(changes).__name__}."
        )
    for path in files:
        settings = apply_from_file(settings, read_settings_file(path), path)
    return settings.changed(with_shortcuts(changes or {}, shortcuts or {}))


def with_shortcuts(changes: Mapping[str, Any], shortcuts: Mapping[str, Any]) -> dict[str, Any]:
    """Changes with those shortcuts on top that are not None."""
    given = {key: value for key, value in shortcuts.items() if value is not None}
    merged = {**changes, **given}
    # `--set world.field.border=1` changes the field that `--field` names, so it comes after it.
    later = {key: merged.pop(key) for key in list(merged) if key.rpartition(".")[0] in given}
    return merged | later
