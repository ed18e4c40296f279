"""Telling when an angle was probably given in the wrong unit."""

import math

# A multiple of a right angle that was typed with one decimal, such as 12.6, is this near.
_ROUNDING_RAD = 0.05


def looks_like_degrees(angle_rad: float) -> bool:
    """Whether a turn or heading is over a full circle, and no deliberate number of right angles."""
    if abs(angle_rad) <= math.tau + _ROUNDING_RAD:
        return False
    return angle_rad % 1 == 0 or abs(math.remainder(angle_rad, math.pi / 2)) > _ROUNDING_RAD
