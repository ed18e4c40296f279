"""numba's cache of compiled code, keyed on every source that the code may depend on.

A compiled function holds copies of the functions and constants that it imports, but numba checks
only the function's own file. Here each module gets a cache folder named after a hash of its source
and of all the pitchlab sources that it imports, directly or not. Importing this module turns that
on, for pitchlab's functions alone.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
from numba.core import caching, config
from numba.misc.appdirs import user_cache_dir

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^\s*(?:from pitchlab\.([\w.]+) import (\([^)]*\)|.*)|import pitchlab\.([\w.]+))", re.M
)


def source_hash(file: Path, root: Path = _ROOT) -> str:
    """A hash of a module, of every source under `root` that it imports, and of numba's version."""
    digests: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (path := waiting.pop()) not in digests:
            status = path.stat()
            digests[path], imported = _read(path, root, status.st_mtime_ns, status.st_size)
            waiting += imported
    parts = (numba.__version__.encode(), *sorted(digests.values()))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _read(file: Path, root: Path, *_version: int) -> tuple[bytes, list[Path]]:
    source = file.read_bytes()
    candidates = (root.joinpath(*module.split(".")) for module in _imported_modules(source))
    files = (path for at in candidates for path in (at.with_suffix(".py"), at / "__init__.py"))
    return hashlib.sha256(source).digest(), [path for path in files if path.is_file()]


def _imported_modules(source: bytes) -> Iterator[str]:
    for package, names, module in _IMPORT.findall(source):
        yield (package or module).decode()
        # An imported name may itself be a module.
        yield from (f"{package.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names))


class _SourceKeyedLocator(caching._CacheLocator):
    """Puts a function's cache in a folder of its module and sources, inside numba's usual one."""

    def __init__(self, function: Callable[..., Any], file: str, folder: Path) -> None:
        self._py_file, self._line, self._folder = file, function.__code__.co_firstlineno, folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self | None:
        module = sys.modules.get(function.__module__)
        if module is None or not module.__name__.startswith("pitchlab."):
            return None
        # Kept on the module's spec, so that it is worked out once for each import or reload.
        known = vars(module.__spec__)
        if "compile_cache" not in known:
            known["compile_cache"] = _cache_folder(function, file)
        return known["compile_cache"] and cls(function, file, known["compile_cache"])

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


def _cache_folder(function: Callable[..., Any], file: str) -> Path | None:
    """The folder for a module's present sources. Those of its earlier sources are deleted."""
    usual = (kind.from_function(function, file) for kind in _NUMBA_LOCATORS)
    if (locator := next(filter(None, usual), None)) is None:
        return None
    stem = Path(file).stem
    folder = Path(locator.get_cache_path(), f"{stem}-{source_hash(Path(file))}")
    if not folder.exists():
        for outdated in folder.parent.glob(f"{stem}-{'?' * 16}"):
            if outdated != folder:
                shutil.rmtree(outdated, ignore_errors=True)
    return folder


def _ensure_writable_place() -> None:
    """Where neither the installation nor the home folder can be written, numba refuses to cache."""
    usual = (Path(__file__).parent / "__pycache__", Path(user_cache_dir("numba")))
    if config.CACHE_DIR or any(map(_can_make, usual)):
        return
    os.environ["NUMBA_CACHE_DIR"] = str(_private_temporary_folder())
    config.reload_config()


def _private_temporary_folder() -> Path:
    """The cache is code: a folder that somebody else made, or can write to, will not do."""
    if sys.platform == "win32":
        return Path(tempfile.gettempdir(), "pitchlab")  # each user has a temporary folder there
    folder = Path(tempfile.gettempdir(), f"pitchlab-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid() or folder.lstat().st_mode & 0o077:
        return Path(tempfile.mkdtemp(prefix="pitchlab-"))
    return folder


def _can_make(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


_ensure_writable_place()
_NUMBA_LOCATORS = tuple(caching.CacheImpl._locator_classes)
caching.CacheImpl._locator_classes.insert(0, _SourceKeyedLocator)
