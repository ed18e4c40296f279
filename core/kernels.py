"""The two ways in which a function is compiled: as a kernel that Python calls, or as its helper."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar, cast

from numba.core import caching, config, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from pitchlab.core import compile_cache  # noqa: F401

_Function = TypeVar("_Function", bound=Callable[..., Any])
# No kernel takes this long, so a process that holds one for longer has been suspended.
_PATIENCE_S = 60.0

before_compiling: list[Callable[["Kernel"], None]] = []
"""Each is called with a kernel that the cache lacks, before it is compiled."""


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """A decorator for a function that Python calls. It takes the options of `numba.njit`."""

    def decorate(function: _Function) -> _Function:
        if config.DISABLE_JIT:
            return function
        chosen = {"nopython": True, "no_cfunc_wrapper": True, **options}
        kernel = Kernel(function, targetoptions=chosen)
        kernel.enable_caching()
        return cast(_Function, kernel)

    return decorate


def compiled_helper(**options: Any) -> Callable[[_Function], _Function]:
    """A decorator for a function that kernels call. Called from Python, it is plain Python."""
    chosen = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options}
    return cast(Callable[[_Function], _Function], register_jitable(**chosen))


class Kernel(CPUDispatcher):
    """A cached function that only one process at a time compiles; the others load its result."""

    def enable_caching(self) -> None:
        """Keep compiled code on disk."""
        self._cache = _Cache(self.py_func)

    @property
    def is_cached(self) -> bool:
        """Whether it has been compiled from its present sources, for any arguments."""
        return os.path.exists(self._cache.index_path)

    def compile(self, sig: Any) -> Any:
        """Load or compile the kernel for these types of arguments."""
        with global_compiler_lock:
            if self._is_ready(sig):
                return super().compile(sig)
            for listener in before_compiling:
                listener(self)
            with self._claim(_PATIENCE_S):
                return self._compile_leanly(sig)

    def compile_unless_taken(self, sig: Any) -> None:
        """Compile it into the cache, unless it is there or another process is at it."""
        with global_compiler_lock, self._claim(0) as ours:
            if ours and not self._is_ready(sig):
                self._compile_leanly(sig)

    def _is_ready(self, sig: Any) -> bool:
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        return arguments in self.overloads or self._cache.holds(sig, self.targetctx)

    def _compile_leanly(self, sig: Any) -> Any:
        from pitchlab.core.lean_compiler import lean_compilation

        with lean_compilation():
            return super().compile(sig)

    @contextmanager
    def _claim(self, wait_s: float) -> Iterator[bool]:
        """Gives False if another process holds the kernel for all of this time."""
        from filelock import FileLock, Timeout

        with ExitStack() as stack:
            ours = True
            # On a file system without locks, each process compiles for itself.
            with suppress(OSError, NotImplementedError):
                try:
                    stack.enter_context(FileLock(f"{self._cache.index_path}.lock", wait_s))
                except Timeout:
                    ours = False
            yield ours


class _Cache(caching.FunctionCache):
    @property
    def index_path(self) -> str:
        return str(self._cache_file._index_path)

    def holds(self, sig: Any, context: Any) -> bool:
        with suppress(OSError):
            return self._index_key(sig, context.codegen()) in self._cache_file._load_index()
        return False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler and SciPy, which finished code does not need.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
