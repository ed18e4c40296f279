"""The site's reference: a page for each public module, the commands and the environments.

What is public is decided in tests/support/public_names.py, from the packages' `__all__`.
"""

import dataclasses
import inspect
import json
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import gymnasium
import typer

from pitchlab.app.cli import cli
from pitchlab.app.reference import reference_rows
from pitchlab.core.settings import Section

sys.path.append(str(Path(__file__).parents[2] / "tests" / "support"))
from public_names import HANDED_OUT, PUBLIC_MODULES, exports, members, promises_call

_SHARED = ("errors_m", "rmse_m", "mean_m", "max_m")
_INHERITED = {"PathError": _SHARED, "MapError": _SHARED}


def pages() -> dict[str, str]:
    """The Markdown of each generated page, by its path in the site. The first line is its title."""
    modules = [f"pitchlab.{name}" for name in sorted(PUBLIC_MODULES)]
    texts = {module: [f"# {module}", _summary(import_module(module))] for module in modules}
    others = ["# Other names", "These lie in internal modules, and are kept all the same."]
    for name, thing in exports():
        module = name.rpartition(".")[0]
        texts.get(module, others).append(_entry(name, thing, full_path=module not in texts))
    commands = ["# Commands", *_command("pitchlab", typer.main.get_command(cli))]
    parts = {"commands": commands, **texts, "others": others, "environments": [*_environments()]}
    return {f"reference/{name}.md": "\n\n".join(text) + "\n" for name, text in parts.items()}


def anchors() -> Iterator[str]:
    """The id that each public name and member must have in the built site."""
    for name, thing in exports():
        yield name
        if not _is_second_name(name, thing):
            yield from (f"{name}.{member}" for member in members(thing))


def _is_second_name(name: str, thing: Any) -> bool:
    has_name = inspect.isclass(thing) or inspect.isfunction(thing)
    return has_name and thing.__name__ != name.rpartition(".")[2]


def _second_name(name: str, thing: Any, heading: str) -> str:
    owner, _, short = name.rpartition(".")
    first = f"[`{thing.__name__}`][{owner}.{thing.__name__}]"
    return f"{heading} `{short}` {{#{name}}}\n\nThis is another name for {first}."


def _summary(thing: Any) -> str:
    return inspect.getdoc(thing) or ""


def _entry(name: str, thing: Any, full_path: bool) -> str:
    if _is_second_name(name, thing):
        return _second_name(name, thing, "##")
    options: dict[str, Any] = {"show_root_full_path": full_path}
    note = ""
    if inspect.isclass(thing):
        options["members"] = []
        for member in _shown_members(thing):
            if _is_second_name(member, value := getattr(thing, member, None)):
                note += "\n\n" + _second_name(f"{name}.{member}", value, "###")
            else:
                options["members"].append(member)
        options["inherited_members"] = options["members"]
        options["merge_init_into_class"] = promises_call(thing)
        if issubclass(thing, Section):
            note += f"\n\n{_settings_table(thing)}"
    if getattr(thing, "__name__", "") in HANDED_OUT:
        note += "\n\nYou get this from pitchlab, and need not build it yourself."
    return f"::: {name}\n    options: {json.dumps(options)}{note}"


def _shown_members(cls: type) -> list[str]:
    """The promised members, and the fields that the constructor's arguments become."""
    fields = list(getattr(cls, "_fields", ()))
    if dataclasses.is_dataclass(cls) and promises_call(cls):
        fields = [field.name for field in dataclasses.fields(cls)]
    return list(dict.fromkeys([*fields, *_INHERITED.get(cls.__name__, ()), *members(cls)]))


def _settings_table(section: type[Section]) -> str:
    """Its own keys. Their defaults stand on the settings page alone."""
    rows = [(f"`{key}`", text) for key, _, text in reference_rows(section) if "." not in key]
    branches = [name for name in section.model_fields if f"`{name}`" not in dict(rows)]
    text = (
        "Its arguments are [settings](../settings.md), and that page gives their defaults. "
        'Its method `changed({"a.b": value})` returns a changed copy.'
    )
    if branches:
        text += f" It has the branches {', '.join(f'`{name}`' for name in branches)}."
    return f"{text}\n\n{_table(('argument', 'meaning'), rows)}" if rows else text


def _table(header: tuple[str, ...], rows: list[tuple[str, str]]) -> str:
    lines = (header, ("---",) * len(header), *rows)
    return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)


def _command(name: str, command: Any) -> Iterator[str]:
    yield f"## {name}"
    yield inspect.cleandoc(command.help or "")
    if rows := [_parameter(parameter) for parameter in command.params]:
        yield _table(("argument", "meaning"), rows)
    for child_name, child in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {child_name}", child)


def _parameter(parameter: Any) -> tuple[str, str]:
    meaning = " ".join((getattr(parameter, "help", None) or "").split())
    default = parameter.default
    if isinstance(default, str | int | float) and not isinstance(default, bool) and default != "":
        meaning += f" The default is `{default}`."
    value = parameter.metavar or parameter.name.upper()
    if not parameter.opts[0].startswith("-"):
        return f"`{value}`", meaning
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return f"`{flags}`" if parameter.is_flag else f"`{flags} {value}`", meaning


def _environments() -> Iterator[str]:
    yield "# Environments"
    yield "`import pitchlab.sim` registers these, and `gymnasium.make` takes their arguments."
    yield "[Exploration](../exploration.md) explains the arguments, observations and rewards."
    for name, spec in gymnasium.registry.items():
        if spec.namespace == "pitchlab":
            environment = resolve_name(spec.entry_point)
            arguments = "".join(
                f"    {p.name}{'' if p.default is p.empty else f'={p.default!r}'},\n"
                for p in inspect.signature(environment).parameters.values()
            )
            yield f"## {name}"
            yield f"```py\ngymnasium.make(\n    {name!r},\n{arguments})\n```"
            yield from dict.fromkeys(_own_docstrings(environment))


def _own_docstrings(cls: type) -> Iterator[str]:
    for base in cls.__mro__:
        if base.__module__.startswith("pitchlab.") and base.__doc__:
            yield inspect.cleandoc(base.__doc__)
