"""How far each behaviour turns a simulated NAO past the heading that it wants."""

import math
from itertools import islice

import numpy as np

from pitchlab.app import Settings
from pitchlab.app.assembly import build_coverage_map, build_pipeline
from pitchlab.autonomy.exploration.go_to import GoTo
from pitchlab.autonomy.loop import Loop
from pitchlab.autonomy.pipeline import Pipeline
from pitchlab.autonomy.route import RouteFollower
from pitchlab.autonomy.settings import LoopSettings, RouteSettings
from pitchlab.autonomy.steering import Steering
from pitchlab.autonomy.step import Step
from pitchlab.core import Pose2
from pitchlab.estimation import Belief

BEHAVIOURS = ("waypoint", "heading", "go-to", "step")
_SETTLING_S = 8.0


class Oracle:
    """An estimator with no error, so that all overshoot is the controller's."""

    def __init__(self, robot):
        self.simulation = robot.simulation

    def update(self, readings):
        return Belief(self.simulation.pose_at(readings.time), 1e-6 * np.eye(3))

    def landmarks(self):
        return ()


def overshoot(robot, name, angle, period_s, seed=0):
    """The furthest turn past the goal, as a share of `angle`; negative if it stays short.

    The robot starts `angle` off a row of the planner's cells, so that a planned path is straight.
    """
    x, y, far_x = 0.05, 0.05, 2.55
    robot.simulation.reset(seed, (x, y, -angle))
    settings = Settings().changed({"world.field": "spl-2020", "start": (0, 0, 0)})
    pipeline = Pipeline(build_pipeline(settings).detector, Oracle(robot))
    if name == "step":
        behaviour = Step(Pose2(0, 0, angle), Steering(robot.limits, period_s))
    elif name == "go-to":
        coverage_map = build_coverage_map(settings, pipeline, robot.descriptor)
        behaviour = GoTo(coverage_map, robot, period_s, (far_x, y))
    else:
        route = RouteSettings(waypoints=((far_x, y) if name == "waypoint" else (x, y, 0),))
        behaviour = RouteFollower(route, robot.limits, period_s, robot.simulation.pose)

    def past_goal():
        if name == "step":
            return robot.odometry().pose.theta - angle
        pose = robot.simulation.pose
        return pose.theta - (0 if name == "heading" else math.atan2(y - pose.y, far_x - pose.x))

    steps = Loop(robot, pipeline, LoopSettings(period_s=period_s)).run(behaviour)
    count = round((abs(angle) / robot.limits.turn + _SETTLING_S) / period_s)
    shares = [past_goal() / angle for _ in islice(steps, count)]
    steps.close()
    robot.wait(1.5)
    return max(*shares, past_goal() / angle)
