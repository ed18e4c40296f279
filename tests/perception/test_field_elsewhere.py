"""The field detector away from the room of the labelled photographs."""

import math
from dataclasses import replace

import cv2
import numpy as np
import pytest
from views import Tally

from pitchlab.core import Camera, CameraPose, Frame, Pose2, ground_to_pixels
from pitchlab.hardware.pictures import read_picture
from pitchlab.perception.field import FieldDetector
from pitchlab.perception.field.kernel import YELLOW
from pitchlab.perception.field.picture import prepare
from pitchlab.perception.field.plane import plane_under, to_pixel, upright_lean
from pitchlab.perception.field.tilt import Tilt
from pitchlab.sim.camera import OfflineRenderer
from pitchlab.sim.scene import WorldSettings

DETECTOR = FieldDetector()
LENS = Camera.from_hfov(320, 240, math.radians(60))
HEAD = CameraPose(z=0.49, pitch=0.1)
WHITE = (230, 230, 230)


def drawn(*shapes, edge_m=7.0):
    """A carpet before a dark room, with white polygons whose corners are (x, y, z)."""
    plane, zoom = plane_under(LENS, HEAD), 8
    image = np.full((240 * zoom, 320 * zoom, 3), (50, 45, 55), np.uint8)
    image[round(zoom * (to_pixel(plane, edge_m, 0.0, 0.0)[1] + 0.5)) :] = (60, 130, 60)
    for shape in shapes:
        corners = zoom * (np.array([to_pixel(plane, *corner) for corner in shape]) + 0.5)
        cv2.fillPoly(image, [corners.astype(np.int32)], WHITE)
    return Frame(0.0, cv2.resize(image, (320, 240), interpolation=cv2.INTER_AREA), LENS, HEAD)


def board(x, right, left, low, high):
    return [(x, right, low), (x, left, low), (x, left, high), (x, right, high)]


def paint(near, far, right, left):
    return [(near, right, 0), (near, left, 0), (far, left, 0), (far, right, 0)]


def goal(x, height=0.9):
    uprights = [board(x, y - 0.05, y + 0.05, 0, height) for y in (-0.8, 0.8)]
    return [*uprights, board(x, -0.85, 0.85, height - 0.1, height)]


def found(frame, kind):
    return [s for s in DETECTOR.detect(frame).sightings if s.kind == kind]


@pytest.mark.parametrize("distance", [3.0, 4.5, 6.0])
def test_a_crossbar_stands_in_for_the_goal_line(distance):
    posts = found(drawn(*goal(distance), edge_m=distance + 0.7), "post")
    assert sorted(post.y for post in posts) == pytest.approx([-0.8, 0.8], abs=0.05)
    assert [post.x for post in posts] == pytest.approx([distance] * 2, rel=0.04)


@pytest.mark.parametrize(
    ("shapes", "edge_m"),
    [(goal(4.0)[:2], 4.7), (goal(4.0, height=0.45), 4.7), (goal(4.0, 1.6), 4.7), (goal(4.0), 4.0)],
    ids=["no crossbar", "too low", "too high", "off the carpet"],
)
def test_other_white_frames_are_no_goal(shapes, edge_m):
    assert not found(drawn(*shapes, edge_m=edge_m), "post")


def test_far_white_posts_are_found_once_and_their_errors_are_as_stated():
    tally, rng = Tally(), np.random.default_rng(0)
    for room in range(10):
        renderer = OfflineRenderer(WorldSettings(field="spl-2020"), "default", room)
        for pose in rng.uniform((-2.0, -1.0, -0.2), (-0.2, 1.0, 0.2), (5, 3)):
            rendered = renderer.render(Pose2(*pose), (0.0, 0.1), "top")
            observation = DETECTOR.detect(rendered.frame)
            posts = tuple(s for s in observation.sightings if s.kind == "post")
            tally.add_shot(rendered, replace(observation, sightings=posts))
    assert tally.counts["hits"] >= 15
    assert tally.precision >= 0.97
    assert tally.share("inside") >= 0.9


@pytest.mark.parametrize("name", ["v6_red1_punt1.jpg", "v6_red1_punt4.jpg"])
def test_a_real_white_goal_has_two_posts_a_goals_width_apart(real_data, name):
    image = read_picture(real_data / "photos" / "unlabelled" / name)
    lens = Camera.from_hfov(640, 480, math.radians(56.3))
    left, right = found(Frame(0.0, image, lens, CameraPose(z=0.42, pitch=0.05)), "post")
    assert math.dist((left.x, left.y), (right.x, right.y)) == pytest.approx(1.6, abs=0.5)


def test_an_arm_before_a_line_is_no_junction_but_a_box_keeps_its_corners():
    line, side = paint(2.5, 2.55, -1.2, 1.2), paint(1.8, 2.5, -0.025, 0.025)
    observation, rejected = DETECTOR.inspect(drawn(line, side))
    assert not observation.sightings
    assert "a limb" in [candidate.reason for candidate in rejected]
    box = drawn(line, side, paint(1.75, 1.8, -0.025, 0.9))
    assert sorted(s.kind for s in DETECTOR.detect(box).sightings) == ["L", "T"]


def test_a_mark_smeared_aslant_is_still_a_mark():
    frame = drawn(paint(2.45, 2.55, -0.05, 0.05))
    streak = cv2.line(np.zeros((9, 9)), (0, 2), (8, 6), 1.0)
    (mark,) = found(
        replace(frame, image=cv2.filter2D(frame.image, -1, streak / streak.sum())), "mark"
    )
    assert math.dist((mark.u, mark.v), ground_to_pixels(LENS, HEAD, (2.5, 0.0))) < 1


def test_olive_carpet_is_not_yellow_but_a_post_on_it_is():
    noise = np.random.default_rng(0).normal(0, 5, (240, 320, 3))
    image = (np.array((112, 130, 62)) + noise).astype(np.uint8)
    image[:100, :20] = (220, 200, 30)
    yellow = prepare(image, 0).classes == YELLOW
    assert yellow[:100, :20].all()
    assert not yellow[100:].any()


def test_tilts_contradict_each_other_only_beyond_their_errors():
    level = Tilt.around(0.0, 0.0, 0.01, 0.01)
    assert level.contradicts(Tilt.around(0.1, 0.0, 0.01, 0.01))
    assert not level.contradicts(Tilt.around(0.1, 0.0, 0.05, 0.01))


def test_an_uprights_lean_is_that_of_its_projection():
    plane = plane_under(LENS, CameraPose(z=0.5, roll=0.2, pitch=0.4))
    (u, v), (top_u, top_v) = (to_pixel(plane, 2.0, 0.7, z) for z in (0.0, 0.8))
    assert upright_lean(plane, u, v) == pytest.approx((top_u - u) / (top_v - v))
