import math
from itertools import islice, pairwise

import numpy as np
import pytest

from pitchlab.app import Settings, connect
from pitchlab.app.assembly import build_pipeline
from pitchlab.autonomy.loop import Command, Loop
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.route import RouteFollower, head_sweep
from pitchlab.autonomy.settings import LoopSettings, RouteSettings
from pitchlab.autonomy.steering import Steering
from pitchlab.autonomy.step import Step
from pitchlab.core import Odometry, Pose2, Readings
from pitchlab.estimation import Belief
from pitchlab.robots import SpeedLimits

QUICK = {"nao.gait": "glide", "camera.sensor": "landmarks", "world.start": (1.0, 0.0, 0.0)}


def loop_on(robot, **settings):
    pipeline = build_pipeline(Settings().changed({"estimation.method": "ekf"}))
    return Loop(robot, pipeline, LoopSettings(**settings))


class Onward:
    def decide(self, step):
        return Command(0.05)


@pytest.mark.parametrize("address", ["sim:nao", "sim:rollo"])
def test_a_route_ends_on_its_last_waypoint(address):
    route = RouteSettings(waypoints=((1.6, 0.6), (0.8, 0.8, -2.0)))
    with connect(address, noise="none", settings=QUICK) as robot:
        follower = RouteFollower(route, robot.limits, 0.5, Pose2(1.0, 0.0, 0.0))
        assert len(list(loop_on(robot).run(follower))) < 200
        assert robot.simulation.pose == pytest.approx((0.8, 0.8, -2.0), abs=0.05)
        assert follower.progress == 1


@pytest.mark.parametrize("move", [Pose2(-0.3, 0, 0), Pose2(0, 0, 2.5)])
def test_a_step_moves_by_what_was_asked(move):
    with connect(noise="none", settings=QUICK) as robot:
        list(loop_on(robot).run(Step(move, Steering(robot.limits, 0.5))))
        assert robot.odometry().pose == pytest.approx(move, abs=0.02)


def test_the_robot_is_stopped_when_time_is_up_or_the_caller_leaves():
    with connect(noise="none", settings=QUICK) as robot:
        loop = loop_on(robot, max_time_s=2)
        assert len(list(loop.run(Onward()))) == 5
        assert loop.timed_out
        steps = loop.run(Onward())
        next(steps), next(steps)
        steps.close()
        before = robot.odometry().pose
        robot.wait(2)
        assert robot.odometry().pose == pytest.approx(before)


def test_dropped_and_late_pictures_never_turn_time_back():
    faults = {"noise.camera.drop_probability": 0.3, "noise.camera.late_probability": 0.5}
    with connect(settings={"nao.gait": "glide", **faults}) as robot:
        readings = [step.readings for step in loop_on(robot, max_time_s=15).run(Onward())]
    assert all(a.time < b.time for a, b in pairwise(readings))
    pictured = [r for r in readings if r.frame is not None]
    assert 5 < len(pictured) < len(readings)
    assert all(r.odometry.pose == r.frame.odometry_pose for r in pictured)


def test_pictures_older_than_a_period_are_used_again_after_a_dropped_one():
    slow = {"late_probability": 1.0, "late_s": 0.25, "drop_probability": 0.1}
    small = {"camera.width": 64, "camera.height": 48}
    with connect(settings={"nao.gait": "glide", "noise.camera": slow, **small}) as robot:
        loop = loop_on(robot, max_time_s=4, period_s=0.1)
        readings = [step.readings for step in loop.run(Onward())]
    assert all(a.time < b.time for a, b in pairwise(readings))
    assert 10 < sum(r.frame is not None for r in readings[-20:]) < 20


def test_the_head_sweeps_evenly_to_both_sides():
    yaws = list(islice(head_sweep(1.0, 0.25), 17))
    assert (min(yaws), max(yaws), yaws[0], yaws[16]) == (-1, 1, 0, 0)
    assert all(math.isclose(abs(step), 0.25) for step in np.diff(yaws))


def test_a_lost_robot_turns_one_circle_before_it_walks_on():
    route = RouteSettings(waypoints=((5.0, 0.0),))
    follower = RouteFollower(route, SpeedLimits(0.1, 0.1, 0.0, 0.4), 0.5)
    lost = LoopStep(Readings(Odometry(0.0, Pose2())), Belief(Pose2(), np.eye(3), lost=True))
    velocities = [follower.decide(lost)[:3] for _ in range(33)]
    assert velocities == [(0, 0, 0.4)] * 32 + [(0.1, 0, 0)]
