"""From odometry and sightings to a pose and a map. The sparse solver is in `estimation.graph`."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.estimation.diagnostics import Diagnostics, Slip
    from pitchlab.estimation.estimator import Belief, Estimate, Estimator, EstimatorSetup
    from pitchlab.estimation.field_fit import FieldFit, fit_to_field
    from pitchlab.estimation.methods import make_estimator
    from pitchlab.estimation.metrics import (
        MapError,
        PathError,
        absolute_error,
        map_error,
        pose_nees,
        relative_error,
    )
    from pitchlab.estimation.settings import EstimationSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Belief",
    "Diagnostics",
    "Estimate",
    "EstimationSettings",
    "Estimator",
    "EstimatorSetup",
    "FieldFit",
    "MapError",
    "PathError",
    "Slip",
    "absolute_error",
    "fit_to_field",
    "make_estimator",
    "map_error",
    "pose_nees",
    "relative_error",
]
