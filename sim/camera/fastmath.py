"""numba decorators for the pixel loops, where arithmetic may be reordered and is never NaN."""

from numba import njit
from numba.extending import register_jitable

fastmath_kernel = njit(cache=True, fastmath=True, error_model="numpy")
"""For a function that Python calls."""
fastmath_helper = register_jitable(fastmath=True, error_model="numpy")
"""For one that only kernels call, which needs no Python entry point or cache file of its own."""
fastmath_inline = register_jitable(fastmath=True, error_model="numpy", forceinline=True)
"""For one inside a loop that must be vectorised."""
