"""Steering through NAOqi's 0.8 s from command to step."""

import math

import pytest
from overshoot import BEHAVIOURS, overshoot
from served import opened, served
from simulated import simulated

from pitchlab.app import run_scenario
from pitchlab.core import Pose2
from pitchlab.robots.command_lag import CommandLag
from pitchlab.sim.servers.truth import served_truth

LATE = {"noise.motion.command_delay_s": 0.8, "camera.sensor": "landmarks"}


def error_at_rest(robot, move):
    goal = robot.odometry().pose @ Pose2(*move)
    robot.move_by(*move)
    robot.wait(2.5)
    x, y, theta = goal.between(robot.odometry().pose)
    return math.hypot(x, y), abs(math.degrees(theta))


@pytest.mark.parametrize("kind", ["walk", "glide", "rollo"])
@pytest.mark.parametrize("delay_s", [0, 0.8])
def test_a_lag_is_noticed_only_where_there_is_one(kind, delay_s):
    with simulated(kind, {"noise.motion.command_delay_s": delay_s}) as robot:
        for period_s in (0.1, 0.45, 0.5, 1.0, 2.0):
            robot.simulation.reset(0)
            lag = CommandLag(robot.limits, lambda: robot.odometry().pose)
            while robot.time < 0.6:
                robot.drive(0.05, 0, 0.1)
                lag.note_command(robot.time, (0.05, 0, 0.1))
                robot.wait(period_s)
                lag.watch(robot.time)
            assert lag.lagging == (delay_s > 0 and kind != "rollo"), period_s
        if lag.lagging:
            assert lag.pending_motion(1.9, 2.0) == pytest.approx(Pose2.exp(0.055, 0, 0.11))


@pytest.mark.parametrize("name", BEHAVIOURS)
@pytest.mark.parametrize("period_s", [0.1, 0.5])
def test_turns_overshoot_by_less_than_a_tenth(name, period_s):
    for kind, angle in (("glide", 1.5), ("walk", -0.2)):
        with simulated(kind, LATE | {"noise.motion.turn_ratio": 1.3}) as robot:
            assert -0.2 < overshoot(robot, name, angle, period_s) < 0.1, kind


def test_without_the_prediction_they_overshoot(monkeypatch):
    monkeypatch.setattr(CommandLag, "pending_motion", lambda *_: None)
    with simulated("glide", LATE) as robot:
        assert overshoot(robot, "waypoint", 0.2, 0.5) > 0.4


@pytest.mark.parametrize("kind", ["walk", "glide"])
def test_move_by_ends_at_its_goal_from_rest_and_from_a_walk(kind):
    with simulated(kind, noise="real") as robot:
        errors = [error_at_rest(robot, (0.1, -0.05, 0.6))]
        robot.drive(0.09, 0, 0.3)
        robot.wait(2)
        errors.append(error_at_rest(robot, (0.03, 0, -0.1)))
    assert all(metres < 0.02 and degrees < 3 for metres, degrees in errors)


def test_so_it_does_through_the_driver_which_also_learns_the_faults():
    with (
        served("nao", "--fast", "--noise", "real") as server,
        simulated("walk", noise="real") as twin,
    ):
        for fraction in (1, 0.5):
            with opened(server.address, {"speed_fraction": fraction}) as robot:
                metres, degrees = error_at_rest(robot, (0.1, 0, 0.3))
                assert metres < 0.02 and degrees < 3
                assert served_truth(robot).faults() == twin.simulation.faults()


def test_a_route_stops_on_a_waypoint_with_a_heading():
    route = {"route.waypoints": [[0.8, -0.8, 2.0], [0.7, -0.5, 0.0]], "route.laps": 1}
    changes = LATE | route | {"loop.max_time_s": 90}
    result = run_scenario("nao-field", estimator="ekf", noise="none", settings=changes)
    path = result.estimate.path
    end = result.settings.world.start_pose @ Pose2(*path.poses[-1])
    assert path.times[-1] < 80 and end == pytest.approx((0.7, -0.5, 0), abs=0.04)
