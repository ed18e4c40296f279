import math
from dataclasses import replace

import cv2
import numpy as np
import pytest
from derivatives import numeric_jacobian

from pitchlab.core import Camera, CameraPose, InputError, ground_to_pixels, pixels_to_ground

IDEAL = Camera.from_hfov(320, 240, math.radians(60))
LENS = replace(IDEAL, fy=281.0, distortion=(-0.2, 0.05, 0.002, -0.001, 0.0))
POSE = CameraPose(0.05, -0.02, 0.5, 0.04, 0.7, -0.6)
PIXELS = np.random.default_rng(1).uniform((0, 0), (319, 239), (30, 2))


def test_known_pixels():
    pose = CameraPose(z=0.5, pitch=math.pi / 4)
    centre, right = pixels_to_ground(IDEAL, pose, [[159.5, 119.5], [319.5, 119.5]]).points
    assert centre == pytest.approx((0.5, 0))
    assert right == pytest.approx((0.5, -math.sqrt(0.5) * math.tan(math.radians(30))))


def test_distortion_is_opencvs():
    rays = IDEAL.rays(PIXELS)
    optical = np.column_stack([-rays[:, 1], -rays[:, 2], rays[:, 0]])
    matrix = np.array([[LENS.fx, 0, LENS.cx], [0, LENS.fy, LENS.cy], [0, 0, 1]])
    zero = np.zeros(3)
    expected, _ = cv2.projectPoints(optical, zero, zero, matrix, np.array(LENS.distortion))
    np.testing.assert_allclose(LENS.project(rays), expected.reshape(-1, 2), atol=1e-9)


@pytest.mark.parametrize("camera", [IDEAL, LENS])
def test_ground_round_trip(camera):
    points = pixels_to_ground(camera, POSE, PIXELS).points
    np.testing.assert_allclose(ground_to_pixels(camera, POSE, points), PIXELS, atol=1e-8)


def test_ground_jacobians():
    cast = pixels_to_ground(LENS, POSE, PIXELS)
    by_pixel = numeric_jacobian(lambda d: pixels_to_ground(LENS, POSE, PIXELS + d).points, [0, 0])
    by_tilt = numeric_jacobian(
        lambda tilt: pixels_to_ground(LENS, POSE.tilted(*tilt), PIXELS).points, [0, 0]
    )
    np.testing.assert_allclose(cast.pixel_jacobians, by_pixel, atol=1e-7)
    np.testing.assert_allclose(cast.tilt_jacobians, by_tilt, atol=1e-6)


def test_no_image_of_the_sky_of_what_is_behind_or_of_a_folded_point():
    assert np.isnan(pixels_to_ground(IDEAL, CameraPose(z=0.5), [[160, 10]]).points).all()
    assert np.isnan(IDEAL.project([-1, 0, 0])).all()
    barrel = replace(IDEAL, distortion=(-0.3, 0, 0, 0, 0))
    assert not barrel.contains(barrel.project([1, 1.8, 0]))


def test_a_resized_camera_sees_the_same_field():
    corner = LENS.resized(640, 480).rays([639.5, 479.5])
    np.testing.assert_allclose(corner, LENS.rays([319.5, 239.5]))


def test_pose_from_matrix():
    assert CameraPose.from_matrix(POSE.position(), POSE.rotation()) == pytest.approx(POSE)


@pytest.mark.parametrize("hfov", [0, math.pi, math.nan])
def test_an_impossible_lens_is_refused(hfov):
    with pytest.raises(InputError, match="field of view"):
        Camera.from_hfov(320, 240, hfov)


@pytest.mark.parametrize("distortion", [(-0.5, 0.05, 0, 0, 0), (-0.5, 0, 0, 0, 0.02)])
def test_no_image_beyond_the_fold_where_the_polynomial_rises_again(distortion):
    right = np.linspace(0, 4, 400)
    points = np.column_stack([np.ones(400), -right, np.zeros(400)])
    u = replace(IDEAL, distortion=distortion).project(points)[:, 0]
    assert (np.diff(u[right < 0.8]) > 0).all() and np.isnan(u[right > 0.95]).all()
