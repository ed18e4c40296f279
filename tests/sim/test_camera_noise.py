"""Each fault alone, measured against the size that its setting claims."""

from itertools import pairwise

import numpy as np
import pytest
from tripod import CAMERA, CLEAN, ON_ROBOT, Tripod, cameras, centroid, picture

from pitchlab.core import Camera, CameraPose, InputError, ground_to_pixels
from pitchlab.sim.camera.light import GroundLight
from pitchlab.sim.camera.mount import TiltError
from pitchlab.sim.camera.settings import CameraNoise
from pitchlab.sim.scene import WorldSettings, build_scene

TINY = Camera.from_hfov(32, 24, 1.0)
DOWN = CameraPose(0, 0, 0.5, 0, 1.2, 0)
CARPET = (1.5, -1.0, 0.0)
LEVEL = CameraPose(0, 0, 0.5)


def dot_world(*centres):
    """Black dots of 3 cm before a grey screen, 1 m ahead of the origin."""
    screen = {"x_m": 1.5, "y_m": 0, "size_m": (0.1, 4, 2), "colour": (200, 200, 200)}
    look = {"shape": "sphere", "size_m": (0.03,) * 3, "colour": (0, 0, 0), "x_m": 1}
    dots = [{**look, "y_m": y, "z_m": z - 0.015} for y, z in centres]
    return WorldSettings(clutter=0, obstacles=[screen, *dots])


def blob(image, centre, reach=20):
    """Mean and variance along u and v of the dark dot near a pixel."""
    u, v = np.round(centre).astype(int) - reach
    patch = image[v : v + 2 * reach, u : u + 2 * reach, 1]
    weights = np.median(patch) - patch
    mean = centroid(weights)
    rows, columns = np.indices(weights.shape)
    spread = [
        np.average((x - m) ** 2, weights=weights)
        for x, m in zip((columns, rows), mean, strict=True)
    ]
    return np.add(mean, (u, v)), np.array(spread)


def tilt_errors_deg(noise, seed, count):
    tilt, state = TiltError(seed), Tripod().camera_state("top", 0)
    poses = [tilt.believed_pose(state, noise) for _ in range(count)]
    return np.degrees(
        [(state.in_world.pitch - p.pitch, state.in_world.roll - p.roll) for p in poses]
    )


def test_defaults_keep_the_floors():
    noise = CameraNoise()
    assert noise.pitch_jitter_deg >= 2 and noise.roll_jitter_deg >= 0.5 and noise.tilt_bias_deg >= 1
    assert noise.sensor_levels >= 4 and noise.uneven_light_stops > 0 < noise.vignetting_fraction
    assert CameraNoise.PRESETS["harsh"]["tilt_bias_deg"] >= 6


def test_without_noise_frames_are_exact_and_equal():
    made = cameras()
    first, second = made.capture("top"), made.capture("top")
    assert first.camera_pose == ON_ROBOT and first.camera == CAMERA
    assert np.array_equal(first.image, second.image)
    assert not np.shares_memory(first.image, second.image)


def test_tilt_jitter():
    errors = tilt_errors_deg(
        CLEAN.changed({"pitch_jitter_deg": 2, "roll_jitter_deg": 0.5}), 0, 4000
    )
    assert 1.98 < np.abs(errors[:, 0]).max() <= 2
    assert errors.std(axis=0) == pytest.approx((2 / np.sqrt(3), 0.5), rel=0.04)
    assert errors.mean(axis=0) == pytest.approx((0, 0), abs=0.06)


def test_tilt_bias_lasts_a_run():
    noise = CLEAN.changed({"tilt_bias_deg": 1.5})
    runs = np.array([tilt_errors_deg(noise, seed, 2)[:, 0] for seed in range(600)])
    assert np.array_equal(runs[:, 0], runs[:, 1])
    assert runs[:, 0].std() == pytest.approx(1.5, rel=0.1)


def test_sensor_noise_is_white_gaussian_and_fresh():
    tripod = Tripod(CARPET, DOWN)
    made, clean = cameras(tripod, sensor_levels=4), picture(tripod)
    noise, later = (made.capture("top").image - clean for _ in range(2))
    assert noise.std(axis=(0, 1)) == pytest.approx([4] * 3, rel=0.03)
    assert abs(noise.mean()) < 0.1
    assert np.mean(noise**4) / noise.var() ** 2 == pytest.approx(3, abs=0.1)
    for other in (later, *(np.roll(noise, 1, axis) for axis in range(3))):
        assert abs(np.corrcoef(noise.ravel(), other.ravel())[0, 1]) < 0.02


def test_exposure():
    tripod = Tripod(CARPET, DOWN, TINY)
    made, clean = cameras(tripod, exposure_stops=0.2), picture(tripod).mean()
    stops = np.log2([made.capture("top").image.mean() / clean for _ in range(500)])
    assert (stops.mean(), stops.std()) == pytest.approx((0, 0.2), abs=0.025)


