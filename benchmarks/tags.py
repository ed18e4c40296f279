"""AprilTags: the tag paper's table in simulation, and ids and turns in real photographs."""

import argparse
import math
import sys
from dataclasses import replace

from common import print_table, real_data  # isort: skip

import numpy as np

from pitchlab.app import run_scenario
from pitchlab.core import Camera, CameraPose, Frame, Pose2, wrap_angle
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.methods import make_estimator
from pitchlab.estimation.metrics import map_error
from pitchlab.hardware.pictures import read_picture
from pitchlab.perception.settings import PerceptionSettings
from pitchlab.perception.tags import TagDetector

PAPER_M = {"tags-square": 0.217, "tags-square-twice": 0.213, "tags-octagon": 0.147}
LISTED_IDS = {
    "33369213973_9d9bb4cc96_c.jpg": [0] * 12,
    "test_image.png": [60, 82, 318, 328, 387],
    "test_image_multiple_01.png": [22, 24, 58, 85, 144, 198],
}
TURNTABLE = Camera(1056, 792, 329.873, 332.946, 528.0, 396.0)


def map_errors(scenario, seed, robot, noise):
    """One drive, steered by the EKF; the other estimators get its readings."""
    readings = []
    run = run_scenario(
        scenario,
        robot=robot,
        estimator="ekf",
        seed=seed,
        noise=noise,
        watch=lambda step, _: readings.append(replace(step.readings, frame=None)),
    )
    maps = {"ekf": run.estimate.landmarks}
    for method in ("tag-kalman", "graph"):
        setup = EstimatorSetup(run.settings.estimation.changed({"method": method}))
        estimator = make_estimator(setup)
        for each in readings:
            estimator.update(each)
        maps[method] = estimator.finish().landmarks
    start = Pose2(*run.settings.start)
    return {
        method: [map_error(found, run.true_landmarks, start, align) for align in (True, False)]
        for method, found in maps.items()
    }


def simulated(robot, seeds, noise):
    rows = []
    for scenario, paper_m in PAPER_M.items():
        runs = [map_errors(scenario, seed, robot, noise) for seed in range(seeds)]
        for method in ("tag-kalman", "ekf", "graph"):
            fitted, unfitted = zip(*(run[method] for run in runs), strict=True)
            means = [error.mean_m for error in fitted]
            figures = (np.mean(means), max(means), np.mean([error.mean_m for error in unfitted]))
            rows.append(
                (
                    scenario,
                    method,
                    f"({paper_m})" if method == "tag-kalman" else 0.03,
                    *(f"{figure:.4f}" for figure in figures),
                    f"{sum(e.missed for e in fitted)}, {sum(e.false for e in fitted)}",
                )
            )
            print(*rows[-1], file=sys.stderr)
    header = (
        "path",
        "estimator",
        "target (tag report)",
        "mean",
        "worst seed",
        "no fit",
        "missed, false",
    )
    print_table(f"Mean landmark error in m, {robot}, {seeds} seeds", header, rows)


def photographs():
    folder, rows = real_data() / "apriltags", []
    detector = TagDetector(PerceptionSettings().changed({"tags.size_m": 0.065}))
    for name, listed in LISTED_IDS.items():
        image = read_picture(folder / name)
        camera = Camera.from_hfov(image.shape[1], image.shape[0], 1.5)
        seen = detector.detect(Frame(0.0, image, camera, CameraPose())).sightings
        rows.append((name, f"ids {listed}", "the same" if [s.id for s in seen] == listed else seen))
    for path in sorted(folder.glob("test_image_rotation_*.png")):
        (tag,) = detector.detect(Frame(0.0, read_picture(path), TURNTABLE, CameraPose())).sightings
        turn, sd = np.degrees([wrap_angle(tag.theta - math.pi), tag.theta_sd])
        wanted = f"id 76, turned {path.stem.rpartition('_')[2]} within 5"
        rows.append((path.name, wanted, f"id {tag.id}, {turn:.1f} (sd {sd:.1f})"))
    print_table("Real photographs", ("picture", "target", "measured"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robot", default="sim:rollo")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--noise", default="default")
    chosen = parser.parse_args()
    simulated(chosen.robot, chosen.seeds, chosen.noise)
    photographs()
