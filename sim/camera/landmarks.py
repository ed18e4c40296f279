"""The picture-free sensor: true landmarks, with the errors of a detector."""

import math

import numpy as np

from pitchlab.core import (
    Camera,
    CameraPose,
    Landmark,
    Observation,
    Pose2,
    TiltMeasurement,
    View,
    wrap_angle,
)
from pitchlab.core.arrays import Array
from pitchlab.core.errors import unknown_name
from pitchlab.core.observations import Kind
from pitchlab.sim.camera.back_projection import Label, Spot, back_project
from pitchlab.sim.camera.calibration_error import CalibrationErrors
from pitchlab.sim.camera.floor_scan import SimulatedFloorScan
from pitchlab.sim.camera.mount import CameraMount, TiltError, tilt_variances
from pitchlab.sim.camera.random_buffers import normals, uniforms
from pitchlab.sim.camera.settings import CameraNoise, LandmarkNoise
from pitchlab.sim.camera.stamps import StampError
from pitchlab.sim.camera.tag_sightings import sight_tag
from pitchlab.sim.camera.visibility import VisibilityOracle
from pitchlab.sim.camera.wrong_lens import apparent_direction, apparent_tilt
from pitchlab.sim.scene import Scene

# These follow the field detector; `benchmarks/camera.py` prints both side by side.
_SHORTEST_LINE_PX = 12.0
_FADE_POWER = 4
_MARK_NEEDS_THICKER = 2.5
_ROLL_READING_SHARE = 0.6
# Information must stay finite when noise is off.
_LEAST_DIRECTION_SD = math.radians(0.5)
_LEAST_TILT_SD = math.radians(0.05)
_FALSE_KINDS: tuple[Kind, ...] = ("L", "T", "X", "mark", "post")


