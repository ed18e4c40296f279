"""A tag's pose on the floor plan, from its four corners.

A square seen head-on or from afar fits two turns, mirrored about the line of sight, almost equally
well, and a solver that picks one flips between them. Here every turn is tried and weighted by how
well it fits, so doubt shows as a wide `theta_sd` and not as a confident wrong answer.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from pitchlab.core import Camera, CameraPose, wrap_angle
from pitchlab.core.arrays import Array
from pitchlab.perception.tags.square_fit import CORNERS, fit_at_turns
from pitchlab.perception.tags.straighten import facing

_SQUARE = np.column_stack([CORNERS, np.zeros(4)])
# The chi-square by which a leaning tag must fit better than an upright one.
_LEANING_COST = 10.0
# Beyond this lean a tag lies rather than stands, and faces no direction on the floor plan.
_LYING_RAD = math.radians(60)
_TURNS = 45
# Turns that fit worse than the best by this chi-square have no weight to speak of.
_NEGLIGIBLE = 20.0


class TagPose(NamedTuple):
    """A tag's pose, from the camera's centre and along the robot's axes."""

    position: Array
    """(3,), of the tag's centre."""
    covariance: Array
    """(3, 3) of the position, from the corners' error alone."""
    theta: float | None
    """Direction of the normal that leaves the face; None for a tag that lies flat."""
    theta_sd: float | None


class _View(NamedTuple):
    ideal: Array
    """(4, 2): the corners as y / x and z / x in the camera's frame."""
    rotation: Array
    sd: float
    """Of `ideal`."""


class _Fits(NamedTuple):
    """The best pose at each of N turns, for a tag of side 1."""

    poses: Array
    """(N, 6), as in `square_fit`."""
    costs: Array
    information: Array
    """(N, 5, 5), of all but the turn."""
    spacings: Array
    """The span of turns that each stands for."""


def tag_pose(
    pixels: Array, size_m: float, camera: Camera, camera_pose: CameraPose, corner_sd_px: float
) -> TagPose | None:
    """The posterior mean and spread of a tag's pose; None if the corners are no square's."""
    rays = camera.rays(pixels)
    if not np.isfinite(rays).all():
        return None
    rotation, focal_px = camera_pose.rotation(), camera.fx
    if camera.fisheye:
        # Far off the axis an ideal pinhole's picture is stretched without bound, and the corners'
        # errors with it. That of a pinhole turned towards the tag is not.
        turn = facing(rays)
        rays, rotation = rays @ turn, rotation @ turn
        rays /= rays[:, :1]
        focal_px = math.sqrt(_area(pixels) / max(_area(rays[:, 1:]), 1e-12))
    view = _View(rays[:, 1:], rotation, corner_sd_px / focal_px)
    free, misfit = _free_fits(view)
    # Four corners have two numbers to spare: a large misfit means a poor lens model or a bent tag.
    view = view._replace(sd=max(view.sd, misfit / math.sqrt(2)))
    sight = view.rotation @ rays.mean(axis=0)
    fits = _scan(view, math.atan2(-sight[1], -sight[0]), 0.0)
    if fits.costs.min() > _LEANING_COST / 2:
        leaning = [_scan(view, turn, lean) for turn, lean in free]
        leaning = [fit._replace(costs=fit.costs + _LEANING_COST) for fit in leaning]
        fits = _Fits(*map(np.concatenate, zip(fits, *leaning, strict=True)))
    return _moments(fits, size_m) if np.isfinite(fits.costs.min()) else None


def _area(corners: Array) -> float:
    (a, b), (c, d) = corners[2] - corners[0], corners[3] - corners[1]
    return abs(float(a * d - b * c)) / 2


def _free_fits(view: _View) -> tuple[list[tuple[float, float]], float]:
    """Turn and lean of the two mirrored poses with no prior, and the better one's misfit."""
    picture, lens = np.ascontiguousarray(-view.ideal), np.eye(3)
    _, rotations, shifts, _ = cv2.solvePnPGeneric(
        _SQUARE, picture, lens, np.zeros(5), flags=cv2.SOLVEPNP_IPPE
    )
    angles, misfits = [], []
    for first in zip(rotations, shifts, strict=True):
        rotation, shift = cv2.solvePnPRefineLM(_SQUARE, picture, lens, np.zeros(5), *first)
        right, down, ahead = cv2.Rodrigues(rotation)[0][:, 2]
        x, y, z = view.rotation @ (ahead, -right, -down)
        error = cv2.projectPoints(_SQUARE, rotation, shift, lens, np.zeros(5))[0][:, 0] - picture
        if np.isfinite(error).all():
            angles.append((math.atan2(y, x), math.atan2(-z, math.hypot(x, y))))
            misfits.append(float(np.linalg.norm(error)))
    return angles, min(misfits, default=0.0)


def _scan(view: _View, turn: float, lean: float) -> _Fits:
    """Fit at turns over the half circle about `turn`, then finely over those that matter."""
    turns = turn + np.linspace(-1, 1, _TURNS) * math.radians(88)
    coarse = _fit(view, turns, lean)
    likely = turns[coarse.costs <= coarse.costs.min() + _NEGLIGIBLE]
    step = coarse.spacings[0]
    return _fit(view, np.linspace(likely[0] - step, likely[-1] + step, 2 * _TURNS), lean)


def _fit(view: _View, turns: Array, lean: float) -> _Fits:
    ideal, rotation = np.array(view.ideal, order="C"), np.array(view.rotation, order="C")
    fits = fit_at_turns(ideal, rotation, float(view.sd), turns, lean)
    return _Fits(*fits, np.full(len(turns), turns[1] - turns[0]))


def _moments(fits: _Fits, size_m: float) -> TagPose:
    fits = _Fits(*(part[fits.costs < fits.costs.min() + _NEGLIGIBLE] for part in fits))
    weights = fits.spacings * np.exp((fits.costs.min() - fits.costs) / 2)
    weights /= weights.sum()
    position = weights @ fits.poses[:, :3]
    offsets = fits.poses[:, :3] - position
    within = np.tensordot(weights, np.linalg.inv(fits.information)[:, :3, :3], 1)
    covariance = size_m**2 * (within + (weights * offsets.T) @ offsets)
    if weights @ (np.abs(fits.poses[:, 4]) > _LYING_RAD) > 0.5:
        return TagPose(size_m * position, covariance, None, None)
    likeliest = fits.poses[weights.argmax(), 5]
    turns = wrap_angle(fits.poses[:, 5] - likeliest)
    mean = weights @ turns
    variance = weights @ ((turns - mean) ** 2 + fits.spacings**2 / 12)
    theta = wrap_angle(float(likeliest + mean))
    return TagPose(size_m * position, covariance, theta, math.sqrt(variance))
