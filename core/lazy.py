"""A package's exports, imported on first use, so that a command loads only what it needs."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def lazy_exports(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for a package that imports its exports only for type checkers."""
    namespace = vars(sys.modules[package])

    def get(name: str) -> Any:
        if module := _imported_from(namespace["__file__"]).get(name):
            namespace[name] = getattr(import_module(module), name)
            return namespace[name]
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return get, lambda: sorted({*namespace, *namespace["__all__"]})


@cache
def _imported_from(file: str) -> dict[str, str | None]:
    nodes = ast.walk(ast.parse(Path(file).read_bytes()))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
    return {alias.name: node.module for node in imports for alias in node.names}