def test_auto_exposure_goes_its_fraction_of_the_way():
    tripod, world = Tripod((0, 0, 0), DOWN), WorldSettings(field="tag-arena")
    off, half, full = (
        picture(tripod, world, auto_exposure_fraction=f)[..., 1].mean() for f in (0, 0.5, 1)
    )
    assert full == pytest.approx(133, abs=1.5) and off < 120
    assert half == pytest.approx(np.sqrt(off * full), abs=1)


def test_colour_cast_lasts_a_run_and_leaves_green():
    tripod = Tripod(CARPET, DOWN, TINY)
    made, clean, stops = cameras(tripod, colour_cast_stops=0.2), picture(tripod), []
    for seed in range(300):
        made.reset(seed)
        stops.append(np.log2(made.capture("top").image.mean((0, 1)) / clean.mean((0, 1))))
    assert np.std(stops, axis=0) == pytest.approx((0.2, 0, 0.2), abs=0.025)
    assert np.array_equal(made.capture("top").image, made.capture("bottom").image)


def test_uneven_light_has_its_size_and_stays_on_the_ground():
    light = GroundLight(build_scene(WorldSettings()), seed=0)
    gains = light.gains(0.2, 0.0)
    assert np.log2(gains).std() == pytest.approx(0.2, rel=0.01)
    for x, y, pose in (
        (1.5, -1.0, (0.5, -1, 0)),
        (1.5, -1.0, (1.3, 0, -1.2)),
        (2, 1, (1, 0.5, 0.3)),
    ):
        tripod = Tripod(pose)
        u, v = ground_to_pixels(CAMERA, ON_ROBOT.in_world(pose), (x, y)).round().astype(int)
        lit, plain = (
            picture(tripod, uneven_light_stops=s)[v - 1 : v + 2, u - 2 : u + 3] for s in (0.2, 0)
        )
        column, row = np.round((np.array((x, y)) - light.origin) / light.texel_m).astype(int)
        assert lit.mean() / plain.mean() == pytest.approx(gains[row, column], abs=0.015)


@pytest.mark.parametrize("renderer", ["raycast", "pybullet"])
def test_a_shadow_takes_its_fraction_from_the_ground_alone(renderer):
    roof = {"x_m": 1.5, "y_m": -1, "z_m": 0.6, "size_m": (2, 2, 0.05)}
    block = {"x_m": 1.8, "y_m": -1.2, "size_m": (0.1, 0.1, 0.1), "colour": (200, 0, 200)}
    world, tripod = WorldSettings(clutter=0, obstacles=[roof, block]), Tripod(CARPET, DOWN)
    shaded, plain = (picture(tripod, world, renderer=renderer, shadow_fraction=f) for f in (0.4, 0))
    assert np.median(shaded[..., 1] / np.maximum(plain[..., 1], 1)) == pytest.approx(0.6, abs=0.01)
    on_block = plain[..., 1] == 0
    assert on_block.sum() > 500 and np.abs(shaded - plain)[on_block].max() <= 1


def test_vignetting():
    tripod = Tripod(CARPET, DOWN)
    kept = picture(tripod, vignetting_fraction=0.4)[..., 1] / picture(tripod)[..., 1]
    assert kept[[0, 0, -1, -1], [0, -1, 0, -1]] == pytest.approx([0.6] * 4, abs=0.01)
    assert kept[120, 160] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("sd", [0.5, 2.0])
def test_defocus(sd):
    tripod, world = Tripod((0, 0, 0), LEVEL), dot_world((0, 0.5))
    (at, sharp), (still_at, soft) = (
        blob(picture(tripod, world, defocus_px=s), (160, 120)) for s in (0, sd)
    )
    assert np.sqrt(soft - sharp) == pytest.approx((sd, sd), rel=0.1)
    assert still_at == pytest.approx(at, abs=0.02)


@pytest.mark.parametrize(("turn", "axis"), [((0, 0, 2.0), 0), ((0, -2.0, 0), 1)])
def test_motion_blur_is_as_long_as_the_move(turn, axis):
    tripod, world = Tripod((0, 0, 0), LEVEL), dot_world((0, 0.5))
    tripod.velocity = (0, 0, 0, *turn)
    (at, sharp), (still_at, smeared) = (
        blob(picture(tripod, world, motion_blur_s=s), (160, 120)) for s in (0, 0.03)
    )
    assert np.sqrt(12 * (smeared - sharp)[axis]) == pytest.approx(2 * 0.03 * CAMERA.fx, rel=0.04)
    assert smeared[1 - axis] == pytest.approx(sharp[1 - axis], abs=0.2)
    assert still_at == pytest.approx(at, abs=0.1)


