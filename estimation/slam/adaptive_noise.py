"""Adaptive noise: inflate the assumed deviations while the innovations show them to be too small.

A real robot seldom matches the defaults, and a filter that trusts its odometry too much maps
everything twice. If a source of noise adds C to the innovation covariance S, the gradient of the
innovation's log likelihood by the logarithm of that source's deviation is

    r' S^-1 C S^-1 r - trace(S^-1 C):  what was found, less what was expected.

The camera's yaw and the odometry's turn add much the same C. They differ in that an error of yaw
is undone in the next picture, so the product of two successive heading innovations decides.
Each factor climbs its gradient. None falls below 1: errors that repeat look smaller than they are.
Reference: Mehra (1972), the maximum-likelihood approach.
"""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.front_end import PictureModel
from pitchlab.estimation.kalman import innovation_covariance
from pitchlab.estimation.linearisation import gather, linearise
from pitchlab.estimation.models.camera_attitude import YAW
from pitchlab.estimation.models.measurement import new_linearisation
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.slam.state import SlamState, TiltFit
from pitchlab.estimation.state_layout import HEADING, X, Y

# In each observation, the logarithm of a factor moves by this much of the innovations' relative
# excess. Odometry is the likelier culprit, and is blamed first.
_LEARNING_RATES = {"odometry": 0.02, "sightings": 0.006, "tilt": 0.02, "yaw": 0.03}
# A source with less than this share in an innovation is hardly tested by it.
_MIN_SHARE = 0.1
# It rests this far below zero, and rises from there only while innovations are so much larger
# in variance than expected. Settings that are about right are therefore left alone.
_RESTING, _TOLERANCE = -0.4, 1.6
_MAX_LOG_FACTOR = math.log(10.0)
# One outlier must not count for more than an innovation of this squared size.
_MAX_CHI2 = 14.0
# The weight of that product, against the square of one innovation.
_CORRELATION_WEIGHT = 1.5


class NoiseFactors(NamedTuple):
    """What multiplies the deviations of each source of noise."""

    odometry: float = 1.0
    sightings: float = 1.0
    tilt: float = 1.0
    """The jitter of the camera's pitch and roll."""
    yaw: float = 1.0

    @property
    def attitude(self) -> tuple[float, float, float]:
        """The factors on the jitter of pitch, roll and yaw."""
        return self.tilt, self.tilt, self.yaw


class NoiseAdaptation:
    """Learns the noise factors. Each `learn` method returns what to take off the log likelihood,
    so that it judges the settings as they were given."""

    def __init__(self) -> None:
        self.factors = NoiseFactors()
        self._log_factors = dict.fromkeys(NoiseFactors._fields, _RESTING)
        self._last_heading_innovation = 0.0
        self._uncorrected = (0.0, 0.0, 0.0)
        """The variances of the motion that sightings have not yet corrected."""

    def note_step(self, step: Step) -> None:
        """Count the process noise of a step that was predicted."""
        gain, (forward, left, turn) = self.factors.odometry**2, self._uncorrected
        self._uncorrected = (
            forward + gain * step.forward_sd**2,
            left + gain * step.left_sd**2,
            turn + gain * step.turn_sd**2,
        )

    def learn_from_sightings(
        self, state: SlamState, sightings: Records, slots: list[int], picture: PictureModel | None
    ) -> float:
        """Weigh the innovations of the matched sightings, before they correct the state."""
        count = sum(slot >= 0 for slot in slots)
        if not count:
            return 0.0
        terms = _gradient_terms(
            state.mean, state.covariance, sightings, np.array(slots), self._uncorrected
        )
        odometry_found, odometry_expected, found, expected, heading, information = (
            term / count for term in terms
        )
        # A correction removes the motion's error only as far as that dominated the innovation.
        kept, (forward, left, turn) = max(0.0, 1 - 2 * odometry_expected), self._uncorrected
        self._uncorrected = (kept * forward, kept * left, kept * turn)
        charge = count * self._adjust("sightings", found, expected)
        if picture is not None:
            correlation = _CORRELATION_WEIGHT * heading * self._last_heading_innovation
            self._last_heading_innovation = heading
            odometry_found += odometry_expected * correlation
            share = information * (self.factors.yaw * picture.jitter_sds[YAW]) ** 2
            charge += self._adjust("yaw", share * (heading**2 - correlation), share) / 2
        return charge + self._adjust("odometry", odometry_found, odometry_expected)

    def learn_from_tilt(self, fit: TiltFit) -> float:
        """Weigh the innovation of a tilt measurement."""
        return self._adjust("tilt", fit.found, fit.expected) if fit.expected else 0.0

    def _adjust(self, source: str, found: float, expected: float) -> float:
        before = level = self._log_factors[source]
        excess = found - expected * (1.0 if level > 0 else _TOLERANCE)
        level += _LEARNING_RATES[source] * excess / (expected + _MIN_SHARE)
        self._log_factors[source] = level = min(max(level, _RESTING), _MAX_LOG_FACTOR)
        if before <= 0 and level <= 0:
            return 0.0
        self.factors = self.factors._replace(**{source: math.exp(max(level, 0.0))})
        return 2 * max(level, 0.0)


def inflate_sightings(sightings: Records, factors: Array | float) -> Records:
    """Packed sightings, with the deviations of their positions multiplied."""
    if isinstance(factors, float) and factors == 1:
        return sightings
    sightings = sightings.copy()
    for weight in ("azimuth_weight", "cross_weight", "radial_weight"):
        sightings[weight] /= factors
    return sightings


@kernel
def _gradient_terms(
    mean: Array,
    covariance: Array,
    sightings: Records,
    slots: Indices,
    uncorrected: tuple[float, float, float],
) -> tuple[float, float, float, float, float, float]:
    """Sums over the matches: found and expected for the odometry, and for the sightings; then
    the heading's innovation in deviations, and its information."""
    local = new_linearisation()
    r, h = local.residual, local.jacobian
    c, s = math.cos(mean[HEADING]), math.sin(mean[HEADING])
    odometry_found = odometry_expected = found = expected = heading = information = 0.0
    for i in range(len(slots)):
        if slots[i] < 0:
            continue
        gather(mean, sightings[i], local)
        linearise(mean, sightings[i], slots[i], local)
        a, b, d = innovation_covariance(covariance, local.columns, h, 1.0)
        determinant = max(a * d - b * b, 1.0)
        a, b, d = d / determinant, -b / determinant, a / determinant  # now S^-1
        u, v = a * r[0] + b * r[1], b * r[0] + d * r[1]
        weight = _MAX_CHI2 / max(u * r[0] + v * r[1], _MAX_CHI2)
        for k, (x, y, turn) in enumerate(((c, s, 0.0), (-s, c, 0.0), (0.0, 0.0, 1.0))):
            p = h[0, X] * x + h[0, Y] * y + h[0, HEADING] * turn
            q = h[1, X] * x + h[1, Y] * y + h[1, HEADING] * turn
            odometry_found += uncorrected[k] * weight * (p * u + q * v) ** 2
            odometry_expected += uncorrected[k] * (a * p * p + 2 * b * p * q + d * q * q)
        p, q = h[0, HEADING], h[1, HEADING]
        own = a * p * p + 2 * b * p * q + d * q * q
        heading += (p * u + q * v) * math.sqrt(weight / own)
        information += own
        found += weight * (u * u + v * v)
        expected += a + d
    return odometry_found, odometry_expected, found, expected, heading, information
