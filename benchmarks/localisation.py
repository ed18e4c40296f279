"""Localisation: the field fit, mcl, kidnapping, real stills, and range from two cameras.

Name parts to run only those: real, stereo, field, kidnap. The last two take 20 seeds, and about
six minutes together; --seeds shortens them.
"""

import argparse
import math
import sys
from dataclasses import replace

from common import print_table, real_data  # isort: skip

import numpy as np

from pitchlab.app import run_scenario
from pitchlab.core import Pose2, RobotFallenError, field_named, pixels_to_ground
from pitchlab.core.ground import ground_to_pixels
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.field_fit import fit_to_field
from pitchlab.estimation.methods import make_estimator
from pitchlab.estimation.metrics import absolute_error
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.hardware.camera_file import camera_from_flags
from pitchlab.hardware.datasets.picture_folder import read_picture_folder
from pitchlab.perception.methods import make_detector
from pitchlab.perception.settings import PerceptionSettings
from pitchlab.perception.stereo import StereoRig
from pitchlab.sim.camera import Studio
from pitchlab.sim.camera.settings import CameraNoise

KIDNAP_S, ALLOWED_S, BACK_M = 40.0, 30.0, 0.2
RANGES_M = (0.5, 1.0, 2.0, 3.0)


def estimate(method, readings, field=None, start=None, seed=0):
    setup = EstimatorSetup(EstimationSettings(method=method), start, field, seed=seed)
    estimator = make_estimator(setup)
    for each in readings:
        estimator.update(each)
    return estimator.finish()


def unfitted(path, truth):
    return absolute_error(path, truth, align=False)


def real(arguments):
    field, start, rows = field_named("spl-2012"), Pose2(-2.8, 0, 0), []
    detector = make_detector(PerceptionSettings())
    for label, pitch_deg in (("as fitted", 14.5), ("4 degrees high", 18.5), ("4 low", 10.5)):
        camera = camera_from_flags(60, 0.49, pitch_deg)
        walk = read_picture_folder(real_data() / "photos" / "walk", camera.lens, camera.pose)
        readings = [replace(r, observation=detector.detect(r.frame)) for r in walk.readings]
        paths = [estimate("mcl", readings, field, start, seed).path for seed in range(10)]
        errors = [unfitted(path, walk.true_path).rmse_m for path in paths]
        rows.append((f"mcl, pitch {label}", "0.20", np.mean(errors), max(errors)))
    counted = np.array([(start @ r.odometry.pose)[:2] for r in readings])
    drift = math.sqrt(np.square(counted - walk.true_path.poses[:, :2]).sum(axis=1).mean())
    rows.append(("odometry alone", "", drift, drift))
    print_table("The real walk: RMSE, m", ("", "target", "mean of 10 seeds", "worst"), rows)


def field(arguments):
    """One walk a seed, steered by the EKF; the other estimators get its readings."""
    half, errors = field_named("spl-2012-half"), {}
    for seed in range(arguments.seeds):
        readings = []
        run = run_scenario(
            "nao-field",
            estimator="ekf",
            seed=seed,
            noise=arguments.noise,
            watch=lambda step, _, kept=readings: kept.append(replace(step.readings, frame=None)),
        )
        for name, result in (("ekf", run.estimate), ("graph", estimate("graph", readings))):
            fit = fit_to_field(result.landmarks, half)
            error = unfitted(fit.place(result.path), run.truth).rmse_m if fit.usable else math.inf
            errors.setdefault((f"field.tum from {name}, no start pose", "0.08"), []).append(error)
        path = estimate("mcl", readings, half, Pose2(*run.settings.start), seed).path
        errors.setdefault(("mcl", "0.06"), []).append(unfitted(path, run.truth).rmse_m)
        lost = unfitted(estimate("mcl", readings[:80], half, None, seed).path, run.truth)
        found_s = settling_s(lost.times, lost.errors_m, lost.times[0])
        errors.setdefault(("mcl from nothing: seconds to 0.2 m", ""), []).append(found_s)
        print(f"seed {seed}:", *(f"{e[-1]:.4f}" for e in errors.values()), file=sys.stderr)
    rows = [(*key, np.mean(values), max(values)) for key, values in errors.items()]
    title = f"nao-field, {arguments.seeds} seeds: RMSE with no fit to truth, m"
    print_table(title, ("", "target", "mean", "worst"), rows)


def settling_s(times, errors, since):
    """Time from `since` until the error stays small for good."""
    wrong = np.flatnonzero(errors > BACK_M)
    if len(wrong) == 0:
        return 0.0
    return math.inf if wrong[-1] + 1 == len(times) else float(times[wrong[-1] + 1] - since)


def kidnap(arguments):
    seconds = []
    for seed in range(arguments.seeds):
        settings = {"loop.max_time_s": KIDNAP_S + ALLOWED_S + 10}
        try:
            run = run_scenario("nao-kidnap", seed=seed, noise=arguments.noise, settings=settings)
        except RobotFallenError as fall:
            print(f"seed {seed}: {fall}", file=sys.stderr)
            seconds.append(math.inf)
            continue
        error = unfitted(run.estimate.path, run.truth)
        seconds.append(settling_s(error.times, error.errors_m, KIDNAP_S))
    back = sum(taken <= ALLOWED_S for taken in seconds)
    rows = [
        ("back within 0.2 m inside 30 s", "18 of 20", f"{back} of {len(seconds)}"),
        ("median time, s", "", float(np.median(seconds))),
        ("longest time, s", "", max(seconds)),
    ]
    print_table("nao-kidnap", ("", "target", "measured"), rows)


def stereo(arguments):
    """The range of a ground point's true pixel, under pitch errors of up to 2 degrees."""
    detector, rows = make_detector(PerceptionSettings()), []
    points = np.column_stack([RANGES_M, np.zeros(len(RANGES_M))])
    for version in ("v4", "v6"):
        rig, rng, errors = StereoRig.nao(version), np.random.default_rng(0), {}
        studio = Studio(noise=CameraNoise(tilt_bias_deg=0), nao_version=version)
        askew = StereoRig(rig.bottom_in_top.tilted(math.radians(0.1)))
        for _ in range(60):
            pose, head = rng.uniform((0, -1.8, -np.pi), (2.7, 1.8, np.pi)), (0, rng.uniform(0, 0.3))
            top, bottom = (studio.shoot(pose, head, name) for name in ("top", "bottom"))
            frame = top.frame
            poses = {
                "one camera": frame.camera_pose,
                "one, tilt from the field's lines": detector.detect(frame).view.projection_pose,
                "both cameras": (rig.corrected(frame, bottom.frame) or frame).camera_pose,
                "both, 0.1 degrees askew": (
                    askew.corrected(frame, bottom.frame) or frame
                ).camera_pose,
            }
            pixels = ground_to_pixels(frame.camera, top.true_pose, points)
            for name, believed in poses.items():
                cast = pixels_to_ground(frame.camera, believed, pixels).points
                errors.setdefault(name, []).append(np.linalg.norm(cast, axis=1) - RANGES_M)
        rows += [
            (version, name, *(f"{cm:.1f}" for cm in 100 * np.sqrt(np.mean(np.square(e), axis=0))))
            for name, e in errors.items()
        ]
    print_table("Range error, RMS in cm", ("head", "", *(f"at {r} m" for r in RANGES_M)), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stereo, field, kidnap, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--noise", default="default")
    chosen = parser.parse_args()
    for part_name in chosen.parts:
        parts[part_name](chosen)
