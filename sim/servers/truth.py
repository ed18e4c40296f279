"""The truth behind `pitchlab serve`, by which a run over a real driver is scored."""

from pitchlab.core import Landmark, Pose2
from pitchlab.hardware.drivers.clock import Server
from pitchlab.hardware.drivers.real_robot import RealRobot
from pitchlab.hardware.json_codec import from_plain
from pitchlab.hardware.robot import Robot

_CLOCK_READINGS = 5


class ServedTruth:
    """In the field's frame, on the driver's clock."""

    def __init__(self, robot: Robot, server: Server) -> None:
        self._server = server
        self.landmarks: tuple[Landmark, ...] = from_plain(
            tuple[Landmark, ...], server.ask("landmarks")
        )
        """The true landmarks of the server's world."""
        readings = []
        for _ in range(_CLOCK_READINGS):
            before, theirs, after = robot.time, server.ask("time"), robot.time
            readings.append((after - before, theirs - (before + after) / 2))
        _, self._offset_s = min(readings)

    def faults(self) -> dict[str, float]:
        """The served robot's `simulation.faults()`."""
        return dict(self._server.ask("faults"))

    def pose_at(self, time: float) -> Pose2:
        """Where the robot really was at `time` in seconds, within the last ten minutes."""
        return Pose2(*self._server.ask("pose", float(time) + self._offset_s))


def served_truth(robot: Robot) -> ServedTruth | None:
    """The truth, if this is a real driver that has `pitchlab serve` at its other end."""
    if isinstance(robot, RealRobot) and robot.server is not None:
        return ServedTruth(robot, robot.server)
    return None
