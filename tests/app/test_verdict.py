import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from command_line import QUICK, pitchlab

from pitchlab.app import Settings, run_scenario
from pitchlab.app.report.run_page import run_page
from pitchlab.app.runs.result import evidence_of
from pitchlab.app.verdict.evidence import Evidence, FitEvidence
from pitchlab.app.verdict.gather import gather_evidence
from pitchlab.app.verdict.rules import judge
from pitchlab.autonomy.estimator_checks import estimate_fault
from pitchlab.core import Landmark, Pose2, Trajectory
from pitchlab.estimation import Diagnostics, Estimate, Slip

SOUND = Evidence(duration_s=100, travel_m=8, measurements=200, position_sd_m=0.04)
FIT = FitEvidence("spl-2012", "unique", "All match.", 14, 0, 0.01, 1.0)
LAP = {"nao.gait": "glide", "camera.sensor": "landmarks", "route.laps": 1}


@pytest.fixture(scope="module")
def lap():
    return run_scenario(estimator="ekf", noise="real", settings=LAP)


@pytest.mark.parametrize(
    ("evidence", "verdict", "words"),
    [
        ({"lost": [(40, 52)]}, "doubtful", "from 40 to 52 s"),
        ({"lost": [(90, 100)], "ended_lost": True}, "failed", "still was at the end"),
        ({"lost": [(40, 70)], "matched_share": 0.9}, "doubtful", "lost for 30 s"),
        ({"unplaced": [(40, 45)]}, "doubtful", "from 40 to 45 s"),
        ({"slips": [(30, 1.5, 0.1)]}, "doubtful", "At 30 s the robot moved 1.50 m"),
        ({"jump_m": 2.0, "jump_at_s": 41}, "doubtful", "At 41 s"),
        ({"half_turn_open": True}, "doubtful", "half a turn"),
        ({"position_sd_m": 1.5}, "failed", "1.50 m"),
        ({"measurements": 0}, "failed", "no sightings"),
        ({"measurements": 0, "travel_m": 0}, "doubtful", "no sightings"),
        ({"blind_m": 3.0, "blind": (10, 50)}, "doubtful", "from 10 to 50 s"),
        ({"no_map": True}, "failed", "odometry alone"),
        ({"duplicate_ids": [3, 7]}, "doubtful", "3, 7"),
        ({"fit": replace(FIT, status="none", better_field="spl-2020")}, "failed", "spl-2020"),
        ({"fit": replace(FIT, status="symmetric")}, "doubtful", "After 100 s"),
        ({"fit": replace(FIT, unmatched=4)}, "doubtful", "4 of the map's 14"),
        ({"fit": replace(FIT, scale=1.1)}, "doubtful", "9% smaller"),
        ({"fit": replace(FIT, scale=1.3), "travel_m": 0}, "doubtful", "Let it walk"),
        ({"fit": replace(FIT, residual_m=0.09)}, "doubtful", "0.09 m"),
        ({"matched_share": 0.2}, "doubtful", "20%"),
        ({"mean_nis": 6.0}, "doubtful", "6.0 times"),
        ({"calibration": {"tilt_noise_factor": 9}}, "doubtful", "pitchlab tune"),
        (
            {"calibration": {"odometry_scale": 1.4}, "bias_deviations": {"odometry_scale": 6}},
            "doubtful",
            "perception.tags.size_m",
        ),
        ({"calibration": {"poses_used": 50, "poses_rejected": 50}}, "doubtful", "50 of 100"),
        ({"calibration": {"recoveries": 2}}, "doubtful", "2 times"),
        ({"ended_early": "It was interrupted."}, "doubtful", "interrupted"),
        ({"ended_early": "The NAO fell.", "broke_off": True}, "failed", "fell"),
        ({"settings_warnings": ["Check `start`."]}, "doubtful", "Check `start`."),
    ],
)
def test_each_piece_of_evidence_gives_one_warning(evidence, verdict, words):
    judged = judge(replace(SOUND, **evidence))
    assert (judged.verdict, [words in warning for warning in judged.warnings]) == (verdict, [True])


def test_being_lost_briefly_is_no_fault_once_the_whole_path_is_placed():
    assert judge(replace(SOUND, lost=[(40, 46)], matched_share=0.9)) == ("ok", ())


