"""The real NAO's neck."""

import math
from collections.abc import Callable

from pitchlab.core import RobotError
from pitchlab.hardware.drivers.nao.link import NaoqiLink
from pitchlab.hardware.drivers.real_robot import RealRobot
from pitchlab.hardware.robot import require_finite
from pitchlab.robots.nao import clamp_head

JOINTS = ["HeadYaw", "HeadPitch"]

_POLL_S = 0.05
# Backlash can leave a joint at rest this far from its command.
_THERE_RAD, _BACKLASH_RAD, _AT_REST_RAD = 0.002, 0.08, 0.002
_STUCK_S = 1.5


class NaoHead:
    """The real NAO's `Head`. It calls `wake` before any movement."""

    def __init__(self, robot: RealRobot, link: NaoqiLink, wake: Callable[[], None]) -> None:
        self._robot, self._link, self._wake = robot, link, wake

    def aim(self, yaw: float, pitch: float) -> None:
        with self._robot.in_use():
            require_finite(yaw=yaw, pitch=pitch)
            self._wake()
            angles = [float(angle) for angle in clamp_head(yaw, pitch)]
            speed = self._robot.settings.nao.head_speed_fraction
            self._link.call("ALMotion", "setAngles", JOINTS, angles, speed)

    def look(self, yaw: float, pitch: float) -> None:
        self.aim(yaw, pitch)
        goal, angles = clamp_head(yaw, pitch), self.angles()
        least_error, improved_at = math.inf, self._robot.time
        with self._robot.in_use():
            while (error := math.dist(goal, angles)) > _THERE_RAD:
                if error < least_error - _AT_REST_RAD:
                    least_error, improved_at = error, self._robot.time
                elif error < _BACKLASH_RAD and self._robot.time - improved_at > 3 * _POLL_S:
                    return
                elif self._robot.time - improved_at > _STUCK_S:
                    raise RobotError(
                        f"The NAO's head stopped {math.degrees(error):.0f} degrees short. "
                        "Is something holding it, or is its motor hot?"
                    )
                self._robot.wait(_POLL_S)
                angles = self.angles()

    def angles(self) -> tuple[float, float]:
        with self._robot.in_use():
            yaw, pitch = self._link.call("ALMotion", "getAngles", JOINTS, True)
        return yaw, pitch
