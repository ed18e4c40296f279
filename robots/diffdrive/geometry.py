"""The kinematics of a differential drive."""

from typing import NamedTuple


class WheelGeometry(NamedTuple):
    """The sizes of a differential drive, in metres."""

    wheelbase: float
    diameter_left: float
    diameter_right: float

    def rim_speeds(self, forward: float, turn: float) -> tuple[float, float]:
        """The left and right rim speed in m/s, for a body velocity in m/s and rad/s."""
        return forward - turn * self.wheelbase / 2, forward + turn * self.wheelbase / 2

    def body_motion(self, left: float, right: float) -> tuple[float, float]:
        """Forward and counter-clockwise motion from that of the rims: distances or speeds.

        Metres give metres and radians, and m/s give m/s and rad/s.
        """
        return (left + right) / 2, (right - left) / self.wheelbase

    def at_rims(self, left_rad: float, right_rad: float) -> tuple[float, float]:
        """Metres at the rims for radians at the axles."""
        return left_rad * self.diameter_left / 2, right_rad * self.diameter_right / 2

    def at_axles(self, left_m: float, right_m: float) -> tuple[float, float]:
        """Radians at the axles for metres at the rims."""
        return 2 * left_m / self.diameter_left, 2 * right_m / self.diameter_right
