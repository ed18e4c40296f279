"""The one builder of pipelines and coverage maps, for runs, policies and environments."""

from dataclasses import dataclass
from typing import Any

from pitchlab.autonomy.exploration import CoverageMap, GroundMap, OccupancyMap
from pitchlab.autonomy.pipeline import Pipeline
from pitchlab.autonomy.plugins import build_detector, build_estimator
from pitchlab.autonomy.task import TaskSettings
from pitchlab.core import Field
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.perception.floor_scan import FloorScanner
from pitchlab.robots import RobotDescriptor

# For a robot that does not describe itself.
_USUAL_RADIUS_M = 0.2


@dataclass(frozen=True)
class Assembly:
    """The parts that some settings name, built afresh at each call."""

    settings: TaskSettings
    field: Field | None
    seed: int

    def pipeline(self, detector: Any = None, estimator: Any = None) -> Pipeline:
        """A detector and an estimator. A class or an object given here replaces the named one."""
        settings, options = self.settings, self.settings.options
        setup = EstimatorSetup(
            settings.estimation, start=settings.stated_start, field=self.field, seed=self.seed
        )
        detector = build_detector(settings.perception, options.detector, detector)
        if settings.explore.map == "occupancy":
            detector = FloorScanner(detector)
        estimator = build_estimator(setup, options.estimator, estimator)
        return Pipeline(detector, estimator, settings.estimation.method)

    def coverage_map(self, pipeline: Pipeline, robot: RobotDescriptor | None) -> GroundMap:
        """An empty map of the ground that the pipeline's camera sees."""
        settings = self.settings
        if settings.explore.map == "occupancy":
            radius_m = robot.radius_m if robot else _USUAL_RADIUS_M
            return OccupancyMap(settings.explore, pipeline.estimator, radius_m)
        return CoverageMap(
            settings.explore,
            pipeline.estimator,
            self.field,
            settings.stated_start,
            settings.perception,
        )
