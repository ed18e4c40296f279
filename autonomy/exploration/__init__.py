"""Exploring with no route: what has been seen, where it is safe to walk, and where to go next."""

from pitchlab.autonomy.exploration.coverage_map import CoverageMap, Survey
from pitchlab.autonomy.exploration.explorer import Explorer
from pitchlab.autonomy.exploration.go_to import GoTo
from pitchlab.autonomy.exploration.settings import ExploreSettings

__all__ = ["CoverageMap", "ExploreSettings", "Explorer", "GoTo", "Survey"]
