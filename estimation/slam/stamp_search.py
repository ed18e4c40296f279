"""A search for a large offset of the pictures' stamps, under a head that never rests.

A stamp that is 0.1 s off turns such a picture by as much as the landmarks' spacing. One filter then
locks onto wrong associations before it has learnt the offset. So the first pictures are run again
from several offsets, as by a bank of filters, and the likeliest start is kept.
Reference: Bar-Shalom, Li and Kirubarajan (2001), the static multiple-model estimator.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from pitchlab.core import Readings
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.models.packed import CAMERA_PREFIXES

LogLikelihood: TypeAlias = Callable[[EstimatorSetup, Sequence[Readings]], float]

# The offsets that are tried, and the deviation left about each, in units of `stamp_sd_s`.
_OFFSETS, _SD = (-3, -2, -1, 1, 2, 3), 0.3
# The search is made after so many pictures in mid-turn, unless more than that came without one.
_TURNING_PICTURES, _MOST_READINGS = 30, 1000
_CLEAR_NATS = 20.0


class StampSearch:
    """Keeps the first readings of a run, and searches once."""

    def __init__(self, setup: EstimatorSetup, log_likelihood: LogLikelihood) -> None:
        self._setup, self._log_likelihood = setup, log_likelihood
        priors = setup.settings.calibration
        known = any(bias.name.endswith(("head_lag_s", "head_lead_s")) for bias in priors.learnt)
        self._open = priors.stamp_sd_s > 0 and not known
        self._readings: list[Readings] = []
        self._observations = 0

    def better_start(
        self, readings: Readings, turning_pictures: int, log_likelihood: float
    ) -> tuple[EstimatorSetup, list[Readings]] | None:
        """After each reading: a setup to start again from, and all readings so far, or None.

        The last two arguments are the running filter's totals.
        """
        if not self._open:
            return None
        self._readings.append(readings)
        self._observations += readings.observation is not None
        calm = self._observations - turning_pictures > _TURNING_PICTURES
        if not calm and turning_pictures < _TURNING_PICTURES:
            self._open = len(self._readings) < _MOST_READINGS
            return None
        kept, self._readings, self._open = self._readings, [], False
        if calm:
            return None
        starts = [self._starting_at(offset) for offset in _OFFSETS]
        scores = [self._log_likelihood(start, kept) for start in starts]
        if max(scores) < log_likelihood + _CLEAR_NATS:
            return None
        return starts[scores.index(max(scores))], kept

    def _starting_at(self, offset: float) -> EstimatorSetup:
        settings = self._setup.settings
        unit_s = settings.calibration.stamp_sd_s
        learnt = [bias.model_dump() for bias in settings.calibration.learnt] + [
            {"name": prefix + name, "value": max(value, 0) * unit_s, "sd": _SD * unit_s}
            for prefix in CAMERA_PREFIXES
            for name, value in (("head_lag_s", offset), ("head_lead_s", -offset))
        ]
        return replace(self._setup, settings=settings.changed({"calibration.learnt": learnt}))
