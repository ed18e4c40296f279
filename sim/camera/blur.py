"""Blur as a weighted sum of shifted copies, in 16 bits: several times faster than OpenCV's."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.sim.camera.canvas import Canvas
from pitchlab.sim.camera.fastmath import fastmath_kernel

_LONGEST_STREAK_PX = 120.0
# A pixel already averages over its own width, which a shorter streak hardly adds to.
_SHORTEST_STREAK_PX = 0.5
_CHUNK_BYTES = 4096


class Taps(NamedTuple):
    """A convolution kernel."""

    shifts: NDArray[np.int64]
    """(N, 2): columns and rows. N is a multiple of three, since three are added at a time."""
    weights: NDArray[np.uint16]
    """They add up to 256."""
    reach: int

    @staticmethod
    def of(weights: dict[tuple[int, int], float]) -> "Taps":
        """From a weight for each shift. Rounding the running sum keeps the brightness."""
        scale, total, rounded = 256 / sum(weights.values()), 0.0, {}
        for shift, weight in weights.items():
            if whole := round(total + weight * scale) - round(total):
                rounded[shift] = whole
            total += weight * scale
        reach = max(max(abs(du), abs(dv)) for du, dv in rounded)
        spare = -len(rounded) % 3
        shifts, wholes = [*rounded, *[(0, 0)] * spare], [*rounded.values(), *[0] * spare]
        return Taps(np.array(shifts), np.array(wholes, np.uint16), reach)


@lru_cache(maxsize=8)
def defocus_taps(sd_px: float) -> tuple[Taps, ...]:
    """A pass along the rows and one along the columns, of exactly this variance."""
    if sd_px == 0:
        return ()
    # A sampled Gaussian is too narrow below a pixel; repeated diffusion steps are not.
    steps = math.ceil(3 * sd_px**2)
    side, profile = sd_px**2 / steps / 2, np.ones(1)
    for _ in range(steps):
        profile = np.convolve(profile, (side, 1 - 2 * side, side))
    weights = dict(zip(range(-steps, steps + 1), profile.tolist(), strict=True))
    along_rows = Taps.of({(shift, 0): weight for shift, weight in weights.items()})
    return along_rows, along_rows._replace(shifts=along_rows.shifts[:, ::-1].copy())


def streak_taps(du: float, dv: float) -> tuple[Taps, ...]:
    """The smear of a picture that moves by (du, dv) pixels while the shutter is open."""
    length = math.hypot(du, dv)
    if length < _SHORTEST_STREAK_PX:
        return ()
    weights: dict[tuple[int, int], float] = {}
    kept = min(length, _LONGEST_STREAK_PX)
    samples = math.ceil(kept) + 1
    for k in range(samples):
        part = ((k + 0.5) / samples - 0.5) * kept / length
        (u, right), (v, lower) = divmod(part * du, 1), divmod(part * dv, 1)
        for row, share in ((int(v), 1 - lower), (int(v) + 1, lower)):
            for column, weight in ((int(u), share * (1 - right)), (int(u) + 1, share * right)):
                weights[column, row] = weights.get((column, row), 0.0) + weight
    return (Taps.of(weights),)


def apply_taps(canvas: Canvas, taps: Taps, out: Canvas) -> None:
    """Blur into `out`, whose rim, `taps.reach` wide, is left meaningless."""
    offsets = taps.shifts @ (4, 4 * canvas.shape[1])
    _convolve(canvas.ravel().view(np.uint8), offsets, taps.weights, out.ravel().view(np.uint8))


@fastmath_kernel
def _convolve(
    source: NDArray[np.uint8],
    offsets: NDArray[np.int64],
    weights: NDArray[np.uint16],
    out: NDArray[np.uint8],
) -> None:
    first, stop = 0, len(source)
    for offset in offsets:
        first, stop = max(first, -offset), min(stop, len(source) - offset)
    sums = np.empty(_CHUNK_BYTES, np.uint16)
    for start in range(first, stop, _CHUNK_BYTES):
        count, target = min(_CHUNK_BYTES, stop - start), out[start:]
        for tap in range(0, len(offsets), 3):
            a, b = source[start + offsets[tap] :], source[start + offsets[tap + 1] :]
            c, (of_a, of_b, of_c) = source[start + offsets[tap + 2] :], weights[tap : tap + 3]
            if len(offsets) == 3:
                for i in range(count):
                    target[i] = np.uint16(a[i] * of_a + b[i] * of_b + c[i] * of_c + 128) >> 8
                continue
            kept, rounding = np.uint16(0xFFFF * (tap > 0)), np.uint16(128 * (tap == 0))
            for i in range(count):
                sums[i] = (sums[i] & kept) + a[i] * of_a + b[i] * of_b + c[i] * of_c + rounding
        if len(offsets) > 3:
            for i in range(count):
                target[i] = sums[i] >> 8
