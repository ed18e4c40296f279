"""Junctions, marks, goalposts and lines of a football field, from one picture."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.perception.field.detector import FieldDetector
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["FieldDetector"]
