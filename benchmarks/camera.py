"""Speed of the simulated camera, and the picture-free sensor beside the real detector."""

import common  # isort: skip

import itertools
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pitchlab.app import connect
from pitchlab.core import Observation, Pose2, wrap_angle
from pitchlab.perception.methods import make_detector
from pitchlab.perception.settings import PerceptionSettings
from pitchlab.robots.nao import camera_model, camera_pose
from pitchlab.sim.bodies.physics import pybullet
from pitchlab.sim.camera import OfflineRenderer, RenderedFrame
from pitchlab.sim.camera.bullet import BulletRenderer
from pitchlab.sim.camera.cameras import SimulatedCameras
from pitchlab.sim.camera.landmarks import SimulatedLandmarkSensor
from pitchlab.sim.camera.mount import CameraState
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings, LandmarkNoise
from pitchlab.sim.scene import Scene, WorldSettings, build_scene

VIEWS, PICTURES = 12, 100
# A walking NAO that turns: every frame needs the rolling shutter's warp and a streak.
WALKING = (0.08, 0.05, 0.01, 0.15, 0.1, 0.4)


def random_views(scene: Scene, seed: int) -> Iterator[tuple[Pose2, tuple[float, float]]]:
    """Poses on the field and head angles."""
    rng = np.random.default_rng(seed)
    assert scene.field
    x_min, y_min, x_max, y_max = scene.field.bounds
    while True:
        x, y, theta = rng.uniform((x_min, y_min, -math.pi), (x_max, y_max, math.pi)).tolist()
        yield Pose2(x, y, theta), (rng.uniform(-0.8, 0.8), rng.uniform(0.0, 0.35))


