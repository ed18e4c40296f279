"""Each camera's errors of mounting, lens and stamp, in pictures and in sightings."""

import math

import numpy as np
import pytest
from simulated import simulated
from tripod import CAMERA, CLEAN, centroid

from pitchlab.app import Settings
from pitchlab.app.assembly import build_pipeline
from pitchlab.autonomy.loop import Command, Loop
from pitchlab.autonomy.settings import LoopSettings
from pitchlab.core import Camera, CameraPose, ground_to_pixels
from pitchlab.sim.camera import OfflineRenderer
from pitchlab.sim.camera.calibration_error import CalibrationError
from pitchlab.sim.camera.settings import CameraNoise, LandmarkNoise
from pitchlab.sim.scene import WorldSettings

REAL = CameraNoise().changed(CameraNoise.PRESETS["real"])
EXACT = LandmarkNoise().changed(LandmarkNoise.PRESETS["none"])
CHOSEN = {
    "pitch_offset_deg": 3,
    "roll_offset_deg": -2,
    "yaw_offset_deg": 4,
    "height_offset_m": 0.03,
    "focal_ratio": 1.06,
}
SPREADS = {
    "pitch_offset_sd_deg": {"pitch_bias_deg": 3.5},
    "roll_offset_sd_deg": {"roll_bias_deg": 1},
    "yaw_offset_sd_deg": {"yaw_bias_deg": 1.5},
    "height_offset_sd_m": {"height_bias_m": 0.01},
    "focal_ratio_sd": {"focal_ratio": 0.025},
    "principal_point_sd_fraction": {"principal_x_px": 3.2, "principal_y_px": 3.2},
    "distortion_k1_sd": {"distortion_k1": 0.03},
    "stamp_offset_sd_s": {"stamp_offset_s": 0.025},
}


def under(branch, changes):
    return {f"noise.{branch}.{key}": value for key, value in changes.items()}


def summary(noise, seed=0, name="top"):
    return CalibrationError.drawn(seed, name, noise).summary(CAMERA)


def corrected(camera, pose, faults, prefix=""):
    """A believed lens and pose, with the faults added as their documentation says."""
    of = {key.removeprefix(prefix): value for key, value in faults.items() if prefix in key}
    focal, k1 = camera.fx * of["focal_ratio"], of["distortion_k1"]
    centre = (camera.cx + of["principal_x_px"], camera.cy + of["principal_y_px"])
    angles = np.radians([of[f"{axis}_bias_deg"] for axis in ("roll", "pitch", "yaw")])
    return (
        Camera(camera.width, camera.height, focal, focal, *centre, (k1, 0, 0, 0, 0)),
        CameraPose(*np.add(pose, (0, 0, of["height_bias_m"], *angles))),
    )


def test_each_camera_draws_each_error_by_itself_at_the_size_of_real():
    top, bottom = ([summary(REAL, seed, name) for seed in range(150)] for name in ("top", "bottom"))
    sds = {key: sd for group in SPREADS.values() for key, sd in group.items()}
    table = np.array([[run[key] for run in runs] for runs in (top, bottom) for key in sds])
    assert table.std(axis=1) == pytest.approx(2 * list(sds.values()), rel=0.2)
    assert np.abs(np.corrcoef(table) - np.eye(len(table))).max() < 0.3


@pytest.mark.parametrize("setting", SPREADS)
def test_switching_one_error_off_leaves_the_others(setting):
    off = {key: summary(CLEAN)[key] for key in SPREADS[setting]}
    assert summary(REAL.changed({setting: 0})) == summary(REAL) | off != summary(REAL)


def test_chosen_values_combine_with_the_draws():
    drawn, both = summary(REAL), summary(REAL.changed(CHOSEN))
    assert both["yaw_bias_deg"] == pytest.approx(drawn["yaw_bias_deg"] + 4)
    assert both["focal_ratio"] == pytest.approx(drawn["focal_ratio"] * 1.06)


def test_an_unlucky_draw_leaves_a_wide_lens_its_corners():
    wide = Camera.from_hfov(320, 240, math.radians(120))
    assert -0.03 < CalibrationError(drawn_k1=-0.1).true_lens(wide).distortion[0] < 0


@pytest.mark.parametrize(
    ("kind", "name", "renderer"),
    [("glide", "top", "raycast"), ("walk", "bottom", "raycast"), ("rollo", "front", "pybullet")],
)
def test_the_faults_lead_from_the_belief_to_the_picture(kind, name, renderer):
    place = (0.45, 0.05, 0.01) if name == "bottom" else (0.9, 0.1, 0.4)
    dot = {"shape": "sphere", "size_m": (0.02,) * 3, "colour": (255, 0, 0), "z_m": place[2] - 0.01}
    steady = CHOSEN | {key: getattr(REAL, key) for key in (*SPREADS, "tilt_bias_deg")}
    changes = under("camera", steady) | {"rollo.camera": True, "camera.renderer": renderer}
    changes["world.obstacles"] = [dot | {"x_m": place[0], "y_m": place[1]}]
    with simulated(kind, changes, seed=3) as robot:
        frame, faults = robot.capture(name), robot.simulation.faults()
        lens, pose = corrected(
            frame.camera, frame.camera_pose, faults, "bottom." * (name == "bottom")
        )
        assert robot.camera_pose(name) == pytest.approx(pose)
        assert frame.camera == robot.cameras.models[name] != lens
    red, green, _ = frame.image.astype(float).transpose(2, 0, 1)
    seen = centroid((red > 1.5 * green + 30) * 1.0)
    assert seen == pytest.approx(ground_to_pixels(lens, pose, place), abs=0.7)
    assert math.dist(seen, ground_to_pixels(frame.camera, frame.camera_pose, place)) > 5


