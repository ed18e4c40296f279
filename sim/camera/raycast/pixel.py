"""Steps of the pixel loops. Every value is kept at 32 bits, or the loops would be half as wide."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pitchlab.sim.camera.fastmath import fastmath_inline
from pitchlab.sim.camera.raycast.outline import Form

Words: TypeAlias = NDArray[np.uint32]
Floats: TypeAlias = NDArray[np.float32]
Ramp: TypeAlias = tuple[np.float32, np.float32]
"""A linear form along one span: its first value and its step."""

f32, u32 = np.float32, np.uint32
ZERO, HALF, ONE = f32(0), f32(0.5), f32(1)
_FULL = f32(256)
_EVEN_BYTES, _ODD_BYTES, _ROUNDING = u32(0x00FF00FF), u32(0xFF00FF00), u32(0x00800080)


@fastmath_inline
def ramp(form: Form, u: int, v: int) -> Ramp:
    """`form` along row v from column u."""
    return f32(form[0]) * f32(u) + f32(form[1]) * f32(v) + f32(form[2]), f32(form[0])


@fastmath_inline
def at(line: Ramp, k: np.float32) -> np.float32:
    """The value k pixels along."""
    return line[0] + line[1] * k


@fastmath_inline
def covered(distance_px: np.float32) -> np.float32:
    """How much of a pixel lies inside an edge."""
    return min(max(distance_px + HALF, ZERO), ONE)


@fastmath_inline
def between(first: Ramp, second: Ramp, k: np.float32) -> np.float32:
    """How much of a pixel lies between two opposite edges; exact also for a thin strip."""
    return max(covered(at(first, k)) + covered(at(second, k)) - ONE, ZERO)


@fastmath_inline
def blend(old: np.uint32, new: np.uint32, cover: np.float32, shade: np.float32) -> np.uint32:
    """`new`, dimmed to `shade`, laid over `cover` of a pixel. Two channels share a product."""
    keep = u32(256 - np.int32(cover * _FULL + HALF))
    take = u32(np.int32(cover * shade * _FULL + HALF))
    even = u32((old & _EVEN_BYTES) * keep + (new & _EVEN_BYTES) * take + _ROUNDING)
    odd = u32((old >> 8 & _EVEN_BYTES) * keep + (new >> 8 & _EVEN_BYTES) * take + _ROUNDING)
    return u32(even >> 8 & _EVEN_BYTES | odd & _ODD_BYTES)
