"""Gaze control: choosing the head angles and the camera that show the most."""

import math
from typing import NamedTuple

import numpy as np

from pitchlab.autonomy.exploration.shapes import hidden
from pitchlab.autonomy.exploration.view_utility import ViewUtility
from pitchlab.autonomy.loop import Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import Velocity
from pitchlab.core import (
    Camera,
    CameraPose,
    CapabilityError,
    Pose2,
    View,
    ground_to_pixels,
    wrap_angle,
)
from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled
from pitchlab.hardware.robot import Robot, camera_remedy
from pitchlab.robots import RobotDescriptor

# The ground round the robot, in polar bins.
_SECTORS, _RINGS = 72, 20
_BEARINGS = wrap_angle((np.arange(_SECTORS) + 0.5) * math.tau / _SECTORS)
# Further round than this, a shoulder fills the picture.
_YAWS = np.linspace(-1.6, 1.6, 17)
# For a camera that names no pitches: how far above the horizon the picture reaches at the highest,
# and how much lower the other one looks.
_ABOVE_HORIZON_RAD, _DIP_RAD = 0.1, 0.3
# A head that has no descriptor is trusted this far.
_SAFE_YAW_RAD = 1.0
# The body is turned to bring ground within this of straight ahead, where the head dips furthest.
_EASY_YAW_RAD = 0.8
# The head must have come to rest before the picture is taken, or that is blurred.
_HEAD_RAD_S = 2.0
# Utility lost for each stride of head turn: it settles ties, and keeps the head still otherwise.
_TURN_COST = 0.05
# Tilt and heading are uncertain, so this share of the picture's height is not counted on.
_MARGIN_SHARE = 0.06


class _Look(NamedTuple):
    head: tuple[float, float] | None
    camera: str | None


class Gaze:
    """The gaze controller: every way in which a robot can look, and the ground that each shows."""

    def __init__(self, robot: Robot, range_m: float, period_s: float) -> None:
        if not robot.has("cameras") and not robot.has("landmark_sensor"):
            raise CapabilityError(
                f"This {robot.name} has no camera to explore with. {camera_remedy(robot)}"
            )
        self._robot = robot
        self._range_m = range_m
        self._period_s = period_s
        self._hfov = 0.0
        self._looks = [_Look(None, None)]
        self._yaws = np.zeros(1)
        self._shows = np.zeros((1, _SECTORS, _RINGS))
        self._yaw = robot.head.angles()[0] if robot.has("head") else 0.0

    @property
    def ready(self) -> bool:
        """Whether a picture has told it what the camera is like."""
        return self._hfov > 0

    @property
    def nearest_m(self) -> float:
        """The nearest ground that the robot can see."""
        return float(self._shows.any(axis=(0, 1)).argmax()) * self._range_m / _RINGS

    def learn(self, step: LoopStep) -> None:
        """Take the lens, and a fixed camera's pose, from the first picture."""
        view = step.readings.observation and step.readings.observation.view
        if self.ready or not view:
            return
        poses = [view.believed_pose]
        if self._robot.has("head"):
            robot = self._robot.descriptor
            if robot and robot.neck:
                self._looks, poses = _head_looks(robot, view.camera)
            else:
                self._looks, poses = _guessed_looks(view, self._robot.head.angles())
        self._hfov = view.camera.hfov
        self._yaws = np.array([pose.yaw for pose in poses])
        self._shows = np.array([self._bins_shown(view.camera, pose) for pose in poses])

    def scan_rate(self, fastest: float) -> float:
        """The turn rate at which successive pictures still overlap well."""
        return min(fastest, 0.4 * self._hfov / self._period_s)

    def side_to_turn(self, pose: Pose2, utility: ViewUtility, present: int) -> int:
        """1 or -1 to bring targets in range into view, 0 if there is no need.

        A turn once begun goes on while it has something to reach, or the robot would dither.
        """
        in_range = self._binned(pose, utility.targets, utility) * self._shows.any(axis=(0, 1))
        by_sector = in_range.sum(axis=1)
        aside = np.abs(_BEARINGS) > min(_EASY_YAW_RAD, np.abs(self._yaws).max() + self._hfov / 3)
        sides = [side for side in (1, -1) if by_sector[aside & (side * _BEARINGS > 0)].any()]
        if present in sides or len(sides) < 2:
            return present if present in sides else sum(sides)
        return 1 if (by_sector * aside) @ (1 / _BEARINGS) > 0 else -1

    def command(
        self, velocity: Velocity, pose: Pose2, utility: ViewUtility, path: Array
    ) -> Command:
        """Add to a velocity the look that gains most from where it leads."""
        if len(self._looks) == 1:
            return Command(*velocity)
        ahead = pose @ Pose2.exp(*(self._period_s * part for part in velocity))
        binned = self._binned(ahead, np.vstack([utility.targets, utility.along(path)]), utility)
        binned += self._binned(ahead, utility.glances, utility, beyond=True)
        best = self._next_look(np.tensordot(self._shows, binned))
        self._yaw = self._yaws[best]
        return Command(*velocity, *self._looks[best])

    def _next_look(self, gains: Array) -> int:
        """The look with the most gain a step or, if that is too far round, the best on the way."""
        # One step of the table is always allowed, or a fast loop would freeze the head.
        stride = max(_HEAD_RAD_S * self._period_s, 1.1 * (_YAWS[1] - _YAWS[0]))
        turns = self._yaws - self._yaw
        strides = np.abs(turns) / stride
        best = int((gains / np.maximum(np.ceil(strides), 1) - _TURN_COST * strides).argmax())
        if strides[best] <= 1:
            return best
        along = np.sign(turns[best]) * turns / stride
        return int(np.where((along > 0.5) & (along <= 1), gains, -np.inf).argmax())

    def _binned(
        self, pose: Pose2, points: Array, utility: ViewUtility, beyond: bool = False
    ) -> Array:
        obstacles = utility.coverage_map.free_space.obstacles
        return _polar_sums(np.array(pose, dtype=float), points, self._range_m, beyond, obstacles)

    def _bins_shown(self, camera: Camera, pose: CameraPose) -> Array:
        ranges = (np.arange(_RINGS) + 0.5) * self._range_m / _RINGS
        directions = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
        pixels = ground_to_pixels(camera, pose, directions[:, None] * ranges[:, None])
        shown: Array = camera.contains(pixels, _MARGIN_SHARE * camera.height).astype(float)
        return shown


