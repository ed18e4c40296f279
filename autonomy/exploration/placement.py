"""Incremental registration of the robot's map to the field, without a search every step."""

from collections.abc import Sequence

import numpy as np

from pitchlab.core import Field, Landmark, Pose2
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
        self._map: Sequence[Landmark] = ()
        marks = field.landmarks if field else ()
        self._places = np.array([(mark.x, mark.y) for mark in marks]).reshape(-1, 2)
        self.unmapped = self._places
        """(N, 2) in the field's frame: the rule book's landmarks that the map still lacks."""

    def update(self, landmarks: Sequence[Landmark]) -> bool:
        """Take in the map of one step. True when it has changed."""
        if len(landmarks) == len(self._map) and all(
            abs(now.x - then.x) < _MOVED_M and abs(now.y - then.y) < _MOVED_M
            for now, then in zip(landmarks, self._map, strict=True)
        ):
            return False
        self._map = landmarks
        if self.field is not None and len(landmarks) >= _LEAST_LANDMARKS and not self._refine():
            fit = fit_to_field(landmarks, self.field, self._stated)
            if fit.usable:
                self.map_in_field = fit.map_in_field
                self.unmapped = np.delete(self._places, [at for _, at in fit.matches], axis=0)
        return True

    def _refine(self) -> bool:
        """Fit again to the nearest of the field's landmarks, if the map agrees with them."""
        if self.map_in_field is None:
            return False
        points = np.array([(mark.x, mark.y) for mark in self._map])
        offsets = self.map_in_field.transform(points)[:, None] - self._places
        distances = np.hypot(offsets[..., 0], offsets[..., 1])
        matched = distances.min(axis=1) < _MATCH_M
        partners = distances.argmin(axis=1)[matched]
        if len(partners) < (1 - _STRAY_SHARE) * len(points):
            return False
        self.map_in_field = fit_rigid(points[matched], self._places[partners])
        self.unmapped = self._places[np.bincount(partners, minlength=len(self._places)) == 0]
        return True
