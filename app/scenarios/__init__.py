"""Scenarios: a robot and its settings in a TOML file. Most built-in ones lie beside this module."""

from dataclasses import dataclass, replace
from pathlib import Path

from pitchlab.app.settings import Settings, apply_from_file, read_settings_file
from pitchlab.core import InputError
from pitchlab.core.errors import unknown_name
from pitchlab.sim.benchmark.robots import SCENARIOS
from pitchlab.sim.settings import noise_preset

DEFAULT_SCENARIO = "nao-field"
BUILT_IN = dict(
    sorted(
        (path.stem, path) for path in (*Path(__file__).parent.glob("*.toml"), *SCENARIOS.values())
    )
)


@dataclass(frozen=True)
class Scenario:
    """A named robot address and its settings."""

    name: str
    description: str
    robot: str
    settings: Settings


def load_scenario(name: str | Path = DEFAULT_SCENARIO, noise: str = "default") -> Scenario:
    """A built-in scenario or a TOML file, with a noise preset on top."""
    scenario = _load(_locate(str(name), Path()), ())
    return replace(scenario, settings=scenario.settings.changed(noise_preset(noise)))


def _locate(name: str, folder: Path) -> Path:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if Path(name).suffix or (folder / name).is_file():
        return folder / name
    raise unknown_name("scenario", name, BUILT_IN)


def _load(path: Path, descendants: tuple[Path, ...]) -> Scenario:
    if path.resolve() in descendants:
        raise InputError(f"{path} is its own base. Change one of the `base` keys.")
    changes = read_settings_file(path)
    heading = {key: changes.pop(key) for key in ("description", "robot", "base") if key in changes}
    for key, value in heading.items():
        if not isinstance(value, str):
            raise InputError(f"{path}: {key} takes text in quotes; got {value!r}.")
    route = changes.get("route")
    # A file that only changes a few settings should still have somewhere to go.
    if "behaviour" not in changes and not (isinstance(route, dict) and "waypoints" in route):
        heading.setdefault("base", DEFAULT_SCENARIO)
    base = Scenario("", "", "sim:nao", Settings())
    if "base" in heading:
        base = _load(_locate(heading["base"], path.parent), (*descendants, path.resolve()))
    settings = apply_from_file(base.settings, changes, path)
    if settings.driver.nao.relay is not None:
        # Scenarios are passed around, and this setting is run as a command.
        raise InputError(f"{path}: give driver.nao.relay with --set or --settings, not here.")
    description, robot = heading.get("description", ""), heading.get("robot", base.robot)
    return Scenario(path.stem, description, robot, settings)
