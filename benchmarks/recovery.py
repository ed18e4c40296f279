"""Recovery: kidnapping, slippery floors, false sightings, and MRCLAM started at many times."""

import argparse
import logging

from common import print_table, real_data

# isort: split
import numpy as np

from pitchlab.app import run_scenario
from pitchlab.app.settings import Settings
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.estimation.metrics import absolute_error, pose_nees
from pitchlab.hardware.datasets.mrclam import read_mrclam

WRONG_M, KIDNAP_S, SPAN_S = 0.10, 40, 240
ONE_LAP = {"nao.gait": "glide", "route.laps": 1, "loop.max_time_s": 400}


def outcome(scenario, **options):
    """A run's result, and whether the robot was lost at each picture, with its time."""
    pictures = []

    def watch(step, _):
        if step.readings.observation is not None:
            pictures.append((step.readings.time, step.belief.lost))

    return run_scenario(scenario, watch=watch, **options), pictures


def print_accuracy(title, results, more=()):
    errors = np.array([result.scores["path_rmse_m"] for result in results])
    false = np.array([result.scores["landmarks_false"] for result in results])
    right, wrong = errors < WRONG_M, np.flatnonzero(errors >= WRONG_M)
    missed = (f"{k}: {errors[k]:.2f} m, {results[k].verdict.status}" for k in wrong)
    print_table(
        f"{title}; `graph`, seeds 0 to {len(results) - 1}",
        ("figure", "target", "measured"),
        [
            ("runs within 10 cm", "38 of 40", right.sum()),
            ("false landmarks on those", "0", false[right].sum()),
            ("median path RMSE, m", "-", np.median(errors)),
            ("the other seeds", "-", "; ".join(missed) or "none"),
            *more,
        ],
    )


def kidnapping(seeds):
    settings = ONE_LAP | {"events": [{"time_s": KIDNAP_S, "kidnap": True}]}
    runs = [outcome("nao-field", seed=seed, settings=settings) for seed in range(seeds or 40)]
    after = [[lost for time, lost in pictures if time >= KIDNAP_S] for _, pictures in runs]
    noticed = [flags.index(True) + 1 for flags in after if True in flags]
    print_accuracy(
        "A gliding NAO, kidnapped after 40 s",
        [result for result, _ in runs],
        [
            ("runs in which the filter was `lost`", "-", len(noticed)),
            ("pictures until then, median", "a few", np.median(noticed)),
            ("pictures until then, at most", "-", max(noticed)),
            ("pictures spent lost, median", "-", np.median([sum(flags) for flags in after])),
        ],
    )


def slippery(seeds):
    options = {"noise": "harsh", "estimator": "graph", "settings": {"loop.max_time_s": 400}}
    results = [run_scenario("tags-square", seed=seed, **options) for seed in range(seeds or 40)]
    print_accuracy("`tags-square --noise harsh`", results)


def false_row(method, false_per_picture, seeds):
    """Of runs with the picture-free sensor, whose share of false sightings is counted."""
    results, seen, expected_false = [], 0, 0.0
    for seed in range(seeds):
        noise = {
            "camera.sensor": "landmarks",
            "noise.landmarks.false_per_picture": false_per_picture,
        }
        result, pictures = outcome(
            "nao-field", seed=seed, estimator=method, settings=ONE_LAP | noise
        )
        results.append(result)
        seen += result.estimate.diagnostics.sightings
        expected_false += false_per_picture * len(pictures)
    errors = np.array([result.scores["path_rmse_m"] for result in results])
    false = sum(result.scores["landmarks_false"] for result in results)
    figures = 100 * np.median(errors), 100 * errors.max(), (errors > WRONG_M).sum(), false
    return f"{expected_false / seen:.0%}", method, *figures


def false_sightings(seeds):
    seeds = seeds or 10
    print_table(
        f"One gliding lap among false sightings, seeds 0 to {seeds - 1}",
        ("false", "method", "median path, cm", "worst, cm", "diverged", "false landmarks"),
        (false_row(m, rate, seeds) for rate in (0, 0.17, 0.5, 1, 1.6) for m in ("graph", "ekf")),
    )


def restarts(_):
    runs = []
    for robot in range(1, 6):
        recording = read_mrclam(real_data() / "mrclam" / "MRCLAM_Dataset6", robot)
        readings, truth = list(recording.readings), recording.true_path
        settings = Settings().changed({**recording.settings, "estimation.method": "ekf"})
        for start_s in readings[0].time + np.arange(0, 660, 60):
            estimator = make_estimator(EstimatorSetup(settings.estimation))
            for each in readings:
                if start_s <= each.time < start_s + SPAN_S:
                    estimator.update(each)
            estimate = estimator.finish()
            error = absolute_error(estimate.path, truth)
            nees = pose_nees(estimate.path, estimate.covariances, truth).mean()
            runs.append((error.rmse_m, nees, error.max_m > 1))
    rmse_m, nees, strayed = np.transpose(runs)
    print_table(
        "`ekf` on MRCLAM set 6: four minutes, from every whole minute, on five robots",
        ("runs", "mean path RMSE, m", "mean NEES", "strayed over 1 m"),
        [(len(runs), rmse_m.mean(), nees.mean(), int(strayed.sum()))],
    )


TABLES = {"kidnap": kidnapping, "slippery": slippery, "false": false_sightings, "mrclam": restarts}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=TABLES, help="all if none is named")
    parser.add_argument("--seeds", type=int, help="how many; 40, or 10 for false sightings")
    arguments = parser.parse_args()
    logging.getLogger("pitchlab").setLevel(logging.ERROR)
    for name in [arguments.table] if arguments.table else TABLES:
        TABLES[name](arguments.seeds)


if __name__ == "__main__":
    main()
