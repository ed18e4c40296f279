"""The ways in which the estimators' inner loops are compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pitchlab.core.kernels import compiled, compiled_helper

kernel = compiled(error_model="numpy")
"""For a function that Python calls. x / 0 is inf or NaN, as in numpy."""
allocating_helper = compiled_helper(_nrt=True, error_model="numpy")
"""For one that is compiled into the kernels that call it."""
helper = compiled_helper(_nrt=False, error_model="numpy")
"""The same for one that makes no array, and so need not count references to those it gets."""

plain_int: Callable[[int], Any] = np.int64
"""Wraps a constant that is passed to a helper, which numba would compile anew for each one."""
