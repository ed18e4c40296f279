"""What the filter expects of a return to a landmark, and tags in buildings."""

import numpy as np
import pytest

from pitchlab.core import (
    Camera,
    CameraPose,
    FloorScan,
    Observation,
    Odometry,
    Pose2,
    Readings,
    Sighting,
    View,
)
from pitchlab.estimation import EstimationSettings, EstimatorSetup, make_estimator

POSE = CameraPose(z=0.4, pitch=0.2)
VIEW = View(Camera.from_hfov(320, 240, 1.0), POSE, POSE)
# The forecast knows the odometry's errors, and takes the sensor to be calibrated.
CALIBRATED = dict.fromkeys(
    ("yaw_sd_deg", "focal_sd", "range_scale_sd", "range_offset_sd_m", "range_shape_sd"), 0
)
HOME, AWAY = (1, Pose2(1.2, 0.0, np.pi)), (2, Pose2(-7.2, 0.0, 0.0))


class Drive:
    """A robot with exact odometry, which sees the tags just ahead of it."""

    def __init__(self, *tags, **mapping):
        changes = {
            "method": "ekf",
            "calibration": CALIBRATED,
            "odometry.timing_sd_s": 0,
            "mapping": mapping,
        }
        self.estimator = make_estimator(EstimatorSetup(EstimationSettings().changed(changes)))
        self.pose, self.time, self.tags = Pose2(), 0.0, tags

    def step(self, move=(0, 0, 0), open_m=None):
        self.pose, self.time = self.pose @ Pose2(*move), self.time + 0.5
        seen = [(number, self.pose.between(place)) for number, place in self.tags]
        sightings = tuple(
            Sighting("tag", x, y, np.eye(2) * 0.03**2, id=number, theta=theta, theta_sd=0.028)
            for number, (x, y, theta) in seen
            if x < 1.3 and abs(y) < 0.6 * x
        )
        floor = open_m and FloorScan(
            np.array([(b, 0.6, open_m, 1) for b in np.linspace(-0.5, 0.5, 24)])
        )
        observation = Observation(self.time, sightings, view=VIEW, floor=floor)
        return self.estimator.update(Readings(Odometry(self.time, self.pose), None, observation))

    def look(self, times=4):
        for _ in range(times):
            self.step()

    def turn_and_go(self, metres):
        for move in [(0, 0, np.pi / 8)] * 8 + [(0.25, 0, 0)] * round(4 * metres):
            self.step(move)


def test_the_forecast_gain_is_what_the_filter_then_gains():
    def of_the_tags():
        forecast = drive.estimator.forecast()
        forecast._judge_by(forecast._firsts)  # the robot is no point that could be compared later
        return forecast

    drive = Drive(HOME, (3, Pose2(1.2, 0.5, np.pi)), AWAY, (4, Pose2(-7.2, 0.6, 0.0)))
    drive.look(20)
    drive.turn_and_go(6)
    drive.look(20)
    before, way_home = of_the_tags(), np.array([(x, 0.0) for x in np.arange(-5.5, 0.1, 0.5)])
    gain = before.gain_m2(way_home, 0)
    assert 0 < before.gain_m2(np.empty((0, 2)), 2) < gain / 20
    assert before.gain_m2(way_home, 0, ahead_m=8) > 2 * gain
    drive.turn_and_go(6)
    drive.look(20)
    assert before.variance_m2 - of_the_tags().variance_m2 == pytest.approx(gain, rel=0.1)
    assert gain > 0.01


@pytest.mark.parametrize(("wall_m", "lost"), [(0.7, False), (1.2, True)])
def test_a_tag_behind_a_wall_is_not_missed(wall_m, lost):
    drive = Drive(HOME)
    drive.look(30)
    drive.tags = ()
    assert any(drive.step(open_m=wall_m).lost for _ in range(30)) == lost


def test_where_ids_repeat_a_twin_is_a_landmark_of_its_own():
    def mapped(**mapping):
        drive = Drive(HOME, (1, Pose2(-2.2, 0.0, 0.0)), **mapping)
        drive.look(8)
        drive.turn_and_go(1)
        drive.look(12)
        return len(drive.estimator.landmarks())

    assert (mapped(), mapped(repeated_ids=True)) == (1, 2)