def test_rolling_shutter_shows_each_row_at_its_own_time():
    dots, turn = [(0.3, 0.8), (-0.2, 0.5), (0.0, 0.3)], np.array([0.5, 0.7, 2.0])
    tripod = Tripod((0, 0, 0), LEVEL)
    tripod.velocity = (0, 0, 0, *turn)
    image = picture(tripod, dot_world(*dots), rolling_shutter_s=0.03)
    for y, z in dots:
        expected = ground_to_pixels(CAMERA, LEVEL, (1, y, z))
        for _ in range(4):
            then = CameraPose(0, 0, 0.5, *turn * 0.03 * (expected[1] / 239 - 0.5))
            expected = ground_to_pixels(CAMERA, then, (1, y, z))
        assert blob(image, expected)[0] == pytest.approx(expected, abs=0.2)


def test_rolling_shutter_follows_a_sideways_step():
    on_robot = CameraPose(0, 0, 0.5, 0, 0.3, 0)
    tripod = Tripod((0.4, 0, 0), on_robot)
    tripod.velocity = (0, 1.0, 0, 0, 0, 0)
    red = picture(tripod, WorldSettings(clutter=0), rolling_shutter_s=0.05)[170:230, :, 0]
    u, v = centroid(np.clip(red - 120, 0, None)) + np.array((0, 170))
    then = on_robot.in_world((0.4, 0.05 * (v / 239 - 0.5), 0))
    assert u == pytest.approx(ground_to_pixels(CAMERA, then, (1.2, 0))[0], abs=0.3) and u > 163


@pytest.mark.parametrize("k1", [-0.15, 0.2])
def test_distortion_bends_the_picture_behind_the_models_back(k1):
    frame = cameras(Tripod((0, 0, 0), LEVEL), dot_world((0.4, 0.78)), distortion_k1=k1).capture(
        "top"
    )
    centre = np.array((CAMERA.cx, CAMERA.cy))
    expected = centre - CAMERA.fx * np.array((0.4, 0.28)) * (1 + k1 * (0.4**2 + 0.28**2))
    assert blob(frame.image.astype(float), expected)[0] == pytest.approx(expected, abs=0.15)
    assert frame.camera == CAMERA


def test_a_lens_that_folds_over_is_refused():
    with pytest.raises(InputError, match="distortion_k1"):
        picture(Tripod(camera=Camera.from_hfov(320, 240, 2.0)), distortion_k1=-0.2)


def frames_in_time(count, **faults):
    tripod = Tripod(camera=TINY, speed=0.002)
    made = cameras(tripod, **faults)
    for tripod.time in (np.arange(1, count + 1) / 2).tolist():
        yield tripod.time, made.capture("top")


def test_a_dropped_frame_repeats_the_last_one_whole():
    frames = [frame for _, frame in frames_in_time(800, drop_probability=0.2, sensor_levels=4)]
    repeats = [(a, b) for a, b in pairwise(frames) if a.time == b.time]
    assert len(repeats) / 800 == pytest.approx(0.2, abs=0.04)
    for a, b in repeats:
        assert np.array_equal(a.image, b.image) and a.odometry_pose == b.odometry_pose


def test_a_late_frame_shows_and_names_its_own_moment():
    frames = list(frames_in_time(800, late_probability=0.3, late_s=0.4))
    ages = np.array([now - frame.time for now, frame in frames])
    assert set(ages.round(9)) == {0, 0.4} and np.mean(ages > 0) == pytest.approx(0.3, abs=0.05)
    late = frames[ages.argmax()][1]
    assert late.odometry_pose.x == pytest.approx(0.3 + 0.002 * late.time)
    assert np.array_equal(late.image, picture(Tripod(late.odometry_pose, camera=TINY)))


def test_stamps_never_run_backward():
    stamps = [frame.time for _, frame in frames_in_time(50, late_probability=0.5, late_s=2)]
    assert stamps == sorted(stamps) and stamps[0] >= 0


@pytest.mark.parametrize("source", [k for k in CameraNoise.PRESETS["none"] if "pitch" not in k])
def test_switching_one_source_off_leaves_the_others_draws(source):
    def draws(changes):
        faults = CameraNoise().changed(CameraNoise.PRESETS["harsh"] | {"drop_probability": 0})
        made = cameras(Tripod(camera=TINY), **faults.changed(changes).model_dump())
        frames = [made.capture("top") for _ in range(3)]
        made.noise = CLEAN.changed({"sensor_levels": 4, "exposure_stops": 0.1})
        return np.diff([frame.camera_pose.pitch for frame in frames]), made.capture("top").image

    (jitter, image), (same_jitter, same_image) = draws({}), draws({source: 0})
    assert jitter == pytest.approx(same_jitter) and np.array_equal(image, same_image)


def test_a_reset_repeats_a_run_and_another_seed_does_not():
    made = cameras(seed=5, **CameraNoise().model_dump())
    images = []
    for seed in (5, 6, 5):
        made.reset(seed)
        images.append(made.capture("top").image)
    assert np.array_equal(images[0], images[2]) and not np.array_equal(images[0], images[1])
