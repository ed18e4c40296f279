"""The front end that SLAM and the particle filter share: from readings to packed measurements."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from pitchlab.core import FloorScan, Observation, Readings, View, wrap_angle
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.models import camera_attitude
from pitchlab.estimation.models.camera_attitude import LAG, LEAD, PITCH, YAW, HeadRates
from pitchlab.estimation.models.ground_ray import SHUTTER
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.models.packed import CAMERA_PREFIXES, GROUND_RAY, PackedSighting
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.settings import SightingNoise
from pitchlab.estimation.state_layout import ATTITUDE_BIAS, RAY_BIAS

# Pictures closer together than this may catch the head in mid-turn, and cost little to wait for.
_QUICK_S = 0.2
# A slower picture waits too, once its stamp is known to be this early.
_EARLY_S = 0.03
# A walk's speeds swing with every step, in time with the sway. Over a stride they do not.
_STRIDE_S = 0.8
# The believed attitude has errors of its own, so smaller changes are not taken for the head's.
_LEAST_PITCH_CHANGE_RAD, _LEAST_YAW_CHANGE_RAD = 0.1, 0.01
# Quick pictures are taken to be sheared by at least this shutter, half of a NAO's, in s/rad.
_QUICK_SHUTTER_S_RAD = 0.02
_AT_REST = HeadRates()
_TIMING = [
    np.array((ray.start + SHUTTER, attitude.start + LAG, attitude.start + LEAD))
    for ray, attitude in zip(RAY_BIAS, ATTITUDE_BIAS, strict=True)
]


@dataclass(eq=False, slots=True)
class PictureModel:
    """The model of one picture's attitude error, as in `camera_attitude`."""

    camera: int
    bias_to_attitude: Array
    jitter_sds: Array
    tilt_equations: Array


@dataclass(eq=False, slots=True)
class PackedObservation:
    """One observation, ready for the measurement models."""

    view: View | None
    sightings: Records
    seen: list[PackedSighting]
    """The same sightings, for Python to read."""
    line_ends: Records
    """(lines, 2)."""
    picture: PictureModel | None = None
    """Set only if the observation has a bearing on the camera's attitude."""
    floor: FloorScan | None = None


@dataclass
class SensorsUsed:
    """Which of the state's biases the run has touched."""

    ranges: bool = False
    tags: bool = False
    """Ranges from a camera."""
    camera_heights_m: dict[int, float] = field(default_factory=dict)
    """The believed height of each camera that looked at the ground."""


