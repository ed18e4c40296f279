"""A tag as the picture-free sensor reports it."""

import math
from collections.abc import Iterator

import numpy as np

from pitchlab.core import Camera, CameraPose, Landmark, Sighting, View, wrap_angle
from pitchlab.core.camera import project_point
from pitchlab.robots.rotations import about_x, about_y, about_z, rotate
from pitchlab.sim.camera.settings import LandmarkNoise
from pitchlab.sim.camera.wrong_lens import apparent_place

# Covariances must stay invertible when noise is off.
_LEAST_SD_PX = 0.05
_LARGEST_HEADING_SD = 0.5


def sight_tag(
    tag: Landmark,
    height_and_size: tuple[float, float],
    in_world: CameraPose,
    true_lens: Camera | None,
    view: View,
    noise: LandmarkNoise,
    tilt_variances: tuple[float, float],
    draws: Iterator[float],
) -> Sighting | None:
    """The sighting of a tag, or None when it is too narrow to read.

    Range comes from the tag's size in the picture, so tilt hardly moves it.
    `true_lens` is None where the view's camera is taken to be right.
    """
    (height, size), (pitch_variance, roll_variance) = height_and_size, tilt_variances
    camera, believed = view.camera, view.projection_pose
    range_draw, side_draw, heading_draw = next(draws), next(draws), next(draws)
    offset = (tag.x - in_world.x, tag.y - in_world.y, height - in_world.z)
    depth, left, up = about_x(
        about_y(about_z(offset, -in_world.yaw), -in_world.pitch), -in_world.roll
    )
    turn = 0.0
    if true_lens:
        # A tag shows how it is turned against the line of sight, so it turns with that line.
        turn = -math.atan2(left, depth)
        depth, left, up = apparent_place((depth, left, up), true_lens, camera)
        turn += math.atan2(left, depth)
    facing = (tag.theta or 0.0) - math.atan2(-offset[1], -offset[0])
    side_px = camera.fx * size / depth
    if side_px * math.cos(facing) < noise.least_tag_px:
        return None

    # Per pixel of corner error. Head-on, only perspective tells which way a tag is turned.
    distance = math.hypot(offset[0], offset[1])
    range_sd, side_sd = distance / side_px, depth / camera.fx / 2
    heading_sd = 1 / (side_px * math.hypot(math.sin(facing), size / depth / 2))
    sd_px, stated_px = noise.tag_corner_px, max(noise.tag_corner_px, _LEAST_SD_PX)
    x, y, z = rotate((depth, left, up), *believed[3:])
    c, s = x / math.hypot(x, y), y / math.hypot(x, y)
    along, across = sd_px * range_sd * range_draw, sd_px * side_sd * side_draw
    a = (stated_px * range_sd) ** 2 + z * z * pitch_variance
    b = (stated_px * side_sd) ** 2 + (z * z + up * up) * roll_variance
    both = (a - b) * c * s
    theta = (tag.theta or 0.0) + believed.yaw - in_world.yaw + turn
    u, v, _ = project_point(depth, left, up, camera.intrinsics, camera.packed_distortion)
    return Sighting(
        "tag",
        believed.x + x + c * along - s * across,
        believed.y + y + s * along + c * across,
        np.array((a * c * c + b * s * s, both, both, a * s * s + b * c * c)).reshape(2, 2),
        u=float(u),
        v=float(v),
        id=tag.id,
        theta=wrap_angle(theta + min(sd_px * heading_sd, _LARGEST_HEADING_SD) * heading_draw),
        theta_sd=min(stated_px * heading_sd, _LARGEST_HEADING_SD),
    )
