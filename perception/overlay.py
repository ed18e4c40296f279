"""Detections drawn over their picture."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from pitchlab.core import Frame, Observation, Sighting, ground_to_pixels
from pitchlab.core.arrays import Image
from pitchlab.perception.label_layout import Box, place_label
from pitchlab.perception.rejected import Rejected

Colour = tuple[int, int, int]

_MIN_WIDTH = 640
_COLOURS: dict[str, Colour] = {
    "L": (255, 130, 130),
    "T": (255, 170, 40),
    "X": (255, 110, 255),
    "mark": (80, 230, 255),
    "post": (255, 255, 90),
}
_OTHER, _LINE, _REJECTED = (255, 160, 160), (40, 90, 255), (215, 215, 215)
_BLACK, _WHITE, _SLATE = (0, 0, 0), (255, 255, 255), (45, 50, 56)
# Large enough to be read when the picture is shown at half its size, as on a phone.
_LANDMARK_TEXT, _REJECTED_TEXT = 0.72, 0.52
_POINTER_M = 0.2
_SHIFT = 4
"""OpenCV draws between pixels when coordinates carry this many binary places."""


def draw_overlay(
    frame: Frame, observation: Observation, rejected: Iterable[Rejected] = ()
) -> Image:
    """An RGB picture with lines, landmarks and their directions, and why others were rejected.

    A picture under 640 pixels wide is enlarged by a whole factor, so that the text is legible.
    """
    canvas = _Canvas(frame.image)
    for line in observation.lines:
        if line.pixels is not None:
            canvas.line(line.pixels[0], line.pixels[1], _LINE)
    for arc in observation.arcs:
        for end in () if arc.pixels is None else arc.pixels:
            canvas.ring(end, 2, _LINE)
    labels = [_draw_sighting(canvas, frame, observation, each) for each in observation.sightings]
    for kind, u, v, reason in rejected:
        canvas.ring((u, v), 3, _REJECTED)
        labels.append(_Label((u, v), f"{kind}: {reason}", _WHITE, _SLATE, _REJECTED_TEXT))
    canvas.write(labels)
    return canvas.image


def _draw_sighting(
    canvas: "_Canvas", frame: Frame, observation: Observation, s: Sighting
) -> "_Label":
    pose = observation.view.projection_pose if observation.view else frame.camera_pose
    pixel = (
        ground_to_pixels(frame.camera, pose, (s.x, s.y))
        if s.u is None or s.v is None
        else (s.u, s.v)
    )
    colour = _COLOURS.get(s.kind, _OTHER)
    if s.theta is not None and s.kind != "tag":
        tip = s.x + _POINTER_M * math.cos(s.theta), s.y + _POINTER_M * math.sin(s.theta)
        canvas.line(pixel, ground_to_pixels(frame.camera, pose, tip), colour)
    canvas.ring(pixel, 6, colour)
    name = s.kind if s.id is None else f"{s.kind} {s.id},"
    return _Label(pixel, f"{name} {math.hypot(s.x, s.y):.1f} m", _BLACK, colour, _LANDMARK_TEXT)


class _Label(NamedTuple):
    pixel: Iterable[float]
    text: str
    ink: Colour
    paper: Colour
    scale: float


class _Canvas:
    """A canvas in the original picture's pixels."""

    def __init__(self, image: Image) -> None:
        height, width = image.shape[:2]
        self._zoom = math.ceil(_MIN_WIDTH / max(width, height))
        size = width * self._zoom, height * self._zoom
        self.image: Image = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_LINEAR))
        self._pen = max(1.0, max(size) / 800)
        self._rings: list[Box] = []

    def _place(self, pixel: Iterable[float], shift: int = _SHIFT) -> tuple[int, int] | None:
        u, v = ((value + 0.5) * self._zoom - 0.5 for value in pixel)
        if not (abs(u) < 1e5 and abs(v) < 1e5):
            return None
        return round(u * 2**shift), round(v * 2**shift)

    def line(self, start: Iterable[float], stop: Iterable[float], colour: Colour) -> None:
        a, b = self._place(start), self._place(stop)
        if a and b:
            cv2.line(self.image, a, b, colour, round(self._pen), cv2.LINE_AA, _SHIFT)

    def ring(self, pixel: Iterable[float], radius: float, colour: Colour) -> None:
        if centre := self._place(pixel):
            size, pen = round(radius * self._pen * 2**_SHIFT), round(self._pen)
            cv2.circle(self.image, centre, size, (0, 0, 0), pen + 2, cv2.LINE_AA, _SHIFT)
            cv2.circle(self.image, centre, size, colour, pen, cv2.LINE_AA, _SHIFT)
            u, v, reach = centre[0] >> _SHIFT, centre[1] >> _SHIFT, (size >> _SHIFT) + pen + 1
            self._rings.append((u - reach, v - reach, u + reach, v + reach))

    def write(self, labels: Sequence[_Label]) -> None:
        """Each label on a plate, clear of the rings and of the others, and tied to its pixel."""
        font, pen, size = cv2.FONT_HERSHEY_SIMPLEX, round(self._pen), self.image.shape[1::-1]
        margin, taken, plates = 3 * pen, list(self._rings), []
        for label in labels:
            if (anchor := self._place(label.pixel, 0)) is None:
                continue
            (width, height), _ = cv2.getTextSize(label.text, font, label.scale * self._pen, pen)
            box = place_label(anchor, (width + 2 * margin, height + 2 * margin), taken, size)
            taken.append(box)
            plates.append((label, box))
            nearest = np.clip(anchor, box[:2], box[2:]).tolist()
            tie = _REJECTED if label.paper == _SLATE else label.paper
            cv2.line(self.image, anchor, nearest, tie, pen, cv2.LINE_AA)
        # Backward, so that where room runs out a landmark's label lies on top.
        for label, (left, top, right, bottom) in reversed(plates):
            cv2.rectangle(self.image, (left, top), (right, bottom), label.paper, cv2.FILLED)
            start, scale = (left + margin, bottom - margin - 2 * pen), label.scale * self._pen
            cv2.putText(self.image, label.text, start, font, scale, label.ink, pen, cv2.LINE_AA)
