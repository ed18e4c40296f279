"""Perceive and estimate: the half of the loop that robots and recordings share."""

from dataclasses import dataclass, replace

from pitchlab.core import Readings
from pitchlab.estimation.estimator import Belief, Estimator
from pitchlab.perception.detector import Detector


@dataclass(frozen=True, slots=True, eq=False)
class LoopStep:
    """One step of the loop: what came in, with its observation filled in, and what came out."""

    readings: Readings
    belief: Belief


Turn = LoopStep
"""The earlier name."""


@dataclass(frozen=True)
class Pipeline:
    """A detector feeding an estimator."""

    detector: Detector
    estimator: Estimator

    def perceive(self, readings: Readings) -> Readings:
        """Find the landmarks in the picture, if there is one and that is still to be done."""
        if readings.frame is None or readings.observation is not None:
            return readings
        return replace(readings, observation=self.detector.detect(readings.frame))

    def process(self, readings: Readings) -> LoopStep:
        """Perceive, and update the estimate."""
        readings = self.perceive(readings)
        return LoopStep(readings, self.estimator.update(readings))
