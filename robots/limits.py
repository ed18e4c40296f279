"""How fast a robot may be told to move."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpeedLimits:
    """Metres and radians a second, all positive; `sideways` is 0 for a wheeled robot."""

    forward: float
    backward: float
    sideways: float
    turn: float

    def clamp(self, forward: float, left: float, turn: float) -> tuple[float, float, float]:
        """Hold each component of a velocity, in m/s and rad/s, within its own limit."""
        return (
            min(max(forward, -self.backward), self.forward),
            min(max(left, -self.sideways), self.sideways),
            min(max(turn, -self.turn), self.turn),
        )

    def seconds_needed(self, forward: float, left: float, turn: float) -> float:
        """The time that the slowest axis of a move takes; of a velocity, its share of the top.

        A move is in metres and radians, and a velocity in m/s and rad/s.
        """
        return max(
            forward / self.forward,
            -forward / self.backward,
            abs(left) / self.sideways if left else 0.0,
            abs(turn) / self.turn,
        )