class FrontEnd:
    """Packs observations. One whose stamp may be early waits for the head's next move."""

    def __init__(
        self,
        noise: SightingNoise,
        with_lines: bool,
        stamp_sd_s: float = 0.0,
        with_arcs: bool = False,
    ) -> None:
        """With `stamp_sd_s`, the first picture waits too, as nothing tells whether the head
        was turning then. If it turns at once, that picture's stamp is doubted by so much."""
        self._stamp_sd_s = stamp_sd_s
        self.packer = SightingPacker(noise, with_lines, with_arcs)
        self.used = SensorsUsed()
        self.quick_turns = 0
        """The number of pictures that may have caught the head in mid-turn."""
        self._noise = noise
        self._last: tuple[float, int, View] | None = None
        self._rates, self._first_waits = _AT_REST, False
        self._travelled: deque[tuple[float, float, float, float]] = deque()
        self._waiting: PackedObservation | None = None

    def take(
        self, readings: Readings, motion: Step, mean: Array
    ) -> tuple[PackedObservation | None, PackedObservation | None]:
        """The observations to apply before and after the prediction by `motion`.

        The first is one that has waited since the reading before. `mean` is the present state.
        """
        waited, self._waiting = self._waiting, None
        observation, velocity = readings.observation, self._velocity(readings.time, motion)
        if observation is None:
            return waited, None
        view, camera, before = observation.view, _camera_index(readings, observation), self._rates
        first = self._last is None
        rates, seconds = self._head_rates(readings.time, camera, view)
        self._rates, quick = rates, seconds < _QUICK_S
        if waited is not None and waited.picture is not None and waited.view is not None:
            yaw = waited.view.believed_pose.yaw
            waited.picture.bias_to_attitude = camera_attitude.bias_to_attitude(yaw, before, rates)
            self._doubt_stamp(waited.picture, PITCH, rates.pitch * quick)
            self._doubt_stamp(waited.picture, YAW, rates.yaw * (quick and self._first_waits))
        timed = rates != _AT_REST and len(mean) > _TIMING[camera][-1]
        shutter, lag, lead = mean[_TIMING[camera]].tolist() if timed else (0, 0, 0)
        shear = abs(rates.yaw) * max(abs(shutter), _QUICK_SHUTTER_S_RAD * quick)
        sightings, line_ends = self.packer.pack(observation, camera, (*velocity, rates.yaw), shear)
        seen = [tuple.__new__(PackedSighting, row) for row in sightings.tolist()]
        packed = PackedObservation(view, sightings, seen, line_ends, None, observation.floor)
        on_ground = [sighting.model == GROUND_RAY for sighting in seen]
        if not all(on_ground):
            self.used.ranges = True
            self.used.tags |= view is not None
        if view is None or not (any(on_ground) or len(line_ends) or view.tilt is not None):
            return waited, packed
        self.used.camera_heights_m.setdefault(camera, view.believed_pose.z)
        packed.picture = PictureModel(
            camera,
            # Until the next picture, the head is expected to go on as it did.
            camera_attitude.bias_to_attitude(view.believed_pose.yaw, rates, rates),
            camera_attitude.jitter_sds(self._noise, rates),
            camera_attitude.tilt_equations(view.tilt, shear),
        )
        self._doubt_stamp(packed.picture, PITCH, rates.pitch * quick)
        self.quick_turns += quick and rates.yaw != 0
        self._first_waits = first and self._stamp_sd_s > 0
        if self._first_waits or (rates != _AT_REST and (quick or lead - lag > _EARLY_S)):
            self._waiting = packed
            return waited, None
        return waited, packed

    def _doubt_stamp(self, picture: PictureModel, axis: int, rate: float) -> None:
        if rate:
            picture.jitter_sds[axis] = math.hypot(picture.jitter_sds[axis], self._stamp_sd_s * rate)

    def _velocity(self, time: float, motion: Step) -> tuple[float, float, float]:
        """The robot's mean velocity over about the last stride."""
        sums = self._travelled
        _, forward, left, turn = sums[-1] if sums else (time, 0.0, 0.0, 0.0)
        sums.append((time, forward + motion.forward, left + motion.left, turn + motion.turn))
        while len(sums) > 2 and time - sums[1][0] >= _STRIDE_S:
            sums.popleft()
        now, then = sums[-1], sums[0]
        span = max(time - then[0], _STRIDE_S)
        return (now[1] - then[1]) / span, (now[2] - then[2]) / span, (now[3] - then[3]) / span

    def _head_rates(self, time: float, camera: int, view: View | None) -> tuple[HeadRates, float]:
        """The head's mean rates since the picture before, and the time since then."""
        if view is None:
            return _AT_REST, math.inf
        last, self._last = self._last, (time, camera, view)
        if last is None or time <= last[0]:
            return _AT_REST, math.inf
        seconds, now, before = time - last[0], view.believed_pose, last[2].believed_pose
        pitch = now.pitch - before.pitch if camera == last[1] else 0.0
        yaw = wrap_angle(now.yaw - before.yaw)
        return HeadRates(
            pitch / seconds if abs(pitch) > _LEAST_PITCH_CHANGE_RAD else 0.0,
            yaw / seconds if abs(yaw) > _LEAST_YAW_CHANGE_RAD else 0.0,
        ), seconds


def _camera_index(readings: Readings, observation: Observation) -> int:
    name = observation.view and observation.view.camera_name
    prefix = f"{name or (readings.frame and readings.frame.camera_name)}."
    return CAMERA_PREFIXES.index(prefix) if prefix in CAMERA_PREFIXES else 0
