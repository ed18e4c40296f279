"""The detector's numba decorators, pixel classes and linear solver."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from pitchlab.core.arrays import Array

Bytes: TypeAlias = NDArray[np.uint8]

OTHER, CARPET, YELLOW = 0, 1, 2
"""What a pixel shows."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def strict_kernel(function: _Function) -> _Function:
    """Compile, with no fast-math, a function that Python calls. x / 0 is inf or NaN."""
    return cast(_Function, njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def strict_helper(function: _Function) -> _Function:
    """Compile a function that only kernels call; without a Python entry it compiles faster."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, njit(error_model="numpy", **options)(function))


@strict_helper
def eliminate(system: Array, count: int) -> None:
    """Gauss-Jordan on the first `count` unknowns of normal equations [A | b], in place.

    With all unknowns eliminated the last column is the solution. With some, the remaining rows
    are the normal equations of the others, those first ones marginalised out.
    """
    rows, columns = system.shape
    for k in range(count):
        scale = 1.0 / (system[k, k] + 1e-12)
        for j in range(columns):
            system[k, j] *= scale
        for i in range(rows):
            if i != k:
                factor = system[i, k]
                for j in range(columns):
                    system[i, j] -= factor * system[k, j]
