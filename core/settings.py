"""The base of every branch of the settings tree, and changes to it by dotted key."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pitchlab.core.errors import InputError


class Section(BaseModel):
    """Immutable, validated settings. The docstring under a field is its documentation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def from_file(cls, tree: Mapping[str, Any], path: object) -> Self:
        """Validate what was read from the file at `path`, which an error then names."""
        try:
            return cls.model_validate(tree)
        except ValidationError as error:
            raise InputError(f"{path}: {describe_invalid(error)}") from None

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with `{"a.b": value}` or `{"a": {"b": value}}` applied.

        Raises `InputError` for a bad value, or for an unknown key with the nearest known one.
        """
        tree = self.model_dump()
        for key, value in changes.items():
            self._assign(tree, key, value)
        try:
            return self.model_validate(tree)
        except ValidationError as error:
            raise InputError(describe_invalid(error)) from None

    def flat(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Every setting under its dotted key."""
        for name, value in self:
            if isinstance(value, Section):
                yield from value.flat(f"{prefix}{name}.")
            else:
                yield prefix + name, value

    def _assign(self, tree: dict[str, Any], key: str, value: Any) -> None:
        section, branch, (name, *rest) = self, tree, key.split(".")
        while rest and _is_section(section, branch, name):
            section, branch, (name, *rest) = getattr(section, name), branch[name], rest
        if name not in branch:
            raise self._unknown_key(key)
        if rest:
            table = section._with_entry(name, branch[name], ".".join(rest), value)
            if table is None:
                raise self._unknown_key(key)
            branch[name] = table
        elif isinstance(value, Mapping) and (
            _is_section(section, branch, name) or isinstance(getattr(section, name), dict)
        ):
            for child, child_value in value.items():
                self._assign(tree, f"{key}.{child}", child_value)
        else:
            branch[name] = value

    def _with_entry(self, name: str, held: Any, entry: str, value: Any) -> Any:
        """The setting `name` with one entry changed, or None unless it is a table of free keys."""
        is_table = isinstance(getattr(self, name), dict) and isinstance(held, dict)
        return {**held, entry: value} if is_table and "." not in entry else None

    def _unknown_key(self, key: str) -> InputError:
        keys = [known for known, _ in self.flat()]
        # A right name in the wrong branch is as common a slip as a misspelt one.
        nearest = [known for known in keys if known.endswith("." + key.rsplit(".")[-1])]
        nearest = get_close_matches(key, keys, 1, 0.8) or nearest or get_close_matches(key, keys, 1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else "`pitchlab settings` lists them all."
        return InputError(f"Unknown setting {key!r}. {hint}")


def dotted(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested dictionaries, under its dotted key."""
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_section(parent: Section, branch: dict[str, Any], name: str) -> bool:
    return isinstance(branch.get(name), dict) and isinstance(getattr(parent, name), Section)


def describe_invalid(error: ValidationError) -> str:
    """Pydantic's findings as sentences that name each key and its value."""
    sentences = []
    for problem in error.errors():
        key = ".".join(map(str, problem["loc"]))
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        # A table is too long to show, and a reason may have shown the value already.
        shown = isinstance(value := problem["input"], dict) or is_dataclass(value)
        shown = shown or (
            isinstance(value, str | Path) and "." in str(value) and str(value) in reason
        )
        got = "" if shown else f" (got {value!r})"
        sentences.append(f"Setting {key!r}: {reason}{got}." if key else f"{reason}.")
    return " ".join(sentences)
