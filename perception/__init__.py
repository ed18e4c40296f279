"""Detectors, which turn a picture into observations with covariance."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.perception.detector import Detector
    from pitchlab.perception.field import FieldDetector
    from pitchlab.perception.floor_scan import FloorScanner
    from pitchlab.perception.methods import make_detector
    from pitchlab.perception.overlay import draw_overlay
    from pitchlab.perception.rejected import Rejected
    from pitchlab.perception.settings import PerceptionSettings
    from pitchlab.perception.tags import TagDetector
    from pitchlab.perception.tags.corners import TagCorners
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Detector",
    "FieldDetector",
    "FloorScanner",
    "PerceptionSettings",
    "Rejected",
    "TagCorners",
    "TagDetector",
    "draw_overlay",
    "make_detector",
]
