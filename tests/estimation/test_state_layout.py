import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from command_line import REPOSITORY

from pitchlab.estimation import state_layout
from pitchlab.estimation.settings import CalibrationPriors

# Run uncompiled, where an index out of bounds is an error.
PROGRAM = """
import json, sys
sys.path.insert(0, sys.argv[1])
import pitchlab
pitchlab.__path__ = [sys.argv[2], *pitchlab.__path__]
from synthetic_slam import RangeSensor, Run, oval, ring
from pitchlab.estimation import EstimationSettings, EstimatorSetup, make_estimator

ranges = Run(sensor=RangeSensor(), landmarks=ring(), truth=oval(20, 0.15))
found = []
for run in (ranges, Run(truth=oval(20, 0.15))):
    for method in ("ekf", "graph", "mcl", "mocap-ekf"):
        settings = EstimationSettings(method=method).changed({"mcl.particles": 10})
        setup = EstimatorSetup(settings, start=run.truth.pose(0), known_map=run.landmarks)
        estimator = make_estimator(setup)
        for readings in run.readings():
            estimator.update(readings)
        found.append(estimator.finish().calibration)
print(json.dumps(found))
"""
# For each model's file: the line before which the bias is declared, and that before its effect.
ADDED = {
    "odometry": (
        "BIAS_COUNT = ",
        "    by_biases[2, VEER] =",
        "    by_biases[1, NEW] = step.turn\n",
    ),
    "range_bearing": (
        "PARAMETER_COUNT = ",
        "    by_biases[AZIMUTH, GAIN] =",
        "    by_biases[AZIMUTH, NEW] = s * c\n",
    ),
    "ground_ray": (
        "PARAMETER_COUNT = ",
        "    reading[LOG_WEIGHT],",
        "    reading[RADIAL] += biases[NEW] * s\n    by_biases[RADIAL, NEW] = s\n",
    ),
    "camera_attitude": (
        "\n\nclass HeadRates",
        "    return matrix",
        "    matrix[YAW, NEW] = s\n",
    ),
}


def test_every_entry_of_the_state_has_one_meaning():
    others = [*state_layout.POSE.entries, *state_layout.ATTITUDE_ERROR.entries]
    biases = [at for at, _ in state_layout.NAMED_BIASES.values()]
    assert sorted(others + biases) == [*range(state_layout.landmark_index(0))]
    assert not np.diag(state_layout.prior_gaussian(CalibrationPriors())[1])[others].any()


def test_a_bias_is_added_in_its_models_file_alone(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(REPOSITORY / "estimation", tmp_path / "estimation", ignore=skipped)
    for model, (declared_before, used_before, effect) in ADDED.items():
        file = tmp_path / "estimation" / "models" / f"{model}.py"
        source = file.read_text(encoding="utf-8")
        assert source.count(declared_before) == source.count(used_before) == 1
        declaration = f"NEW = BIASES.add('new_{model}', lambda _: 0.01)\n"
        source = source.replace(declared_before, declaration + declared_before)
        file.write_text(source.replace(used_before, effect + used_before), encoding="utf-8")
    command = [sys.executable, "-c", PROGRAM, REPOSITORY / "tests" / "support", tmp_path]
    output = subprocess.check_output(command, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    ekf, graph, mcl, mocap, *with_camera = json.loads(output)
    for calibration in (ekf, graph, mcl, *with_camera[:3]):
        assert 0 < abs(calibration["new_odometry"]) < 0.03
    for calibration in with_camera[:3]:
        assert 0 < abs(calibration["new_ground_ray"]) < 0.03
        assert 0 < abs(calibration["new_camera_attitude"]) < 0.03
    assert mocap["new_odometry"] == 0
    assert ekf["new_range_bearing"] == pytest.approx(graph["new_range_bearing"], abs=0.005)
    assert ekf["new_range_bearing"] != 0
