"""Readings with known truth, made without the simulator so that any fault can be put in."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pitchlab.core import (
    Camera,
    CameraPose,
    Landmark,
    LineSighting,
    Observation,
    Odometry,
    Pose2,
    Readings,
    Sighting,
    TiltMeasurement,
    Trajectory,
    View,
    field_named,
    ground_to_pixels,
    pixels_to_ground,
    wrap_angle,
)
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.estimation.metrics import absolute_error, map_error
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.hardware.datasets.landmark_logs import polar_covariance

FIELD = field_named("spl-2012-half")
HALF_FIELD = FIELD.landmarks
CAMERA = Camera.from_hfov(320, 240, math.radians(47.8))
PERIOD_S = 0.5


def oval(steps=300, laps=1.3):
    """A path around the half field."""
    angle = np.linspace(0, math.tau * laps, steps)
    x, y = 1.3 + 0.8 * np.sin(angle), -1.1 * np.cos(angle)
    heading = np.arctan2(1.1 * np.sin(angle), 0.8 * np.cos(angle))
    return Trajectory(PERIOD_S * np.arange(steps), np.column_stack([x, y, heading]))


def ring(kind="point", ids=range(8), radius=2.5):
    """Landmarks at uneven places around the oval, facing its middle."""
    angles = [math.tau * (i + 0.3 * math.sin(7 * i)) / len(ids) for i in range(len(ids))]
    return tuple(
        Landmark(
            kind,
            1.3 + radius * math.cos(a),
            radius * math.sin(a),
            wrap_angle(a + math.pi) if kind == "tag" else None,
            name,
        )
        for a, name in zip(angles, ids, strict=True)
    )


@dataclass
class SweepingCamera:
    """A NAO's camera on a sweeping head, with the jitter that the settings assume."""

    bias_deg: float = 1.0
    false_share: float = 0.0
    recall: float = 0.85
    measures_tilt: bool = False
    yaw_deg: float = 0.0
    focal_ratio: float = 1.0
    height_ratio: float = 1.0
    head_lag_steps: float = 0.0
    """By how many pictures the believed head angle is late."""
    yaw_jitter_deg: float = 0.7
    name: str = "top"
    lines: tuple = ()
    """Pairs of points on the ground."""

    def __call__(self, rng, index, pose, landmarks):
        yaw, true_yaw = (
            1.05 * (2 / math.pi) * math.asin(math.sin(at * math.pi / 6))
            for at in (index, index - self.head_lag_steps)
        )
        believed = CameraPose(0.05, 0.0, 0.5, 0.0, 0.3, yaw)
        tilt = np.radians([self.bias_deg + rng.uniform(-2, 2), rng.normal(0, 0.7)])
        true_yaw += math.radians(rng.normal(self.yaw_deg, self.yaw_jitter_deg))
        true = believed._replace(z=0.5 * self.height_ratio, yaw=true_yaw).tilted(*tilt)
        true = true.carried_by(pose)
        lens = replace(CAMERA, fx=self.focal_ratio * CAMERA.fx, fy=self.focal_ratio * CAMERA.fy)
        pixels = ground_to_pixels(lens, true, np.reshape([(m.x, m.y) for m in landmarks], (-1, 2)))
        found = []
        for mark, pixel in zip(landmarks, pixels, strict=True):
            near = math.hypot(mark.x - pose.x, mark.y - pose.y) < 3.5
            if near and CAMERA.contains(pixel) and rng.random() < self.recall:
                theta = None if mark.theta is None else mark.theta - pose.theta + rng.normal(0, 0.1)
                found.append((mark.kind, pixel + rng.normal(0, 1, 2), theta))
                if rng.random() < self.false_share:
                    kind = rng.choice(["L", "T", "X", "mark", "post"])
                    found.append((str(kind), rng.uniform((0, 60), (320, 240)), None))
        sightings = []
        for kind, pixel, theta in found:
            cast = pixels_to_ground(CAMERA, believed, pixel)
            own = cast.own_covariances(np.eye(2))[0]
            total = own + cast.tilt_covariances(np.diag(np.radians([1.5, 0.5]) ** 2))[0]
            sightings.append(Sighting(kind, *cast.points[0], total, own, theta=theta, theta_sd=0.1))
        lines = []
        for start, end in self.lines:
            points = np.linspace(start, end, 40)
            pixels = ground_to_pixels(lens, true, points)
            pixels = pixels[CAMERA.contains(pixels) & (np.hypot(*(points - pose[:2]).T) < 3)]
            if len(pixels) > 4:
                cast = pixels_to_ground(CAMERA, believed, rng.normal(pixels[[0, -1]], 0.5))
                lines.append(LineSighting(cast.points, cast.own_covariances(0.25 * np.eye(2))))
        view = View(CAMERA, believed, believed, camera_name=self.name)
        if self.measures_tilt:
            view = replace(
                view, tilt=TiltMeasurement(*rng.normal(tilt, 0.005), np.eye(2) / 0.005**2)
            )
        return Observation(index * PERIOD_S, tuple(sightings), tuple(lines), view)


