"""AprilTags and ArUco markers as pose landmarks."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.perception.tags.detector import TagDetector
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["TagDetector"]
