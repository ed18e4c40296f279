import numpy as np
import pytest
from command_line import QUICK, pitchlab

from pitchlab.app.settings import Settings, customise
from pitchlab.app.tuning.search import minimise
from pitchlab.app.tuning.trials import Trial
from pitchlab.core import Observation, Odometry, Pose2, Readings, Sighting
from pitchlab.hardware import Recording

ONE_LAP = (*QUICK, "--set", "route.laps=1", "--estimator", "ekf")
PITCH = "estimation.sightings.pitch_sd_deg"


def test_the_search_finds_a_far_minimum_and_leaves_what_does_not_matter():
    def cost(values):
        return 100 * np.sum(np.log(values[:2] / (0.03, 70)) ** 2)

    found = minimise(cost, np.ones(3), np.full(3, 1e-3), np.full(3, 1e3), 0.01)
    assert found[:2] == pytest.approx((0.03, 70), rel=0.06)


@pytest.mark.parametrize("start_deg", [0.23, 23])
def test_a_log_alone_gives_back_the_injected_tilt_jitter(tmp_path, start_deg):
    jitter = ("--set", "noise.camera.pitch_jitter_deg=4")
    assert pitchlab("run", *ONE_LAP, *jitter, "--out", tmp_path).status == 0
    wrong = ("--set", f"{PITCH}={start_deg}", "--fit", PITCH)
    ended = pitchlab("tune", tmp_path / "run.mcap", *wrong, "--out", tmp_path / "tuned.toml")
    assert "last 30% of the log" in ended.out, ended.err
    tuned = customise(Settings(), [tmp_path / "tuned.toml"])
    assert tuned.estimation.sightings.pitch_sd_deg == pytest.approx(4 / np.sqrt(3), rel=0.3)


def test_tuning_to_a_scenario_lowers_the_error_on_other_seeds(tmp_path):
    wrong = ("--set", f"{PITCH}=0.02", "--fit", PITCH, "--seeds", "1")
    ended = pitchlab("tune", "nao-field", *ONE_LAP, *wrong, "--out", tmp_path / "tuned.toml")
    row = next(line for line in ended.out.splitlines() if "nees" in line)
    before, after = map(float, row.split("│")[2:4])
    assert after < before / 2
    again = pitchlab("tune", "--out", tmp_path / "tuned.toml")
    assert (again.status, "--overwrite" in again.err) == (2, True)


def test_a_range_sensors_quick_repeats_count_once():
    seen = (Sighting("point", 1.0, 0.0, np.eye(2)),)
    times = np.arange(12) / 4
    readings = [Readings(Odometry(t, Pose2()), observation=Observation(t, seen)) for t in times]
    sparse, repeats = Trial(readings, Recording(())).thinned(1.0)
    assert [step.time for step in sparse.readings if step.observation] == [0, 1, 2]
    assert (len(sparse.readings), repeats) == (12, 4)
