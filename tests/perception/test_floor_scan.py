"""Scans of the floor, from pictures and from the picture-free sensor."""

import math

import numpy as np
import pytest

from pitchlab.app import connect
from pitchlab.core import Observation
from pitchlab.perception import FloorScanner
from pitchlab.sim.scene.footprints import first_hit

ROLLO = {"rollo.camera": True, "rollo.body": "kinematic", "camera.width": 160, "camera.height": 120}
LEVEL = {
    f"noise.camera.{key}": 0 for key in ("tilt_bias_deg", "pitch_jitter_deg", "roll_jitter_deg")
}


class Blind:
    def detect(self, frame):
        return Observation(frame.time)


def true_ranges(simulation, bearings):
    outlines, (x, y, theta) = simulation.scene.footprints.below(0.3), simulation.pose
    ends = [(9 * math.cos(theta + b), 9 * math.sin(theta + b)) for b in bearings]
    return np.array([9 * first_hit(outlines, np.arange(len(outlines)), x, y, *end) for end in ends])


def scans(world, sensor, changes=LEVEL, noise="default", count=25):
    """Rows of near, far, blocked and the true range, from random places."""
    settings = {**ROLLO, **changes, "world.field": world, "camera.sensor": sensor}
    rng, scanner, rows = np.random.default_rng(0), FloorScanner(Blind()), []
    with connect("sim:rollo", noise=noise, settings=settings) as robot:
        for _ in range(count):
            robot.wait(0.1)
            seen = (
                scanner.detect(robot.capture())
                if sensor == "pictures"
                else robot.landmark_sensor.sense()
            )
            rays = seen.floor.rays
            rows.append(np.column_stack([rays[:, 1:], true_ranges(robot.simulation, rays[:, 0])]))
            robot.simulation.kidnap(robot.simulation.free_pose(rng))
    return np.vstack(rows).T


@pytest.mark.parametrize("sensor", ["pictures", "landmarks"])
@pytest.mark.parametrize("world", ["easy-test-0", "medium-test-1", "hard-ood-0"])
def test_a_scan_finds_the_walls(world, sensor):
    near, far, blocked, true = scans(world, sensor)
    plain, blind = (true > near + 0.1) & (true < 1.8), true < near - 0.05
    assert plain.sum() > 100 and blocked[plain].mean() > 0.95
    assert np.percentile(np.abs(far / true - 1)[plain], 85) < 0.12
    assert np.mean(far[blind] < near[blind] + 0.1) > 0.8
    assert (far[true > 3.2] > 2.0).mean() > 0.9


def test_painted_lines_are_floor():
    settings = {**ROLLO, "world.field": "spl-2020", "world.clutter": 0, "world.start": (-1, -1, 0)}
    scanner, blocked = FloorScanner(Blind()), []
    with connect("sim:rollo", settings=settings) as robot:
        for pose in np.random.default_rng(0).uniform((-1.2, -0.5, -3), (1.2, 0.5, 3), (25, 3)):
            rays = scanner.detect(robot.capture()).floor.rays
            blocked += (rays[:, 2] < 1.8).tolist()
            robot.wait(0.1)
            robot.simulation.kidnap(pose)
    assert np.mean(blocked) < 0.02


@pytest.mark.parametrize("sensor", ["pictures", "landmarks"])
def test_a_wrong_pitch_stretches_the_scan_as_geometry_says(sensor):
    _, far, _, true = scans("easy-test-0", sensor, {"noise.camera.pitch_offset_deg": 3}, "none", 10)
    plain = (true > 0.9) & (true < 1.4)
    expected = 0.4 / np.tan(np.arctan(0.4 / true[plain]) - math.radians(3))
    assert np.median(far[plain] / expected) == pytest.approx(1, abs=0.04)
