"""The size of a skid: the error of odometry while a wheel or a foot has no grip."""

from typing import TypeAlias

Deviations: TypeAlias = tuple[float, float, float]
"""Of a motion's forward, left and turn."""

# A wheel that spins loses up to its whole travel. The robot then makes half the way, and turns by
# that travel over its wheelbase, which is a few decimetres on a small robot.
_LOST_SHARE, _RAD_PER_M, _TURN_SHARE = 0.4, 4.0, 0.7
_LEAST, _MOST_M, _MOST_RAD = 0.002, 0.5, 1.5
_WHEEL_ARM_M = 0.05


def skid_sds(metres: float, radians: float) -> Deviations:
    """The deviations of a skid that lasts for a motion of this length and turn."""
    turn = min(_RAD_PER_M * metres + _TURN_SHARE * radians + _LEAST, _MOST_RAD)
    along = min(_LOST_SHARE * metres + _WHEEL_ARM_M * radians + _LEAST, _MOST_M)
    return along, along * min(turn, 1.0), turn
