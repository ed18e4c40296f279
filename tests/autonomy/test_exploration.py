import math
from dataclasses import replace

import numpy as np
import pytest

from pitchlab.app import Settings, connect, run_scenario
from pitchlab.app.assembly import build_coverage_map, build_pipeline
from pitchlab.autonomy.exploration import Explorer, GoTo
from pitchlab.autonomy.exploration.free_space import (
    FreeSpace,
    free_space_of_field,
    free_space_of_landmarks,
)
from pitchlab.autonomy.exploration.grid import Grid
from pitchlab.autonomy.exploration.obstacle_detector import VisualObstacleDetector
from pitchlab.autonomy.exploration.planner import Planner
from pitchlab.autonomy.exploration.settings import ExploreSettings
from pitchlab.autonomy.exploration.shapes import NO_DISCS, clearance, rectangle
from pitchlab.autonomy.loop import Command, Loop
from pitchlab.core import (
    Camera,
    CameraPose,
    CapabilityError,
    Frame,
    InputError,
    Pose2,
    field_named,
    ground_to_pixels,
)
from pitchlab.hardware.pictures import read_picture
from pitchlab.sim.scene import build_scene

FIELD = field_named("spl-2012-half")
FAST = {"nao.gait": "glide", "camera.sensor": "landmarks", "estimation.method": "ekf"}
PICTURES = {"camera.sensor": "pictures"}


def explore(changes, **options):
    return run_scenario("nao-explore", settings=FAST | changes, **options)


def least_clearance(result):
    scene = build_scene(result.settings.world, result.settings.seed)
    return min(scene.clearance(x, y) for x, y, _ in result.truth.poses)


def on_carpet(result):
    return (
        clearance(result.truth.poses[:, :2].copy(), rectangle(FIELD.carpet), NO_DISCS) > 0
    ).all()


@pytest.fixture
def rig():
    """A robot, its loop and its coverage map."""
    robots = []

    def make(changes):
        settings = Settings().changed(FAST | changes)
        robots.append(connect(settings=FAST | changes))
        pipeline = build_pipeline(settings)
        return (
            robots[-1],
            Loop(robots[-1], pipeline, settings.loop),
            build_coverage_map(settings, pipeline, robots[-1].descriptor),
        )

    yield make
    for robot in robots:
        robot.close()


@pytest.mark.parametrize("seed", range(5))
def test_cells_in_view_are_those_that_the_camera_model_shows(seed):
    rng = np.random.default_rng(seed)
    camera = replace(Camera.from_hfov(320, 240, 1.0), distortion=(-0.2, 0.02, 0.001, 0.0, 0.0))
    pose = CameraPose(*rng.uniform((-2, -2, 0.3, -0.2, 0.3, -3), (2, 2, 0.6, 0.2, 0.9, 3)))
    grid = Grid.over((-3, -3, 3, 3))
    pixels = ground_to_pixels(camera, pose, grid.centres)
    near = np.linalg.norm(grid.centres - pose[:2], axis=1) <= 2
    seen = grid.in_view(camera, pose, 2.0)
    assert len(seen.cells) > 10
    assert seen.cells.tolist() == np.flatnonzero(camera.contains(pixels) & near).tolist()
    assert seen.pixels == pytest.approx(pixels[seen.cells])


def test_an_obstacle_hides_the_ground_behind_it():
    grid, camera = Grid.over((0, -1, 3, 1)), Camera.from_hfov(320, 240, 1.0)
    seen = grid.in_view(camera, CameraPose(z=0.5, pitch=0.4), 2.0, np.array([[1.0, 0.0, 0.15]]))
    before, behind, beside = grid.cells_at(np.array([(0.75, 0.05), (1.65, 0.05), (1.65, 0.55)]))
    assert [cell in seen.cells for cell in (before, behind, beside)] == [True, False, True]


