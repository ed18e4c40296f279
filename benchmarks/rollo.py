"""Rollo: UMBmark on real encoders and in simulation, the command table, and `mocap-ekf`."""

import statistics
import sys
import tempfile
from collections.abc import Sequence
from itertools import permutations
from pathlib import Path

from common import print_table, real_data

# isort: split
import numpy as np

from pitchlab.app import run_scenario
from pitchlab.app.calibration.umbmark import read_trial
from pitchlab.app.calibration.wheels import read_command_runs
from pitchlab.app.settings import Settings
from pitchlab.estimation.calibration.umbmark import calibrate
from pitchlab.estimation.calibration.wheels import fit_speeds
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.hardware.datasets.mocap_logs import read_mocap_log
from pitchlab.hardware.datasets.umbmark import read_umbmark_folder
from pitchlab.robots.rollo import RolloSettings

SEEDS = range(1, 1 + (int(sys.argv[1]) if sys.argv[1:] else 5))
# Medians over half-second steps while moving, measured independently of this code.
STRAIGHT_M_S = {6: 0.015, 12: 0.073, 19: 0.133, 56: 0.475}


def real_umbmark(folder: Path) -> None:
    results = {f.name: calibrate(read_umbmark_folder(f)) for f in sorted(folder.glob("*_*/"))}
    rows = []
    for (source, fitted), (target, other) in permutations(results.items(), 2):
        if fitted.textbook:
            sizes = fitted.assumed, fitted.textbook, fitted.geometry
            rows.append([source, target, *(f"{1000 * other.worst_error_m(g):.1f}" for g in sizes)])
    header = ["calibrated on", "checked on", "before", "textbook", "least squares"]
    print_table("Real encoders: worst mean end error, mm (target: 20 for squares)", header, rows)


def simulated_umbmark() -> None:
    rows = []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        eb, ed = rng.normal(1, 0.02), rng.normal(1, 0.005)
        faults = {"wheelbase_ratio": eb, "diameter_ratio": ed, "wheelbase_sd": 0, "diameter_sd": 0}
        with tempfile.TemporaryDirectory() as folder:
            run_scenario("rollo-umbmark", seed=seed, settings={"noise.rollo": faults}, out=folder)
            result = calibrate(read_trial(Path(folder), Settings().describe("rollo"), None)[0])
        found = np.array([result.ratios(g) for g in (result.geometry, result.textbook)])
        misses = 100 * np.abs(found / (eb, ed) - 1).ravel()
        rows.append([seed, f"{eb:.4f}", f"{ed:.4f}", *(f"{miss:.3f}" for miss in misses)])
    header = ["seed", "Eb", "Ed", "Eb miss", "Ed miss", "textbook's Eb miss", "textbook's Ed miss"]
    print_table("Simulated UMBmark: misses in % (targets: Eb 0.5, Ed 0.1)", header, rows)


def real_speeds(folder: Path) -> None:
    rows = []
    for speed in fit_speeds(list(read_command_runs([folder])), RolloSettings().wheelbase_m)[0]:
        left, right = speed.command
        if left == right and left in STRAIGHT_M_S:
            known, fitted = STRAIGHT_M_S[left], speed.forward_m_s
            rows.append([left, known, f"{fitted:.4f}", f"{100 * (fitted / known - 1):+.1f}"])
    header = ["command %", "reference m/s", "fitted m/s", "difference %"]
    print_table("The real Rollo's straight speeds (target: within 10%)", header, rows)


def thinned(path: Path) -> list[float]:
    """RMS distance in mm from the withheld poses, as each arrives: filter, holding, odometry."""
    recording = read_mocap_log(path)
    settings = Settings().changed(recording.settings).changed({"estimation.mocap.max_rate_hz": 1})
    estimator = make_estimator(EstimatorSetup(settings.estimation))
    held = origin = None
    errors = []
    for readings in recording.readings:
        belief = estimator.update(readings)
        for pose in readings.mocap:
            if held is None or pose.time >= held.time + 1 - 1e-6:
                held = pose
        origin = origin or held.pose @ readings.odometry.pose.inverse()
        if (latest := readings.mocap[-1]) is not held:
            guesses = np.array([belief.pose, held.pose, origin @ readings.odometry.pose])
            errors.append(np.hypot(*(guesses - latest.pose).T[:2]))
    return (1000 * np.sqrt(np.mean(np.square(errors), axis=0))).tolist()


def real_filter(paths: Sequence[Path]) -> None:
    rows = [[path.name, *(f"{mm:.1f}" for mm in thinned(path))] for path in paths]
    header = ["log", "filter", "holding the last pose", "odometry alone"]
    print_table("Motion capture at 1 Hz: RMS mm (target: the filter is least)", header, rows)


def simulated_filter() -> None:
    rows = []
    for noise, rate_hz in (("default", 25), ("default", 1), ("harsh", 25)):
        changes = {"mocap.rate_hz": rate_hz, "route.laps": 1}
        scores = [
            run_scenario("rollo-mocap", seed=s, noise=noise, settings=changes).scores for s in SEEDS
        ]
        error, odometry, nees = (
            statistics.mean(score[key] for score in scores)
            for key in ("field_rmse_m", "odometry_rmse_m", "nees")
        )
        rows.append(
            [noise, rate_hz, f"{1000 * error:.1f}", f"{1000 * odometry:.0f}", f"{nees:.1f}"]
        )
    header = ["noise", "poses a second", "filter, mm", "odometry alone, mm", "NEES"]
    print_table(f"rollo-mocap, mean of {len(SEEDS)} seeds", header, rows)


if __name__ == "__main__":
    simulated_filter()
    simulated_umbmark()
    data = real_data()
    real_umbmark(data / "umbmark")
    real_speeds(data / "rollo")
    real_filter([*sorted(data.glob("rollo/*.log")), *sorted(data.glob("umbmark/*/*run-01.csv"))])
