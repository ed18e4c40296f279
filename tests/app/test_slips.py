"""Warnings of input that is allowed, but is probably a mistake."""

import math

import pytest
from command_line import QUICK, pitchlab

from pitchlab.app import connect, run_scenario
from pitchlab.app.runs.settings_checks import settings_warnings
from pitchlab.app.scenarios import BUILT_IN, load_scenario
from pitchlab.core.units import looks_like_degrees
from pitchlab.hardware.camera_file import camera_from_flags

GLIDING = {"nao.gait": "glide", "camera.sensor": "landmarks"}
OFF = {"route.waypoints": [[1.0, 0.0], [-2.0, 0.0], [-3.0, 0.0]]}
LARGE_TAG = {"id": 9, "x_m": 0, "y_m": 0, "size_m": 1}
SMALL_TAGS = {"world.arena.tag_size_m": 0.12}


def warnings(scenario, changes, simulated=True):
    return settings_warnings(load_scenario(scenario).settings.changed(changes), simulated)


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.parametrize("name", BUILT_IN)
def test_the_built_in_scenarios_are_quiet(name, simulated):
    assert warnings(name, {}, simulated) == []


@pytest.mark.parametrize(
    ("scenario", "changes", "simulated", "told"),
    [
        ("nao-field", {"route.waypoints": [[1, 0, 90], [2, 0, 180]]}, False, "give 1.571"),
        ("nao-field", OFF, True, "[-2.0, 0.0] is off the carpet"),
        ("nao-field", OFF, False, "[-2.0, 0.0] is off the carpet"),
        ("nao-field", {"start": None, "route.waypoints": [[0, -2]]}, True, "at (0.89, -2.91)"),
        ("tags-square", {"route.waypoints": [[60, 60]]}, True, "off the carpet of tag-arena"),
        ("tags-square", SMALL_TAGS, True, "38% too long"),
        ("tags-square", {"world.tags": [LARGE_TAG]}, True, "tags.0.size"),
        ("nao-field", {"perception.line_width_m": 0.1}, True, "Set it to 0.05"),
    ],
)
def test_a_slip_gets_one_warning(scenario, changes, simulated, told):
    (warning,) = warnings(scenario, changes, simulated)
    assert told in warning


@pytest.mark.parametrize(
    ("scenario", "changes", "simulated"),
    [
        ("nao-field", {"route.waypoints": [[-0.5, 2.5, 6.3]]}, True),
        ("nao-field", {**OFF, "world.field": "spl-2012"}, True),
        ("nao-field", {**OFF, "behaviour": "explore"}, True),
        ("nao-field", {**OFF, "start": None}, False),
        ("nao-kidnap", {**OFF, "estimation.mcl.map_file": "map.csv"}, True),
        ("nao-field", {"perception.line_width_m": 0.1}, False),
        ("tags-square", {**SMALL_TAGS, "perception.tags.size_m": 0.12}, True),
        ("tags-square", {**SMALL_TAGS, "camera.sensor": "landmarks"}, True),
        ("tags-square", {"perception.tags.size_m": 0.12, "route.waypoints": [[9, 9]]}, False),
    ],
)
def test_legitimate_settings_are_quiet(scenario, changes, simulated):
    assert warnings(scenario, changes, simulated) == []


def test_runs_and_sweeps_say_it_once(tmp_path, caplog):
    flags = (*QUICK, "--set", "route.waypoints=[[1, 0, 90]]", "--set", "loop.max_time_s=1")
    assert pitchlab("run", *flags, "--out", tmp_path / "run").status == 0
    grid = ("--vary", "route.laps=1,2", "--seeds", "1", "--workers", "1")
    assert pitchlab("sweep", *flags, *grid, "--out", tmp_path / "sweep").status == 0
    run_scenario(settings={**GLIDING, "route.waypoints": [[1, 0, 90]], "loop.max_time_s": 1})
    assert caplog.text.count("headings in radians") == 3


def test_degrees_are_told_from_deliberate_spins():
    assert all(map(looks_like_degrees, (10, -22.5, 44, 45, 90, 180, -360, 57.3)))
    assert not any(map(looks_like_degrees, (0, 4, -6.3, 3 * math.pi, 12.6, -20 * math.pi)))


def test_a_robot_warns_of_degrees_once_for_each_call(caplog):
    with connect("sim:nao", settings=GLIDING) as robot:
        robot.look(math.pi, math.pi / 2)
        robot.move_by(0, 0, 2.5 * math.pi)
        assert not caplog.records
        for _ in range(2):
            robot.look(0, 15)
            robot.move_by(0, 0, 10)
    assert [message.split(" takes radians")[0] for message in caplog.messages] == [
        "look()",
        "move_by()",
    ]


def test_a_field_of_view_in_radians(tmp_path, caplog):
    camera_from_flags(hfov_deg=10)
    assert not caplog.records
    camera_from_flags(hfov_deg=1.05)
    (tmp_path / "camera.toml").write_text("hfov_deg = 1.05")
    camera_from_flags(camera_file=tmp_path / "camera.toml")
    flag, file = caplog.messages
    assert flag.startswith("--hfov-deg") and "camera.toml" in file and "give 60.2" in flag
