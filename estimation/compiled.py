"""The ways in which the estimators' inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HELPER_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. x / 0 is inf or NaN, as in numpy."""
    return cast(_Function, njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def allocating_helper(function: _Function) -> _Function:
    """Compile a function into the kernels that call it. Called from Python, it is plain Python."""
    return cast(_Function, register_jitable(_nrt=True, **_HELPER_OPTIONS)(function))


def helper(function: _Function) -> _Function:
    """The same for one that makes no array, and so need not count references to those it gets."""
    return cast(_Function, register_jitable(_nrt=False, **_HELPER_OPTIONS)(function))


plain_int: Callable[[int], Any] = np.int64
"""Wraps a constant that is passed to a helper, which numba would compile anew for each one."""