def test_a_map_that_fits_the_field_excuses_steady_clutter_and_odometry_but_no_burst():
    rough = replace(
        SOUND,
        stray_share=0.5,
        worst_stray_share=0.8,
        calibration={"odometry_scale": 0.5},
        bias_deviations={"odometry_scale": 5},
    )
    assert len(judge(rough).warnings) == 2 and judge(replace(rough, fit=FIT)) == ("ok", ())
    assert judge(replace(rough, fit=FIT, worst_stray_share=1.0)).verdict == "doubtful"


def test_an_ordinary_run_is_ok_and_the_truth_has_no_say(lap):
    assert (lap.verdict, lap.warnings) == ("ok", [])
    blind = replace(lap, truth=None, true_landmarks=(), faults={})
    assert evidence_of(blind) == evidence_of(lap)


def test_stored_evidence_is_judged_the_same(lap):
    evidence = replace(evidence_of(lap), lost=[(1.0, 9.0)])
    assert judge(Evidence.from_plain(json.loads(json.dumps(asdict(evidence))))) == judge(evidence)


def test_a_wrong_path_is_caught_from_the_path_and_the_map_alone(lap):
    path = lap.estimate.path
    poses = path.poses.copy()
    poses[:, 2] += np.clip(np.linspace(-2, 2, len(path)), 0, 1)
    bare = Estimate(path, landmarks=lap.estimate.landmarks)
    assert replace(lap, estimate=bare).verdict == "ok"
    wrong = replace(lap, estimate=replace(bare, path=Trajectory(path.times, poses)))
    assert "point at no landmark" in wrong.warnings[0]


def test_an_estimators_diagnostics_are_heard_and_checked(lap):
    diagnostics = Diagnostics(100, 95, slips=(Slip(30.0, 1.0, 0.0),), unplaced=((30.0, 36.0),))
    estimate = replace(lap.estimate, diagnostics=diagnostics)
    unplaced, slip = replace(lap, estimate=estimate).warnings
    assert ("from 30 to 36 s" in unplaced, "At 30 s" in slip) == (True, True)
    malformed = replace(estimate, diagnostics=replace(diagnostics, unplaced=(30.0, 36.0)))
    assert estimate_fault(malformed) == "unplaced of shape (2,), not (N, 2)"


def test_the_report_shows_warnings_as_text_and_faults_beside_their_estimates(lap):
    page = run_page(replace(lap, ended_early="<b>It fell</b>", broke_off=True))
    assert page.index("Verdict: failed") < page.index("&lt;b&gt;It fell") < page.index("Figures")
    figures = (lap.faults, lap.estimate.calibration, lap.estimate.calibration_sd)
    row = "".join(f"<td>{of['yaw_bias_deg']:.3f}</td>" for of in figures)
    assert f"<td>yaw_bias_deg</td>{row}" in page


def test_a_kidnapping_is_told_in_the_summary_and_the_terminal_and_exits_with_0(tmp_path):
    kidnap = ("--set", "events=[{time_s=10,kidnap=[2.0,1.0,3.0]}]", "--set", "loop.max_time_s=25")
    ended = pitchlab("run", "nao-kidnap", *QUICK, *kidnap, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (ended.status, ended.out.split(".")[0]) == (0, f"Verdict: {summary['verdict']}")
    assert summary["verdict"] != "ok"
    assert any("carried" in warning and warning in ended.out for warning in summary["warnings"])


@pytest.mark.parametrize(("repeat", "doubted"), [(False, [1, 2]), (True, [2])])
def test_where_ids_repeat_only_near_twins_are_doubted(repeat, doubted):
    places = ((1, 0.0), (1, 6.0), (2, 3.0), (2, 3.5), (3, 9.0))
    tags = tuple(Landmark("tag", x, 0.0, 0.0, number) for number, x in places)
    path = Trajectory.from_poses([0.0, 1.0], [Pose2(), Pose2(0.1)])
    settings = Settings().changed({"estimation.mapping.repeated_ids": repeat})
    evidence = gather_evidence(settings, Estimate(path, None, tags), path, None, False)
    assert evidence.duplicate_ids == doubted
