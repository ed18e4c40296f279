"""The occupancy map, and the behaviours that explore on it."""

import math

import numpy as np
import pytest

from pitchlab.app import run_scenario
from pitchlab.autonomy import LoopStep
from pitchlab.autonomy.exploration import ExploreSettings, OccupancyMap
from pitchlab.core import (
    Camera,
    CameraPose,
    CapabilityError,
    FloorScan,
    InputError,
    Observation,
    Odometry,
    Pose2,
    Readings,
    View,
)
from pitchlab.estimation import Belief

POSE = CameraPose(z=0.4, pitch=0.2)
VIEW = View(Camera.from_hfov(320, 240, 1.0), POSE, POSE)
BEARINGS = np.linspace(-0.5, 0.5, 24)
QUICK = {"camera.sensor": "landmarks"}


class NoLandmarks:
    def landmarks(self):
        return ()


def step(odometry, ranges=2.5, believed=None, sd_m=0.1, rays=None):
    far = np.clip(np.broadcast_to(ranges, BEARINGS.shape), 0.6, 2.5)
    rays = np.column_stack([BEARINGS, 0 * far + 0.6, far, far < 2.5]) if rays is None else rays
    readings = Readings(
        Odometry(0.0, odometry), None, Observation(0.0, view=VIEW, floor=FloorScan(rays))
    )
    return LoopStep(readings, Belief(believed or odometry, np.diag([sd_m**2, sd_m**2, 0.0])))


def new_map():
    return OccupancyMap(ExploreSettings(), NoLandmarks(), 0.18)


def state_at(occupancy, x, y):
    return ["unknown", "free", "occupied"][
        occupancy.states.flat[occupancy.grid.cells_at(np.array([x, y]))]
    ]


def test_a_near_picture_overrules_a_far_one():
    occupancy = new_map()
    for _ in range(3):
        occupancy.update(step(Pose2(), 1.4 / np.cos(BEARINGS)))
    assert [state_at(occupancy, x, 0) for x in (0.3, 1.2, 1.45, 1.8)] == [
        "free",
        "free",
        "occupied",
        "unknown",
    ]
    assert not occupancy.seen.flat[occupancy.grid.cells_at(np.array([0.3, 0]))]
    occupancy.update(step(Pose2(0.8), 0.9 / np.cos(BEARINGS)))
    assert [state_at(occupancy, x, 0) for x in (1.45, 1.75)] == ["free", "occupied"]


def test_a_wall_below_the_picture_is_taken_to_be_close():
    occupancy = new_map()
    occupancy.update(step(Pose2(), 0.0))
    assert state_at(occupancy, 0.5, 0) == "occupied"
    assert occupancy.free_distances(Pose2(), 16, 2.0)[0] == 0


def test_the_map_grows_and_follows_a_loop_closure():
    occupancy, odometry = new_map(), Pose2()
    for k in range(60):  # straight on in truth, while odometry veers
        odometry @= Pose2.exp(0.2, 0, 0.006)
        occupancy.update(step(odometry, 0.6 / np.abs(np.sin(BEARINGS)), sd_m=0.02 * (k + 1)))
    assert state_at(occupancy, 8, 0) != "free"
    occupancy.update(step(odometry, believed=Pose2(12, 0, 0), sd_m=0.02))
    assert occupancy.redrawn == 1
    assert {state_at(occupancy, x, y) for x in range(1, 12) for y in (-0.3, 0.3)} == {"free"}
    walls = occupancy.obstacles
    assert len(walls) > 150 and np.abs(np.abs(walls[:, 1]) - 0.65).max() < 0.25


@pytest.mark.parametrize("ray", [(0, 0.6, 1e9, 1), (math.nan, 0.6, 1, 1), (0, -1, 1, 0), (0, 1, 2)])
def test_a_detectors_unsound_scan_is_refused(ray):
    with pytest.raises(InputError, match=r"FloorScan\.rays"):
        new_map().update(step(Pose2(), rays=np.array([ray], dtype=float)))


def test_a_sensor_without_scans_is_named():
    with pytest.raises(CapabilityError, match=r"camera\.floor_scan"):
        run_scenario("rollo-active-slam", settings={**QUICK, "camera.floor_scan": False})


@pytest.mark.parametrize(
    ("scenario", "world", "strategy"),
    [
        ("rollo", "easy-train-1", "nearest-frontier"),
        ("rollo", "easy-train-4", "frontier"),
        ("nao", "easy-train-1", "active"),
    ],
)
def test_an_easy_world_is_explored_without_a_collision(scenario, world, strategy):
    settings = {**QUICK, "world.field": world, "explore.strategy": strategy}
    scores = run_scenario(f"{scenario}-active-slam", settings=settings).scores
    assert (scores["success"], scores["collisions"]) == (1, 0)


def test_a_building_is_explored_from_pictures_and_its_log_replays(tmp_path):
    from pitchlab.app import replay

    settings = {"world.field": "easy-train-1", "explore.budget_s": 30, "log.pictures": "none"}
    result = run_scenario("rollo-active-slam", settings=settings, out=tmp_path / "run")
    assert result.scores["coverage"] > 0.3 and result.scores["collisions"] == 0
    assert result.scores["landmarks_matched"] >= 3 and result.scores["map_rmse_m"] < 0.05
    assert replay(tmp_path / "run").estimate.path.poses == pytest.approx(result.estimate.path.poses)


def test_active_needs_an_estimator_that_forecasts():
    with pytest.raises(InputError, match="`ekf` or `graph`"):
        run_scenario("rollo-active-slam", estimator="tag-kalman", settings=QUICK)
