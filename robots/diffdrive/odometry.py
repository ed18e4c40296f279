"""Dead reckoning of a differential drive, with covariance."""

import math

import numpy as np

from pitchlab.core import Odometry, Pose2
from pitchlab.core.arrays import Array
from pitchlab.robots.diffdrive.geometry import WheelGeometry


class WheelOdometry:
    """Adds up wheel travel along exact arcs.

    Each rim slips by `slip_sd` metres per square root of a metre rolled, independently of the
    other. The covariance holds that alone: a wrong geometry is for calibration to remove.
    """

    def __init__(self, geometry: WheelGeometry, slip_sd: float) -> None:
        self.geometry = geometry
        self.slip_sd = slip_sd
        self.pose = Pose2()
        # xx, xy, xt, yy, yt, tt: plain numbers, since this runs at every simulation step.
        self._spread = (0.0,) * 6

    @property
    def covariance(self) -> Array:
        """(3, 3) of `pose`, in metres and radians."""
        xx, xy, xt, yy, yt, tt = self._spread
        return np.array((xx, xy, xt, xy, yy, yt, xt, yt, tt)).reshape(3, 3)

    def reading(self, time: float, wheel_angles: tuple[float, float] | None = None) -> Odometry:
        """The present state, stamped with `time` in seconds. `wheel_angles` are in radians."""
        return Odometry(time, self.pose, self.covariance, wheel_angles)

    def turn_wheels(self, left_rad: float, right_rad: float) -> None:
        """Count a turn of the axles."""
        self.roll(*self.geometry.at_rims(left_rad, right_rad))

    def roll(self, left_m: float, right_m: float) -> None:
        """Count travel of the rims, made at a constant ratio."""
        forward, turn = self.geometry.body_motion(left_m, right_m)
        before = self.pose
        self.pose = before @ Pose2.exp(forward, 0.0, turn)
        dx, dy = self.pose.x - before.x, self.pose.y - before.y

        # An error of heading swings the whole step about its start.
        xx, xy, xt, yy, yt, tt = self._spread
        xx += dy * (dy * tt - 2 * xt)
        xy += dx * xt - dy * yt - dx * dy * tt
        yy += dx * (dx * tt + 2 * yt)
        xt, yt = xt - dy * tt, yt + dx * tt

        # Each rim's slip acts, on average, in the middle of the step.
        c, s = math.cos(before.theta + turn / 2), math.sin(before.theta + turn / 2)
        lever = 1 / self.geometry.wheelbase
        for travel, t in ((left_m, -lever), (right_m, lever)):
            variance = self.slip_sd**2 * abs(travel)
            x, y = (c - dy * t) / 2, (s + dx * t) / 2
            xx, xy, xt = xx + variance * x * x, xy + variance * x * y, xt + variance * x * t
            yy, yt, tt = yy + variance * y * y, yt + variance * y * t, tt + variance * t * t
        self._spread = (xx, xy, xt, yy, yt, tt)
