"""Find tags in a picture."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from pitchlab.core.arrays import Array, Image
from pitchlab.perception.tags.candidates import candidate_patch
from pitchlab.perception.tags.families import decode
from pitchlab.perception.tags.settings import DEFAULT_FAMILY, FAMILIES

# A tag is ten cells wide with its margin; the library misbehaves on pictures smaller than that.
_MIN_PICTURE_PX = 16
_NAMED_IDS = 8


class TagCorners(NamedTuple):
    """A decoded tag."""

    id: int
    pixels: Array
    """(4, 2): the black square's corners, counter-clockwise as seen, from its bottom left."""


def find_tags(
    image: Image, family: str = DEFAULT_FAMILY, least_contrast: float = 0.0
) -> list[TagCorners]:
    """Every tag of a family in an RGB or grey picture, by id and then from left to right."""
    if min(image.shape[:2]) < _MIN_PICTURE_PX:
        return []
    grey = np.ascontiguousarray(image)
    if grey.ndim == 3:
        grey = np.asarray(cv2.cvtColor(grey, cv2.COLOR_RGB2GRAY), np.uint8)
    patch, origin = candidate_patch(grey, least_contrast) if least_contrast else (grey, (0, 0))
    found = decode(patch, family) if min(patch.shape) >= _MIN_PICTURE_PX else ()
    return in_order(TagCorners(number, pixels + origin) for number, pixels in found)


def in_order(tags: Iterable[TagCorners]) -> list[TagCorners]:
    """By id, and then from left to right."""
    return sorted(tags, key=lambda tag: (tag.id, *tag.pixels.mean(axis=0)))


def family_advice(images: Iterable[Image], family: str, flag: str) -> str:
    """What to tell a user in whose pictures no tag of `family` was found: which others are there.

    `flag` is what they would type before another family's name.
    """
    # Each ArUco dictionary of 1000 begins with the smaller ones of its grid.
    others = [name for name in FAMILIES if not name.endswith(("_50", "_100", "_250"))]
    found: dict[str, list[int]] = {name: [] for name in others if name != family}
    for image in images:
        for name, ids in found.items():
            ids += [tag.id for tag in find_tags(image, name)]
    said = f"No tag was found. Only {family} is looked for"
    if not any(found.values()):
        return f"{said}, and no other family shows either. A tag needs a white margin."
    # Of two families that read as many, the one with fewer codes is less likely to by chance.
    ranked = sorted((name for name in found if found[name]), key=lambda name: -len(found[name]))
    names = [_smallest(name, max(found[name])) for name in ranked]
    listing = [
        f"{shown} (id {', '.join(map(str, sorted(set(found[name]))[:_NAMED_IDS]))})"
        for shown, name in zip(names, ranked, strict=True)
    ]
    return f"{said}, but there is {' and '.join(listing)}. Pass {flag}{names[0]}."


def _smallest(family: str, largest_id: int) -> str:
    """The smallest ArUco dictionary that has an id, for it corrects most."""
    if not family.endswith("_1000"):
        return family
    return family.replace("1000", str(next(n for n in (50, 100, 250, 1000) if largest_id < n)))
