"""The pipeline of "SLAM using the NAO camera" (Aliyev, Ras, Soemers, Strolenberg, 2014).

It is the baseline for the field detector. Section numbers are the paper's; constants that it
does not state are marked as ours. Pixels reach the ground through the exact pinhole model, not
the paper's approximation.
"""

import math
from itertools import combinations
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from pitchlab.core import Frame, Observation, Sighting, View, pixels_to_ground
from pitchlab.core.arrays import Array, Image
from pitchlab.core.observations import Kind
from pitchlab.perception.settings import PerceptionSettings

Mask = NDArray[np.uint8]
Hues = tuple[float, float]

_WIDTH = 320
_GREEN_RUN = 7
_POST_SHARE = 0.15
"""Of the picture's height; the paper says 10 to 20%."""

# Ours.
_LUMINANCE_SAMPLES = 500
_HUE_MARGIN_DEG = 6.0
_GREENISH_DEG = (70.0, 180.0)
_GREEN_BELOW_POST = 3, 5
"""So many green pixels, among so many below a foot."""
_CANNY = 50, 150
_HOUGH_VOTES = 30
_MIN_CROSSING = math.sin(math.radians(15))
_OVERSHOOT_PX = 10.0
_MERGE_PX = 15.0
_PIXEL_SD = 3.0


class PaperDetector:
    """The paper's detector of goalposts and shapeless corners. It remembers the carpet's hue."""

    def __init__(self, settings: PerceptionSettings | None = None) -> None:
        self.settings = settings or PerceptionSettings()
        self._green = self.settings.paper.green_hue_deg

    def detect(self, frame: Frame) -> Observation:
        """The landmarks in one picture."""
        scale = frame.camera.width / _WIDTH
        white, green, yellow = self.filter_colours(frame.image)
        posts = _merge(_post_feet(green, yellow), _MERGE_PX * scale)
        corners = _merge(_intersections(self.segments(white, green), scale), _MERGE_PX * scale)
        pixels = np.array(posts + corners).reshape(-1, 2)
        ground = pixels_to_ground(frame.camera, frame.camera_pose, pixels)
        own = ground.own_covariances((_PIXEL_SD * scale) ** 2 * np.eye(2))
        tilt_sds = np.radians([self.settings.pitch_sd_deg, self.settings.roll_sd_deg])
        total = own + ground.tilt_covariances(np.diag(tilt_sds**2))
        sightings = []
        for i, (x, y) in enumerate(ground.points.tolist()):
            kind: Kind = "post" if i < len(posts) else "corner"
            if math.isfinite(x):
                sightings.append(Sighting(kind, x, y, total[i], own[i], *pixels[i].tolist()))
        view = View(frame.camera, frame.camera_pose, frame.camera_pose)
        return Observation(frame.time, tuple(sightings), view=view)

    def filter_colours(self, image: Image) -> tuple[Mask, Mask, Mask]:
        """Section 4.1: the white, green and yellow pixels."""
        paper = self.settings.paper
        if self._green is None:
            self._green = carpet_hues(image)
        hue, luminance, _ = cv2.split(cv2.cvtColor(image, cv2.COLOR_RGB2HLS))
        picks = (_SAMPLES * luminance.size).astype(int)
        threshold = paper.beta + (255 - paper.beta) * float(luminance.flat[picks].mean()) / 255
        white = cv2.threshold(luminance, threshold, 255, cv2.THRESH_BINARY)[1]
        green, yellow = (
            cv2.subtract(cv2.inRange(hue, np.array(low / 2), np.array(high / 2)), white)
            for low, high in (self._green or _GREENISH_DEG, paper.yellow_hue_deg)
        )
        return cast(tuple[Mask, Mask, Mask], (white, green, yellow))

    def segments(self, white: Mask, green: Mask) -> Array:
        """Section 4.3: rows of (u0, v0, u1, v1), after background removal, Canny and Hough."""
        paper, scale = self.settings.paper, white.shape[1] / _WIDTH
        safe = _runs(green, max(round(_GREEN_RUN * scale), 1))
        first = np.where(safe.any(axis=0), safe.argmax(axis=0), len(white))
        lines = white * (np.arange(len(white))[:, None] >= first)
        found = cv2.HoughLinesP(
            cv2.Canny(lines, *_CANNY),
            1,
            math.pi / 180,
            max(round(_HOUGH_VOTES * scale), 1),
            minLineLength=paper.min_line_length_px * scale,
            maxLineGap=paper.max_line_gap_px * scale,
        )
        return np.empty((0, 4)) if found is None else found.reshape(-1, 4).astype(float)


