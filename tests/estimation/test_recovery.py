"""What SLAM does when odometry is wrong: a carry, a skid, a bump or a reset."""

import math
from dataclasses import replace

import numpy as np
import pytest
from synthetic_slam import (
    HALF_FIELD,
    PERIOD_S,
    RangeSensor,
    Run,
    build,
    errors,
    estimate,
    final_error_m,
    oval,
    ring,
)

from pitchlab.core import Observation, Odometry, Pose2
from pitchlab.estimation.metrics import pose_nees

both = pytest.mark.parametrize("method", ["ekf", "graph"])
CARRY = Pose2(0.3, -0.3, 0.7)


@both
def test_a_robot_that_is_carried_off_is_lost_maps_nothing_and_is_found(method):
    run, estimator = Run(truth=oval(600, 2.6), jumps={260: CARRY}), build(method)
    beliefs, sizes = [], []
    for readings in run.readings():
        beliefs.append(estimator.update(readings))
        sizes.append(len(estimator.landmarks()))
    lost = np.flatnonzero([belief.lost for belief in beliefs])
    assert 260 <= lost[0] < 275 and lost[-1] < 400
    assert all(sizes[k] <= sizes[259] and beliefs[k].covariance[0, 0] > 1 for k in lost)
    result = estimator.finish()
    path, marks = errors(run, result)
    assert len(result.landmarks) == len(HALF_FIELD) and final_error_m(run, result) < 0.1
    (slip,) = result.diagnostics.slips
    assert slip.time_s == pytest.approx(260 * PERIOD_S, abs=10 * PERIOD_S)
    assert slip.angle_rad == pytest.approx(CARRY.theta, abs=0.1)
    if method == "graph":
        assert path.rmse_m < 0.05 and marks.rmse_m < 0.03 and not result.diagnostics.unplaced


@both
def test_a_stretch_that_cannot_be_placed_says_so(method):
    run = Run(truth=oval(330, 1.43), jumps={260: Pose2(1.0, -1.0, 2.0)})

    def elsewhere(index, readings):
        """After the carry, the camera shows nothing that it knows."""
        seen = readings.observation
        nothing = Observation(seen.time, (), view=seen.view)
        return readings if index < 260 else replace(readings, observation=nothing)

    result = estimate(map(elsewhere, range(330), run.readings()), method)
    ((start_s, end_s),) = result.diagnostics.unplaced
    assert start_s < 290 * PERIOD_S and end_s == result.path.times[-1]
    assert pose_nees(result.path, result.covariances, run.truth)[295:].mean() < 6
    assert result.covariances[:240, 0, 0].max() < 0.1


@both
def test_a_reset_of_the_odometry_is_not_a_motion(method):
    run = Run(sensor=RangeSensor(), landmarks=ring())
    readings = list(run.readings())
    at = max(range(100, 200), key=lambda k: math.hypot(*readings[k].odometry.pose[:2]))
    zero = readings[at].odometry.pose
    readings[at:] = [
        replace(each, odometry=Odometry(each.time, zero.between(each.odometry.pose)))
        for each in readings[at:]
    ]
    result = estimate(readings, method)
    path, marks = errors(run, result)
    assert path.max_m < 0.15 and (marks.matched, marks.false) == (8, 0)
    assert [slip.time_s for slip in result.diagnostics.slips] == [readings[at].time]


@both
def test_a_skid_among_tags_breaks_a_link_and_does_not_bend_the_map(method):
    skid = dict.fromkeys(range(60, 72), Pose2(0.02, 0.0, 0.03))
    run = Run(sensor=RangeSensor(), landmarks=ring("tag"), jumps=skid)
    path, marks = errors(run, run.estimate(method))
    assert (marks.matched, marks.false) == (8, 0) and marks.rmse_m < 0.03 and path.rmse_m < 0.05


@both
def test_a_tag_seen_in_a_second_place_after_a_slip_closes_the_loop(method):
    tags, slip = ring("tag")[::4], {70: Pose2(0.1, 0.0, 0.5)}
    run = Run(0, RangeSensor(0.5), tags, oval(400, 1.8), jumps=slip, blind=range(50, 90))
    result = run.estimate(method)
    assert sorted(mark.id for mark in result.landmarks) == [tag.id for tag in tags]
    assert final_error_m(run, result) < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_a_tag_that_is_often_missed_does_not_make_the_robot_lost(seed):
    run = Run(seed, RangeSensor(0.6), ring("tag")[::2], oval(150, 0.7))
    rng, estimator = np.random.default_rng(seed), build("ekf")
    for readings in run.readings():
        kept = tuple(s for s in readings.observation.sightings if rng.random() > 0.2)
        seen = replace(readings.observation, sightings=kept)
        assert not estimator.update(replace(readings, observation=seen)).lost


@pytest.mark.parametrize("hidden_from", [40, 80])
def test_tags_that_were_seen_only_while_lost_enter_the_map_afterwards(hidden_from):
    tags = ring("tag")
    run, estimator = Run(0, RangeSensor(0.4), tags, oval(260, 1.15)), build("ekf")
    lost, hidden = [], set()
    for index, readings in enumerate(run.readings()):
        seen = readings.observation
        # Someone steps in front of the tags that are in view.
        hidden |= {s.id for s in seen.sightings if index == hidden_from}
        seen = replace(seen, sightings=tuple(s for s in seen.sightings if s.id not in hidden))
        lost.append(estimator.update(replace(readings, observation=seen)).lost)
    assert sum(lost) > 50 and not lost[-1]
    assert sorted(mark.id for mark in estimator.landmarks()) == [tag.id for tag in tags]


def test_a_sound_run_has_innovations_of_the_stated_size_and_nothing_to_report():
    health = Run(sensor=RangeSensor(), landmarks=ring()).estimate("ekf").diagnostics
    assert health.matched > 0.95 * health.sightings > 0 and 0.6 < health.mean_nis < 1.3
    assert not (health.slips or health.unplaced or health.half_turn_open)


@both
@pytest.mark.parametrize(
    ("ids", "jump"),
    [
        (range(12), Pose2(0.1, 0.1, 0.4)),
        (range(12), Pose2(1.5, -1.0, 2.0)),
        ([None] * 7, Pose2(0.3, 0.2, 0.4)),
    ],
)
def test_it_recovers_from_a_gap_in_which_odometry_went_wrong(method, ids, jump):
    run = Run(
        0, RangeSensor(), ring(ids=ids), oval(400, 1.8), jumps={250: jump}, blind=range(240, 260)
    )
    result = run.estimate(method)
    assert len(result.landmarks) == len(ids) and final_error_m(run, result) < 0.1
    if method == "graph":
        assert np.median(errors(run, result)[0].errors_m) < 0.1


@both
def test_a_bumped_nao_merges_what_it_mapped_twice(method):
    run = Run(truth=oval(600, 2.6), jumps={260: Pose2(0.2, -0.2, 0.35)})
    result = run.estimate(method)
    assert len(result.landmarks) == len(HALF_FIELD) and final_error_m(run, result) < 0.1