class SimulatedLandmarkSensor:
    """Reports what a detector would find. Both kinds of noise may be replaced at any time.

    Everything in view makes all its draws, missed or not, so no source shifts another's.
    """

    def __init__(
        self,
        scene: Scene,
        mount: CameraMount,
        camera_noise: CameraNoise,
        noise: LandmarkNoise,
        seed: int,
        floor_scan: bool = False,
    ) -> None:
        self._scans_floor = floor_scan
        self._floor: SimulatedFloorScan | None = None
        self.camera_noise, self.noise = camera_noise, noise
        self._mount, self._oracle = mount, VisibilityOracle(scene)
        self.reset(seed)

    @property
    def camera_noise(self) -> CameraNoise:
        """The errors of tilt, mounting, lens and stamp."""
        return self._camera_noise

    @camera_noise.setter
    def camera_noise(self, noise: CameraNoise) -> None:
        self._camera_noise, self._tilt_priors = noise, tilt_variances(noise)

    def reset(self, seed: int, scene: Scene | None = None) -> None:
        """Start every stream again, perhaps in another scene."""
        if scene is not None:
            self.change_scene(scene)
        if self._scans_floor:
            self._floor = SimulatedFloorScan(self._oracle.scene, seed)
        self._tilt = TiltError(seed)
        self._errors, self._stamps = CalibrationErrors(seed), StampError(seed)
        self._pixel, self._line, self._direction, self._reading, self._tag = (
            normals(seed, f"landmarks.{name}")
            for name in ("pixel", "line", "direction", "tilt_reading", "tag")
        )
        self._miss, self._line_miss, self._false = (
            uniforms(seed, f"landmarks.{name}") for name in ("miss", "line_miss", "false")
        )

    def change_scene(self, scene: Scene) -> None:
        """Sense another scene from now on."""
        if scene is not self._oracle.scene:
            self._oracle = VisibilityOracle(scene)
            if self._floor:
                self._floor.change_scene(scene)

    def sense(self, camera_name: str | None = None) -> Observation:
        """What the named camera, or the default one, would find now."""
        models, now = self._mount.camera_models, self._mount.time
        name = camera_name or next(iter(models))
        if name not in models:
            raise unknown_name("camera", name, models)
        camera, noise, camera_noise = models[name], self.noise, self._camera_noise
        error = self._errors.of(name, camera_noise)
        time, exposure = self._stamps.times(now, error.stamp_s, camera_noise.stamp_jitter_s)
        state = self._mount.camera_state(name, time)
        exposed = state if exposure == time else self._mount.camera_state(name, exposure)
        in_world, believed = exposed.in_world, self._tilt.believed_pose(state, camera_noise)
        oracle, lens = self._oracle, error.true_lens(camera)
        own_lens = lens if error.has_own_lens else None
        apparent = apparent_tilt(in_world, lens, camera) if own_lens else in_world
        walkers = oracle.scene.walkers
        walking = [walker.hull_at(exposure) for walker in walkers] if walkers else []
        truth = oracle.in_view(lens, in_world, 1.2 * noise.max_range_m, walking)
        ends = self._line_ends(truth.lines)
        view, variances = self._read_tilt(name, camera, believed, apparent, len(ends) // 2)
        labels: list[Label] = []
        spots: list[Spot] = []
        tags = []
        for index, u, v in truth.landmarks:
            landmark, luck = oracle.scene.landmarks[index], next(self._miss)
            if landmark.kind == "tag":
                board = (oracle.heights[index], oracle.sizes[index])
                tag = sight_tag(
                    landmark, board, in_world, own_lens, view, noise, variances, self._tag
                )
                tags += [tag] if tag and luck >= noise.miss_probability else []
                continue
            turn = believed.yaw - in_world.yaw
            if own_lens and landmark.theta is not None:
                junction = Pose2(landmark.x, landmark.y, landmark.theta)
                turn += apparent_direction(junction, in_world, lens, camera) - landmark.theta
            label, spot = self._disturbed(landmark, u, v, turn)
            if luck < self._chance(landmark, u, v, camera, in_world):
                labels.append(label)
                spots.append(spot)
        for label, spot in self._invented(view):
            labels.append(label)
            spots.append(spot)
        sightings, lines = back_project(view, variances, labels, spots + ends, noise.max_range_m)
        floor = self._floor.scan(lens, in_world, view, noise, walking) if self._floor else None
        return Observation(time, (*sightings, *tags), lines, view, (), floor)

    def odometry_at(self, time: float) -> Pose2:
        """The odometry at the stamp of a recent observation."""
        return self._mount.camera_state(next(iter(self._mount.camera_models)), time).odometry

    def _line_ends(self, lines: Array) -> list[Spot]:
        sd, draw = self.noise.row_px, self._line
        ends: list[Spot] = []
        for (u0, v0), (u1, v1) in lines.tolist():
            start = (u0 + sd * next(draw), v0 + sd * next(draw), sd, sd)
            end = (u1 + sd * next(draw), v1 + sd * next(draw), sd, sd)
            found = next(self._line_miss) >= self.noise.miss_probability
            if found and math.hypot(u1 - u0, v1 - v0) >= _SHORTEST_LINE_PX:
                ends += (start, end)
        return ends

    def _read_tilt(
        self, name: str, camera: Camera, believed: CameraPose, apparent: CameraPose, lines: int
    ) -> tuple[View, tuple[float, float]]:
        """The view, corrected by what the lines tell, and the variances of the tilt error left."""
        pitch_draw, roll_draw = next(self._reading), next(self._reading)
        pitch_prior, roll_prior = self._tilt_priors
        if not lines:
            return View(camera, believed, believed, None, name), (pitch_prior, roll_prior)
        sd = math.radians(self.noise.tilt_reading_deg) / lines
        pitch = apparent.pitch - believed.pitch + sd * pitch_draw
        roll = apparent.roll - believed.roll + _ROLL_READING_SHARE * sd * roll_draw
        pitch_variance = max(sd, _LEAST_TILT_SD) ** 2
        roll_variance = _ROLL_READING_SHARE**2 * pitch_variance
        pitch_gain = pitch_prior / (pitch_prior + pitch_variance)
        roll_gain = roll_prior / (roll_prior + roll_variance)
        information = np.array(((1 / pitch_variance, 0.0), (0.0, 1 / roll_variance)))
        corrected = believed.tilted(pitch_gain * pitch, roll_gain * roll)
        view = View(camera, believed, corrected, TiltMeasurement(pitch, roll, information), name)
        return view, (pitch_gain * pitch_variance, roll_gain * roll_variance)

    def _disturbed(self, landmark: Landmark, u: float, v: float, turn: float) -> tuple[Label, Spot]:
        noise, kind = self.noise, landmark.kind
        sd_u, sd_v = noise.column_px, noise.post_row_px if kind == "post" else noise.row_px
        spot = (u + sd_u * next(self._pixel), v + sd_v * next(self._pixel), sd_u, sd_v)
        if landmark.theta is None:
            return (kind, None, None), spot
        sd = math.radians(noise.direction_deg)
        theta = wrap_angle(landmark.theta + turn + sd * next(self._direction))
        return (kind, theta, max(sd, _LEAST_DIRECTION_SD)), spot

    def _chance(
        self, landmark: Landmark, u: float, v: float, camera: Camera, in_world: CameraPose
    ) -> float:
        """The probability that a field landmark in plain view is found."""
        noise, field = self.noise, self._oracle.scene.field
        assert field is not None
        range2 = (landmark.x - in_world.x) ** 2 + (landmark.y - in_world.y) ** 2
        thickness_px = camera.fy * max(in_world.z, 1e-3) * field.line_width / max(range2, 1e-6)
        needed_px = noise.half_seen_px * (_MARK_NEEDS_THICKER if landmark.kind == "mark" else 1)
        chance = (1 - noise.miss_probability) / (1 + (needed_px / thickness_px) ** _FADE_POWER)
        inside_px = min(u + 0.5, v + 0.5, camera.width - 0.5 - u, camera.height - 0.5 - v)
        if inside_px < 2 * noise.margin_px:
            chance *= inside_px / (2 * noise.margin_px)
        return chance

    def _invented(self, view: View) -> list[tuple[Label, Spot]]:
        """A Poisson number of false sightings, anywhere on the ground in range."""
        draw, camera, pose = self._false, view.camera, view.projection_pose
        invented = []
        least, product = math.exp(-self.noise.false_per_picture), next(draw)
        while product > least and self._oracle.scene.field:
            below_axis = math.atan2(pose.z, self.noise.max_range_m) - pose.pitch
            top = max(camera.cy + camera.fy * math.tan(min(max(below_axis, -1.5), 1.5)), 0.0)
            u, v = next(draw) * (camera.width - 1), top + next(draw) * (camera.height - 1 - top)
            kind, theta = _FALSE_KINDS[int(next(draw) * len(_FALSE_KINDS))], next(draw) * math.tau
            sd = max(math.radians(self.noise.direction_deg), _LEAST_DIRECTION_SD)
            label: Label = (
                (kind, None, None) if kind in ("mark", "post") else (kind, theta - math.pi, sd)
            )
            if top < camera.height - 1:
                invented.append((label, (u, v, self.noise.column_px, self.noise.row_px)))
            product *= next(draw)
        return invented
