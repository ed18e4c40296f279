"""ALMotion's joints and frames, on top of its walk."""

import logging
import math
from typing import Any

import numpy as np

from pitchlab.core import CameraPose
from pitchlab.core.errors import unknown_name
from pitchlab.hardware.drivers.nao.posture import CAMERA_FRAMES
from pitchlab.robots.nao import camera_pose, clamp_head
from pitchlab.robots.nao.model import HEAD_JOINTS, LEG_JOINTS
from pitchlab.sim.camera.mount import TiltError
from pitchlab.sim.servers.live import LiveSimulation
from pitchlab.sim.servers.nao.walk import POLL_S, Walk
from pitchlab.sim.simulated import SimulatedNao

_ARM = ("ShoulderPitch", "ShoulderRoll", "ElbowYaw", "ElbowRoll", "WristYaw", "Hand")
_CHAINS = {
    "Head": list(HEAD_JOINTS),
    "LArm": [f"L{joint}" for joint in _ARM],
    "LLeg": [joint for joint in LEG_JOINTS if joint[0] == "L"],
    "RLeg": [joint for joint in LEG_JOINTS if joint[0] == "R"],
    "RArm": [f"R{joint}" for joint in _ARM],
}
JOINTS = [joint for chain in _CHAINS.values() for joint in chain]
_GROUPS = {**_CHAINS, "Body": JOINTS, "Joints": JOINTS, **{joint: [joint] for joint in JOINTS}}
_CAMERAS = {frame: name for name, frame in CAMERA_FRAMES.items()}
_FRAME_TORSO, _FRAME_WORLD, _FRAME_ROBOT = 0, 1, 2
# A driver interpolates between poses, and would average away an error drawn afresh for each.
# At the loop's usual period, a run also meets the same draws as it does in process.
_TILT_ERROR_HOLDS_S = 0.5
_LONGEST_INTERPOLATION_S = 600.0


