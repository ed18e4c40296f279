"""Coverage and obstacles, which an exploring run adds to its result."""

from dataclasses import dataclass

from pitchlab.autonomy.exploration import CoverageMap
from pitchlab.autonomy.loop import Behaviour
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core.arrays import Array
from pitchlab.hardware.robot import Robot
from pitchlab.sim.coverage import TrueCoverage
from pitchlab.sim.simulated import SimulatedRobot

_MOST = 0.95


@dataclass(frozen=True, eq=False)
class Explored:
    """The ground that the robot reckons it saw, in the estimator's frame."""

    seen: Array
    """(N, 2): the centres of the cells, in metres."""
    obstacles: Array
    """(M, 3): discs of x, y and radius, in metres."""
    scores: dict[str, float]
    """The figures of coverage that go into `Result.scores`."""
    outcome: str | None
    """Why the exploration ended, in words."""


class Exploring:
    """The scorer of an exploring behaviour. It uses the truth if the robot is simulated."""

    def __init__(self, behaviour: Behaviour, coverage_map: CoverageMap, robot: Robot) -> None:
        self._behaviour, self._coverage_map = behaviour, coverage_map
        self._truth: TrueCoverage | None = None
        self._scores: dict[str, float] = {}
        if isinstance(robot, SimulatedRobot):
            self._truth = TrueCoverage(robot, coverage_map.settings)

    def add(self, step: LoopStep) -> None:
        """Take in the latest step, whichever part of the behaviour is steering."""
        self._coverage_map.update(step)
        if self._truth is not None:
            self._truth.update(step)
            self._scores["coverage"] = self._truth.share
            if self._truth.share >= _MOST:
                self._scores.setdefault("coverage_95_s", step.readings.time)

    def result(self) -> Explored:
        """The coverage and scores so far."""
        coverage_map = self._coverage_map
        outcome = getattr(self._behaviour, "outcome", None)
        reckoned = {"coverage_reckoned": coverage_map.coverage} if coverage_map.placed else {}
        return Explored(
            coverage_map.grid.centres[coverage_map.seen.ravel()],
            coverage_map.free_space.obstacles,
            {**self._scores, **reckoned},
            outcome if isinstance(outcome, str) else None,
        )
