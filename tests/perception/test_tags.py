import math

import numpy as np
import pytest
from derivatives import numeric_jacobian
from tag_pictures import tag_picture

from pitchlab.core import Camera, CameraPose, Frame, ground_to_pixels, wrap_angle
from pitchlab.core.camera import rotation_matrix
from pitchlab.hardware.pictures import read_picture
from pitchlab.perception.settings import PerceptionSettings
from pitchlab.perception.tags import TagDetector, square_fit
from pitchlab.perception.tags.candidates import candidate_patch
from pitchlab.perception.tags.corners import TagCorners, family_advice
from pitchlab.sim.camera import OfflineRenderer
from pitchlab.sim.scene import WorldSettings

LENS = Camera(320, 240, 280.0, 280.0, 160.0, 120.0, (-0.1, 0.02, 0.0, 0.0, 0.0))
MOUNT = CameraPose(0.05, 0.02, 0.4, 0.0, 0.15, 0.2)
BLANK = Frame(0.0, np.zeros((240, 320, 3), np.uint8), LENS, MOUNT)
DETECTOR = TagDetector(PerceptionSettings())
QUICK = TagDetector(PerceptionSettings(tags={"least_contrast": 30}))


def corners(centre, turn, lean=0.0, spin=0.0, mount=MOUNT):
    square = 0.083 * np.array([(0, -1, -1), (0, 1, -1), (0, 1, 1), (0, -1, 1)])
    return ground_to_pixels(LENS, mount, centre + square @ rotation_matrix(spin, lean, turn).T)


def locate(pixels):
    return DETECTOR.locate(TagCorners(3, pixels), BLANK)


@pytest.mark.parametrize(("lean", "spin"), [(0, 0), (0, math.pi / 2), (0, 2.5), (-0.6, 0.3)])
def test_a_near_tag_is_placed_however_it_is_mounted(lean, spin):
    seen = locate(corners((0.6, 0.2, 0.3), 2.8, lean, spin))
    assert (seen.x, seen.y, seen.theta) == pytest.approx((0.6, 0.2, 2.8), abs=0.005)


def test_a_tag_on_the_floor_has_a_place_and_no_direction():
    seen = locate(corners((0.9, 0.2, 0.0), 1.0, -math.pi / 2))
    assert (seen.x, seen.y) == pytest.approx((0.9, 0.2), abs=0.01)
    assert seen.theta is None


@pytest.mark.parametrize(("distance", "spread"), [(0.8, 0.1), (2.0, 0.1), (1.5, 1.0), (3.0, 1.0)])
def test_covariances_are_honest_and_no_tag_flips(distance, spread):
    rng, position, direction = np.random.default_rng(0), [], []
    for _ in range(60):
        bearing = rng.uniform(-0.1, 0.5)
        centre = (distance * math.cos(bearing), distance * math.sin(bearing), rng.uniform(0.2, 0.5))
        turn = bearing + math.pi + rng.uniform(-spread, spread)
        mount = MOUNT.tilted(*rng.normal(0, (0.025, 0.01)))
        seen = locate(corners(centre, turn, mount=mount) + rng.normal(0, 0.25, (4, 2)))
        error = np.subtract((seen.x, seen.y), centre[:2])
        position.append(error @ np.linalg.solve(seen.covariance, error))
        direction.append(wrap_angle(seen.theta - turn) / seen.theta_sd)
    assert 0.6 < np.mean(position) < 3
    assert 0.1 < np.mean(np.square(direction)) < 1.6 and np.abs(direction).max() < 4


def test_the_jacobian_matches_finite_differences():
    at = np.array([6.0, 1.0, -0.5, 0.3, 0.2])

    def linearise(x):
        filled = np.zeros(9), np.zeros((9, 5))
        square_fit.linearise(np.zeros((4, 2)), MOUNT.rotation(), 0.01, (*x, 2.9), 0.1, *filled)
        return filled

    expected = numeric_jacobian(lambda x: linearise(x)[0], at)
    assert linearise(at)[1] == pytest.approx(expected, abs=1e-5)


def test_corners_of_no_square_raise_nothing():
    rng = np.random.default_rng(1)
    for pixels in (
        np.full((4, 2), 50.0),
        np.full((4, 2), np.nan),
        *rng.uniform(0, 240, (10, 4, 2)),
    ):
        seen = locate(pixels)
        assert seen is None or np.linalg.eigvalsh(seen.covariance).min() > 0


@pytest.mark.parametrize("size", [(1, 1), (3, 500), (240, 320)])
def test_a_blank_picture_has_no_tags(size):
    frame = Frame(0.0, np.zeros((*size, 3), np.uint8), LENS, MOUNT)
    assert DETECTOR.detect(frame).sightings == ()


