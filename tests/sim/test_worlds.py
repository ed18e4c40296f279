"""Generated worlds, their frozen lists, and ROS maps."""

import math
from collections import Counter

import cv2
import numpy as np
import pytest

from pitchlab.app import Settings, connect
from pitchlab.autonomy.exploration import ExploreSettings
from pitchlab.core import InputError
from pitchlab.sim.coverage import TrueCoverage
from pitchlab.sim.worlds import LEVELS, checksum, load_world, world_names

# Published figures name these worlds. A change to one is a new version, with new names.
CHECKSUMS = {
    ("easy", "train"): "9a0b3673d7ae3df7abcea9925135d9a0ef9023fa2960eae755287cd4de77ee3b",
    ("easy", "test"): "a3fd61e813df05417e9a1f72db9df89064201d6daa06792166e46fd8dbdc4ff3",
    ("easy", "ood"): "ed864a597ba07621f39ea398aa82e646cc0771c08346645adb81627933790823",
    ("medium", "train"): "6abf7f18391b4171e9a157fcbba06ac58d9bbc31585590356c29e0fedae99cf1",
    ("medium", "test"): "85295b3e4ad68e4fc5346aa23888cf80bae0063e594f9bdd4a606b1849d3a506",
    ("medium", "ood"): "f09efd32af51276a6ef6fa90e3d3c6f34899ab65653b0a7b5038fd9224a77150",
    ("hard", "train"): "e0e9c8d5d49ea2a5ef133435cbc163aa55c2904fb1392a909c268f624c8f9462",
    ("hard", "test"): "2695a9904de5fdcb612b404251946fcb17cbd5325f18e543d3bd8aae80cb532e",
    ("hard", "ood"): "2e94ce20fb77de8836e324482ff263515a09ba953fb619d410920fdf9b6ef951",
}
ROLLO = {"rollo.camera": True, "rollo.body": "kinematic", "camera.sensor": "landmarks"}


@pytest.mark.parametrize(("level", "which"), CHECKSUMS)
def test_the_lists_are_frozen(level, which):
    assert len(world_names(level, which)) == {"train": 1000, "test": 100, "ood": 100}[which]
    assert checksum(level, which) == CHECKSUMS[level, which]


def opened(world, **changes):
    return connect("sim:rollo", noise="none", settings={**ROLLO, "world.field": world, **changes})


@pytest.mark.parametrize("which", ["test", "ood"])
@pytest.mark.parametrize("level", LEVELS)
def test_a_robot_fits_everywhere_and_every_tag_faces_the_floor(level, which):
    for name in world_names(level, which)[:10]:
        plan = load_world(name)
        with opened(name) as robot:
            scene, floor = robot.simulation.scene, TrueCoverage(robot, ExploreSettings()).counted
        assert floor.sum() / 100 == pytest.approx(plan.area_m2, rel=0.05)
        roomy = cv2.erode(floor.view(np.uint8), np.ones((7, 7), np.uint8), borderValue=0)
        parts = cv2.connectedComponentsWithStats(roomy)[2][1:, cv2.CC_STAT_AREA]
        assert parts.max() > 0.98 * parts.sum(), name
        x, y, theta = plan.start
        assert all(
            scene.clearance(x + t * math.cos(theta), y + t * math.sin(theta)) > 0.15
            for t in (0, 0.5, 1)
        )
        for _, x, y, facing in plan.tags:
            dx, dy = 0.03 * math.cos(math.radians(facing)), 0.03 * math.sin(math.radians(facing))
            assert scene.is_indoors(x + dx, y + dy) and not scene.is_indoors(x - dx, y - dy)


def test_hard_worlds_have_loops_twins_and_stretches_without_tags():
    plans = [load_world(name) for name in world_names("hard")[:20]]
    buildings = [plan for plan in plans if plan.field is None]
    assert len(buildings) == 18 and len({plan.walls for plan in buildings}) == 18
    assert all(len(plan.blocks) >= 6 for plan in plans if plan.field)
    assert sum(max(Counter(tag.id for tag in plan.tags).values()) == 2 for plan in buildings) >= 9
    for plan in buildings:
        # Each loop goes round an island, whose walls turn the other way from the outer ones.
        corners = Counter(wall[:2] for wall in plan.walls)
        following = {wall[:2]: wall for wall in plan.walls}
        turns = sum(
            np.sign(
                (x1 - x0) * (following[x1, y1][3] - y1) - (y1 - y0) * (following[x1, y1][2] - x1)
            )
            for x0, y0, x1, y1 in plan.walls
        )
        assert max(corners.values()) == 1 and turns <= 0
        places = np.array([tag[1:3] for tag in plan.tags])
        assert max(np.hypot(*(places - wall[:2]).T).min() for wall in plan.walls) > 3


