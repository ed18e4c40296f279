"""From an observation's sightings to packed ones: the choice of model, and the noise R."""

import math

from pitchlab.core import Observation, Sighting, View
from pitchlab.estimation.kinds import KINDS
from pitchlab.estimation.models.packed import GROUND_RAY, NO_LABEL, RANGE_BEARING, PackedSighting
from pitchlab.estimation.settings import SightingNoise

# Nearer than this, a landmark has no bearing to speak of.
_MIN_RANGE_M = 0.02
# No sensor is better than this, in radians or in parts of the range.
_MIN_SD = 3e-4
# A junction's direction is measured on the ground, and bends with the tilt that is left.
_GROUND_DIRECTION_SD_RAD = 0.06
_MIN_DIRECTION_SD_RAD = 0.01
_UNSTATED_DIRECTION_SD_RAD = 0.2
_KIND_INDEX = {kind: index for index, kind in enumerate(KINDS)}


class SightingPacker:
    """Packs one run's sightings. `ray_sd_rad` is a further error of every ground ray."""

    def __init__(self, noise: SightingNoise, ray_sd_rad: float = 0.0) -> None:
        self._gain, self._floor_m2 = noise.sd_factor**2, noise.position_sd_m**2
        self._floors = {RANGE_BEARING: _MIN_SD**2, GROUND_RAY: _MIN_SD**2 + ray_sd_rad**2}
        self._labels: dict[int, int] = {}

    def label_of(self, name: int | None) -> int:
        """The label of an id. Ids may be too large for compiled code, so they are numbered."""
        return NO_LABEL if name is None else self._labels.setdefault(name, len(self._labels))

    def id_of(self, label: int) -> int | None:
        """The id that a label stands for."""
        return None if label == NO_LABEL else list(self._labels)[label]

    def pack(self, observation: Observation) -> list[PackedSighting]:
        """The sightings that say something usable."""
        view = observation.view
        axes = [] if view is None else view.projection_pose.rotation().T.tolist()
        packed = (self._pack(sighting, view, axes) for sighting in observation.sightings)
        return [sighting for sighting in packed if sighting is not None]

    def _pack(
        self, sighting: Sighting, view: View | None, axes: list[list[float]]
    ) -> PackedSighting | None:
        x, y, height = (0.0, 0.0, 0.0) if view is None else view.projection_pose[:3]
        dx, dy = sighting.x - x, sighting.y - y
        distance = math.hypot(dx, dy)
        if not _MIN_RANGE_M < distance < math.inf:
            return None
        # `slope` is the radial coordinate's derivative by the range.
        if view and sighting.own_covariance is not None and height > 0:
            model, covariance = GROUND_RAY, sighting.own_covariance
            slope = height / (distance**2 + height**2)
            ray = [a * dx + b * dy - c * height for a, b, c in axes]
            camera: tuple[float, ...] = (height, *view.believed_pose[3:], *ray)
        else:
            model, covariance, slope, camera = RANGE_BEARING, sighting.covariance, 1 / distance, ()
        (xx, xy), (_, yy) = covariance.tolist()
        c, s, gain, floor = dx / distance, dy / distance, self._gain, self._floor_m2
        across = (gain * (s * s * xx - 2 * c * s * xy + c * c * yy) + floor) / distance**2
        along = (gain * (c * c * xx + 2 * c * s * xy + s * s * yy) + floor) * slope**2
        both = gain * (c * s * (yy - xx) + (c * c - s * s) * xy) * slope / distance
        weights = _sqrt_information(across + self._floors[model], both, along + self._floors[model])
        if weights is None:
            return None
        identity = (model, _KIND_INDEX[sighting.kind], self.label_of(sighting.id))
        place = (x, y, math.atan2(dy, dx), distance)
        return PackedSighting(*identity, *_direction(sighting), *place, *weights, *camera)


def _sqrt_information(a: float, b: float, d: float) -> tuple[float, float, float] | None:
    """The upper triangular W with W'W = [[a, b], [b, d]]^-1; None if that is no covariance."""
    determinant = a * d - b * b
    if not (d > 0 and 0 < determinant < math.inf):
        return None
    first = math.sqrt(d / determinant)
    return first, -first * b / d, 1 / math.sqrt(d)


def _direction(sighting: Sighting) -> tuple[float, float]:
    sd = _UNSTATED_DIRECTION_SD_RAD if sighting.theta_sd is None else sighting.theta_sd
    if sighting.theta is None or not math.isfinite(sighting.theta + sd):
        return math.nan, math.nan
    floor = _MIN_DIRECTION_SD_RAD if sighting.own_covariance is None else _GROUND_DIRECTION_SD_RAD
    return sighting.theta, math.hypot(sd, floor)
