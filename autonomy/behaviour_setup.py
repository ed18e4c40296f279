"""What a behaviour of your own is built with, and the built-in behaviours as its parts."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from pitchlab.autonomy.exploration import GroundMap
from pitchlab.autonomy.exploration.behaviours import explore_on, go_to_on
from pitchlab.autonomy.loop import Behaviour, Command
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.plugins import BEHAVIOUR
from pitchlab.autonomy.route import RouteFollower
from pitchlab.autonomy.settings import RouteSettings
from pitchlab.core import Field, Pose2
from pitchlab.core.plugins import require_methods
from pitchlab.estimation.estimator import Estimator
from pitchlab.hardware.robot import Robot


class BehaviourSetup:
    """The argument of a behaviour's class. It holds nothing that a real robot would not know.

    Places are in the field's frame if `start` is given or the estimator knows the field, and
    otherwise in the frame of the robot's first pose.
    """

    def __init__(
        self,
        robot: Robot,
        estimator: Estimator,
        make_coverage_map: Callable[[], GroundMap],
        route: RouteSettings,
        period_s: float,
        field: Field | None,
        start: Pose2 | None,
        seed: int,
    ) -> None:
        self.robot = robot
        """For its limits and its parts. The loop does the driving."""
        self.estimator = estimator
        """The run's estimator. The loop updates it."""
        self.route = route
        """The `route` branch of the settings."""
        self.period_s = period_s
        """The time between two steps of the loop."""
        self.field = field
        """The field's drawing, or None in a world that has no field."""
        self.start = start
        """Where the operator says that the robot starts, if that was said."""
        self.seed = seed
        """The run's seed, for a behaviour that draws random numbers."""
        self._make_coverage_map = make_coverage_map

    @cached_property
    def coverage_map(self) -> GroundMap:
        """The ground seen so far and the free space, kept from the first use of this on."""
        return self._make_coverage_map()

    @property
    def uses_coverage_map(self) -> bool:
        """Whether `coverage_map` has been asked for."""
        return "coverage_map" in vars(self)

    def pose(self, step: LoopStep) -> Pose2:
        """The believed pose, in the frame of places."""
        belief = step.belief
        return belief.pose if belief.in_world_frame else (self.start or Pose2()) @ belief.pose

    def go_to(self, x: float, y: float) -> Behaviour:
        """Go to a place in metres, round whatever is known to be in the way. It needs a camera."""
        coverage_map = self.coverage_map

        def begin(step: LoopStep) -> Behaviour:
            goal = step.belief.pose @ self.pose(step).between(Pose2(x, y))
            return go_to_on(coverage_map, self.robot, self.period_s, (goal.x, goal.y))

        return _Deferred(begin)

    def follow_route(self, waypoints: Sequence[Sequence[float]] | None = None) -> Behaviour:
        """Go straight through [x, y] and [x, y, theta], once; by default, follow `route`.

        Places are in metres, and `theta` is in radians.
        """
        route = self.route
        if waypoints is not None:
            route = route.changed({"waypoints": [tuple(at) for at in waypoints], "laps": 1})
        limits, period_s = self.robot.limits, self.period_s
        return _Deferred(lambda step: RouteFollower(route, limits, period_s, self.pose(step)))

    def explore(self) -> Behaviour:
        """Explore until no frontier is left."""
        return explore_on(self.coverage_map, self.robot, self.period_s)


class InTurn:
    """A `Behaviour` that runs others one after another. A generator may choose each in its time."""

    def __init__(self, behaviours: Iterable[Behaviour]) -> None:
        self.outcome: str | None = None
        """How the last one to end did so, if it tells."""
        self._waiting = iter(behaviours)
        self._present: Behaviour | None = None

    def decide(self, step: LoopStep) -> Command | None:
        """The command of the first one that is not done; None when all are."""
        while self._present is None or (command := self._present.decide(step)) is None:
            self.outcome = getattr(self._present, "outcome", self.outcome)
            self._present = next(self._waiting, None)
            if self._present is None:
                return None
            require_methods(BEHAVIOUR, self._present)
        return command


class _Deferred:
    """A behaviour that is built at its first step, when it is known where the robot stands."""

    def __init__(self, begin: Callable[[LoopStep], Behaviour]) -> None:
        self._begin = begin
        self._behaviour: Behaviour | None = None

    @property
    def progress(self) -> float:
        return getattr(self._behaviour, "progress", 0.0)

    @property
    def outcome(self) -> str | None:
        return getattr(self._behaviour, "outcome", None)

    def decide(self, step: LoopStep) -> Command | None:
        self._behaviour = self._behaviour or self._begin(step)
        return self._behaviour.decide(step)
