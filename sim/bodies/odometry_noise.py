"""A NAO's odometry error: the difference between the motion that it counts and makes."""

import math

from pitchlab.core.streams import stream
from pitchlab.robots.nao.footsteps import Motion
from pitchlab.sim.bodies.settings import MotionNoise

# However unlucky the draw, a step forward stays a step forward, and within the legs' reach.
_WORST_SCALE_ERROR = 0.4


class OdometryError:
    """One run's odometry errors. Draws are of unit size, so a changed setting acts at once."""

    def __init__(self, seed: int) -> None:
        self._scale = float(stream(seed, "motion.scale").standard_normal())
        self._turn_scale = float(stream(seed, "motion.turn_scale").standard_normal())
        self._veer = float(stream(seed, "motion.veer").standard_normal())
        self._slip = stream(seed, "motion.slip")

    def true_motion(self, counted: Motion, noise: MotionNoise) -> Motion:
        """The true motion for a counted one."""
        forward, left, turn = counted
        slip_x, slip_y, slip_walking, slip_turning = self._slip.standard_normal(4).tolist()
        root_m = math.sqrt(math.hypot(forward, left))
        scale = _factor(noise.scale_sd * self._scale)
        stray_deg = (
            noise.veer_sd_deg_per_m * self._veer * forward
            + noise.slip_deg_per_sqrt_m * root_m * slip_walking
            + noise.slip_deg_per_sqrt_rad * math.sqrt(abs(turn)) * slip_turning
        )
        return (
            scale * forward + noise.slip_m_per_sqrt_m * root_m * slip_x,
            scale * left + noise.slip_m_per_sqrt_m * root_m * slip_y,
            _factor(noise.turn_scale_sd * self._turn_scale) * turn + math.radians(stray_deg),
        )


def _factor(error: float) -> float:
    return 1 + min(max(error, -_WORST_SCALE_ERROR), _WORST_SCALE_ERROR)
