"""The heat-map network: what goes in, how it is run, and what its maps mean."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from pitchlab.core import InputError
from pitchlab.core.arrays import Image
from pitchlab.core.observations import Kind
from pitchlab.perception.onnx import new_session

Maps: TypeAlias = NDArray[np.float32]

SHIPPED_WEIGHTS = Path(__file__).with_name("weights.onnx")
CELL_PX = 4
"""Cell (row, column) of a map covers this many pixels each way, from (4 column, 4 row)."""
SIZE_STEP_PX = 16
"""A picture's sides are padded to a multiple of this."""
PAINT_KINDS: tuple[Kind, ...] = ("L", "T", "X", "mark")

CHANNELS = 16
PAINT, POST = 0, 1
"""Logits of heat maps, which peak at painted landmarks and at the centres of posts' feet."""
KINDS = slice(2, 6)
"""Logits of `PAINT_KINDS`."""
OFFSETS = {PAINT: slice(6, 8), POST: slice(8, 10)}
"""From a cell's centre to the landmark, along u and v, in cells."""
LOG_SCALES = {PAINT: slice(10, 12), POST: slice(12, 14)}
"""Logarithms of the mean absolute errors that the network expects of those offsets."""
FIELD, LINE = 14, 15
"""Logits that a cell shows the robot's own carpet, lines included, and that it holds a line."""

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_LOG_LEVELS = (1.5 * np.log(np.arange(256) + 16.0)).astype(np.float32)


class Peak(NamedTuple):
    """A landmark as the network sees it."""

    kind: Kind
    u: float
    v: float
    score: float
    """The heat map's height, from 0 to 1."""
    kind_probability: float
    error_u_px: float
    error_v_px: float
    """The mean absolute errors that the network expects."""


def network_input(rgb: Image) -> Maps:
    """(height, width, 3): log levels less their mean, so that the exposure makes no difference."""
    return np.asarray(cv2.LUT(rgb, _input_table(rgb)), np.float32)


def _input_table(rgb: Image) -> Maps:
    size = (max(rgb.shape[1] // CELL_PX, 1), max(rgb.shape[0] // CELL_PX, 1))
    samples = cv2.LUT(cv2.resize(rgb, size, interpolation=cv2.INTER_NEAREST), _LOG_LEVELS)
    return _LOG_LEVELS - np.float32(sum(cv2.mean(samples)[:3]) / 3)


def run_network(rgb: Image, weights: str | None = None) -> Maps:
    """The maps (`CHANNELS`, rows, columns) of a picture."""
    below, right = (-side % SIZE_STEP_PX for side in rgb.shape[:2])
    if below or right:
        rgb = np.asarray(cv2.copyMakeBorder(rgb, 0, below, 0, right, cv2.BORDER_REPLICATE))
    # Parting the channels first, while they are bytes, is the faster order.
    levels = cv2.LUT(np.concatenate(cv2.split(rgb)), _input_table(rgb))
    planes = levels.reshape(1, 3, *rgb.shape[:2])
    return np.asarray(load_network(weights, *rgb.shape[:2]).run(None, {"picture": planes})[0][0])


def load_network(weights: str | None, height: int = SIZE_STEP_PX, width: int = SIZE_STEP_PX) -> Any:
    """The session of a file of weights, or of the shipped ones. It is loaded once for each size."""
    path = SHIPPED_WEIGHTS if weights is None else Path(weights).expanduser()
    try:
        return _session(path, path.stat().st_mtime_ns, height, width)
    except OSError as error:
        raise InputError(f"Cannot read the weights {path}: {error.strerror}.") from None


@lru_cache(maxsize=8)
def _session(path: Path, _version: int, height: int, width: int) -> Any:
    model = path.read_bytes()
    try:
        # A known size lets the runtime fuse more layers.
        session = new_session(model, height=height, width=width)
        blank = np.zeros((1, 3, height, width), np.float32)
        fits = session.run(None, {"picture": blank})[0].shape[1] == CHANNELS
    except Exception:  # onnxruntime's errors share no base class
        fits = False
    if not fits:
        raise InputError(f"{path} is not an ONNX file of weights from `pitchlab train`.")
    return session


def find_peaks(maps: Maps, least_score: float) -> list[Peak]:
    """The local maxima of both heat maps, the highest first."""
    peaks, least_logit = [], math.log(least_score / (1 - least_score))
    for channel in (PAINT, POST):
        heat = maps[channel]
        tops = (heat > least_logit) & (heat >= cv2.dilate(heat, _NEIGHBOURS))
        for index in np.flatnonzero(tops).tolist():
            row, column = divmod(index, heat.shape[1])
            cell = maps[:, row, column].tolist()
            logits = cell[KINDS] if channel == PAINT else [0.0]
            kind = PAINT_KINDS[logits.index(max(logits))] if channel == PAINT else "post"
            probability = 1 / sum(math.exp(logit - max(logits)) for logit in logits)
            right, down = cell[OFFSETS[channel]]
            u, v = (column + 0.5 + right) * CELL_PX - 0.5, (row + 0.5 + down) * CELL_PX - 0.5
            errors = (CELL_PX * math.exp(log_scale) for log_scale in cell[LOG_SCALES[channel]])
            peaks.append(Peak(kind, u, v, 1 / (1 + math.exp(-cell[channel])), probability, *errors))
    return sorted(peaks, key=lambda peak: -peak.score)
