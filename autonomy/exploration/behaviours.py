"""The exploring and the going that suit each kind of map."""

from pitchlab.autonomy.exploration.active_explorer import ActiveExplorer
from pitchlab.autonomy.exploration.coverage_map import CoverageMap
from pitchlab.autonomy.exploration.explorer import Explorer
from pitchlab.autonomy.exploration.frontier_explorer import FrontierExplorer
from pitchlab.autonomy.exploration.go_to import GoTo
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.exploration.navigator import NavigateTo
from pitchlab.autonomy.exploration.occupancy_map import OccupancyMap
from pitchlab.autonomy.loop import Behaviour
from pitchlab.hardware.robot import Robot


def explore_on(ground: GroundMap, robot: Robot, period_s: float) -> Behaviour:
    """Explore until no frontier is left."""
    if isinstance(ground, CoverageMap):
        return Explorer(ground, robot, period_s)
    assert isinstance(ground, OccupancyMap)
    explorer = ActiveExplorer if ground.settings.strategy == "active" else FrontierExplorer
    return explorer(ground, robot, period_s)


def go_to_on(
    ground: GroundMap, robot: Robot, period_s: float, point: tuple[float, float]
) -> Behaviour:
    """Go to a point in the estimator's frame, round whatever is known to be in the way."""
    if isinstance(ground, CoverageMap):
        return GoTo(ground, robot, period_s, point)
    assert isinstance(ground, OccupancyMap)
    return NavigateTo(ground, robot, period_s, point)