@pytest.mark.parametrize("seed", range(5))
def test_planned_paths_never_touch_forbidden_ground(seed):
    rng = np.random.default_rng(seed)
    square = Pose2(0, 0, rng.uniform(0, 3)).transform(rectangle((-2, -2, 2, 2)))
    discs = np.column_stack(
        [rng.uniform(0.6, 1.6, (6, 2)) * rng.choice((-1, 1), (6, 2)), [0.1] * 6]
    )
    free_space = FreeSpace(square, square, discs, 0.3)
    planner = Planner.over(free_space, 0.0, 0.0)
    reachable = np.flatnonzero(np.isfinite(planner.costs))
    assert len(reachable) > 500
    for cell in reachable[::40]:
        path = planner.path_to(cell)
        assert free_space.clearance(path).min() >= 0
        assert np.abs(np.diff(path, axis=0)).max(initial=0) < 0.11


def test_the_way_out_from_behind_the_goal_is_round_the_net():
    free_space = free_space_of_field(ExploreSettings(), FIELD)
    planner = Planner.over(free_space, 3.62, 0.0)
    path = planner.path_to(planner.nearest(np.array([2.0, 0.0])))
    assert free_space.clearances(path)[1].min() + free_space.clearance_m > 0.15
    assert np.abs(path[:, 1]).max() > FIELD.post_y


@pytest.mark.parametrize("seed", range(5))
def test_ground_between_landmarks_is_carpet_before_the_field_is_placed(seed):
    rng = np.random.default_rng(seed)
    start = Pose2(*rng.uniform((-0.55, -2.55), (3.55, 2.55)))
    some = [FIELD.landmarks[i] for i in rng.choice(len(FIELD.landmarks), seed, replace=False)]
    walkable = free_space_of_landmarks(ExploreSettings(), start, some, NO_DISCS).walkable
    assert clearance(walkable, rectangle(FIELD.carpet), NO_DISCS).min() > 0


@pytest.mark.parametrize(
    "start", [(1.5, 0.0, 0.0), (-0.55, -2.55, -2.3), (3.55, 2.5, 0.8), (3.6, 0.0, 0.0)]
)
def test_it_sees_the_field_and_stops_from_any_start(start):
    result = explore({"world.start": start})
    assert result.ended_early is None
    assert result.scores["coverage"] >= 0.95
    assert result.scores["coverage_reckoned"] == pytest.approx(result.scores["coverage"], abs=0.02)
    assert result.scores["landmarks_matched"] >= 12
    assert result.scores["duration_s"] < 200
    assert on_carpet(result)
    assert least_clearance(result) > 0.15


def test_it_walks_round_what_it_sees_and_reports_it(tmp_path):
    result = explore(PICTURES | {"world.obstacles": [{"x_m": 1.2, "y_m": -0.6}]}, out=tmp_path)
    assert result.scores["coverage"] >= 0.95
    assert least_clearance(result) > 0.15
    found = result.estimate_in_truth.transform(result.explored.obstacles[:, :2])
    assert np.linalg.norm(found - (1.2, -0.6), axis=1).min() < 0.2
    assert "Share of the ground seen" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_keeps_to_an_area_and_clear_of_stated_obstacles():
    start = (0.3, -1.0, 0.3)
    told = {"explore.area": (0, -2, 3, 0), "explore.obstacles": [(1.2, -1.0, 0.2)], "start": start}
    result = explore(told | {"world.start": start})
    places = result.truth.poses[:, :2]
    assert result.scores["coverage_reckoned"] >= 0.95
    assert places[:, 1].max() < 0.1
    assert np.linalg.norm(places - (1.2, -1.0), axis=1).min() > 0.45


def test_it_ends_even_when_walled_in_by_what_it_cannot_see():
    walls = [
        {"x_m": 0.5 * x, "y_m": 0.5 * y, "size_m": (0.1 + abs(y), 0.1 + abs(x), 0.05)}
        for x, y in ((1, 0), (-1, 0), (0, 1), (0, -1))
    ]
    result = explore({"world.obstacles": walls, "world.start": (0, 0, 0), "loop.max_time_s": 900})
    assert result.ended_early is None
    assert result.scores["coverage"] < 0.95


