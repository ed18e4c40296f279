"""The interface of every detector."""

from typing import Protocol

from pitchlab.core import Frame, Observation


class Detector(Protocol):
    """A detector, built as `Class(PerceptionSettings)`. It sees a frame and nothing else."""

    def detect(self, frame: Frame) -> Observation:
        """The landmarks and lines in one picture."""
