"""GTSAM beside `graph` on MRCLAM set 6, like for like.

Both get the same readings with their ids, have one pose for each reading, and are scored by the
same functions. GTSAM runs iSAM2 and then Levenberg-Marquardt, with Huber's loss on the sightings.
Our noise settings were chosen against this data's truth, so GTSAM gets that favour too: it starts
from the same settings, and keeps whichever factors on them give it the best mean path.
"""

from itertools import pairwise, product

from common import print_table, real_data

# isort: split
import gtsam
import numpy as np
from gtsam.symbol_shorthand import L, X

from pitchlab.app.settings import Settings
from pitchlab.core import Landmark, Trajectory
from pitchlab.estimation import EstimatorSetup, absolute_error, make_estimator, map_error
from pitchlab.hardware.datasets.mrclam import SETTINGS, read_mrclam

ODOMETRY_FACTORS, RANGE_FACTORS = (1, 2, 4), (0.5, 1, 3, 10, 30, 100)
FLOOR_SD = 1e-3  # of a step, in metres and radians, so that a robot at rest has a finite weight
UPDATE_EVERY = 20
ODOMETRY = Settings().changed(SETTINGS).estimation.odometry
NO_CALIBRATION = {key: 0 for key in SETTINGS if ".calibration." in key} | {
    f"estimation.calibration.{key}": 0 for key in ("sideways_scale_sd", "crab_sd_rad")
}


def sightings_of(recording):
    """A row for each sighting: its step, id, range and bearing, and their deviations."""
    rows = []
    for step, readings in enumerate(recording.readings):
        for each in readings.observation.sightings if readings.observation else ():
            distance = np.hypot(each.x, each.y)
            to_polar = np.array([[each.x, each.y], [-each.y / distance, each.x / distance]])
            sds = np.sqrt(np.diag(to_polar @ each.covariance @ to_polar.T)) / distance
            rows.append((step, each.id, distance, np.arctan2(each.y, each.x), *sds))
    return np.array(rows)


def with_depth_model(recording, sightings):
    """The sensor's range is nearly a depth along its axis. Undo that, by a fit on the truth."""
    steps, ids, measured, bearings = sightings[:, :4].T
    places = {mark.id: (mark.x, mark.y) for mark in recording.true_landmarks}
    robot = recording.true_path.at([recording.readings[int(step)].time for step in steps]).poses
    depths = np.hypot(*(np.array([places[id_] for id_ in ids]) - robot[:, :2]).T) * np.cos(bearings)
    sound = np.abs(measured / depths - 1) < 0.2
    scale, offset = np.polyfit(depths[sound], measured[sound], 1)
    corrected = sightings.copy()
    corrected[:, 2] = (measured - offset) / scale / np.cos(bearings)
    return corrected


def factors_by_step(recording, sightings, factors):
    """For each reading, the link from the pose before it, and then its sightings."""
    odometry_factor, range_factor = factors
    diagonal = gtsam.noiseModel.Diagonal.Sigmas
    steps = [[gtsam.PriorFactorPose2(X(0), gtsam.Pose2(), diagonal(np.full(3, FLOOR_SD)))]]
    per_metre = np.square([ODOMETRY.distance_sd_m, ODOMETRY.sideways_sd_m, ODOMETRY.heading_sd_rad])
    per_radian = np.square([0, 0, ODOMETRY.turn_sd_rad])
    for step, (before, after) in enumerate(pairwise(recording.readings)):
        move = before.odometry.pose.between(after.odometry.pose)
        variances = per_metre * np.hypot(move.x, move.y) + per_radian * abs(move.theta)
        noise = diagonal(odometry_factor * np.sqrt(variances + FLOOR_SD**2))
        steps.append([gtsam.BetweenFactorPose2(X(step), X(step + 1), gtsam.Pose2(*move), noise)])
    huber = gtsam.noiseModel.mEstimator.Huber.Create(1.345)
    for step, id_, distance, bearing, range_sd, bearing_sd in sightings:
        sds = np.array([bearing_sd, range_factor * range_sd])
        noise = gtsam.noiseModel.Robust.Create(huber, diagonal(sds))
        steps[int(step)].append(
            gtsam.BearingRangeFactor2D(
                X(int(step)), L(int(id_)), gtsam.Rot2(bearing), distance, noise
            )
        )
    return steps


