"""Narrowing a picture down to where a tag may be, before the decoder traces every edge in it."""

import cv2
import numpy as np
from numpy.typing import NDArray

from pitchlab.core.arrays import Image
from pitchlab.core.kernels import compiled

_NEIGHBOURS, _NEAR_EDGE = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
_SMOOTHED_OVER_PX = (9, 9)
# The smallest square that can be read has more pixels of edge than this on each side.
_LEAST_SIDE_PX = 10
_MARGIN_PX = 8


def candidate_patch(grey: Image, least_contrast: float) -> tuple[Image, tuple[int, int]]:
    """The part of a picture whose strong edges could enclose a square, and its top left u and v.

    It is smoothed away from those edges, and empty if there are none.
    """
    strong = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, _NEIGHBOURS) >= least_contrast
    count, labels = cv2.connectedComponents(strong.view(np.uint8))
    kept = _facing_all_ways(grey, np.asarray(labels, np.int32), count, float(least_contrast))
    u, v, width, height = cv2.boundingRect(kept)
    if not width:
        return grey[:0], (0, 0)
    left, top = max(u - _MARGIN_PX, 0), max(v - _MARGIN_PX, 0)
    part = np.s_[top : v + height + _MARGIN_PX, left : u + width + _MARGIN_PX]
    near_edge, smoothed = (
        cv2.dilate(kept[part], _NEAR_EDGE),
        cv2.blur(grey[part], _SMOOTHED_OVER_PX),
    )
    return np.asarray(cv2.copyTo(grey[part], near_edge, smoothed), np.uint8), (left, top)


@compiled()
def _facing_all_ways(grey: Image, labels: NDArray[np.int32], count: int, step: float) -> Image:
    """The groups of edges in which it gets brighter to the left, right, top and bottom.

    The outline of any square does, and the foot of a wall does not.
    """
    rows, columns = grey.shape
    sides = np.zeros((count, 4), np.int32)
    for v in range(1, rows - 1):
        for u in range(1, columns - 1):
            label = labels[v, u]
            if label > 0:
                right = np.float32(grey[v, u + 1]) - np.float32(grey[v, u - 1])
                down = np.float32(grey[v + 1, u]) - np.float32(grey[v - 1, u])
                sides[label, 0] += right > step
                sides[label, 1] += right < -step
                sides[label, 2] += down > step
                sides[label, 3] += down < -step
    for label in range(count):
        least = min(sides[label, 0], sides[label, 1], sides[label, 2], sides[label, 3])
        sides[label, 0] = least >= _LEAST_SIDE_PX
    kept = np.zeros((rows, columns), np.uint8)
    for v in range(rows):
        for u in range(columns):
            kept[v, u] = sides[labels[v, u], 0]
    return kept