def test_the_faults_lead_from_the_belief_to_the_sightings_after_a_change_and_a_reset():
    changes = {"camera.sensor": "landmarks", "world.start": (1.5, 0, 0)}
    with simulated("glide", changes | {"noise.camera.yaw_offset_sd_deg": 2}) as robot:
        simulation, yaws = robot.simulation, []
        for seed in (0, 1):
            simulation.reset(seed)
            assert simulation.faults()["focal_ratio"] == 1
            simulation.change(under("camera", CHOSEN))
            observation, faults = robot.landmark_sensor.sense(), simulation.faults()
            lens, pose = corrected(observation.view.camera, observation.view.believed_pose, faults)
            places = [(mark.x - 1.5, mark.y) for mark in simulation.scene.landmarks]
            pixels = ground_to_pixels(lens, pose, places)
            assert len(observation.sightings) > 2
            for sighting in observation.sightings:
                assert np.nanmin(np.hypot(*(pixels - (sighting.u, sighting.v)).T)) < 1e-6
            yaws.append(faults["yaw_bias_deg"])
    assert yaws[0] != yaws[1]


def test_the_tilt_is_read_as_the_detector_reads_it_through_a_wrong_lens():
    detector, readings = build_pipeline(Settings()).detector, []
    for ratio in (1.0, 1.1):
        noise = CLEAN.changed({"focal_ratio": ratio, "pitch_offset_deg": 1})
        renderer = OfflineRenderer(WorldSettings(clutter=0), noise, landmark_noise=EXACT)
        view = ((1.5, 0.7, 0.0), (0.0, 0.3))
        both = (detector.detect(renderer.render(*view).frame), renderer.sense(*view))
        readings.append([math.degrees(observation.view.tilt.pitch) for observation in both])
    (_, sensed), (detected_wrongly, sensed_wrongly) = readings
    assert sensed == pytest.approx(1) and sensed_wrongly > 2.5
    assert sensed_wrongly == pytest.approx(detected_wrongly, abs=0.4)


def test_tags_are_misplaced_as_the_detector_misplaces_them():
    detector = build_pipeline(Settings().changed({"perception.method": "tags"})).detector
    noise = CLEAN.changed({"focal_ratio": 1.06, "yaw_offset_deg": 3})
    renderer = OfflineRenderer(WorldSettings(field="tag-arena"), noise, landmark_noise=EXACT)
    rendered = renderer.render((0.4, 0.5, 0.4))
    (true,), (detected,) = rendered.landmarks, detector.detect(rendered.frame).sightings
    (sensed,) = renderer.sense((0.4, 0.5, 0.4)).sightings
    assert (sensed.x, sensed.y) == pytest.approx((detected.x, detected.y), abs=0.012)
    assert math.dist((sensed.x, sensed.y), (true.x, true.y)) > 0.06


def sweep(changes, period_s=0.1, count=8):
    """The loop's readings while the robot turns and its head swings."""
    with simulated("glide", changes | {"camera.width": 64, "camera.height": 48}) as robot:
        pipeline = build_pipeline(Settings().changed({"estimation.method": "ekf"}))
        loop = Loop(robot, pipeline, LoopSettings(period_s=period_s))
        loop.sense()
        return [loop.step(Command(0, 0, 0.4, (2.0, 0.2))).readings for _ in range(count)]


@pytest.mark.parametrize("sensor", ["pictures", "landmarks"])
@pytest.mark.parametrize("offset_s", [0.1, -0.1])
def test_a_picture_is_of_its_exposure_and_the_belief_of_its_stamp(sensor, offset_s):
    changes = {"camera.sensor": sensor, "world.field": "spl-2012"}
    exact = sweep(changes)
    wrong = sweep(changes | {"noise.camera.stamp_offset_s": offset_s})[2]
    at_stamp, at_exposure = (exact[2], exact[1]) if offset_s > 0 else (exact[1], exact[2])
    assert wrong.time == pytest.approx(at_stamp.time) == wrong.observation.time
    assert wrong.odometry.pose == pytest.approx(at_stamp.odometry.pose)
    believed = [readings.observation.view.believed_pose for readings in (wrong, at_stamp)]
    assert believed[0] == pytest.approx(believed[1])

    def content(readings):
        if sensor == "pictures":
            return readings.frame.image.astype(float)
        return np.concatenate([line.pixels for line in readings.observation.lines])

    np.testing.assert_allclose(content(wrong), content(at_exposure), atol=1)
    assert not np.array_equal(content(at_stamp), content(at_exposure))


def test_stamps_jitter_and_still_rise():
    changes = {"noise.camera.stamp_offset_s": -0.3, "noise.camera.stamp_jitter_s": 0.005}
    stamps = np.array([readings.frame.time for readings in sweep(changes, count=100)])
    errors = (stamps - 0.1 * np.arange(1, 101))[5:]
    assert (np.diff(stamps) > 0).all() and stamps[0] > 0
    assert errors.mean() == pytest.approx(-0.3, abs=0.002)
    assert errors.std() == pytest.approx(0.005, rel=0.2)