class ALMotion(Walk):
    """Of the joints, only the head's obey: the legs belong to the walk, and the arms are fixed."""

    def __init__(self, live: LiveSimulation[SimulatedNao]) -> None:
        super().__init__(live)
        self._told_of_arms = False
        self._head_target = (0.0, 0.0)
        self._begin()
        live.on_begin.append(self._begin)

    def getBodyNames(self, name: str) -> list[str]:
        return _joints(name)

    getJointNames = getBodyNames

    def getStiffnesses(self, names: Any) -> list[float]:
        return [self._stiffness["Head" if j in HEAD_JOINTS else "Legs"] for j in _joints(names)]

    def getAngles(self, names: Any, use_sensors: bool) -> list[float]:
        with self._live.now() as robot:
            head = robot.head.angles() if use_sensors else self._head_target
            angles = robot.simulation.joint_angles() | dict(zip(HEAD_JOINTS, head, strict=True))
        return [float(angles.get(joint, 0.0)) for joint in _joints(names)]

    def setAngles(self, names: Any, angles: Any, _speed: float) -> None:
        """The neck turns at its own speed."""
        joints = _joints(names)
        wanted = dict(zip(joints, _one_each(angles, joints), strict=True))
        if not self._told_of_arms and set(wanted) - set(HEAD_JOINTS):
            self._told_of_arms = True
            logging.getLogger("pitchlab").warning(
                "Only the head's joints can be set; the rest stay."
            )
        with self._live.now() as robot:
            if self._stiffness["Head"] > 0:
                yaw = wanted.get("HeadYaw", self._head_target[0])
                pitch = wanted.get("HeadPitch", self._head_target[1])
                robot.head.aim(yaw, pitch)
                self._head_target = clamp_head(yaw, pitch)

    def changeAngles(self, names: Any, changes: Any, speed: float) -> None:
        angles = self.getAngles(names, False)
        self.setAngles(names, np.add(angles, _one_each(changes, angles)).tolist(), speed)

    def angleInterpolationWithSpeed(self, names: Any, angles: Any, speed: float) -> None:
        self.setAngles(names, angles, speed)
        with self._live.now() as robot:
            turning_s = robot.simulation.body.neck.arrival - robot.time
        self._live.pass_time(max(turning_s, 0.0) + POLL_S)

    def angleInterpolation(self, names: Any, angles: Any, times: Any, absolute: bool) -> None:
        """Each joint has an angle and a time, or a list of each; it goes straight between them."""
        joints, starts = _joints(names), self.getAngles(names, False)
        if len(joints) == 1:
            angles, times = [np.ravel(angles)], [np.ravel(times)]
        paths = [
            (np.append(0.0, when), np.append(start, np.add(path, 0.0 if absolute else start)))
            for start, path, when in zip(
                starts, _one_each(angles, joints), _one_each(times, joints), strict=True
            )
        ]
        duration_s = max(when[-1] for when, _ in paths)
        if not 0 < duration_s <= _LONGEST_INTERPOLATION_S:
            raise ValueError(f"times must lie between 0 and {_LONGEST_INTERPOLATION_S:g} s")
        for step in range(1, math.ceil(duration_s / POLL_S) + 1):
            self.setAngles(joints, [float(np.interp(step * POLL_S, *path)) for path in paths], 1.0)
            self._live.pass_time(POLL_S)

    def getPosition(self, name: str, frame: int, _use_sensors: bool) -> list[float]:
        return [float(value) for value in self._pose(name, frame)]

    def getTransform(self, name: str, frame: int, _use_sensors: bool) -> list[float]:
        pose, matrix = self._pose(name, frame), np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = pose.rotation(), pose.position()
        return [float(value) for value in matrix.ravel()]

    def getRobotConfig(self) -> list[list[str]]:
        with self._live.now() as robot:
            number = robot.simulation.settings.nao.version[1:].replace(".", "").ljust(2, "0")
        names = ["Model Type", "Head Version", "Body Version"]
        return [names, ["naoH25", f"VERSION_{number}", f"VERSION_{number}"]]

    def setMotionConfig(self, *_: Any) -> None:
        """Accepted, like the calls below, so that scripts run; it changes nothing here."""

    setMoveArmsEnabled = setWalkArmsEnabled = setMotionConfig
    setBreathEnabled = setIdlePostureEnabled = setSmartStiffnessEnabled = setMotionConfig
    setExternalCollisionProtectionEnabled = setFallManagerEnabled = setMotionConfig

    def _begin(self) -> None:
        with self._live.now() as robot:
            self._head_target = robot.head.angles()
            self._tilt = TiltError(robot.simulation.seed)
            self._tilt_error = (-1, 0.0, 0.0)

    def _pose(self, name: str, frame: int) -> CameraPose:
        if name != "Torso" and name not in _CAMERAS:
            raise unknown_name("simulated effector", name, ["Torso", *_CAMERAS])
        if frame not in (_FRAME_TORSO, _FRAME_WORLD, _FRAME_ROBOT):
            raise ValueError("the frame must be 0, 1 or 2")
        with self._live.now() as robot:
            _, state = robot.simulation.body.true_and_sensed(robot.time)
            pose = CameraPose() if frame == _FRAME_TORSO else state.torso
            if name in _CAMERAS:
                version = robot.simulation.settings.nao.version
                pose = camera_pose(version, _CAMERAS[name], *state.head, pose)
                if frame != _FRAME_TORSO:
                    pose = pose.tilted(*self._tilt_error_now(robot))
        return pose.in_world(state.odometry) if frame == _FRAME_WORLD else pose

    def _tilt_error_now(self, robot: SimulatedNao) -> tuple[float, float]:
        """The error that a picture has in process, which here comes with the camera's pose."""
        period = math.floor(robot.time / _TILT_ERROR_HOLDS_S + 1e-6)
        if period != self._tilt_error[0]:
            state = robot.camera_state("top", robot.time)
            believed = self._tilt.believed_pose(state, robot.simulation.settings.noise.camera)
            sensed = state.on_robot
            self._tilt_error = period, believed.pitch - sensed.pitch, believed.roll - sensed.roll
        return self._tilt_error[1:]


def _joints(names: Any) -> list[str]:
    names = [names] if isinstance(names, str) else names
    for name in names:
        if name not in _GROUPS:
            raise unknown_name("joint or chain", name, _GROUPS)
    return [joint for name in names for joint in _GROUPS[name]]


def _one_each(values: Any, joints: list[Any]) -> list[Any]:
    return list(values) if isinstance(values, list | tuple) else [values] * len(joints)
