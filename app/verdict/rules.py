"""From evidence to a verdict. Each warning names its evidence, its time and a remedy."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from pitchlab.app.verdict import thresholds as limit
from pitchlab.app.verdict.evidence import Evidence, FitEvidence, Stretch, total_s

Verdict = Literal["ok", "doubtful", "failed"]
MEANINGS: dict[Verdict, str] = {
    "ok": "Nothing in the run speaks against its result.",
    "doubtful": "The result may be wrong.",
    "failed": "Do not rely on the result.",
}
_NAMED_TIMES = 3
_ODOMETRY_RATIOS = ("odometry_scale", "sideways_over_forward", "turn_scale", "turn_by_rate_s_rad")
_CALIBRATE = "Run `pitchlab calibrate robot` on a good log, and load its file with --settings."
_TUNE = "Check the camera and the floor, or fit the noise settings with `pitchlab tune`."
_SCALE_REMEDY = "Check the camera's height, perception.tags.size_m and the wheels' size."
_MOCAP_REMEDY = "Check the markers, the cameras' view of them, and estimation.mocap."


class Judgement(NamedTuple):
    """A verdict and its reasons, the gravest first."""

    verdict: Verdict
    warnings: tuple[str, ...]


class _Finding(NamedTuple):
    text: str
    fails: bool = False


def judge(evidence: Evidence) -> Judgement:
    """The verdict on a run."""
    rules = (_ending, _place, _measurements, _map, _field_fit, _agreement, _calibration, _mocap)
    findings = sorted((f for rule in rules for f in rule(evidence)), key=lambda f: not f.fails)
    verdict: Verdict = "ok" if not findings else "failed" if findings[0].fails else "doubtful"
    return Judgement(verdict, tuple(finding.text for finding in findings))


def _ending(e: Evidence) -> Iterator[_Finding]:
    if e.ended_early:
        yield _Finding(
            f"The run ended early, at {e.duration_s:.1f} s. {e.ended_early.rstrip('.')}. "
            "The results stop there, so remove the cause and run it again.",
            e.broke_off,
        )
    for warning in e.settings_warnings:
        yield _Finding(f"From the start: {warning}")


def _place(e: Evidence) -> Iterator[_Finding]:
    remedy = (
        _MOCAP_REMEDY
        if e.by_mocap
        else "If it was carried or slipped, let it look at mapped landmarks, and replay the log "
        "with --estimator graph; otherwise check `start` and world.field."
    )
    lost_s, unplaced_s = total_s(e.lost), total_s(e.unplaced)
    ended_lost = e.ended_lost and total_s(e.lost[-1:]) > limit.FAILED_LOST_AT_END_S
    # An estimator with diagnostics says itself which stretches it could not place afterwards.
    mended = e.matched_share is not None and not (e.unplaced or e.ended_lost)
    if lost_s > (limit.MENDED_LOST_S if mended else limit.LOST_S):
        ending = ", and still was at the end" if e.ended_lost else ""
        yield _Finding(
            f"The robot was lost for {lost_s:.0f} s, {_when(e.lost)}{ending}. {remedy}",
            ended_lost or lost_s > limit.FAILED_LOST_SHARE * e.duration_s,
        )
        remedy = "Leave that part out."
    if unplaced_s > limit.UNPLACED_S:
        yield _Finding(
            f"The path's place is unknown or wrong {_when(e.unplaced)}. {remedy}",
            unplaced_s > limit.FAILED_UNPLACED_SHARE * e.duration_s,
        )
    slips = [s for s in e.slips if s[1] > limit.SLIP_M or abs(s[2]) > math.radians(limit.SLIP_DEG)]
    if slips:
        time_s, distance_m, angle_rad = max(slips, key=lambda slip: slip[1])
        more = f", the largest of {len(slips)} such slips" if len(slips) > 1 else ""
        yield _Finding(
            f"At {time_s:.0f} s the robot moved {distance_m:.2f} m and "
            f"{abs(math.degrees(angle_rad)):.0f} degrees that odometry missed{more}. That was "
            "mended, but check the path there, and the floor's grip."
        )
    elif e.jump_m > limit.JUMP_M:
        yield _Finding(
            f"At {e.jump_at_s:.0f} s the path jumps by {e.jump_m:.2f} m more than odometry "
            "explains. The robot was carried or slipped, or the path is wrong on one side of the "
            "jump. Check it there, and leave out the part that is wrong."
        )
    if e.half_turn_open:
        since = f"From {e.lost[0][0]:.0f} s on" if e.lost else "From the start"
        yield _Finding(
            f"{since}, the path may be turned by half a turn about the centre spot, as the "
            "field's two ends look alike. Start again from a known pose, given as `start`."
        )
    if e.position_sd_m > (limit.MOCAP_POSITION_SD_M if e.by_mocap else limit.POSITION_SD_M):
        remedy = _MOCAP_REMEDY if e.by_mocap else "Keep more landmarks in view, and revisit them."
        yield _Finding(
            f"The estimator states a position uncertainty of {e.position_sd_m:.2f} m over the "
            f"path, and {e.worst_position_sd_m:.2f} m at {e.worst_position_sd_at_s:.0f} s. "
            + remedy,
            e.position_sd_m > limit.FAILED_POSITION_SD_M,
        )


def _measurements(e: Evidence) -> Iterator[_Finding]:
    what, remedy = "sightings", "Check the light, the head's pitch and the detector."
    if e.by_mocap:
        what, remedy = "motion-capture poses", "Check mocap.enabled and the markers."
    if e.measurements is not None and e.measurements < limit.FEWEST_MEASUREMENTS:
        yield _Finding(
            f"There were {e.measurements or 'no'} {what} in {e.duration_s:.0f} s, which is too "
            f"few to correct the odometry. {remedy}",
            e.measurements == 0 and e.travel_m > limit.SHORT_TRAVEL_M,
        )
    elif e.blind_m > limit.BLIND_M:
        yield _Finding(
            f"The robot went {e.blind_m:.1f} m with no {what}, {_when([e.blind])}. {remedy}"
        )


def _map(e: Evidence) -> Iterator[_Finding]:
    if e.no_map:
        yield _Finding(
            f"No landmark was mapped in {e.duration_s:.0f} s, so the estimate is odometry alone. "
            "Let the robot see each landmark several times, with an estimator that maps.",
            e.travel_m > limit.SHORT_TRAVEL_M,
        )
    if e.duplicate_ids:
        yield _Finding(
            f"{_at_end(e)} the map holds these ids more than once: "
            f"{', '.join(map(str, e.duplicate_ids))}. Unless two landmarks do share an id, the "
            "robot slipped and mapped them again. Check the floor's grip, and drive more slowly."
        )


def _field_fit(e: Evidence) -> Iterator[_Finding]:
    findings = [] if e.fit is None else list(_misfits(e, e.fit))
    if findings and e.travel_m < limit.SHORT_TRAVEL_M:
        # From one place, a camera's tilt cannot be told from the map's size.
        yield _Finding(
            f"{_at_end(e)} the robot has gone only {e.travel_m:.1f} m, and its map does not fit "
            "the field yet. Let it walk and look about."
        )
    else:
        yield from findings


def _misfits(e: Evidence, fit: FitEvidence) -> Iterator[_Finding]:
    remedy = "Check world.field and the camera's calibration."
    if fit.better_field:
        remedy = f"It fits {fit.better_field} better, so try that as world.field."
    if fit.status != "unique":
        yield _Finding(
            f"{_at_end(e)} {fit.message[0].lower()}{fit.message[1:]}"
            + f" {remedy}" * bool(fit.better_field),
            fit.status == "none" and fit.landmarks >= limit.FAILED_FIT_LANDMARKS,
        )
    elif (share := fit.unmatched / fit.landmarks) > limit.FIT_UNMATCHED_SHARE:
        yield _Finding(
            f"{_at_end(e)} {fit.unmatched} of the map's {fit.landmarks} landmarks match nothing "
            f"on {fit.field}, so they are false or misplaced. {remedy}",
            share > limit.FAILED_FIT_UNMATCHED_SHARE,
        )
    if fit.scale is not None and abs(fit.scale - 1) > limit.FIT_SCALE_ERROR:
        yield _Finding(
            f"{_at_end(e)} the map is {abs(1 / fit.scale - 1):.0%} "
            f"{'smaller' if fit.scale > 1 else 'larger'} than {fit.field}. Check the camera's "
            "height and world.field, or set fit_scale=true if the height is a guess.",
            abs(fit.scale - 1) > limit.FAILED_FIT_SCALE_ERROR,
        )
    elif fit.residual_m is not None and fit.residual_m > limit.FIT_RESIDUAL_M:
        yield _Finding(
            f"{_at_end(e)} the map's landmarks lie {fit.residual_m:.2f} m from those of "
            f"{fit.field}. {remedy}"
        )


def _fits_field(e: Evidence) -> bool:
    """Whether a known field bears the map out, which is evidence from outside the estimator."""
    enough = e.fit is not None and e.fit.landmarks >= limit.FITTING_LANDMARKS
    return enough and not any(_field_fit(e))


def _agreement(e: Evidence) -> Iterator[_Finding]:
    remedy = "Look at the detections in the report, and check the camera's calibration."
    # Steady clutter does no harm to a map that fits the field. A burst of strays still counts.
    fits = _fits_field(e)
    burst = max(limit.WORST_STRAY_SHARE, fits * (e.stray_share + limit.STRAY_BURST_SHARE))
    if e.stray_share > (limit.FITTING_STRAY_SHARE if fits else limit.STRAY_SHARE):
        yield _Finding(
            f"Seen from the path, {e.stray_share:.0%} of the sightings point at no landmark of "
            f"the map, most of all {_when([e.worst_stray])}. {remedy}",
            e.stray_share > limit.FAILED_STRAY_SHARE,
        )
    elif e.worst_stray_share > burst:
        yield _Finding(
            f"Seen from the path, {e.worst_stray_share:.0%} of the sightings "
            f"{_when([e.worst_stray])} point at no landmark of the map. "
            "Check whether the robot was carried or slipped then."
        )
    elif not fits and e.matched_share is not None and e.matched_share < limit.MATCHED_SHARE:
        yield _Finding(
            f"In {e.duration_s:.0f} s, only {e.matched_share:.0%} of the sightings were matched "
            f"to the map. {remedy}"
        )
    if e.mean_nis is not None and e.mean_nis > limit.MEAN_NIS:
        yield _Finding(
            f"Over {e.duration_s:.0f} s, the innovations had {e.mean_nis:.1f} times the variance "
            f"that the estimator expected. {_TUNE}"
        )


def _calibration(e: Evidence) -> Iterator[_Finding]:
    factors = [
        f"{name} is {factor:.1f}"
        for name, factor in e.calibration.items()
        if name.endswith("_noise_factor") and factor > limit.NOISE_FACTOR
    ]
    if factors:
        yield _Finding(
            f"{_at_end(e)} the noise is far above the settings: {', '.join(factors)}. {_TUNE}"
        )
    names = [name for name, sds in e.bias_deviations.items() if sds > limit.BIAS_DEVIATIONS]
    if _fits_field(e):
        # The field has then checked the map's size, and the odometry's ratios are simply learnt.
        names = [name for name in names if name not in _ODOMETRY_RATIOS]
    # Motion capture places the robot whatever its odometry is like.
    if names and not e.by_mocap:
        biases = ", ".join(
            f"{name} is {e.calibration[name]:.3g} ({e.bias_deviations[name]:.0f} deviations off)"
            for name in names
        )
        of_scale = {"odometry_scale", "height_ratio", "range_scale"}.intersection(names)
        yield _Finding(
            f"{_at_end(e)} the robot is far from what the settings expect: {biases}. "
            + (_SCALE_REMEDY if of_scale else _CALIBRATE)
        )


def _mocap(e: Evidence) -> Iterator[_Finding]:
    counts = e.calibration
    unused = counts.get("poses_rejected", 0) + counts.get("poses_too_late", 0)
    delivered = unused + counts.get("poses_used", 0)
    if unused > limit.MOCAP_REJECTED_SHARE * delivered:
        yield _Finding(
            f"In {e.duration_s:.0f} s, {unused:.0f} of {delivered:.0f} motion-capture poses were "
            f"rejected or came too late. {_MOCAP_REMEDY}"
        )
    if (recoveries := counts.get("recoveries", 0)) > limit.MOCAP_RECOVERIES:
        yield _Finding(
            f"In {e.duration_s:.0f} s, the filter gave up its pose and restarted from motion "
            f"capture {recoveries:.0f} times. Unless the robot was carried or skidded, check its "
            "markers."
        )


def _at_end(e: Evidence) -> str:
    return f"After {e.duration_s:.0f} s,"


def _when(stretches: Sequence[Stretch]) -> str:
    longest = sorted(stretches, key=lambda stretch: stretch[0] - stretch[1])[:_NAMED_TIMES]
    named = [f"from {start:.0f} to {end:.0f} s" for start, end in sorted(map(tuple, longest))]
    return " and ".join(named + ["at other times"] * (len(stretches) > _NAMED_TIMES))
