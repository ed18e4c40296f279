"""Likenesses of a humanoid robot and of a person, built round the origin and facing along x."""

import math
import random
from functools import cache
from typing import Literal, NamedTuple

from pitchlab.robots.nao import STANDING_TORSO
from pitchlab.robots.nao.dimensions import SHOULDER_Y, SHOULDER_Z
from pitchlab.sim.scene.solids import Colour, Solid, Vector, ball, box, pole, rod

_DARK = (38, 38, 44)
_SKINS = ((225, 175, 150), (190, 140, 115), (120, 80, 60))
_TROUSERS = ((26, 24, 28), (35, 45, 80), (60, 58, 62), (70, 95, 140), (180, 165, 130), (235,) * 3)
_SHOES = ((26, 24, 28), (26, 24, 28), (280, 280, 276), (130, 90, 55), (60, 70, 120))


class Humanoid(NamedTuple):
    """How a NAO-like robot is dressed and holds itself. Angles are in radians."""

    jersey: Colour
    shell: Colour = (245, 245, 245)
    trim: Colour = (125, 128, 135)
    scale: float = 1.0
    """1 is a NAO's size."""
    crouch: float = 0.15
    """From 0, with straight legs, to 1, sitting on its heels."""
    stride: float = 0.0
    """From -1 to 1: how far the left foot is ahead."""
    arm_lift: float = 0.0
    """Radians by which the arms are raised forward."""
    elbow_bend: float = 0.3
    arm_spread_m: float = 0.02
    """How far beyond the shoulders the hands hang."""
    head_yaw: float = 0.0
    lying: Literal[-1, 0, 1] = 0
    """1 on its face, -1 on its back."""


def humanoid(figure: Humanoid) -> list[Solid]:
    """The robot's solids. Only feet, legs, trunk and head can be hit."""
    jersey, shell, trim = figure[:3]
    bend = 0.15 + 1.05 * figure.crouch
    hip = 0.05 + 0.2 * math.cos(bend)
    neck, (hx, hy) = hip + 0.205, (math.cos(figure.head_yaw), math.sin(figure.head_yaw))
    eyes, spread = neck + 0.055, figure.arm_spread_m
    parts = [
        rod((0.0, -0.045, hip + 0.02), (0.0, 0.045, hip + 0.02), 0.04, shell, False),
        pole(0.0, 0.0, hip + 0.03, hip + 0.09, 0.045, trim)._replace(collides=False),
        pole(0.0, 0.0, hip + 0.07, hip + 0.15, 0.058, jersey),
        rod((0.0, -0.07, hip + 0.15), (0.0, 0.07, hip + 0.15), 0.05, jersey, False),
        *(box((x, 0.0, hip + 0.12), (0.02, 0.02, 0.035), shell, False) for x in (-0.05, 0.05)),
        _knob((0.0, 0.0, neck), 0.025, _DARK),
        ball((0.005, 0.0, eyes), 0.06, shell),
        _knob((-0.008, 0.0, eyes + 0.018), 0.05, trim),
        rod((0.066 * hy, -0.066 * hx, eyes), (-0.066 * hy, 0.066 * hx, eyes), 0.034, trim, False),
    ]
    for side in (-1, 1):
        x, y, lift = (
            0.04 * side * figure.stride,
            0.052 * side,
            0.012 * max(side * figure.stride, 0),
        )
        ankle, knee = (x, y, 0.05 + lift), (x / 2 + 0.1 * math.sin(bend), y, (hip + 0.05) / 2)
        swing = figure.arm_lift - 0.4 * side * figure.stride
        shoulder = (0.0, side * SHOULDER_Y, hip + 0.175)
        elbow = (
            0.1 * math.sin(swing),
            shoulder[1] + side * (0.012 + spread / 2),
            shoulder[2] - 0.1 * math.cos(swing),
        )
        reach, out = swing + figure.elbow_bend, shoulder[1] + side * (0.012 + spread)
        hand = (elbow[0] + 0.115 * math.sin(reach), out, elbow[2] - 0.115 * math.cos(reach))
        parts += [
            box((x + 0.01, y, 0.013 + lift), (0.12, 0.082, 0.026), shell),
            pole(x + 0.06, y, lift, 0.026 + lift, 0.043, shell)._replace(collides=False),
            box((x + 0.085, y, 0.008 + lift), (0.042, 0.06, 0.012), trim, False),
            _knob((x + 0.035, y, 0.036 + lift), 0.036, shell),
            _hinge(ankle, 0.026, trim),
            _knob((x + 0.02, y, 0.058 + lift), 0.028, _DARK),
            rod(_between(ankle, knee, 0.25), _between(ankle, knee, 0.9), 0.043, shell),
            _hinge(knee, 0.027, trim),
            box((knee[0] + 0.025, y, knee[2] + 0.008), (0.03, 0.035, 0.03), _DARK, False),
            rod(_between(knee, (0.0, y, hip), 0.2), (0.0, y, hip - 0.012), 0.038, shell),
            _knob((0.0, y, hip), 0.033, trim),
            _knob(shoulder, 0.041, shell),
            _knob((0.0, 1.15 * shoulder[1], shoulder[2] + 0.008), 0.032, trim),
            rod(shoulder, elbow, 0.026, shell, False),
            _knob(elbow, 0.025, shell),
            rod(_between(elbow, hand, 0.1), _between(elbow, hand, 0.85), 0.029, shell, False),
            _knob(hand, 0.026, trim if side * figure.stride > 0.5 else shell),
            _knob(
                (0.05 * hx - 0.024 * side * hy, 0.05 * hy + 0.024 * side * hx, eyes), 0.011, _DARK
            ),
        ]
    if figure.lying:
        parts = [_laid_down(part, figure.lying) for part in parts]
    return [_scaled(part, figure.scale) for part in parts]


