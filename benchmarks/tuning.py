"""Does `tune` find the injected noise from a log alone, and does it help on real data?

Name `built-in`, `exact` or `mrclam` to run one part.
"""

import math
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from common import print_table, real_data

from pitchlab.app import Settings, run_scenario
from pitchlab.app.runs.inputs import Input
from pitchlab.app.runs.replay import open_input
from pitchlab.app.tuning.trials import Trial, trial_from_recording
from pitchlab.app.tuning.tuner import tune_to_log

# Not ten, which is one of the search's own steps and would land it on the answer.
OFF = 13
LONG_RUN = {"nao.gait": "glide", "camera.sensor": "landmarks", "route.laps": 12}
# Not the defaults, so that an estimator's own defaults cannot pass for a fit.
OTHER_NOISE = {
    "noise.motion.slip_m_per_sqrt_m": 0.04,
    "noise.motion.slip_deg_per_sqrt_m": 4.0,
    "noise.motion.slip_deg_per_sqrt_rad": 3.0,
    "noise.camera.pitch_jitter_deg": 3.0,
    "noise.camera.roll_jitter_deg": 1.0,
}
# The built-in values of these allow for errors that the simulated log lacks, and are not fitted.
NO_ALLOWANCES = {
    "estimation.sightings.ray_sd_deg": 0.0,
    "estimation.sightings.yaw_sd_deg": 0.05,
    "estimation.sightings.stamp_jitter_s": 0.0,
}


def injected(settings: Settings) -> dict[str, float]:
    motion, camera = settings.noise.motion, settings.noise.camera
    return {
        "estimation.odometry.distance_sd_m": motion.slip_m_per_sqrt_m,
        "estimation.odometry.sideways_sd_m": motion.slip_m_per_sqrt_m,
        "estimation.odometry.heading_sd_rad": math.radians(motion.slip_deg_per_sqrt_m),
        "estimation.odometry.turn_sd_rad": math.radians(motion.slip_deg_per_sqrt_rad),
        "estimation.sightings.sd_factor": 1.0,
        "estimation.sightings.pitch_sd_deg": camera.pitch_jitter_deg / math.sqrt(3),
        "estimation.sightings.roll_sd_deg": camera.roll_jitter_deg,
    }


def load(source: Input) -> tuple[Trial, Settings]:
    recording, settings = open_input(source, lambda s: s.changed({"estimation.method": "ekf"}))
    return trial_from_recording(recording, settings), settings


def simulated(title: str, held: dict[str, float]) -> None:
    columns = []
    for noise in ({}, OTHER_NOISE):
        with tempfile.TemporaryDirectory() as folder:
            truth = injected(
                run_scenario(estimator="ekf", settings=LONG_RUN | noise, out=folder).settings
            )
            log, settings = load(Input(Path(folder)))
        for factor in (1 / OFF, OFF):
            wrong = settings.changed(held | {key: value * factor for key, value in truth.items()})
            fitted = tune_to_log(wrong, log).settings
            columns.append([f"{fitted[key][1] / value:.2f}" for key, value in truth.items()])
    header = [
        f"{noise} noise, from {start}"
        for noise in ("default", "other")
        for start in (f"1/{OFF}", f"{OFF}x")
    ]
    print_table(
        f"Fitted over injected noise, {title}; target 0.7 to 1.3",
        ["setting", *header],
        zip(truth, *columns, strict=True),
    )


def real() -> None:
    folder = real_data() / "mrclam" / "MRCLAM_Dataset6"
    (log, settings), *others = (load(Input(folder, robot)) for robot in range(1, 6))

    def errors(candidate: Settings) -> list[float]:
        runs = [trial.estimate(candidate).scores for trial, _ in others]
        return [fmean(run[name] for run in runs) for name in ("path_rmse_m", "map_rmse_m")]

    built_in = dict(settings.flat())
    keys = [key for key in injected(settings) if not key.endswith("_deg")]
    rows = []
    for factor in (1 / OFF, OFF, 1):
        start = settings.changed({key: built_in[key] * factor for key in keys})
        fitted = tune_to_log(start, log, others[0][0]).settings
        tuned = start.changed({key: after for key, (_, after) in fitted.items()})
        rows.append([f"{factor:.2g} x the built-in", *errors(start), *errors(tuned)])
    header = ("start", "path before, m", "map before, m", "path after, m", "map after, m")
    print_table("EKF on MRCLAM 6, tuned on robot 1: mean of robots 2 to 5", header, rows)


if __name__ == "__main__":
    parts = sys.argv[1:] or ("built-in", "exact", "mrclam")
    if "built-in" in parts:
        simulated("with the built-in allowances", {})
    if "exact" in parts:
        simulated("without those allowances", NO_ALLOWANCES)
    if "mrclam" in parts:
        real()
