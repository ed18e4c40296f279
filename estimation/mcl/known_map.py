"""The map to localise on, and one observation, as records for compiled code."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitchlab.core import Field, InputError, Landmark, Observation, Sighting
from pitchlab.core.arrays import Array, Records
from pitchlab.core.map_file import read_map
from pitchlab.estimation.estimator import EstimatorSetup
from pitchlab.estimation.kinds import KINDS, confusion, direction_period
from pitchlab.estimation.models import camera_attitude
from pitchlab.estimation.models.packed import NO_LABEL, SIGHTING, PackedSighting
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.records import record_dtype

MAX_LANDMARKS = 2000
_MAX_SIGHTINGS, _MAX_LINES = 24, 8
# With no field to say where the robot can be, it is taken to stay this near the landmarks.
_MAP_MARGIN_M = 3.0
# What a lens that is known only by its field of view adds to each ray: about half a pixel.
_LENS_SD_RAD = 0.002


class MapPoint(NamedTuple):
    """The fields of a known landmark."""

    x: float
    y: float
    direction: float
    """NaN if it has none."""
    period: float
    kind: int


class MapLine(NamedTuple):
    """The fields of a known line: a straight one from (x, y), or a circle about that point."""

    x: float
    y: float
    along_x: float = 0.0
    along_y: float = 0.0
    length: float = 0.0
    is_circle: bool = False
    radius: float = 0.0


MAP_POINT, MAP_LINE = record_dtype(MapPoint), record_dtype(MapLine)


class PackedObservation(NamedTuple):
    """An observation, packed for one map."""

    sightings: Records
    """Nearest first."""
    odds: Array
    """(sightings, landmarks): how well kind and id agree, from 0 to 1."""
    line_ends: Records
    """(lines, 2), as sightings; longest first."""
    bias_to_attitude: Array
    tilt_jacobians: Array
    """With `tilt_values`, the up to two equations of the detector's tilt measurement."""
    tilt_values: Array

    @property
    def features(self) -> int:
        """The number of sightings and lines."""
        return len(self.sightings) + len(self.line_ends)


class KnownMap:
    """A saved map if the setup has one, or else the field with its lines."""

    def __init__(self, setup: EstimatorSetup) -> None:
        settings = setup.settings.mcl
        saved = read_map(settings.map_file) if settings.map_file else setup.known_map
        self.field = field = None if saved else setup.field
        self.landmarks = tuple(field.landmarks if field else saved)
        if not 0 < len(self.landmarks) <= MAX_LANDMARKS:
            raise InputError(
                f"mcl needs a field or a map of 1 to {MAX_LANDMARKS} landmarks, and has "
                f"{len(self.landmarks)}. Pass --field NAME, or a SLAM run's map as "
                "--set estimation.mcl.map_file=RUN/landmarks.csv."
            )
        self.symmetric = field is not None and not field.half
        self.points = _pack_landmarks(self.landmarks)
        self.lines = np.array(_lines(field) if field and settings.use_lines else [], MAP_LINE)
        xy = np.column_stack([self.points["x"], self.points["y"]])
        around = (*(xy.min(axis=0) - _MAP_MARGIN_M), *(xy.max(axis=0) + _MAP_MARGIN_M))
        self.bounds = np.reshape(field.carpet if field else around, (2, 2))
        noise = setup.settings.sightings
        tolerance = math.hypot(noise.position_sd_m, settings.map_sd_m)
        self._packer = SightingPacker(
            noise.model_copy(update={"position_sd_m": tolerance}), _LENS_SD_RAD
        )
        self._labels = np.array([self._packer.label_of(mark.id) for mark in self.landmarks])

    def pack(self, observation: Observation) -> PackedObservation:
        """What of an observation this map can explain."""
        seen = np.array(sorted(self._packer.pack(observation), key=lambda s: s.range), SIGHTING)
        odds = confusion()[np.ix_(seen["kind"], self.points["kind"])]
        labels = seen["label"][:, None]
        odds *= (labels == NO_LABEL) | (self._labels == NO_LABEL) | (labels == self._labels)
        kept = np.flatnonzero(odds.any(axis=1))[:_MAX_SIGHTINGS]
        ends = self._pack_line_ends(observation) if len(self.lines) else []
        view = observation.view
        bias_to_attitude = camera_attitude.bias_to_attitude(view.believed_pose.yaw if view else 0.0)
        equations = camera_attitude.tilt_equations(view.tilt if view else None)
        jacobians = [camera_attitude.tilt_jacobian(equation) for equation in equations]
        return PackedObservation(
            seen[kept],
            odds[kept],
            np.array(ends, SIGHTING).reshape(-1, 2),
            bias_to_attitude,
            np.reshape(jacobians, (-1, sum(bias_to_attitude.shape))),
            np.array([equation.value for equation in equations]),
        )

    def distance_outside(self, positions: Array) -> Array:
        """How far each of (N, 2) lies beyond where the robot can be."""
        return np.linalg.norm(positions - np.clip(positions, *self.bounds), axis=1)

    def _pack_line_ends(self, observation: Observation) -> list[PackedSighting]:
        packed = []
        for line in sorted(observation.lines, key=lambda line: -math.dist(*line.ends))[:_MAX_LINES]:
            ends = zip(line.ends.tolist(), line.own_covariances, strict=True)
            points = tuple(Sighting("point", x, y, own, own) for (x, y), own in ends)
            both = self._packer.pack(replace(observation, sightings=points))
            if len(both) == 2:
                packed += both
        return packed


def _pack_landmarks(landmarks: Sequence[Landmark]) -> Records:
    points = [
        MapPoint(
            mark.x,
            mark.y,
            math.nan if mark.theta is None else mark.theta,
            direction_period(mark.kind),
            KINDS.index(mark.kind),
        )
        for mark in landmarks
    ]
    return np.array(points, MAP_POINT)


def _lines(field: Field) -> list[MapLine]:
    lines = []
    for (x, y), (end_x, end_y) in field.lines.tolist():
        length = math.hypot(end_x - x, end_y - y)
        lines.append(MapLine(x, y, (end_x - x) / length, (end_y - y) / length, length))
    return [*lines, MapLine(0.0, 0.0, is_circle=True, radius=field.circle_radius)]
