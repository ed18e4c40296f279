"""Coverage and obstacles, which an exploring run adds to its result."""

from dataclasses import dataclass

from pitchlab.autonomy.exploration import Explorer
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.policies.driver import PolicyDriver
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot
from pitchlab.sim.coverage import TrueCoverage
from pitchlab.sim.simulated import SimulatedRobot

_MOST = 0.95


@dataclass(frozen=True, eq=False)
class Explored:
    """The ground that the robot reckons it saw, in the estimator's frame."""

    seen: Array
    """(N, 2): the centres of the cells."""
    obstacles: Array
    """Discs of x, y and radius."""
    scores: dict[str, float]
    outcome: str | None


class Exploring:
    """The scorer of an exploring behaviour. It uses the truth if the robot is simulated."""

    def __init__(self, behaviour: Explorer | PolicyDriver, robot: Robot) -> None:
        self._behaviour = behaviour
        self._truth: TrueCoverage | None = None
        self._scores: dict[str, float] = {}
        if isinstance(robot, SimulatedRobot):
            self._truth = TrueCoverage(robot, behaviour.coverage_map.settings)

    def add(self, step: LoopStep) -> None:
        """Take in the latest step."""
        if self._truth is not None:
            self._truth.update(step)
            self._scores["coverage"] = self._truth.share
            if self._truth.share >= _MOST:
                self._scores.setdefault("coverage_95_s", step.readings.time)

    def result(self) -> Explored:
        """The coverage and scores so far."""
        coverage_map = self._behaviour.coverage_map
        reckoned = {"coverage_reckoned": coverage_map.coverage} if coverage_map.placed else {}
        return Explored(
            coverage_map.grid.centres[coverage_map.seen.ravel()],
            coverage_map.free_space.obstacles,
            {**self._scores, **reckoned},
            self._behaviour.outcome,
        )