class Tour:
    """A mount that gives the next of `VIEWS` views whenever it is asked."""

    def __init__(self, scene: Scene, width: int = 320) -> None:
        self.time, self.states = 0.0, []
        self.camera_models = {"top": camera_model("v3.2", width, width * 3 // 4)}
        for pose, head in itertools.islice(random_views(scene, 0), VIEWS):
            on_robot = camera_pose("v3.2", "top", *head)
            self.states.append(CameraState(on_robot.in_world(pose), on_robot, pose, WALKING))
        self._next = itertools.cycle(self.states)

    def camera_state(self, name: str, time: float) -> CameraState:
        return next(self._next)


def captures(scene: Scene, preset: str, width: int = 320) -> Callable[[], object]:
    noise = CameraNoise().changed(CameraNoise.PRESETS[preset])
    cameras = SimulatedCameras(scene, Tour(scene, width), CameraSettings(), noise, 0)
    return lambda: [cameras.capture("top").time for _ in range(VIEWS)]


def speed() -> None:
    rows = []
    for room, clutter in (("cluttered", 1.0), ("bare", 0.0)):
        scene = build_scene(WorldSettings(clutter=clutter), 0)
        peer, tour = BulletRenderer(scene), Tour(scene)

        def bare_pybullet(peer: BulletRenderer = peer, tour: Tour = tour) -> None:
            for state in tour.states:
                flags = pybullet.ER_NO_SEGMENTATION_MASK
                peer.camera_image(tour.camera_models["top"], state.in_world, flags)

        rivals = {preset: captures(scene, preset) for preset in ("none", "default", "harsh")}
        took = common.cpu_seconds({"peer": bare_pybullet, **rivals}, rounds=9)
        peer.close()
        for preset, target in (("none", "25x"), ("default", "12x"), ("harsh", "")):
            times = (f"{1e3 * took[name] / VIEWS:.2f}" for name in (preset, "peer"))
            rows.append((room, preset, *times, target, f"{took['peer'] / took[preset]:.0f}x"))
    header = ("room", "noise", "capture, ms", "PyBullet, ms", "target", "measured")
    common.print_table("A 320x240 capture in a tight loop", header, rows)


def between_steps() -> None:
    """As a program gets it: the robot walks between pictures, and so the caches are cold."""
    rows = []
    for preset in ("none", "default", "real"):
        with connect("sim:nao", seed=1, noise=preset) as robot:
            peer, took = BulletRenderer(robot.simulation.scene), defaultdict(list)
            robot.look(0.0, 0.2)
            robot.drive(0.06, 0.0, 0.15)
            for _ in range(PICTURES):
                lens, view = robot.cameras.models["top"], robot.camera_state("top", robot.time)
                flags = pybullet.ER_NO_SEGMENTATION_MASK
                calls = (robot.capture, partial(peer.camera_image, lens, view.in_world, flags))
                for name, call in zip(("capture", "peer"), calls, strict=True):
                    robot.wait(0.25)
                    start = time.process_time()
                    call()
                    took[name].append(time.process_time() - start)
            peer.close()
        ours, theirs = (statistics.median(took[name]) for name in ("capture", "peer"))
        rows.append((preset, f"{1e3 * ours:.2f}", f"{1e3 * theirs:.2f}", f"{theirs / ours:.0f}x"))
    header = ("noise", "capture, ms", "PyBullet, ms", "measured")
    common.print_table("`connect().capture()` at 320x240, between a NAO's steps", header, rows)


def scaling() -> None:
    scene, widths = build_scene(WorldSettings(), 0), (160, 320, 640, 1280)
    rivals = {f"{p} {w}": captures(scene, p, w) for w in widths for p in ("none", "default")}
    took = common.cpu_seconds(rivals, rounds=7)
    rows = [
        (
            f"{w}x{w * 3 // 4}",
            *(
                f"{1e9 * took[f'{p} {w}'] / VIEWS / (w * w * 0.75):.1f}"
                for p in ("none", "default")
            ),
        )
        for w in widths
    ]
    common.print_table("Cost of a pixel, ns", ("size", "no noise", "default noise"), rows)


def small_costs() -> None:
    scene, world = build_scene(WorldSettings(), 0), WorldSettings()
    sensor = SimulatedLandmarkSensor(scene, Tour(scene), CameraNoise(), LandmarkNoise(), 0)
    calls = 10 * VIEWS
    took = common.cpu_seconds(
        {
            "picture-free sensor": lambda: [sensor.sense().time for _ in range(calls)],
            "building a scene": lambda: [build_scene(world, seed).start for seed in range(calls)],
        },
        rounds=7,
    )
    rows = [(name, f"{1e3 * seconds / calls:.3f}") for name, seconds in took.items()]
    common.print_table("Other costs", ("call", "ms"), rows)


def tally(rendered: RenderedFrame, observation: Observation, into: dict[str, list[float]]) -> None:
    """Add one picture's hits and errors."""
    unmatched = list(observation.sightings)
    for true in rendered.landmarks:
        near = [
            s for s in unmatched if s.kind == true.kind and math.dist((s.u, s.v), true[1:3]) < 8
        ]
        band = "within 3 m" if math.hypot(true.x, true.y) < 3 else "beyond 3 m"
        into[f"share found {band}"].append(bool(near))
        for found in near[:1]:
            unmatched.remove(found)
            into["rms of u, px"].append(found.u - true.u)
            into[f"rms of {'a post' if true.kind == 'post' else 'other'} v, px"].append(
                found.v - true.v
            )
            if found.theta is not None and true.theta is not None:
                error = wrap_angle(4 * (found.theta - true.theta)) / 4
                into["rms of direction, degrees"].append(math.degrees(error))
    into["false sightings a picture"].append(len(unmatched))
    into["lines a picture"].append(len(observation.lines))
    if observation.sightings and observation.view:
        error = observation.view.projection_pose.pitch - rendered.true_pose.pitch
        into["rms of corrected pitch, degrees"].append(math.degrees(error))


def likeness() -> None:
    detector = make_detector(PerceptionSettings())
    tallies: list[dict[str, list[float]]] = [defaultdict(list), defaultdict(list)]
    for seed in range(100, 124):
        field = ("spl-2012-half", "spl-2012", "spl-2020")[seed % 3]
        renderer = OfflineRenderer(
            WorldSettings(field=field), seed=seed, nao_version=("v3.2", "v5")[seed % 2]
        )
        for pose, head in itertools.islice(random_views(renderer.scene, seed), 100):
            rendered = renderer.render(pose, head)
            tally(rendered, detector.detect(rendered.frame), tallies[0])
            tally(rendered, renderer.sense(pose, head), tallies[1])

    def summary(name: str, values: list[float]) -> str:
        return f"{np.sqrt(np.mean(np.square(values))) if 'rms' in name else np.mean(values):.3f}"

    rows = [(name, *(summary(name, t[name]) for t in tallies)) for name in sorted(tallies[0])]
    header = ("over 2,400 views", "detector on pictures", "picture-free sensor")
    common.print_table("The picture-free sensor's defaults", header, rows)


if __name__ == "__main__":
    between_steps()
    speed()
    scaling()
    small_costs()
    likeness()
