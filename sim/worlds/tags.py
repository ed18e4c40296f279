"""Hanging tags on walls."""

import math
from collections.abc import Callable, Sequence

from pitchlab.sim.worlds.dice import Dice
from pitchlab.sim.worlds.plan import Wall, WallTag

# A tag keeps this far from a wall's ends, and places for one are tried this far apart.
_END_M, _TRIED_EVERY_M = 0.3, 0.7
# Tags that look alike are never neighbours.
_LOOK_ALIKES_APART_M = 4.0
_IDS, MOST_TAGS = 587, 250


def hang_tags(
    walls: Sequence[Wall],
    spacing_at: Callable[[float, float], float],
    look_alike_share: float,
    dice: Dice,
) -> tuple[WallTag, ...]:
    """Tags that keep `spacing_at(x, y)` metres from each other; where that is infinite, none.

    About `look_alike_share` of them repeat the id of another.
    """
    tags: list[WallTag] = []
    for x, y, theta_deg in dice.shuffled(_places(walls, dice)):
        spacing = spacing_at(x, y)
        if spacing == math.inf or len(tags) == MOST_TAGS:
            continue
        if any((tag.x_m - x) ** 2 + (tag.y_m - y) ** 2 < spacing**2 for tag in tags):
            continue
        used = [tag.id for tag in tags]
        twins = [
            tag.id
            for tag in (tags if dice.chance(look_alike_share) else ())
            if used.count(tag.id) == 1
            and (tag.x_m - x) ** 2 + (tag.y_m - y) ** 2 > _LOOK_ALIKES_APART_M**2
        ]
        number = dice.pick(twins) if twins else dice.whole(0, _IDS - 1)
        while not twins and number in used:
            number = (number + 1) % _IDS
        tags.append(WallTag(number, x, y, theta_deg))
    return tuple(tags)


def _places(walls: Sequence[Wall], dice: Dice) -> list[tuple[float, float, float]]:
    places = []
    for x0, y0, x1, y1 in walls:
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        usable = length - 2 * _END_M
        count = 0 if usable < 0 else 1 + int(usable / _TRIED_EVERY_M)
        facing_deg = round(math.degrees(math.atan2(x1 - x0, y0 - y1)), 2) + 0.0
        for k in range(count):
            share = (_END_M + usable * (k + dice.share()) / count) / length
            x, y = round(x0 + share * (x1 - x0), 3), round(y0 + share * (y1 - y0), 3)
            places.append((x, y, facing_deg))
    return places
