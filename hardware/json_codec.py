"""A JSON codec for readings, landmarks and their like, which keeps every number exactly."""

import dataclasses
import json
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np


def to_json(value: object) -> str:
    """Dataclasses become objects without their empty fields; tuples and arrays become lists.

    A picture becomes null.
    """
    return json.dumps(value, default=_plain, separators=(",", ":"))


def from_plain(kind: Any, plain: Any) -> Any:
    """The inverse of `to_json`, after parsing, for a value annotated as `kind`."""
    if plain is None or kind in (float, int, str):
        return plain
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is UnionType or NoneType in arguments:
        return from_plain(arguments[0], plain)
    if origin is np.ndarray:
        return np.array(plain, dtype=float)
    if origin is tuple:
        return tuple(from_plain(arguments[0], item) for item in plain)
    if isinstance(kind, type) and issubclass(kind, tuple):
        return kind(*plain)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        fields = _field_types(kind).items()
        return kind(
            **{name: from_plain(hint, plain[name]) for name, hint in fields if name in plain}
        )
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == np.uint8:
        return None
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if dataclasses.is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {
            field.name: item
            for field, item in pairs
            if not (item is None and field.default is None)
        }
    raise TypeError(f"JSON cannot hold a {type(value).__name__}.")


@cache
def _field_types(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind)