@dataclass
class RangeSensor:
    """Range and bearing, and the direction of landmarks that have one."""

    half_fov: float = 0.9
    depth: bool = False
    flipped_share: float = 0.0
    wrong_id_share: float = 0.0

    def __call__(self, rng, index, pose, landmarks):
        sightings = []
        for mark in landmarks:
            seen = pose.between(Pose2(mark.x, mark.y, mark.theta or 0.0))
            bearing = math.atan2(seen.y, seen.x)
            if abs(bearing) > self.half_fov:
                continue
            distance = seen.x if self.depth else math.hypot(seen.x, seen.y)
            distance, bearing = distance + rng.normal(0, 0.03), bearing + rng.normal(0, 0.01)
            theta = seen.theta + rng.normal(0, 0.05) + (rng.random() < self.flipped_share)
            name = rng.choice(landmarks).id if rng.random() < self.wrong_id_share else mark.id
            sightings.append(
                Sighting(
                    mark.kind,
                    distance * math.cos(bearing),
                    distance * math.sin(bearing),
                    polar_covariance(distance, bearing, 0.03, 0.01),
                    id=name,
                    theta=None if mark.theta is None else theta,
                    theta_sd=0.05,
                )
            )
        return Observation(index * PERIOD_S, tuple(sightings))


@dataclass
class Run:
    """`scale` and `veer` are true against counted motion; `jumps` spoil single steps."""

    seed: int = 0
    sensor: object = field(default_factory=SweepingCamera)
    landmarks: tuple = HALF_FIELD
    truth: Trajectory = field(default_factory=oval)
    scale: float = 1.04
    veer: float = 0.05
    crab: float = 0.0
    jumps: dict = field(default_factory=dict)
    blind: range = range(0)

    def readings(self):
        rng = np.random.default_rng(self.seed)
        odometry = Pose2()
        for index, time in enumerate(self.truth.times.tolist()):
            pose = self.truth.pose(index)
            step = self.truth.pose(max(index - 1, 0)).between(pose)
            metres = math.hypot(step.x, step.y)
            noise = rng.normal(0, (0.015, 0.015, 0.028)) * math.sqrt(metres)
            step = Pose2(*Pose2(0, 0, -self.crab).transform(step[:2]), step.theta)
            counted = np.array(step) / (self.scale, self.scale, 1) + noise
            counted[2] -= self.veer * counted[0]
            odometry = odometry @ Pose2(*counted.tolist()) @ self.jumps.get(index, Pose2())
            seen = None if index in self.blind else self.sensor(rng, index, pose, self.landmarks)
            yield Readings(Odometry(time, odometry), observation=seen)

    def estimate(self, method, changes=None, field=None):
        return estimate(self.readings(), method, changes, field)


def build(method, changes=None, field=None):
    settings = EstimationSettings(method=method).changed(changes or {})
    return make_estimator(EstimatorSetup(settings, field=field))


def estimate(readings, method, changes=None, field=None):
    estimator = build(method, changes, field)
    for reading in readings:
        estimator.update(reading)
    return estimator.finish()


def errors(run, result):
    """Of the path and the map, after a rigid fit."""
    path = absolute_error(result.path, run.truth)
    return path, map_error(result.landmarks, run.landmarks, path.estimate_in_truth)


def final_error_m(run, result):
    last = run.truth.pose(0).between(run.truth.pose(-1))
    return math.dist(last[:2], result.path.pose(-1)[:2])