def test_with_nothing_to_go_by_it_only_looks_round():
    result = explore({"noise.landmarks.miss_probability": 1})
    assert np.ptp(result.truth.poses[:, :2], axis=0).max() < 0.25
    assert "do not tell how far" in result.explored.outcome


def test_rollo_explores_too_if_it_has_a_camera():
    assert explore({"rollo.camera": True}, robot="sim:rollo").scores["coverage"] >= 0.95
    with pytest.raises(CapabilityError, match=r"rollo\.camera"):
        explore({}, robot="sim:rollo")


@pytest.mark.parametrize("area", [(10, 10, 12, 12), (2, 0, 1, 1)])
def test_an_impossible_area_is_refused(area):
    with pytest.raises(InputError, match=r"explore\.area"):
        explore({"explore.area": area})


def test_an_explorer_can_take_over_in_mid_run(rig):
    robot, loop, coverage_map = rig({})
    for _ in range(20):
        step = loop.step(Command(0.08, 0.0, 0.1, head=(0.0, 0.3)))
        coverage_map.update(step)
    looks = coverage_map.looks.copy()
    coverage_map.update(step)
    assert (coverage_map.looks == looks).all()
    assert coverage_map.frontier().any()
    explorer = Explorer(coverage_map, robot, 0.5)
    list(loop.run(explorer))
    assert explorer.progress > 0.95
    assert not coverage_map.frontier().any()


@pytest.mark.parametrize("told", [True, False])
def test_go_to_passes_round_a_post(rig, told):
    start = Pose2(2.3, 0.0, 0.8)
    robot, loop, coverage_map = rig({"world.start": start, "start": start if told else None})
    walk = GoTo(coverage_map, robot, 0.5, start.between(Pose2(3.1, 1.5))[:2])
    gaps = [math.dist(robot.simulation.pose[:2], (3.0, 0.7)) for _ in loop.run(walk)]
    assert (walk.outcome, walk.progress) == ("It has arrived.", 1)
    assert math.dist(robot.simulation.pose[:2], (3.1, 1.5)) < 0.15
    assert min(gaps) > 0.3


def test_go_to_stops_short_of_the_carpets_edge(rig):
    robot, loop, coverage_map = rig({"world.start": (1.5, 1.5, math.pi / 2)})
    walk = GoTo(coverage_map, robot, 0.5, (5.0, 0.0))
    list(loop.run(walk))
    assert "short" in walk.outcome
    assert 2.0 < robot.simulation.pose.y < 2.45


def test_real_carpet_and_lines_are_open_and_the_room_is_not(real_data):
    camera = Camera.from_hfov(320, 240, math.radians(60))
    pose, grid = CameraPose(z=0.49, pitch=math.radians(14.5)), Grid.over((0, -2, 2, 2))
    in_view, shares = grid.in_view(camera, pose, 2.0), []
    for path in sorted((real_data / "photos" / "walk").glob("*.png")):
        frame = Frame(0.0, read_picture(path), camera, pose)
        shares.append(len(VisualObstacleDetector(grid).open_cells(frame, pose, in_view, NO_DISCS)))
    # The walk crosses the field, and ends facing the room from the far goal.
    assert min(shares[:15]) == len(in_view.cells)
    assert shares[-1] < 0.5 * len(in_view.cells)


def test_with_no_landmark_in_range_it_goes_toward_the_lines_that_it_sees():
    bare = {"length": 9, "width": 4.4, "centre_mark": False}
    changes = {"world.field": bare, "world.start": (2.2, 0, 0), "camera.sensor": "landmarks"}
    changes |= {"noise.landmarks.max_range_m": 2.6, "noise.landmarks.false_per_picture": 0}
    changes |= {"loop.max_time_s": 80}
    result = run_scenario("nao-explore", robot="sim:humanoid", estimator="ekf", settings=changes)
    assert result.scores["landmarks_matched"] >= 2
    assert (np.abs(result.truth.poses[:, :2]) < (5.2, 2.9)).all()
