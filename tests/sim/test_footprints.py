"""Bodies that slide along solids without the physics engine."""

import math

import numpy as np
import pytest
from simulated import simulated

from pitchlab.sim.scene import WorldSettings, build_scene
from pitchlab.sim.scene.footprints import distances, first_hit, slide_disc

KINEMATIC = {"rollo.body": "kinematic"}
WALL = {"world.obstacles": [{"x_m": 1.0, "y_m": 0.0, "size_m": (0.2, 4.0, 0.5)}]}


@pytest.fixture(scope="module")
def outlines():
    return build_scene(WorldSettings(field="medium-ood-0")).footprints.below(0.5, solid=True)


def test_a_disc_never_enters_a_solid_and_goes_straight_where_it_meets_none(outlines):
    rng, (x, y, _), touches = (
        np.random.default_rng(0),
        WorldSettings(field="medium-ood-0").start_pose,
        0,
    )
    for dx, dy in rng.normal(0, 0.5, (400, 2)):
        to_x, to_y = x + dx, y + dy
        x, y, gap, touched = slide_disc(outlines, x, y, to_x, to_y, 0.18)
        assert gap == pytest.approx(distances(outlines, x, y).min(), abs=0.002) and gap > 0.17
        assert touched or (x, y) == pytest.approx((to_x, to_y))
        touches += touched
    assert 50 < touches < 350


def test_a_ray_ends_on_the_first_outline(outlines):
    x, y, _ = WorldSettings(field="medium-ood-0").start_pose
    for angle in np.linspace(0, math.tau, 40):
        dx, dy = 30 * math.cos(angle), 30 * math.sin(angle)
        share = first_hit(outlines, np.arange(len(outlines)), x, y, dx, dy)
        along = [
            distances(outlines, x + t * dx, y + t * dy).min() for t in np.linspace(0, share, 20)
        ]
        assert along[-1] == pytest.approx(0, abs=1e-6) and min(along[:-1]) > 0


def test_a_gliding_robot_passes_under_an_arch_but_not_through_its_legs(tmp_path):
    quads = [[(0, y, z) for y, z in quad] for quad in (
        ((-1, 0), (-0.4, 0), (-0.4, 1), (-1, 1)), ((0.4, 0), (1, 0), (1, 1), (0.4, 1)),
        ((-1, 1), (1, 1), (1, 1.2), (-1, 1.2)),
    )]  # fmt: skip
    text = "".join("".join(f"v {x} {y} {z}\n" for x, y, z in q) + "f -4 -3 -2 -1\n" for q in quads)
    (tmp_path / "arch.obj").write_text(text)
    arch = {"world.meshes": [{"file": str(tmp_path / "arch.obj"), "x_m": 0.5, "y_m": 0.0}]}
    for y, passes in ((0.0, True), (0.7, False)):
        with simulated("glide", {**arch, "world.start": (0, y, 0)}) as robot:
            robot.move_by(1.0, 0, 0)
            assert (robot.simulation.pose.x > 0.9) == passes


def driven(changes, noise="none", seed=0, plan=((0.3, 0.0, 3.0), (0.2, 0.6, 3.0))):
    with simulated("rollo", changes, noise, seed) as robot:
        for forward, turn, seconds in plan:
            robot.drive(forward, 0.0, turn)
            robot.wait(seconds)
        return robot.simulation.pose, robot.odometry().pose, robot.simulation


@pytest.mark.parametrize("seed", range(3))
def test_the_kinematic_body_has_the_dynamic_ones_faults(seed):
    steady = {
        "noise.rollo.slip_m_per_sqrt_m": 0,
        "noise.rollo.patch_count": 0,
        "noise.motion.pushes_per_s": 0,
    }
    (pose, odometry, _), (ours, our_odometry, simulation) = (
        driven(steady | body, "harsh", seed) for body in ({}, KINEMATIC)
    )
    assert not simulation.body.world.uses_engine
    assert ours == pytest.approx(pose, abs=0.015) and our_odometry == pytest.approx(
        odometry, abs=0.015
    )
    assert max(np.abs(np.subtract(ours, our_odometry))) > 0.015


def test_against_a_wall_its_wheels_spin_and_odometry_is_fooled():
    pose, odometry, simulation = driven(KINEMATIC | WALL, plan=[(0.3, 0.0, 5.0)])
    assert simulation.colliding and pose.x == pytest.approx(0.9 - 0.18, abs=0.005)
    assert odometry.x > 1.4


def test_it_slips_on_a_patch_and_slides_after_a_push():
    patch = {"noise.rollo.patches": [(0.5, 0.1)], "noise.rollo.patch_radius_m": 0.1}
    for body in ({}, KINEMATIC):
        pose, odometry, _ = driven(patch | body, plan=[(0.3, 0.0, 3.0)])
        assert pose.theta > 0.2 and abs(odometry.theta) < 0.02
    push = {"events": [{"time_s": 0.1, "push_n_s": (0, 8)}]}
    dynamic, kinematic = (driven(push | body, plan=[(0, 0, 2.0)])[0].y for body in ({}, KINEMATIC))
    assert kinematic == pytest.approx(dynamic, rel=0.5) and dynamic > 0.05
