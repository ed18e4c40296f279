"""Finding room for a label in a picture."""

from collections.abc import Sequence

import numpy as np

Box = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels."""

# The places that are tried, in the label's own widths and heights from its anchor.
_ACROSS, _DOWN = np.linspace(-1.5, 1.5, 13), np.arange(-28, 29) / 4
_GAP_PX = 2
# Covering one more pixel of something is as bad as standing this much farther off.
_OVERLAP_PX = 5.0


def place_label(
    anchor: tuple[int, int], size: tuple[int, int], taken: Sequence[Box], picture: Sequence[int]
) -> Box:
    """The free place nearest to `anchor`, below it for choice; or else the least crowded one.

    `size` and `picture` are each a width and a height.
    """
    offsets = np.stack(np.meshgrid(_ACROSS, _DOWN), axis=-1).reshape(-1, 2) * size
    room = np.maximum(np.subtract(picture, size) - 1, 0)
    starts = np.clip(np.rint(offsets + anchor - np.divide(size, 2)), 0, room).astype(int)
    ends = starts + size
    others = np.reshape(taken, (-1, 1, 4))
    shared = np.minimum(ends + _GAP_PX, others[..., 2:]) - np.maximum(
        starts - _GAP_PX, others[..., :2]
    )
    covered = np.maximum(shared, 0).prod(axis=-1).sum(axis=0)
    gap = np.linalg.norm(np.clip(anchor, starts, ends) - anchor, axis=1)
    off_centre = np.linalg.norm((starts + ends) / 2 - anchor - (0, size[1]), axis=1)
    best = np.argmin(_OVERLAP_PX * covered + gap + 0.2 * off_centre)
    left, top = starts[best].tolist()
    return left, top, left + size[0], top + size[1]
