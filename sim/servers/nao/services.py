"""NAOqi's smaller services."""

import logging
from typing import Any

from pitchlab.hardware.drivers.nao.posture import TILT_KEYS
from pitchlab.sim.servers.live import LiveSimulation
from pitchlab.sim.servers.nao.motion import JOINTS, ALMotion
from pitchlab.sim.simulated import SimulatedNao

_POSTURES = ["Stand", "StandInit", "StandZero", "Crouch"]
_SENSOR = "Device/SubDeviceList/{}/Sensor/Value"


class ALRobotPosture:
    """The simulated NAO has one stance, which stands in for every posture on both feet."""

    def __init__(self, live: LiveSimulation[SimulatedNao], motion: ALMotion) -> None:
        self._live, self._motion = live, motion

    def goToPosture(self, name: str, _speed: float) -> bool:
        self._motion.stopMove()
        self._motion.wakeUp()
        return name in _POSTURES and self.getPostureFamily() == "Standing"

    applyPosture = goToPosture

    def getPostureList(self) -> list[str]:
        return _POSTURES

    def getPosture(self) -> str:
        family = self.getPostureFamily()
        return "StandInit" if family == "Standing" else family

    def getPostureFamily(self) -> str:
        with self._live.now() as robot:
            if not robot.fallen:
                return "Standing"
            return "LyingBelly" if robot.simulation.torso_attitude()[1] > 0 else "LyingBack"


class ALMemory:
    """The sensors' keys, and whatever clients insert. There are no events."""

    def __init__(self, live: LiveSimulation[SimulatedNao], motion: ALMotion) -> None:
        self._live, self._motion = live, motion
        self._inserted: dict[str, Any] = {}

    def getData(self, key: str) -> Any:
        values = self._values()
        if key not in values:
            raise KeyError(f"ALMemory::getData: data {key} not found")
        return values[key]

    def getListData(self, keys: list[str]) -> list[Any]:
        values = self._values(joints=not set(keys) <= set(TILT_KEYS))
        return [values.get(key) for key in keys]

    def getDataListName(self) -> list[str]:
        return list(self._values())

    def getDataList(self, part: str) -> list[str]:
        return [key for key in self._values() if part in key]

    def insertData(self, key: str, value: Any) -> None:
        self._inserted[key] = value

    def _values(self, joints: bool = True) -> dict[str, Any]:
        with self._live.now() as robot:
            torso = robot.simulation.body.true_and_sensed(robot.time)[1].torso
            tilt = float(torso.roll), float(torso.pitch)
            values: dict[str, Any] = dict(zip(TILT_KEYS, tilt, strict=True))
            values |= {_SENSOR.format("Battery/Charge"): 1.0, "robotHasFallen": robot.fallen}
            if joints:
                keys = (_SENSOR.format(f"{joint}/Position") for joint in JOINTS)
                values |= zip(keys, self._motion.getAngles("Body", True), strict=True)
        return values | self._inserted


class ALAutonomousLife:
    """As on the robot, it starts enabled, and disabling it switches the motors off."""

    def __init__(self, motion: ALMotion) -> None:
        self._motion, self._state = motion, "solitary"

    def getState(self) -> str:
        return self._state

    def setState(self, state: str) -> None:
        if state == "disabled" != self._state:
            self._motion.rest()
        self._state = state


class ALBattery:
    """Never runs down."""

    def getBatteryCharge(self) -> int:
        return 100


class ALSystem:
    """Claims the release whose manual the services follow."""

    def systemVersion(self) -> str:
        return "2.1.4"

    def robotName(self) -> str:
        return "pitchlab"


class ALTextToSpeech:
    """Nearly every script says something. It comes out on the server's terminal."""

    def say(self, text: str, *_language: str) -> None:
        logging.getLogger("pitchlab").warning("The NAO says %r.", text)

    def setLanguage(self, *_: Any) -> None:
        pass

    setVolume = setParameter = setLanguage


class SideChannel:
    """What no robot has: the simulator's clock and truth."""

    def __init__(self, live: LiveSimulation[SimulatedNao]) -> None:
        self._live = live

    def ask(self, request: str) -> str:
        return self._live.answer(request)
