"""Work that numba does and our kernels do not need, left out while one of them compiles.

This takes a third off the compile time. It reaches into numba, so it applies only to the
releases that it was tested with; any other compiles the same kernels in the ordinary way. Nothing
stays changed afterwards, so a user's own numba code is compiled as ever.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any
from unittest.mock import patch

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler, errors, targetconfig, typed_passes, types
from numba.core.typing import templates

TESTED_RELEASES = {(0, 68)}
_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.BaseTuple, types.SliceType)
# A function takes these from its caller, unless the option named beside each is set.
_INHERITED_FLAGS = {
    "nrt": "_nrt",
    "fastmath": "fastmath",
    "error_model": "error_model",
    "forceinline": "forceinline",
}


@contextmanager
def lean_compilation() -> Iterator[None]:
    """Enter this while holding numba's compiler lock."""
    with ExitStack() as stack:
        if numba.version_info.short in TESTED_RELEASES:
            for owner, name, replacement in _replacements():
                stack.enter_context(patch.object(owner, name, replacement))
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        yield


@cache
def _replacements() -> list[tuple[Any, str, Any]]:
    lowering, overload = typed_passes.BaseNativeLowering, templates._OverloadFunctionTemplate
    function, result = types.BaseFunction, compiler.CompileResult
    return [
        (lowering, "run_pass", _leaving_helpers_unfinished(lowering.run_pass)),
        (codegen.CPUCodeLibrary, "_optimize_functions", _optimize_bodies),
        (function, "get_call_type", _remembering_operators(function.get_call_type)),
        (overload, "_get_impl", _sharing_helpers(overload._get_impl)),
        (result, "_find_referenced_environments", _only_used(result._find_referenced_environments)),
        # numba announces each call into LLVM to its profilers.
        (llvm.ffi.lib._lock, "_cblist", []),
        # Type inference raises thousands of errors that nobody sees, and colours each.
        *(
            (type(errors.termcolor()), style, lambda _, message: message)
            for style in ("errmsg", "highlight", "filename", "code", "indicate")
        ),
    ]


class _HelperLibrary(codegen.JITCodeLibrary):
    """Code that Python never calls. It is optimised and assembled only as part of its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps the copy that callers link
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


def _leaving_helpers_unfinished(lower: Callable[..., bool]) -> Callable[..., bool]:
    def run_pass(self: Any, state: Any) -> bool:
        if state.flags.no_cpython_wrapper:
            state.flags.no_cfunc_wrapper = True
            state.library = state.library or state.targetctx.codegen().create_library(
                state.func_id.func_qualname
            )
            state.library.__class__ = _HelperLibrary
        return lower(self, state)

    return run_pass


def _optimize_bodies(library: Any, module: Any) -> None:
    """numba would also set up its passes for each mere declaration."""
    module.data_layout = library._codegen._data_layout
    for function in module.functions:
        if not function.is_declaration:
            passes, builder = library._codegen._function_pass_manager()
            passes.run(function, builder)


def _remembering_operators(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """numba searches all its templates anew for each `a + b`, several times over."""
    known: dict[tuple[Any, ...], Any] = {}

    def get_call_type(self: Any, context: Any, args: Any, keywords: Any) -> Any:
        is_operator = getattr(self.typing_key, "__module__", None) in ("_operator", "math")
        if keywords or not is_operator or not all(isinstance(a, _PLAIN_TYPES) for a in args):
            return resolve(self, context, args, keywords)
        if (key := (self, context, *args)) not in known:
            known[key] = resolve(self, context, args, keywords)
        return known[key]

    return get_call_type


def _sharing_helpers(compile_for: Callable[..., Any]) -> Callable[..., Any]:
    """numba compiles a helper again for a caller that differs in any flag, inherited or not."""
    known: dict[tuple[Any, ...], Any] = {}

    def get_impl(self: Any, args: Any, keywords: Any) -> Any:
        flags = targetconfig.ConfigStack.top_or_none()
        inherited = (
            repr(getattr(flags, flag, None))
            for flag, option in _INHERITED_FLAGS.items()
            if option not in self._jit_options
        )
        key = (type(self), self.context, tuple(args), *keywords.items(), *inherited)
        if key not in known:
            known[key] = compile_for(self, args, keywords)
        return known[key]

    return get_impl


def _only_used(find: Callable[[Any], list[Any]]) -> Callable[[Any], list[Any]]:
    """Loading a kernel would import the modules of numba's that it came from, and SciPy with them.

    That is to restore each one's Python constants, of which those have none.
    """
    return lambda result: [
        environment
        for environment in find(result)
        if environment.consts or not environment.globals["__name__"].startswith("numba.")
    ]