def test_rendered_tags_that_share_an_id_are_both_found():
    world = WorldSettings(field="tag-arena").changed({"arena.tag_ids": [5] * 8})
    rendered = OfflineRenderer(world).render_from(
        (-0.5, 0.0, 0.0), Camera.from_hfov(320, 240, 1.1), CameraPose(z=0.4)
    )
    seen = DETECTOR.detect(rendered.frame).sightings
    assert [tag.id for tag in seen] == [5, 5]
    for tag, true in zip(seen, sorted(rendered.landmarks, key=lambda mark: mark.u), strict=True):
        assert (tag.x, tag.y) == pytest.approx((true.x, true.y), abs=0.04)
        assert abs(wrap_angle(tag.theta - true.theta)) < 3 * tag.theta_sd


@pytest.mark.parametrize(("distance", "turn"), [(0.3, 3.1), (1.0, 4.1), (2.5, 2.8)])
def test_the_quick_search_finds_the_same_corners(distance, turn):
    lens, rolled = Camera.from_hfov(320, 240, 1.1), CameraPose(z=0.3, roll=0.7 * (distance == 1))
    frame = Frame(0.0, tag_picture(lens, rolled, (distance, 0.0, 0.3), turn), lens, rolled)
    (full,), (quick,) = DETECTOR.find(frame), QUICK.find(frame)
    assert quick.pixels == pytest.approx(full.pixels, abs=0.2)


def test_the_quick_search_passes_over_noise_and_the_foot_of_a_wall():
    grey = np.random.default_rng(0).normal(100, 3, (120, 160))
    grey[np.indices(grey.shape)[0] < 30 + np.abs(np.arange(160) - 80) / 2] += 100
    assert not candidate_patch(grey.astype(np.uint8), 30)[0].size
    grey[90:105, 20:35] = 10
    patch, origin = candidate_patch(grey.astype(np.uint8), 30)
    assert (patch.shape, origin) == ((33, 33), (11, 81))


@pytest.mark.parametrize("turn_deg", [-60, -10, 0, 30])
def test_real_turns(real_data, turn_deg):
    image = read_picture(real_data / "apriltags" / f"test_image_rotation_{turn_deg}.png")
    frame = Frame(0.0, image, Camera(1056, 792, 329.87, 332.95, 528, 396), CameraPose())
    (tag,) = TagDetector(PerceptionSettings(tags={"size_m": 0.065})).detect(frame).sightings
    assert [found.id for found in QUICK.find(frame)] == [76]
    assert tag.id == 76 and tag.x == pytest.approx(0.206, abs=0.005)
    assert math.degrees(wrap_angle(tag.theta - math.pi)) == pytest.approx(turn_deg, abs=5)


@pytest.mark.parametrize(
    ("dictionary", "family"),
    [
        ("APRILTAG_16h5", "tag16h5"),
        ("APRILTAG_25h9", "tag25h9"),
        ("4X4_50", "aruco_4x4_50"),
        ("ARUCO_ORIGINAL", "aruco_original"),
    ],
)
def test_another_family_is_named_and_then_placed(dictionary, family):
    lens, level = Camera.from_hfov(240, 180, 0.8), CameraPose(z=0.3)
    image = tag_picture(lens, level, (1.03, 0.1, 0.31), 3.5, dictionary=dictionary, id=7)
    frame = Frame(0.0, image, lens, level)
    assert not TagDetector(PerceptionSettings()).detect(frame).sightings
    advice = family_advice([image], "tag36h11", "--family ")
    assert advice.endswith(f"but there is {family} (id 7). Pass --family {family}.")
    settings = PerceptionSettings().changed({"tags.family": f"DICT_{dictionary}"})
    (tag,) = TagDetector(settings).detect(frame).sightings
    assert (tag.id, tag.x, tag.y) == pytest.approx((7, 1.03, 0.1), abs=0.004)
    assert wrap_angle(tag.theta - 3.5) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("distance", "bearing"), [(0.15, 0.7), (0.5, 1.3)])
def test_a_fisheyes_tag_is_placed_however_bent_it_is(distance, bearing):
    lens = Camera(400, 300, 120.0, 120.0, 202.0, 148.0, (-0.02, 0.01, 0, 0), fisheye=True)
    level, turn = CameraPose(z=0.3), bearing + math.pi + 0.3
    place = (distance * math.cos(bearing), distance * math.sin(bearing), 0.33)
    frame = Frame(0.0, tag_picture(lens, level, place, turn), lens, level)
    (tag,) = TagDetector(PerceptionSettings()).detect(frame).sightings
    assert (tag.x, tag.y) == pytest.approx(place[:2], abs=0.002)
    assert wrap_angle(tag.theta - turn) == pytest.approx(0, abs=0.03)
