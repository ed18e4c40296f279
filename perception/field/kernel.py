"""The detector's numba decorators, pixel classes and linear solver."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper

Bytes: TypeAlias = NDArray[np.uint8]

OTHER, CARPET, YELLOW = 0, 1, 2
"""What a pixel shows."""

strict_kernel = compiled(error_model="numpy")
"""For a function that Python calls, with no fast-math. x / 0 is inf or NaN."""
strict_helper = compiled_helper(error_model="numpy")
"""For one that only kernels call."""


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