@cache
def own_nao_body(jersey: Colour) -> tuple[Solid, ...]:
    """What a NAO's cameras can see of the NAO itself, in the robot's frame."""
    shoulder_z = STANDING_TORSO.z + SHOULDER_Z
    parts = humanoid(Humanoid(jersey, crouch=0.35))
    return tuple(part for part in parts if part.centre[2] < shoulder_z + 0.015)


def person(dice: random.Random) -> list[Solid]:
    """Someone who stands or steps. The legs and shoes matter: a small robot sees little else."""
    trousers = dice.choice(_TROUSERS)
    shins = dice.choice(_SKINS) if dice.random() < 0.2 else trousers
    shoes, soles, step = dice.choice(_SHOES), dice.choice(_SHOES[1:3]), dice.uniform(0, 0.25)
    top = (dice.randint(20, 260), dice.randint(20, 200), dice.randint(20, 240))
    parts = [
        pole(0.0, 0.0, 0.85, 1.48, 0.19, top)._replace(collides=False),
        _knob((0.0, 0.0, 1.6), 0.11, dice.choice(_SKINS)),
    ]
    for side in (-1, 1):
        x, y, turn = side * step, side * dice.uniform(0.08, 0.18), side * dice.uniform(0, 0.5)
        knee = (x / 2 + dice.uniform(0, 0.1), 0.8 * y, 0.48)
        toe = (x + 0.17 * math.cos(turn), y + 0.17 * math.sin(turn), 0.035)
        sole = box(((x + toe[0]) / 2, (y + toe[1]) / 2, 0.01), (0.27, 0.095, 0.02), soles, False)
        parts += [
            sole._replace(yaw=turn),
            rod((x - 0.03, y, 0.055), toe, 0.042, shoes),
            _knob(toe, 0.042, shoes),
            rod((x, y, 0.07), (x, y, 0.14), 0.036, dice.choice(_SHOES), False),
            rod((x, y, 0.11), knee, 0.045 if shins != trousers else 0.06, shins),
            rod(knee, (0.0, 0.09 * side, 0.9), 0.075, trousers),
        ]
    return parts


def _knob(centre: Vector, radius: float, colour: Colour) -> Solid:
    return Solid("sphere", centre, (radius, radius, radius), colour, collides=False)


def _hinge(at: Vector, radius: float, colour: Colour) -> Solid:
    x, y, z = at
    return rod((x, y - 0.045, z), (x, y + 0.045, z), radius, colour, False)


def _between(start: Vector, end: Vector, share: float) -> Vector:
    x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
    return x, y, z


def _laid_down(part: Solid, way: int) -> Solid:
    """A quarter turn about y, around the waist."""
    x, y, z = part.centre
    centre = (way * (z - 0.28), y, 0.07 - way * x)
    if part.shape != "cylinder":
        return part._replace(centre=centre, pitch=way * math.pi / 2)
    sine = math.sin(part.pitch)
    ax, ay, az = sine * math.cos(part.yaw), sine * math.sin(part.yaw), math.cos(part.pitch)
    return part._replace(centre=centre, yaw=math.atan2(ay, way * az), pitch=math.acos(-way * ax))


def _scaled(part: Solid, scale: float) -> Solid:
    if scale == 1:
        return part
    (x, y, z), (a, b, c) = part.centre, part.half_size
    return part._replace(
        centre=(scale * x, scale * y, scale * z), half_size=(scale * a, scale * b, scale * c)
    )