def _head_looks(robot: RobotDescriptor, lens: Camera) -> tuple[list[_Look], list[CameraPose]]:
    assert robot.neck is not None
    looks = dict.fromkeys(
        (robot.neck.clamp(float(yaw), pitch), name)
        for name, camera in robot.cameras.items()
        for pitch in camera.gaze_pitches or _pitches(lens, camera.offset.pitch)
        for yaw in _YAWS
    )
    return [_Look(*look) for look in looks], [robot.camera_pose(name, head) for head, name in looks]


def _guessed_looks(view: View, head: tuple[float, float]) -> tuple[list[_Look], list[CameraPose]]:
    """The looks of a head that has no descriptor, as if its camera turned about itself."""
    pose = view.believed_pose
    dip = pose.pitch - head[1]
    heads = [
        (float(yaw), pitch)
        for pitch in _pitches(view.camera, dip)
        for yaw in _YAWS[np.abs(_YAWS) <= _SAFE_YAW_RAD + 1e-9]
    ]
    poses = [pose._replace(roll=0.0, pitch=pitch + dip, yaw=yaw) for yaw, pitch in heads]
    return [_Look(head, None) for head in heads], poses


def _pitches(lens: Camera, dip: float) -> tuple[float, float]:
    """Head pitches for a camera that looks down by `dip` while the head is level."""
    highest = min(lens.vfov, math.pi / 2) / 2 - _ABOVE_HORIZON_RAD - dip
    return highest, highest + _DIP_RAD


@compiled()
def _polar_sums(pose: Array, points: Array, range_m: float, beyond: bool, discs: Array) -> Array:
    """The utility in each bin of the unhidden points; with `beyond`, the last ring has no end."""
    sums = np.zeros((_SECTORS, _RINGS))
    for i in range(len(points)):
        dx, dy = points[i, 0] - pose[0], points[i, 1] - pose[1]
        distance = math.sqrt(dx * dx + dy * dy)
        ring = min(int(distance / range_m * _RINGS), _RINGS - beyond)
        if ring < _RINGS and not hidden(pose[0], pose[1], points[i, 0], points[i, 1], discs):
            sector = math.floor((math.atan2(dy, dx) - pose[2]) / math.tau * _SECTORS) % _SECTORS
            sums[sector, ring] += points[i, 2]
    return sums
