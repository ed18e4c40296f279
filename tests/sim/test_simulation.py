import math
import subprocess
import sys
import weakref

import numpy as np
import pytest
from simulated import KINDS, simulated

from pitchlab.core import InputError, PitchlabError
from pitchlab.sim.bodies.physics import Physics, pybullet
from pitchlab.sim.settings import NOISE_PRESETS, SimSettings, noise_preset
from pitchlab.sim.simulated import simulate

BUSY = {
    "world.obstacles": [{"x_m": 0.35, "y_m": 0.1, "size_m": [0.1, 0.1, 0.5]}],
    "camera.sensor": "landmarks",
    "rollo.camera": True,
    "mocap.enabled": True,
    "events": [{"time_s": 1, "set": {"noise.motion.scale_sd": 0.1, "world.obstacles": []}}],
}


def episode(robot, between=lambda: None):
    """Everything that a short run reports."""
    record = []
    for _ in range(5):
        robot.drive(0.3, 0, 0.1)
        robot.wait(0.5)
        between()
        seen = [(s.x, s.y) for s in robot.landmark_sensor.sense().sightings]
        record += [robot.simulation.pose, robot.odometry().pose, robot.motion_capture.poll(), seen]
    return record


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_run_whatever_came_before_or_runs_beside(kind):
    with simulated(kind, BUSY, "default", seed=1) as robot:
        first = episode(robot)
        robot.simulation.reset(2)
        assert episode(robot) != first
        robot.simulation.reset(1)
        assert episode(robot) == first
        robot.simulation.reset(1)
        with simulated("walk" if kind == "rollo" else "rollo") as other:
            other.drive(0.05, 0, 0.3)
            assert episode(robot, lambda: other.wait(0.1)) == first


@pytest.mark.parametrize("kind", KINDS)
def test_a_kidnap_happens_on_time_and_unknown_to_odometry(kind):
    with simulated(kind, {"events": [{"time_s": 0.7, "kidnap": (2, -1, 3)}]}) as robot:
        robot.wait(1)
        assert robot.simulation.pose_at(0.68) == pytest.approx((0, 0, 0), abs=2e-3)
        assert robot.simulation.pose_at(0.7) == pytest.approx((2, -1, 3), abs=2e-3)
        assert robot.odometry().pose == pytest.approx((0, 0, 0), abs=1e-6)


def test_random_places_are_free_and_on_the_field():
    for name in ("spl-2012-half", "tag-arena"):
        box = {"x_m": 1, "y_m": 0, "size_m": [1, 2, 1]}
        with simulated("glide", {"world.field": name, "world.obstacles": [box]}) as robot:
            for _ in range(30):
                robot.simulation.kidnap()
                x, y, _ = robot.simulation.pose
                assert robot.simulation.scene.clearance(x, y) > 0.3
                assert abs(x) < 3 and abs(y) < 2


def test_changes_act_at_once():
    with simulated("glide", {"camera.width": 64, "camera.height": 48}) as robot:
        simulation, clean = robot.simulation, robot.capture().image.astype(float)
        simulation.change({"noise.camera.sensor_levels": 10, "mocap.enabled": True})
        robot.wait(0.1)
        assert np.std(robot.capture().image - clean) == pytest.approx(10, rel=0.2)
        assert len(robot.motion_capture.poll()) == 2
        simulation.change({"world.obstacles": [{"x_m": 0.4, "y_m": 0, "size_m": [0.1, 2, 1]}]})
        robot.drive(0.09, 0, 0)
        robot.wait(4)
        assert simulation.colliding and robot.capture().image[..., 0].std() < 15
        simulation.change({"camera.width": 32, "mocap.enabled": False})
        assert robot.capture().image.shape == (48, 32, 3) and not robot.has("motion_capture")


