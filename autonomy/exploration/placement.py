"""Incremental registration of the robot's map to the field, without a search every step."""

from collections.abc import Sequence

import numpy as np

from pitchlab.core import Field, Landmark, Pose2
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.core.se2 import fit_rigid
from pitchlab.estimation.field_fit import fit_to_field

# The map has changed when it has gained or lost a landmark, or one has moved this far.
_MOVED_M = 0.08
# Fewer landmarks than this fit anywhere.
_LEAST_LANDMARKS = 3
# While all but this share of the landmarks lie this near to the field's, the fit is only refined.
_STRAY_SHARE, _MATCH_M = 0.15, 0.25


class Placement:
    """The map's pose in the field: the last usable fit, or before that the stated start."""

    def __init__(self, field: Field | None, stated: Pose2 | None) -> None:
        self.field = field
        self.map_in_field = stated
        self._stated = stated
        self._points: Array = np.empty((0, 2))
        marks = field.landmarks if field else ()
        self._places = np.array([(mark.x, mark.y) for mark in marks]).reshape(-1, 2)
        self.unmapped = self._places
        """(N, 2) in the field's frame: the rule book's landmarks that the map still lacks."""

    def has_changed(self, table: Array) -> bool:
        """Whether a map, whose rows begin with x and y, is worth another `update`."""
        return len(table) != len(self._points) or _has_moved(table, self._points)

    def update(self, table: Array, landmarks: Sequence[Landmark]) -> None:
        """Take in a changed map, in both its forms."""
        self._points = table[:, :2].copy()
        if (
            self.field is not None
            and len(landmarks) >= _LEAST_LANDMARKS
            and not self._refine(landmarks)
        ):
            fit = fit_to_field(landmarks, self.field, self._stated)
            if fit.usable:
                self.map_in_field = fit.map_in_field
                self.unmapped = np.delete(self._places, [at for _, at in fit.matches], axis=0)

    def _refine(self, landmarks: Sequence[Landmark]) -> bool:
        """Fit again to the nearest of the field's landmarks, if the map agrees with them."""
        if self.map_in_field is None:
            return False
        points = np.array([(mark.x, mark.y) for mark in landmarks])
        offsets = self.map_in_field.transform(points)[:, None] - self._places
        distances = np.hypot(offsets[..., 0], offsets[..., 1])
        matched = distances.min(axis=1) < _MATCH_M
        partners = distances.argmin(axis=1)[matched]
        if len(partners) < (1 - _STRAY_SHARE) * len(points):
            return False
        self.map_in_field = fit_rigid(points[matched], self._places[partners])
        self.unmapped = self._places[np.bincount(partners, minlength=len(self._places)) == 0]
        return True


@compiled()
def _has_moved(table: Array, points: Array) -> bool:
    moved = 0.0
    for i in range(len(points)):
        moved = max(moved, abs(table[i, 0] - points[i, 0]), abs(table[i, 1] - points[i, 1]))
    return moved >= _MOVED_M
