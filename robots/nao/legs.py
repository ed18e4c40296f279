"""Kinematics of the legs, compiled.

A leg's six angles run from the hip down: yaw-pitch, roll, pitch, knee, ankle pitch, ankle roll.
`side` is 1 for the left leg and -1 for the right. A sole is the point below its ankle.
"""

import math

from pitchlab.core.arrays import Array
from pitchlab.core.kernels import compiled, compiled_helper
from pitchlab.robots.nao.dimensions import ANKLE_HEIGHT, HIP_Y, HIP_Z, THIGH, TIBIA
from pitchlab.robots.rotations import Vector, about_x, about_y, about_z

# The hip's first axis is y, tipped by this much about x.
_SLANT = math.pi / 4
# A leg that cannot reach stops just short of straight, where its knee would have to snap.
_LEAST_KNEE = 0.1


@compiled_helper()
def _from_pelvis(v: Vector, yaw_pitch: float, side: float) -> Vector:
    return about_x(about_y(about_x(v, side * _SLANT), yaw_pitch), -side * _SLANT)


@compiled()
def sole_in_torso(angles: Array, side: float) -> tuple[Vector, Vector]:
    """The position of a sole, and the direction of its toes."""
    x, y, z = about_y(about_x((0.0, 0.0, -ANKLE_HEIGHT), angles[5]), angles[4])
    x, y, z = about_y((x, y, z - TIBIA), angles[3])
    x, y, z = _from_pelvis(
        about_x(about_y((x, y, z - THIGH), angles[2]), angles[1]), angles[0], side
    )
    toes = about_x(about_y((1.0, 0.0, 0.0), angles[2] + angles[3] + angles[4]), angles[1])
    return (x, y + side * HIP_Y, z + HIP_Z), _from_pelvis(toes, angles[0], side)


@compiled_helper()
def reach(sole: Vector, yaw: float, side: float, angles: Array) -> None:
    """Fill in the angles that put a level sole at a place and yaw in the torso's frame."""
    to_hip = (-sole[0], side * HIP_Y - sole[1], HIP_Z - sole[2] - ANKLE_HEIGHT)
    x, y, z = about_z(to_hip, -yaw)
    cosine = (x * x + y * y + z * z - THIGH**2 - TIBIA**2) / (2 * THIGH * TIBIA)
    knee = math.acos(min(max(cosine, -1.0), math.cos(_LEAST_KNEE)))
    ankle_roll = math.atan2(y, z)
    shin_lean = math.atan2(THIGH * math.sin(knee), TIBIA + THIGH * math.cos(knee))
    ankle_pitch = -math.atan2(x, math.hypot(y, z)) - shin_lean

    # Seen from the slanted axis, the hip's three turns are Euler angles about y, x and y.
    across = about_x(about_z(about_x((0.0, 1.0, 0.0), -ankle_roll), yaw), side * _SLANT)
    back = about_z(about_x((0.0, 1.0, 0.0), -side * _SLANT), -yaw)
    back = about_y(about_x(back, ankle_roll), knee + ankle_pitch)
    angles[0] = math.atan2(side * across[0], side * across[2])
    angles[1] = side * (math.acos(across[1]) - _SLANT)
    angles[2] = math.atan2(side * back[0], -side * back[2])
    angles[3], angles[4], angles[5] = knee, ankle_pitch, ankle_roll


@compiled_helper()
def mass_moment(angles: Array, side: float, links: Array) -> Vector:
    """A leg's mass times its centre, in the torso's frame.

    `links` (6, 4) holds each link of the left leg: its mass, then its centre in its own frame.
    """
    moment, mass = (0.0, 0.0, 0.0), 0.0
    for k in range(5, -1, -1):
        weight = links[k, 0]
        drop = TIBIA if k == 3 else THIGH if k == 2 else 0.0
        moment = (
            moment[0] + weight * links[k, 1],
            moment[1] + weight * links[k, 2] * side,
            moment[2] + weight * links[k, 3] - mass * drop,
        )
        mass += weight
        if k == 0:
            moment = _from_pelvis(moment, angles[0], side)
        elif k == 1 or k == 5:
            moment = about_x(moment, angles[k])
        else:
            moment = about_y(moment, angles[k])
    return moment[0], moment[1] + mass * side * HIP_Y, moment[2] + mass * HIP_Z


@compiled()
def com_inverse_kinematics(
    centres: Array, soles: Array, height: float, links: Array, angles: Array
) -> None:
    """Fill in angles (N, 12) that hold the whole body's centre of mass over `centres` (N, 2).

    `soles` (N, 2, 4) has x, y, z and yaw of the left and the right sole. The torso is upright at
    `height`. `links` (7, 4) is as for `mass_moment`, with the upper body as its last row.
    """
    mass = links[6, 0]
    for k in range(6):
        mass += 2 * links[k, 0]
    # The torso, from the centre of mass and from the soles' mean yaw.
    dx, dy, twist = 0.0, 0.0, 0.0
    for i in range(len(centres)):
        # Each tick starts from the one before, and needs few rounds.
        for _ in range(20 if i == 0 else 4):
            x, y = centres[i, 0] + dx, centres[i, 1] + dy
            yaw = (soles[i, 0, 3] + soles[i, 1, 3]) / 2 + twist
            moment_x, moment_y = links[6, 0] * links[6, 1], 0.0
            for leg in range(2):
                side, sole, own = 1.0 - 2 * leg, soles[i, leg], angles[i, 6 * leg : 6 * leg + 6]
                place = about_z((sole[0] - x, sole[1] - y, sole[2] - height), -yaw)
                reach(place, sole[3] - yaw, side, own)
                moment = mass_moment(own, side, links)
                moment_x, moment_y = moment_x + moment[0], moment_y + moment[1]
            dx, dy, _ = about_z((-moment_x / mass, -moment_y / mass, 0.0), yaw)
            # One motor turns both hips, so the torso's yaw must be the one that makes them agree.
            twist -= (angles[i, 0] - angles[i, 6]) / (2 * math.sqrt(2))
        angles[i, 0] = angles[i, 6] = (angles[i, 0] + angles[i, 6]) / 2
