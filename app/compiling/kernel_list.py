"""The kernels that a run needs, with the types of their arguments.

numba compiles a kernel at its first call, since only then does it know the types. With this list,
other processes can compile it earlier. `tools/list_kernels.py` writes the list; an entry that is
missing or out of date costs only time.
"""

import json
import re
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import types

from pitchlab.core.kernels import Kernel

LIST_FILE = Path(__file__).with_name("kernels.jsonl")


class Listed(NamedTuple):
    """A kernel, for one set of arguments."""

    name: str
    """As `module:function`, without `pitchlab.`."""
    at_start: bool
    """Whether a run needs it in its first steps."""
    arguments: list[Any]

    @classmethod
    def of(cls, kernel: Kernel, signature: Iterable[types.Type], at_start: bool) -> "Listed":
        """The entry for a kernel that was called with these types."""
        return cls(_name(kernel.py_func), at_start, [_spell(kind) for kind in signature])

    @property
    def is_imported(self) -> bool:
        """Whether this process has imported its module, and so is likely to call it."""
        return f"pitchlab.{self.name.partition(':')[0]}" in sys.modules

    def kernel(self) -> Kernel | None:
        """None if there is no such kernel any more, or numba is switched off."""
        try:
            found = _named(self.name)
        except (ImportError, AttributeError):
            return None
        return found if isinstance(found, Kernel) else None

    def signature(self) -> tuple[types.Type, ...]:
        """The types of the arguments."""
        return tuple(map(_parse, self.arguments))


def read_list() -> list[Listed]:
    """In the order in which a run first calls them."""
    lines = LIST_FILE.read_text(encoding="utf-8").splitlines()
    return [Listed(*json.loads(line)) for line in lines]


def write_list(entries: Iterable[Listed]) -> None:
    """Replace the list."""
    LIST_FILE.write_text("".join(f"{json.dumps(e)}\n" for e in entries), "utf-8", newline="\n")


def _spell(kind: types.Type) -> Any:
    if isinstance(kind, types.Array):
        return f"{_spell(kind.dtype)}[{kind.ndim}{kind.layout}{'' if kind.mutable else ' const'}]"
    if isinstance(kind, types.BaseNamedTuple):
        return {_name(kind.instance_class): [_spell(part) for part in kind]}
    if isinstance(kind, types.BaseTuple):
        return [_spell(part) for part in kind]
    # By the name of its dtype, so that a new field leaves the list as it is.
    return _dtype_name(kind) if isinstance(kind, types.Record) else str(kind)


def _parse(spelt: Any) -> types.Type:
    if isinstance(spelt, dict):
        ((name, parts),) = spelt.items()
        return types.BaseTuple.from_types([_parse(part) for part in parts], _named(name))
    if isinstance(spelt, list):
        return types.BaseTuple.from_types([_parse(part) for part in spelt])
    if array := re.fullmatch(r"(.+)\[(\d)([ACF])( const)?\]", spelt):
        return types.Array(_parse(array[1]), int(array[2]), array[3], readonly=bool(array[4]))
    return numba.from_dtype(_named(spelt) if ":" in spelt else np.dtype(spelt))


def _dtype_name(record: types.Record) -> str:
    for module_name, module in sorted(sys.modules.items()):
        if module_name.startswith("pitchlab."):
            for name, value in vars(module).items():
                if isinstance(value, np.dtype) and numba.from_dtype(value) == record:
                    return f"{module_name.removeprefix('pitchlab.')}:{name}"
    raise LookupError(f"No module has the dtype of {record} as a constant.")


def _name(thing: Any) -> str:
    return f"{thing.__module__.removeprefix('pitchlab.')}:{thing.__name__}"


def _named(name: str) -> Any:
    module, _, attribute = name.partition(":")
    return getattr(import_module(f"pitchlab.{module}"), attribute)
