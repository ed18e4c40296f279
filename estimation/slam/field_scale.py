"""The map's scale, from the dimensions of a known field.

A camera gives the map's size only as well as its height is known. Once the map fits the field,
the field's landmarks q measure it. With points as complex numbers about their centroids,

    size(p) = |sum conj(q) p| / sum |q|² = 1 +- field_sd / sqrt(sum |q|²)

whatever the map's place and turn. The map keeps its own shape, so it still follows the paint.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitchlab.core import Field, Landmark
from pitchlab.core.arrays import Array
from pitchlab.estimation.field_fit import fit_to_field
from pitchlab.estimation.registration import Points

MIN_LANDMARKS = 6
# Part of a map may fit some other field loosely, at some other scale.
_MIN_MATCHED_SHARE, _MAX_MISFIT_M = 0.8, 0.04


class FieldScale(NamedTuple):
    """The measurement of a map's size."""

    landmarks: list[int]
    """Indices of the matched ones."""
    weights: Points
    """conj(q) / sum |q|², for each of them."""
    sd: float

    def residual(self, points: Array) -> tuple[float, Array]:
        """log size(p) of the matched landmarks' positions (N, 2), and its Jacobian (N, 2)."""
        total = self.weights @ (points[:, 0] + 1j * points[:, 1])
        by_point = self.weights / total
        return math.log(abs(total)), np.column_stack([by_point.real, -by_point.imag])


def measure_scale(
    landmarks: Sequence[Landmark], field: Field, field_sd_m: float
) -> FieldScale | None:
    """The measurement for a map, if it has one place on the field."""
    if len(landmarks) < MIN_LANDMARKS:
        return None
    fit = fit_to_field(landmarks, field, scale=True)
    enough = len(fit.matches) >= max(MIN_LANDMARKS, _MIN_MATCHED_SHARE * len(landmarks))
    if not (fit.usable and enough and (fit.rmse_m or 0.0) < _MAX_MISFIT_M + 2 * field_sd_m):
        return None
    q: Points = np.array(
        [complex(field.landmarks[j].x, field.landmarks[j].y) for _, j in fit.matches]
    )
    q -= q.mean()
    inertia = float(np.sum(np.abs(q) ** 2))
    matched = [i for i, _ in fit.matches]
    return FieldScale(matched, q.conj() / complex(inertia), field_sd_m / math.sqrt(inertia))
