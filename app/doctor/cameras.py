"""Checks that a camera delivers, and points where the robot believes."""

import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pitchlab.app.doctor.finding import Finding
from pitchlab.app.settings import Settings
from pitchlab.core import Frame, Observation
from pitchlab.core.files import write_atomic
from pitchlab.hardware.pictures import encode_png
from pitchlab.hardware.robot import Robot
from pitchlab.perception.methods import make_detector
from pitchlab.perception.overlay import draw_overlay

_PICTURES, _PAUSE_S = 18, 0.25
_HEAD_YAWS = (0.0, 0.6, -0.6)
_HEAD_PITCH = {"top": 0.25, "bottom": -0.3}
_DARK, _BRIGHT = 40, 215
_SLOW_PICTURE_MS = 250
# A picture counts if its lines fix the angle this well; so many of them make a measurement.
_USEFUL_SD_DEG, _LEAST_USEFUL = 2.0, 4
_BIASED_DEG = 1.5


def check_camera(
    robot: Robot, name: str, settings: Settings, move: bool, folder: Path | None
) -> Iterator[Finding]:
    """Take pictures, turning the head only if `move`. The fullest goes to `folder`."""
    frames, costs_ms = _take_pictures(robot, name, move)
    yield _delivery(name, frames, float(np.median(costs_ms)))
    detector = make_detector(settings.perception.changed({"method": "field"}))
    seen = [detector.detect(frame) for frame in frames]
    yield _tilt(robot, name, seen, settings)
    if folder is not None:
        best = max(range(len(seen)), key=lambda i: len(seen[i].sightings) + len(seen[i].lines))
        write_atomic(folder / f"{name}.png", encode_png(frames[best].image))
        overlay = draw_overlay(frames[best], seen[best])
        write_atomic(folder / f"{name}-detections.png", encode_png(overlay))


def _take_pictures(robot: Robot, name: str, move: bool) -> tuple[list[Frame], list[float]]:
    frames, costs_ms = {}, []
    for number in range(_PICTURES):
        if move and robot.has("head"):
            robot.look(_HEAD_YAWS[number * len(_HEAD_YAWS) // _PICTURES], _HEAD_PITCH[name])
        robot.wait(_PAUSE_S)
        start = time.perf_counter()
        frame = robot.capture(name)
        costs_ms.append(1000 * (time.perf_counter() - start))
        frames[frame.time] = frame
    return list(frames.values()), costs_ms


def _delivery(name: str, frames: list[Frame], cost_ms: float) -> Finding:
    camera, brightness = frames[-1].camera, float(frames[-1].image.mean())
    detail = (
        f"{camera.width}x{camera.height}, {len(frames)} new pictures of {_PICTURES}, "
        f"{cost_ms:.0f} ms each, brightness {brightness:.0f} of 255."
    )
    remedy = None
    if not _DARK < brightness < _BRIGHT:
        remedy = "Check the lens and the lighting."
    elif len(frames) < _PICTURES * 2 / 3 or cost_ms > _SLOW_PICTURE_MS:
        remedy = "Use a cable or smaller pictures, or close other programs that use the camera."
    return Finding("warn" if remedy else "ok", f"{name} camera", f"{detail} {remedy or ''}".strip())


def _tilt(robot: Robot, name: str, seen: list[Observation], settings: Settings) -> Finding:
    pitches_deg = []
    for observation in seen:
        if observation.view is not None and (tilt := observation.view.tilt) is not None:
            # A degree of roll is allowed for, since one line alone cannot tell the two apart.
            roll_prior = np.diag([1e-9, math.radians(1.0) ** -2])
            covariance = np.linalg.inv(tilt.information + roll_prior)
            if covariance[0, 0] < math.radians(_USEFUL_SD_DEG) ** 2:
                pitch, _ = covariance @ tilt.information @ (tilt.pitch, tilt.roll)
                pitches_deg.append(math.degrees(pitch))
    if len(pitches_deg) < _LEAST_USEFUL:
        remedy = "Let this camera see field lines meet within two metres."
        return Finding("skip", f"{name} tilt", f"Too few lines to measure it by. {remedy}")
    bias_deg = float(np.median(pitches_deg))
    way = "lower" if bias_deg > 0 else "higher"
    detail = (
        f"It looks {abs(bias_deg):.1f} degrees {way} than believed "
        f"({len(pitches_deg)} pictures, sd {np.std(pitches_deg):.1f})."
    )
    if abs(bias_deg) < _BIASED_DEG:
        return Finding("ok", f"{name} tilt", detail)
    key = f"driver.nao.{name}.pitch_offset_deg" if robot.name == "nao" else "rollo.camera_pitch_deg"
    corrected = dict(settings.flat())[key] + bias_deg
    return Finding("warn", f"{name} tilt", f"{detail} Use --set {key}={corrected:.1f}")
