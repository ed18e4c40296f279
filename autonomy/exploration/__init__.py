"""Exploring with no route: what has been seen, where it is safe to walk, and where to go next."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.autonomy.exploration.active_explorer import ActiveExplorer
    from pitchlab.autonomy.exploration.coverage_map import CoverageMap, Survey
    from pitchlab.autonomy.exploration.explorer import Explorer
    from pitchlab.autonomy.exploration.frontier_explorer import FrontierExplorer
    from pitchlab.autonomy.exploration.go_to import GoTo
    from pitchlab.autonomy.exploration.ground_map import GroundMap
    from pitchlab.autonomy.exploration.navigator import NavigateTo
    from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
    from pitchlab.autonomy.exploration.settings import ExploreSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "ActiveExplorer",
    "CoverageMap",
    "ExploreSettings",
    "Explorer",
    "FrontierExplorer",
    "GoTo",
    "GroundMap",
    "NavigateTo",
    "OccupancyMap",
    "Survey",
]
