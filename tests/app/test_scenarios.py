import pytest
from command_line import REPOSITORY

from pitchlab.app.commands.options import ScenarioName
from pitchlab.app.reference import reference_page, reference_rows
from pitchlab.app.scenarios import BUILT_IN, load_scenario
from pitchlab.app.settings import Settings, parse_assignments
from pitchlab.core import InputError


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_scenarios_load_survive_json_and_are_in_the_help(name):
    scenario = load_scenario(name)
    assert scenario.description
    assert Settings.model_validate_json(scenario.settings.model_dump_json()) == scenario.settings
    assert name in ScenarioName.__metadata__[0].help


def test_a_file_of_a_few_settings_keeps_the_default_route(tmp_path):
    (tmp_path / "a.toml").write_text("noise.camera.sensor_levels = 9\n")
    (tmp_path / "b.toml").write_text('base = "a.toml"\n[route]\nlaps = 7\n')
    settings = load_scenario(tmp_path / "b.toml").settings
    assert (settings.noise.camera.sensor_levels, settings.route.laps) == (9, 7)
    assert settings.route.waypoints == load_scenario().settings.route.waypoints


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a.toml is empty"),
        ("version = 99", "Upgrade pitchlab"),
        ('base = "a.toml"', "its own base"),
        ('driver.nao.relay = "python2.7"', "with --set or --settings"),
        ("robot = 3", "robot takes text"),
        ("[route]\nlapz = 2", "a.toml: Unknown setting 'route.lapz'. Did you mean 'route.laps'"),
        ("[route]\nlaps = 0", "a.toml: Setting 'route.laps'"),
        ("\n[loop]\nperiod_s = 0,5", "line 3"),
    ],
)
def test_a_bad_scenario_names_the_cause(tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.toml")


def test_values_on_the_command_line():
    typed = ["a=1", "b=[1, 2.5]", "c=True", "d=v3.2", "e=none", "f = x=y"]
    assert list(parse_assignments(typed).values()) == [1, [1, 2.5], True, "v3.2", None, "x=y"]


def test_every_setting_is_explained_and_the_reference_is_current():
    assert [key for key, _, meaning in reference_rows() if not meaning] == []
    assert (REPOSITORY / "docs" / "settings.md").read_text() == reference_page(), "run `make docs`"


@pytest.mark.parametrize("method", ["mcl", "ekf", "graph", "mocap-ekf", "tag-kalman", "my:Slam"])
def test_only_the_particle_filter_runs_on_a_saved_map(method):
    settings = Settings().changed({"estimation.method": method})
    assert not settings.on_saved_map
    assert settings.changed({"estimation.mcl.map_file": "a.csv"}).on_saved_map == (method == "mcl")
