"""Generated fields, of any size and with obstacles."""

import math
from dataclasses import dataclass

from pitchlab.core import load_field
from pitchlab.sim.worlds.dice import Dice
from pitchlab.sim.worlds.plan import Block, FloorPlan

# Between the centres of two obstacles, which always leaves a way through.
_APART_M = 1.7
_TRIES = 200


@dataclass(frozen=True)
class FieldStyle:
    """What the fields of one level are like. Each pair is a range, with both ends included."""

    length_dm: tuple[int, int]
    width_dm: tuple[int, int]
    obstacles: tuple[int, int]


def generate_field(name: str, style: FieldStyle, dice: Dice) -> FloorPlan:
    """One field. The robot starts on it, and faces its middle."""
    length, width = dice.whole(*style.length_dm) / 10, dice.whole(*style.width_dm) / 10
    depth = round(length * dice.whole(9, 16) / 100, 2)
    goal_width = round(min(width * dice.whole(22, 30) / 100, 2.6), 2)
    field = load_field(
        {
            "name": name,
            "length": length,
            "width": width,
            "boxes": [(depth, round(goal_width + width * dice.whole(15, 30) / 100, 2))],
            "penalty_distance": round(depth + length * dice.whole(5, 10) / 100, 2),
            "circle_radius": dice.whole(60, 75) / 100,
            "goal_width": goal_width,
            "goal_colour": dice.pick(("white", "yellow")),
        }
    )

    def anywhere(margin_m: float) -> tuple[float, float]:
        x, y = ((dice.share() - 0.5) * (side - 2 * margin_m) for side in (length, width))
        return round(x, 2) + 0.0, round(y, 2) + 0.0

    taken, wanted = [anywhere(0.8)], dice.whole(*style.obstacles)
    for _ in range(_TRIES):
        x, y = anywhere(0.6)
        apart = all((x - at_x) ** 2 + (y - at_y) ** 2 > _APART_M**2 for at_x, at_y in taken)
        if apart and len(taken) <= wanted and abs(x) < length / 2 - 1.2:
            taken.append((x, y))
    blocks = tuple(
        Block(
            x,
            y,
            float(dice.whole(0, 179)),
            dice.whole(3, 7) / 10,
            dice.pick((0.0, 0.3, 0.4)),
            dice.whole(3, 8) / 10,
        )
        for x, y in taken[1:]
    )
    x, y = taken[0]
    x_min, y_min, x_max, y_max = bounds = field.carpet
    area = round((x_max - x_min) * (y_max - y_min), 2)
    start = (x, y, round(math.atan2(-y, -x), 3))
    return FloorPlan(name, bounds, area, start, blocks=blocks, field=field)