def test_the_robot_is_told_nothing_of_a_generated_field():
    settings = Settings().changed({"world.field": "easy-test-4"})
    assert settings.world.plan.field is not None and settings.world.drawing is None
    assert (settings.explore.map, settings.perception.method) == ("occupancy", "field")
    settings = settings.changed({"world.field": "easy-test-0"})
    assert (settings.perception.method, settings.estimation.mapping.repeated_ids) == ("tags", True)
    assert settings.changed({"world.field": "spl-2012-half"}) == Settings()


@pytest.mark.parametrize("name", ["hard-test-100", "hard-tset-1", "hard", "easy-test-01"])
def test_a_wrong_name_gets_the_form_of_a_right_one(name):
    with pytest.raises(InputError, match="hard-test-17"):
        Settings().changed({"world.field": name})


def test_a_robot_is_never_put_between_the_rooms():
    with opened("hard-test-0") as robot:
        scene, rng = robot.simulation.scene, np.random.default_rng(0)
        assert all(scene.is_indoors(*robot.simulation.free_pose(rng)[:2]) for _ in range(20))
        with pytest.raises(InputError, match="outside the building"):
            robot.simulation.kidnap((scene.ground[0] - 0.5, 0.0, 0.0))


def two_rooms():
    """At 5 cm a cell: rooms of 3 x 2 m and 2 x 2 m, a door, a pillar and a laser's stray ray."""
    picture = np.full((80, 140), 205, np.uint8)
    picture[19:61, 9:113] = 0
    picture[20:60, 10:70] = picture[20:60, 72:112] = picture[24:42, 70:72] = 254
    picture[48:54, 90:96] = 0
    picture[30, 112:135] = 254
    return picture


def save_map(folder, picture=None, image="office.pgm", encoding="utf-8", **stated):
    cv2.imwrite(str(folder / "office.pgm"), two_rooms() if picture is None else picture)
    keys = {"image": image, "resolution": 0.05, "origin": [-1.0, -2.0, 0.0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196, **stated}
    text = "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)
    (folder / "office.yaml").write_text(text, encoding=encoding)
    return folder / "office.yaml"


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"mode": "trinary", "free_thresh": 0.25},  # as ROS 2 saves it
        {"origin": "[-1.000000, -2.000000, -nan]"},
        {"image": "/home/robot/maps/office.pgm"},
        {"image": r"C:\maps\office.pgm", "encoding": "utf-16"},
        {"picture": 255 - two_rooms(), "negate": "true"},
    ],
)
def test_a_ros_map_becomes_a_building_in_its_own_frame(tmp_path, saved):
    plan = load_world(save_map(tmp_path, **saved))
    assert plan.bounds == pytest.approx((-0.5, -1.0, 4.6, 1.0), abs=0.02)
    assert plan.area_m2 == pytest.approx(10.0, abs=0.05)
    assert len(plan.tags) >= 3
    with opened(plan) as robot:
        scene = robot.simulation.scene
    assert scene.clearance(2.55, 0.35) > 0.4 and scene.clearance(2.55, -0.5) < 0.06  # door, wall
    assert not scene.is_indoors(3.65, -0.55) and scene.is_indoors(3.65, 0.55)  # the pillar


def test_the_picture_may_be_a_pgm_of_text_with_no_last_line_end(tmp_path):
    plan = load_world(file := save_map(tmp_path))
    numbers = " ".join(map(str, two_rooms().ravel()))
    file.with_suffix(".pgm").write_text(f"P2\n# edited\n140 80\n255\n{numbers}")
    assert load_world(file) == plan


def test_a_turned_origin_turns_the_map_and_the_settings_hold_it_whole(tmp_path):
    file = save_map(tmp_path, origin=[1.0, 0.0, math.pi / 2])
    settings = Settings().changed({"world.field": str(file)})
    assert settings.world.plan.bounds == pytest.approx((-2.0, 0.5, 0.0, 5.6), abs=0.02)
    assert load_world(file.with_suffix(".pgm")) == settings.world.plan
    file.unlink()
    assert Settings.model_validate_json(settings.model_dump_json()) == settings


@pytest.mark.parametrize(
    ("saved", "named"),
    [
        ({"resolution": None}, "no `resolution`"),
        ({"resolution": 5}, "resolution"),
        ({"image": "other.pgm"}, "other.pgm, which is not there"),
        ({"picture": np.zeros((50, 50), np.uint8)}, "no room for a robot"),
        ({"origin": [100, 0, 0]}, "too large"),
        ({"origin": "[0, 0"}, "not valid YAML"),
    ],
)
def test_a_bad_map_names_the_cause(tmp_path, saved, named):
    with pytest.raises(InputError, match=named):
        load_world(save_map(tmp_path, **saved))
