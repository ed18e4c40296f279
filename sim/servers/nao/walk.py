"""ALMotion's stiffness and locomotion."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pitchlab.core import Odometry, Pose2, RobotError
from pitchlab.hardware.moves import move_on_odometry
from pitchlab.hardware.robot import Robot, require_finite
from pitchlab.robots.nao import NAO_LIMITS
from pitchlab.sim.servers.live import LiveSimulation
from pitchlab.sim.simulated import SimulatedNao

POLL_S = 0.05
# NAOqi refuses to walk on legs that are this stiff or less.
_LIMP = 0.6
_STOPPING_S = 3.0


class Walk:
    """As on the robot, the newest command wins, and a walk outlives the client that began it."""

    def __init__(self, live: LiveSimulation[SimulatedNao]) -> None:
        self._live = live
        self._stiffness = {"Head": 1.0, "Legs": 1.0}
        self._commands = 0
        self._moves_to = 0
        live.on_begin.append(self._supersede)

    def wakeUp(self) -> bool:
        self.setStiffnesses("Body", 1.0)
        return True

    def rest(self) -> None:
        self.setStiffnesses("Body", 0.0)

    def robotIsWakeUp(self) -> bool:
        return self._stiffness["Legs"] > _LIMP

    def setStiffnesses(self, names: Any, stiffnesses: Any, *_times: Any) -> None:
        names = [names] if isinstance(names, str) else list(names)
        values = stiffnesses if isinstance(stiffnesses, list) else [stiffnesses] * len(names)
        for name, value in zip(names, values, strict=False):
            for part in _parts(name):
                self._stiffness[part] = float(value[-1] if isinstance(value, list) else value)
        if not self.robotIsWakeUp():
            self.killMove()

    stiffnessInterpolation = setStiffnesses

    def moveInit(self) -> None:
        """The simulated robot always stands ready."""

    def move(self, x: float, y: float, theta: float, *_config: Any) -> None:
        with self._live.now() as robot:
            self._supersede()
            if self.robotIsWakeUp() and not robot.fallen:
                robot.drive(x, y, theta)

    def moveToward(self, x: float, y: float, theta: float, *_config: Any) -> None:
        self.move(x * NAO_LIMITS.forward, y * NAO_LIMITS.sideways, theta * NAO_LIMITS.turn)

    setWalkTargetVelocity = moveToward

    def moveTo(self, *arguments: Any) -> bool:
        """Takes `x, y, theta` or a list of such points, all from where the robot stands."""
        points = [arguments[:3]] if isinstance(arguments[0], int | float) else arguments[0]
        for x, y, theta in points:
            require_finite(x=x, y=y, theta=theta)
            if abs(theta) > math.pi + 1e-6:
                raise ValueError("theta must lie between -pi and pi")
        with self._live.now() as robot:
            command = self._supersede()
            start, self._moves_to = robot.odometry().pose, self._moves_to + 1
        walker = _Walker(self._live, lambda: command == self._commands and self.robotIsWakeUp())
        try:
            with suppress(RobotError):
                for point in points:
                    walker.go(walker.odometry().pose.between(start @ Pose2(*point)))
                return True
            return False
        finally:
            with self._live.now() as robot:
                self._moves_to -= 1
                if command == self._commands:
                    robot.stop()

    walkTo = moveTo

    def killMove(self) -> None:
        with self._live.now() as robot:
            self._supersede()
            robot.stop()

    def stopMove(self) -> None:
        """Returns when both feet are down."""
        self.killMove()
        for _ in range(round(_STOPPING_S / POLL_S)):
            with self._live.now() as robot:
                if not robot.simulation.body.busy:
                    return
            self._live.pass_time(POLL_S)

    stopWalk = stopMove

    def moveIsActive(self) -> bool:
        with self._live.now() as robot:
            return bool(
                self._moves_to or any(robot.simulation.body.command) or robot.simulation.body.busy
            )

    def waitUntilMoveIsFinished(self) -> None:
        while self.moveIsActive():
            self._live.pass_time(POLL_S)

    def getRobotPosition(self, _use_sensors: bool) -> list[float]:
        with self._live.now() as robot:
            return [float(value) for value in robot.odometry().pose]

    def getRobotVelocity(self) -> list[float]:
        with self._live.now() as robot:
            return [float(value) for value in robot.simulation.body.command]

    def _supersede(self) -> int:
        self._commands += 1
        return self._commands


class _Walker(Robot):
    """The served robot as one `moveTo` sees it: until a newer command takes it away."""

    name = "nao"
    limits = NAO_LIMITS

    def __init__(self, live: LiveSimulation[SimulatedNao], in_charge: Callable[[], bool]) -> None:
        self._live, self._in_charge = live, in_charge

    @property
    def time(self) -> float:
        return self._odometry().time

    def go(self, move: Pose2) -> None:
        """A NAO on legs plans its steps to the goal; a gliding one is steered there."""
        with self._live.now() as robot:
            self._require_charge()
            walk_by = getattr(robot.simulation.body, "walk_by", None)
            if walk_by is not None:
                walk_by(move)
        if walk_by is None:
            move_on_odometry(self, move)
        while robot.simulation.body.busy:
            self._wait(POLL_S)

    def _odometry(self) -> Odometry:
        with self._live.now() as robot:
            return robot.odometry()

    def _drive(self, forward: float, left: float, turn: float) -> None:
        with self._live.now() as robot:
            self._require_charge()
            robot.drive(forward, left, turn)

    def _wait(self, seconds: float) -> None:
        self._live.pass_time(seconds)
        self._require_charge()

    def _close(self) -> None:
        pass

    def _require_charge(self) -> None:
        with self._live.now() as robot:
            if robot.fallen or not self._in_charge():
                raise RobotError("The move was interrupted.")


def _parts(name: str) -> tuple[str, ...]:
    """Which of the two stiffnesses that matter here a joint or chain belongs to."""
    if name in ("Body", "Joints", "JointActuators"):
        return "Head", "Legs"
    if name.startswith("Head"):
        return ("Head",)
    return ("Legs",) if any(word in name for word in ("Leg", "Hip", "Knee", "Ankle")) else ()
