"""Coverage and obstacles, which an exploring run adds to its result."""

from dataclasses import dataclass

from pitchlab.app.settings import Settings
from pitchlab.autonomy.exploration import GroundMap
from pitchlab.autonomy.loop import Behaviour
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Estimate
from pitchlab.hardware.robot import Robot
from pitchlab.sim.benchmark.scoring import EpisodeScore
from pitchlab.sim.simulated import SimulatedRobot

_MOST = 0.95
_BENCHMARK_SCORES = ("success", "time_to_90_s", "time_to_99_s", "max_pose_sd_m", "collisions")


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

    def __init__(
        self, behaviour: Behaviour, coverage_map: GroundMap, robot: Robot, settings: Settings
    ) -> None:
        self._behaviour, self._coverage_map = behaviour, coverage_map
        self._score = EpisodeScore(robot, settings) if isinstance(robot, SimulatedRobot) else None
        self._is_benchmark = settings.world.plan is not None

    def add(self, step: LoopStep) -> None:
        """Take in the latest step, whichever part of the behaviour is steering."""
        self._coverage_map.update(step)
        if self._score is not None:
            self._score.add(step)

    def result(self, estimate: Estimate) -> Explored:
        """The coverage and scores so far."""
        coverage_map, score = self._coverage_map, self._score
        outcome = getattr(self._behaviour, "outcome", None)
        scores = {"coverage_reckoned": coverage_map.coverage} if coverage_map.placed else {}
        if score is not None and score.times:
            scores["coverage"] = score.coverage.share
            if (time_s := score.time_to(_MOST)) is not None:
                scores["coverage_95_s"] = time_s
            if self._is_benchmark:
                judged = score.scores(estimate)
                scores |= {name: judged[name] for name in _BENCHMARK_SCORES if name in judged}
        return Explored(
            coverage_map.grid.centres[coverage_map.seen.ravel()],
            coverage_map.obstacles,
            scores,
            outcome if isinstance(outcome, str) else None,
        )