def incremental_start(steps):
    isam, pose, mapped = gtsam.ISAM2(), gtsam.Pose2(), set()
    graph, guesses = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for step, (link, *sightings) in enumerate(steps):
        pose = pose.compose(link.measured()) if step else pose
        guesses.insert(X(step), pose)
        graph.add(link)
        for sighting in sightings:
            graph.add(sighting)
            if (key := sighting.keys()[1]) not in mapped:
                mapped.add(key)
                seen = sighting.measured()
                offset = seen.bearing().rotate(np.array([seen.range(), 0.0]))
                guesses.insert(key, pose.transformFrom(offset))
        if step % UPDATE_EVERY == 0 or step == len(steps) - 1:
            isam.update(graph, guesses)
            pose = isam.calculateEstimatePose2(X(step))
            graph, guesses = gtsam.NonlinearFactorGraph(), gtsam.Values()
    return isam.calculateEstimate()


def scored(recording, poses, landmarks):
    """Path and map RMSE, as benchmarks/mrclam.py measures them."""
    times = np.array([readings.time for readings in recording.readings])
    path = absolute_error(Trajectory(times, np.array(poses)), recording.true_path)
    if not landmarks:
        return path.rmse_m, np.nan
    return path.rmse_m, map_error(landmarks, recording.true_landmarks).rmse_m


def gtsam_scores(recording, sightings, grid):
    start, scores = incremental_start(factors_by_step(recording, sightings, (2, 10))), []
    for factors in grid:
        graph = gtsam.NonlinearFactorGraph()
        for step in factors_by_step(recording, sightings, factors):
            for factor in step:
                graph.add(factor)
        solved = gtsam.LevenbergMarquardtOptimizer(graph, start).optimize()
        ids = np.unique(sightings[:, 1]).astype(int).tolist()
        landmarks = [Landmark("point", *solved.atPoint2(L(id_)), id=id_) for id_ in ids]
        scores.append(scored(recording, gtsam.utilities.extractPose2(solved), landmarks))
    return scores


def gtsam_row(label, recordings, sightings):
    grid = list(product(ODOMETRY_FACTORS, RANGE_FACTORS))
    runs = zip(recordings, sightings, strict=True)
    means = np.mean([gtsam_scores(*run, grid) for run in runs], axis=0)
    best = means[:, 0].argmin()
    return label, *(f"{error:.3f}" for error in means[best]), ", ".join(map(str, grid[best]))


def our_row(label, recordings, changes):
    settings, scores = Settings().changed(SETTINGS | changes).estimation, []
    for recording in recordings:
        estimator = make_estimator(EstimatorSetup(settings))
        for readings in recording.readings:
            estimator.update(readings)
        estimate = estimator.finish()
        scores.append(scored(recording, estimate.path.poses, estimate.landmarks))
    return label, *(f"{error:.3f}" for error in np.mean(scores, axis=0)), "-"


def rows():
    folder = real_data() / "mrclam" / "MRCLAM_Dataset6"
    recordings = [read_mrclam(folder, robot) for robot in range(1, 6)]
    counted = [scored(r, [each.odometry.pose for each in r.readings], ()) for r in recordings]
    yield "odometry alone", f"{np.mean(counted, axis=0)[0]:.3f}", "-", "-"
    sightings = [sightings_of(recording) for recording in recordings]
    yield gtsam_row("GTSAM", recordings, sightings)
    corrected = list(map(with_depth_model, recordings, sightings))
    yield gtsam_row("GTSAM, with a depth model fitted on the truth", recordings, corrected)
    yield our_row("`graph`, with its calibration switched off", recordings, NO_CALIBRATION)
    yield our_row("`graph`", recordings, {})


if __name__ == "__main__":
    print_table(
        "GTSAM and `graph` on MRCLAM set 6, mean of five robots",
        ("method", "path, m", "map, m", "best factors on the odometry's and the range's noise"),
        rows(),
    )
