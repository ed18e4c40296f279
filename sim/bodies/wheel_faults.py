"""One run's true differential drive: its sizes, its motors, and the ground under its tyres."""

import math

from pitchlab.core.streams import stream
from pitchlab.robots.diffdrive import WheelGeometry
from pitchlab.sim.bodies.settings import RolloNoise
from pitchlab.sim.camera.random_buffers import normals
from pitchlab.sim.scene.solids import Bounds

Pair = tuple[float, float]
"""Left and right."""


class WheelFaults:
    """One run's wheel faults. Draws are of unit size, so a changed setting acts at once."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._wheelbase = float(stream(seed, "rollo.wheelbase").standard_normal())
        self._diameter = float(stream(seed, "rollo.diameter").standard_normal())
        self._motor = float(stream(seed, "rollo.motor").standard_normal())
        self._slip = normals(seed, "rollo.slip")

    def geometry(self, nominal: WheelGeometry, noise: RolloNoise) -> WheelGeometry:
        """The true sizes."""
        left, right = _split(noise.diameter_ratio * (1 + noise.diameter_sd * self._diameter))
        return WheelGeometry(
            nominal.wheelbase * noise.wheelbase_ratio * (1 + noise.wheelbase_sd * self._wheelbase),
            nominal.diameter_left * left,
            nominal.diameter_right * right,
        )

    def motor_gains(self, noise: RolloNoise) -> Pair:
        """Each motor's true speed over the commanded one."""
        return _split(noise.motor_ratio * (1 + noise.motor_sd * self._motor))

    def creep_m(self, left_m: float, right_m: float, noise: RolloNoise) -> Pair:
        """How much further than its axle each tyre carries the robot."""
        left, right = next(self._slip), next(self._slip)
        return (
            noise.slip_m_per_sqrt_m * math.sqrt(abs(left_m)) * left,
            noise.slip_m_per_sqrt_m * math.sqrt(abs(right_m)) * right,
        )

    def patches(self, noise: RolloNoise, carpet: Bounds) -> list[tuple[float, float]]:
        """The centres of the slippery patches."""
        if not noise.patch_count:
            return list(noise.patches)
        rng = stream(self._seed, "rollo.patches")
        scattered = rng.uniform(carpet[:2], carpet[2:], (noise.patch_count, 2)).tolist()
        return [*noise.patches, *((x, y) for x, y in scattered)]


def _split(ratio: float) -> Pair:
    """Two factors with a mean of 1, the right one `ratio` times the left."""
    return 2 / (1 + ratio), 2 * ratio / (1 + ratio)