def test_the_gait_and_the_wheels_can_change_in_a_run():
    events = [
        {"time_s": 1, "set": {"nao.gait": "glide", "noise": {"rollo": {"wheelbase_ratio": 1.2}}}},
        {"time_s": 2, "set": {"nao.gait": "walk", "nao.version": "v5"}},
    ]
    with simulated("walk", {"events": events}) as robot:
        robot.move_by(0.3, 0, 0)
        robot.wait(2)
        assert robot.simulation.pose == pytest.approx((0.3, 0, 0), abs=0.015)
        assert robot.cameras.models["top"].hfov == pytest.approx(math.radians(60.9))
    with simulated("rollo", {"events": events}) as robot:
        robot.drive(0, 0, 0.6)
        robot.wait(3)
        turned = robot.simulation.pose.theta - robot.simulation.pose_at(2).theta
        assert turned == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": [{"time_s": 9, "set": {"noise.motion.scale": 1}}]}, "at 9 s.*scale_sd"),
        ({"events": [{"time_s": 9, "set": {"gui": True}}]}, "cannot change"),
        ({"events": [{"time_s": 9}]}, "needs"),
        ({"events": [{"time_s": 9, "kidnap": (4.525, 0.8, 0)}]}, "At 9 s.*from a solid"),
        ({"world.start": (4.525, 0.8, 0)}, "world.start.*from a solid"),
        ({"world.start": (40, 0, 0)}, "world.start.*room"),
    ],
)
def test_a_bad_scenario_is_refused_before_it_runs(changes, message):
    with pytest.raises(InputError, match=message):
        simulated("glide", changes)


def test_bad_calls_are_refused_and_change_nothing():
    with simulated("rollo") as robot:
        robot.wait(30)
        simulation = robot.simulation
        for call in (
            lambda: simulate("pepper"),
            lambda: noise_preset("loud"),
            lambda: robot.send((7, 7)),
            lambda: simulation.kidnap((0, math.nan, 0)),
            lambda: simulation.push(math.nan, 0),
            lambda: simulation.pose_at(1),
            lambda: simulation.pose_at(31),
            lambda: simulation.reset(-1),
            lambda: simulation.reset(0, (99, 0, 0)),
            lambda: simulation.change({"noise.rollo.motor_ratio": -1}),
        ):
            with pytest.raises(InputError):
                call()
        robot.move_by(0.1, 0, 0)
        assert robot.time > 30 and simulation.pose.x == pytest.approx(0.1, abs=0.005)


def test_presets_are_valid_and_ordered():
    none, default, harsh, real = (
        SimSettings().changed(noise_preset(name)) for name in NOISE_PRESETS
    )
    assert default == SimSettings()
    for branch in ("motion", "rollo", "mocap"):
        for key, middle in getattr(default.noise, branch):
            low, high = (getattr(getattr(s.noise, branch), key) for s in (none, harsh))
            assert low <= middle <= high and middle <= getattr(getattr(real.noise, branch), key), (
                key
            )


def test_a_closed_simulation_frees_its_client_and_cannot_reach_the_next_one():
    robot = simulated("walk")
    client = robot.simulation.body.world.physics.client
    robot.close()
    assert not pybullet.isConnected(client)
    successor = Physics()
    with pytest.raises(PitchlabError, match="closed"):
        robot.simulation.kidnap()
    assert successor.getNumBodies() == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_closed_robot_is_freed_without_the_garbage_collector(kind):
    with simulated(kind, BUSY) as robot:
        episode(robot)
        parts = [weakref.ref(part) for part in (robot, robot.simulation, robot.simulation.body)]
    del robot
    assert not any(part() for part in parts)


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 needs DISPLAY")
def test_a_window_without_a_display_is_a_clear_error(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match="DISPLAY"):
        simulated("glide", {"gui": True})


def test_pybullet_prints_nothing():
    code = (
        "from pitchlab.sim.simulated import simulate\n"
        "for name in ('nao', 'rollo'):\n"
        "    with simulate(name) as robot:\n"
        "        robot.move_by(0.02, 0, 0)\n"
        "print('done')"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert (result.stdout, result.stderr) == ("done\n", "")
