"""Geometry, field layouts, readings and errors: the words that all other packages share."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.core.camera import Camera, CameraPose
    from pitchlab.core.errors import (
        CapabilityError,
        EstimatorError,
        InputError,
        PitchlabError,
        RobotError,
        RobotFallenError,
    )
    from pitchlab.core.field import Arc, Field, field_named
    from pitchlab.core.field_file import load_field
    from pitchlab.core.ground import GroundPoints, ground_to_pixels, pixels_to_ground
    from pitchlab.core.landmarks import Landmark
    from pitchlab.core.observations import (
        FloorScan,
        Kind,
        LineSighting,
        Observation,
        Sighting,
        TiltMeasurement,
        View,
    )
    from pitchlab.core.readings import CalibrationSpread, Frame, MocapPose, Odometry, Readings
    from pitchlab.core.se2 import Pose2, wrap_angle
    from pitchlab.core.trajectory import Trajectory
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Arc",
    "CalibrationSpread",
    "Camera",
    "CameraPose",
    "CapabilityError",
    "EstimatorError",
    "Field",
    "FloorScan",
    "Frame",
    "GroundPoints",
    "InputError",
    "Kind",
    "Landmark",
    "LineSighting",
    "MocapPose",
    "Observation",
    "Odometry",
    "PitchlabError",
    "Pose2",
    "Readings",
    "RobotError",
    "RobotFallenError",
    "Sighting",
    "TiltMeasurement",
    "Trajectory",
    "View",
    "field_named",
    "ground_to_pixels",
    "load_field",
    "pixels_to_ground",
    "wrap_angle",
]