# The paper samples at random; one fixed draw keeps a picture's result the same every time.
_SAMPLES = np.random.default_rng(0).random(_LUMINANCE_SAMPLES)


def carpet_hues(image: Image) -> Hues | None:
    """Section 4.1: the range of hue in a picture of the carpet, and a margin; None without one.

    The picture's lower half stands in for the paper's picture of a green area.
    """
    hue = 2.0 * cv2.cvtColor(image[len(image) // 2 :], cv2.COLOR_RGB2HLS)[..., 0]
    greenish = hue[(hue > _GREENISH_DEG[0]) & (hue < _GREENISH_DEG[1])]
    if greenish.size < hue.size / 2:
        return None
    low, high = np.percentile(greenish, (0.1, 99.9))
    return float(low) - _HUE_MARGIN_DEG, float(high) + _HUE_MARGIN_DEG


def _runs(mask: Mask, length: int) -> NDArray[np.bool_]:
    """A mask of the pixels that are set, as are the `length - 1` below them."""
    column = np.ones((length, 1), np.uint8)
    eroded = cv2.erode(mask, column, anchor=(0, 0), borderType=cv2.BORDER_CONSTANT, borderValue=[0])
    return np.asarray(eroded > 0)


def _post_feet(green: Mask, yellow: Mask) -> list[tuple[float, float]]:
    """Section 4.2: each column's lowest yellow pixel, if green is below and a post above it."""
    height = len(yellow)
    needed, looked_at = _GREEN_BELOW_POST
    run = max(round(_POST_SHARE * height), 1)
    tall = _runs(yellow, run)
    feet = []
    for u in np.flatnonzero(tall.any(axis=0)):
        v = height - 1 - int(yellow[::-1, u].argmax())
        if tall[v - run + 1, u] and np.count_nonzero(green[v + 1 : v + 1 + looked_at, u]) >= needed:
            feet.append((float(u), float(v)))
    return feet


def _intersections(segments: Array, scale: float) -> list[tuple[float, float]]:
    """Section 4.3: where two segments cross, or all but do."""
    points = []
    for (au, av, au1, av1), (bu, bv, bu1, bv1) in combinations(segments.tolist(), 2):
        adu, adv, bdu, bdv = au1 - au, av1 - av, bu1 - bu, bv1 - bv
        a_length, b_length = math.hypot(adu, adv), math.hypot(bdu, bdv)
        cross = adu * bdv - adv * bdu
        if abs(cross) <= _MIN_CROSSING * a_length * b_length:
            continue
        s = ((bu - au) * bdv - (bv - av) * bdu) / cross
        t = ((bu - au) * adv - (bv - av) * adu) / cross
        beyond = max((abs(s - 0.5) - 0.5) * a_length, (abs(t - 0.5) - 0.5) * b_length)
        if beyond <= _OVERSHOOT_PX * scale:
            points.append((au + s * adu, av + s * adv))
    return points


def _merge(points: list[tuple[float, float]], radius: float) -> list[tuple[float, float]]:
    """The mean of each cluster of points."""
    clusters: list[list[tuple[float, float]]] = []
    for point in points:
        home = next((c for c in clusters if math.dist(c[-1], point) < radius), None)
        if home is None:
            clusters.append([point])
        else:
            home.append(point)
    return [(sum(u for u, _ in c) / len(c), sum(v for _, v in c) / len(c)) for c in clusters]
