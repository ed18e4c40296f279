"""Exploring with no route: what has been seen, where it is safe to walk, and where to go next."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.autonomy.exploration.coverage_map import CoverageMap, Survey
    from pitchlab.autonomy.exploration.explorer import Explorer
    from pitchlab.autonomy.exploration.go_to import GoTo
    from pitchlab.autonomy.exploration.settings import ExploreSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["CoverageMap", "ExploreSettings", "Explorer", "GoTo", "Survey"]
