"""The settings reference, made from the settings' own docstrings."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined, to_jsonable_python

from pitchlab.app.settings import Settings
from pitchlab.core.settings import Section

_INTRODUCTION = """# Settings

This page lists every setting with its default. You can change a setting with `--set KEY=VALUE`, in
a scenario, in a file given to `--settings`, or with `settings={"KEY": VALUE}` in Python. The
sources apply in this order, and a later one wins: the defaults, the scenario, the noise preset, the
files, `--set`, and flags such as `--seed`.

A key ends in its unit, such as `_m`, `_deg` or `_px`. "Sd" is short for standard deviation, and
`KEY[]` stands for each entry of a list. The defaults under `noise` are the preset `default`; the
[other presets](simulator.md#noise) change some of them.

`pitchlab settings WORD` searches these tables, and `pitchlab settings --markdown` prints this page.
"""


def reference_rows(
    section: type[Section] = Settings, defaults: Section | None = None, prefix: str = ""
) -> Iterator[tuple[str, str, str]]:
    """The key, default and meaning of every setting."""
    for name, field in section.model_fields.items():
        default = getattr(defaults, name, field.get_default(call_default_factory=True))
        if isinstance(default, Section):
            yield from reference_rows(type(default), default, f"{prefix}{name}.")
            continue
        yield prefix + name, _as_typed(default), _meaning(field)
        for entry in get_args(field.annotation):
            if isinstance(entry, type) and issubclass(entry, Section):
                yield from reference_rows(entry, None, f"{prefix}{name}[].")


def reference_page() -> str:
    """The text of `docs/settings.md`."""
    lines = [_INTRODUCTION]
    rows = sorted(reference_rows(), key=lambda row: _heading(row[0]) != "General")
    for heading, group in groupby(rows, key=lambda row: _heading(row[0])):
        lines += [f"## {heading}\n", "| key | default | meaning |", "| --- | --- | --- |"]
        lines += [
            f"| `{key}` | `{value}` | {text.replace('|', '/')} |" for key, value, text in group
        ]
        lines.append("")
    return "\n".join(lines)


def _heading(key: str) -> str:
    branch, dot, _ = key.partition(".")
    return branch if dot and not branch.endswith("[]") else "General"


def _as_typed(value: Any) -> str:
    if value is PydanticUndefined:
        return "required"
    return "none" if value is None else json.dumps(to_jsonable_python(value))


def _meaning(field: FieldInfo) -> str:
    text = " ".join((field.description or "").split())
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    if any(str(choice) not in text for choice in choices):
        text += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    return text
