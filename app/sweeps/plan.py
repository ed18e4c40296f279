"""The plan of a sweep: its grid of settings, and its seeds."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field

from pitchlab.app.assembly import Parts, build_pipeline, own_behaviour
from pitchlab.app.scenarios import BUILT_IN, Scenario
from pitchlab.app.settings import Settings, own_parts, parse_value, read_settings_file
from pitchlab.autonomy.plugins import BEHAVIOUR
from pitchlab.core import InputError
from pitchlab.core.plugins import check_options
from pitchlab.core.settings import Section, dotted
from pitchlab.sim.settings import noise_preset

MAX_CELLS, MAX_RUNS = 10_000, 1_000_000
_ALIASES = {
    "estimator": "estimation.method",
    "detector": "perception.method",
    "field": "world.field",
}


@dataclass(frozen=True)
class Plan:
    """A grid of settings, with the same seeds in every cell. Runs are numbered seed by seed, so
    a sweep that is cut short has covered its cells evenly."""

    scenario: Scenario
    vary: Mapping[str, Sequence[Any]]
    """Values by setting, or by `estimator`, `detector`, `field` or `noise` (the preset)."""
    seeds: int
    noise: str = "default"
    changes: Sequence[Mapping[str, Any]] = field(default_factory=tuple)
    """What the user changed for all cells. It goes on top of the preset."""

    def __post_init__(self) -> None:
        if not self.scenario.robot.startswith("sim:"):
            raise InputError(f"A sweep needs a simulated robot; got {self.scenario.robot!r}.")
        if "seed" in self.vary:
            raise InputError("Seeds are varied by --seeds N; --set seed=K starts them at K.")
        for key, values in self.vary.items():
            if not values or len(set(map(repr, values))) < len(values):
                raise InputError(f"{key} needs a list of different values; got {list(values)}.")
        cells = math.prod(map(len, self.vary.values()))
        if cells > MAX_CELLS or cells * self.seeds > MAX_RUNS:
            raise InputError(
                f"{cells} cells of {self.seeds} seeds are over the limit of {MAX_CELLS} cells "
                f"and {MAX_RUNS} runs. Split the sweep."
            )

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """The varied values of each cell."""
        return [dict(zip(self.vary, row, strict=True)) for row in product(*self.vary.values())]

    @cached_property
    def base(self) -> Settings:
        """The settings before any is varied."""
        return self._cell_settings({})

    def __len__(self) -> int:
        return len(self.cells) * self.seeds

    def label(self, run: int) -> dict[str, Any]:
        """The varied values and the seed of one run."""
        seed, cell = divmod(run, len(self.cells))
        return {**self.cells[cell], "seed": self.base.seed + seed}

    def settings(self, run: int) -> Settings:
        """The whole settings of one run."""
        return self._cell_settings(self.label(run))

    def checked_cells(self) -> Iterator[Settings]:
        """Each cell's settings, so that a mistake shows before any run and not in a row."""
        checked: set[tuple[object, ...]] = set()
        roles: set[str] = set()
        for settings in map(self._cell_settings, self.cells):
            names = (
                *own_parts(settings).values(),
                settings.perception.method,
                settings.estimation.method,
            )
            if (*names, hash(settings.options)) not in checked:
                checked.add((*names, hash(settings.options)))
                build_pipeline(settings)
                if isinstance(own := own_behaviour(settings, Parts()), type):
                    check_options(BEHAVIOUR, own, settings.options.behaviour)
            roles |= own_parts(settings).keys()
            yield settings
        for key in self.vary:
            branch, role, *_ = (*key.split("."), "")
            if branch == "options" and role not in roles:
                raise InputError(f"{key} is for your own {role}, and this sweep has none. Name it.")

    def _cell_settings(self, cell: Mapping[str, Any]) -> Settings:
        varied = {_ALIASES.get(key, key): value for key, value in cell.items()}
        preset = noise_preset(varied.pop("noise", self.noise) or "none")
        settings = self.scenario.settings
        for changes in (preset, *self.changes, varied):
            settings = settings.changed(changes) if changes else settings
        return settings


def parse_vary(flags: Sequence[str]) -> dict[str, list[Any]]:
    """The grid in `--vary KEY=a,b,c` flags."""
    grid: dict[str, list[Any]] = {}
    for flag in flags:
        key, equals, text = (part.strip() for part in flag.partition("="))
        if not equals or not text:
            raise InputError(f"--vary takes KEY=a,b,c; got {flag!r}.")
        if key in grid:
            raise InputError(f"--vary names {key} twice. Put its values in one list.")
        values = parse_value(f"[{text}]")
        if not isinstance(values, list):
            values = [word if key == "noise" else parse_value(word) for word in text.split(",")]
        grid[key] = values
    return grid


class SweepFile(Section):
    """A sweep as a TOML file, whose keys are the flags of `pitchlab sweep`."""

    scenario: str = "nao-field"
    robot: str | None = None
    seeds: int = Field(default=5, ge=1)
    noise: str = "default"
    vary: dict[str, list[Any]] = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)


def read_sweep_file(name: str) -> SweepFile:
    """A TOML file with a `[vary]` table. Anything else is taken as the scenario to sweep."""
    if name in BUILT_IN or not Path(name).is_file():
        return SweepFile(scenario=name)
    tree = read_settings_file(name)
    if not isinstance(tree.get("vary"), dict):
        return SweepFile(scenario=name)
    tree["vary"] = dict(dotted(tree["vary"]))
    sweep = SweepFile.from_file(tree, name)
    if sweep.scenario in BUILT_IN:
        return sweep
    return sweep.model_copy(update={"scenario": str(Path(name).parent / sweep.scenario)})
