"""What each robot is: dimensions, kinematics, cameras, limits and gait."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.robots.descriptor import RobotDescriptor
    from pitchlab.robots.diffdrive import WheelGeometry, WheelOdometry
    from pitchlab.robots.limits import SpeedLimits
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["RobotDescriptor", "SpeedLimits", "WheelGeometry", "WheelOdometry"]
