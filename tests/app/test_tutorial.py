"""The tutorial, step by step.

The Python runs as it is written, but with long time-outs for the driver. The commands are shortened
by the settings in `SHORTENED`, and the server is the tests' shared one, with a gliding NAO at the
default noise. docs/images/tutorial_pictures.py does the whole of it unshortened.
"""

import csv
import json
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from command_line import QUICK, SHORT, pitchlab
from served import PATIENT, PATIENT_FLAGS, shared_server
from tutorial import ADDRESS, NOTEBOOK, PAGE, notebook, parts, server_command

from pitchlab.app import connect

SHORTENED = {
    "runs/first": (*QUICK, "--set", "route.laps=1"),
    "runs/drift": (*SHORT, "--seeds", 1, "--workers", 1),
    "runs/doctor": PATIENT_FLAGS,
    "runs/rehearsal": (*SHORT, *PATIENT_FLAGS),
}


def patient_connect(address, **options):
    return connect(address, **options, settings={f"driver.{k}": v for k, v in PATIENT.items()})


def summary(run):
    return json.loads(Path("runs", run, "summary.json").read_text(encoding="utf-8"))


def follow(steps, names, address=ADDRESS):
    for kind, content in steps:
        content = content.replace(ADDRESS, address)
        if kind == "python":
            exec(compile(content, PAGE.name, "exec"), names)
        elif kind == "sh":
            program, *arguments = shlex.split(content)
            ended = pitchlab(*arguments, *SHORTENED.get(arguments[-1], ()))
            assert (program, ended.status) == ("pitchlab", 0), ended
    plt.close("all")


def test_the_tutorial_runs_and_shows_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pitchlab.app.connect", patient_connect)
    plt.switch_backend("agg")
    steps, names = list(parts()), {}
    rehearsal = [ADDRESS in content for _, content in steps].index(True)
    follow(steps[:rehearsal], names)

    first = summary("first")
    assert first["verdict"] == "ok" and first["landmarks_false"] == 0
    assert first["path_rmse_m"] < summary("first-ekf")["path_rmse_m"] < first["odometry_rmse_m"]
    assert len(names["observation"].sightings) >= 3
    assert names["orbit"].verdict == "ok" and names["orbit"].scores["path_rmse_m"] < 0.05
    learnt, faults = names["bent"].estimate.calibration, names["bent"].faults
    assert learnt["pitch_bias_deg"] == pytest.approx(faults["pitch_bias_deg"], abs=0.5)
    assert learnt["odometry_scale"] == pytest.approx(faults["odometry_scale"], abs=0.03)
    assert "pitch_bias_deg" in Path("runs/robot.toml").read_text(encoding="utf-8")
    with open("runs/drift/results.csv", encoding="utf-8") as table:
        assert [row["error"] for row in csv.DictReader(table)] == [""] * 8
    assert names["errors"]["mcl"].rmse_m < names["errors"]["yours"].rmse_m < 0.15
    drawn = {f"tutorial-{picture.name}" for picture in Path("runs").glob("*.png")}
    shown = set(re.findall(r"images/([\w.-]+)", PAGE.read_text(encoding="utf-8")))
    assert shown == drawn | {"tutorial-report.png", "tutorial-sweep.png"}

    assert server_command().startswith("pitchlab serve nao --fast ")
    follow(steps[rehearsal:], names, shared_server("nao"))  # skips where `qi` is missing
    assert names["FieldDetector"]().detect(names["frame"]).sightings
    assert summary("rehearsal")["path_rmse_m"] < 0.1


def test_the_notebook_is_the_page():
    stored = NOTEBOOK.read_text(encoding="utf-8")
    assert stored == notebook(), "run `python tests/support/tutorial.py`"
