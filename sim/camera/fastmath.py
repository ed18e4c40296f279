"""numba decorators for the pixel loops, where arithmetic may be reordered and is never NaN."""

from typing import Any

from pitchlab.core.kernels import compiled, compiled_helper

fastmath_kernel: Any = compiled(fastmath=True, error_model="numpy")
"""For a function that Python calls."""
fastmath_helper: Any = compiled_helper(fastmath=True, error_model="numpy")
"""For one that only kernels call, which needs no Python entry point or cache file of its own."""
fastmath_inline: Any = compiled_helper(fastmath=True, error_model="numpy", forceinline=True)
"""For one inside a loop that must be vectorised."""
