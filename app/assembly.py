"""Building the pipeline and the behaviour that the settings name, or that the user hands over."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from pitchlab.app.settings import Settings
from pitchlab.autonomy.assembly import Assembly
from pitchlab.autonomy.behaviour_setup import BehaviourSetup
from pitchlab.autonomy.exploration import CoverageMap, Explorer, GroundMap
from pitchlab.autonomy.loop import Behaviour
from pitchlab.autonomy.pipeline import Pipeline
from pitchlab.autonomy.plugins import BEHAVIOUR, DETECTOR, ESTIMATOR
from pitchlab.autonomy.policies.driver import PolicyDriver, make_policy
from pitchlab.autonomy.policies.interface import PolicyInterface
from pitchlab.autonomy.route import RouteFollower
from pitchlab.core import InputError
from pitchlab.core.plugins import build, name_of, require_methods, user_class
from pitchlab.hardware.robot import Robot
from pitchlab.robots import RobotDescriptor

_KEYS = {ESTIMATOR: "estimation.method", DETECTOR: "perception.method", BEHAVIOUR: "behaviour"}


@dataclass(frozen=True)
class Parts:
    """What the user chose for a run: each a name, a class, an object, or None for the settings'."""

    estimator: Any = None
    detector: Any = None
    behaviour: Any = None

    def __post_init__(self) -> None:
        for role in _KEYS:
            if (part := _unless_name(getattr(self, role.name))) is not None:
                require_methods(role, part)

    def names(self) -> dict[str, str]:
        """The settings that name the chosen parts, which is all that a log keeps of them."""
        chosen = {key: getattr(self, role.name) for role, key in _KEYS.items()}
        return {key: name_of(part) for key, part in chosen.items() if part is not None}


def build_pipeline(settings: Settings, parts: Parts | None = None) -> Pipeline:
    """A fresh detector and estimator, unless `parts` holds objects."""
    parts = parts or Parts()
    return _assembly(settings).pipeline(_unless_name(parts.detector), _unless_name(parts.estimator))


def build_coverage_map(
    settings: Settings, pipeline: Pipeline, robot: RobotDescriptor | None
) -> GroundMap:
    """An empty map of the ground that the pipeline's camera sees."""
    return _assembly(settings).coverage_map(pipeline, robot)


def behaviour_setup(settings: Settings, robot: Robot, pipeline: Pipeline) -> BehaviourSetup:
    """What the behaviour of a run is built with."""
    return BehaviourSetup(
        robot,
        pipeline.estimator,
        partial(build_coverage_map, settings, pipeline, robot.descriptor),
        settings.route,
        settings.loop.period_s,
        settings.world.drawing,
        settings.stated_start,
        settings.seed,
    )


def own_behaviour(settings: Settings, parts: Parts) -> Any:
    """The user's class or object, checked, or None for a built-in behaviour."""
    own = _unless_name(parts.behaviour)
    if own is not None or (own := user_class(settings.behaviour)) is not None:
        require_methods(BEHAVIOUR, own)
    return own


def build_behaviour(settings: Settings, setup: BehaviourSetup, own: Any = None) -> Behaviour:
    """The behaviour that steers the robot in a run. `own` is what `own_behaviour` gave."""
    robot, period_s = setup.robot, setup.period_s
    if settings.behaviour == "explore":
        return setup.explore()
    kind: Any = RouteFollower if settings.behaviour == "route" else own
    # A subclass that keeps a built-in constructor is built as that behaviour is.
    constructor = kind.__init__ if isinstance(kind, type) else None  # type: ignore[misc]
    behaviour: Behaviour
    options = settings.options.behaviour
    if own and options and constructor in (RouteFollower.__init__, Explorer.__init__):
        raise InputError(f"To take options, {name_of(own)!r} needs an __init__(setup, ...).")
    if constructor is RouteFollower.__init__:
        behaviour = kind(settings.route, robot.limits, period_s, setup.start)
    elif constructor is Explorer.__init__:
        if not isinstance(setup.coverage_map, CoverageMap):
            raise InputError(f"{name_of(own)!r} is an Explorer, which needs explore.map=field.")
        behaviour = kind(setup.coverage_map, robot, period_s)
    elif own is not None:
        behaviour = build(BEHAVIOUR, own, setup, options)
    else:
        interface = PolicyInterface(settings.policy, setup.coverage_map, robot, period_s)
        policy = make_policy(settings.policy.name, interface, setup.seed, options)
        behaviour = PolicyDriver(policy, interface)
    return behaviour


def _unless_name(part: Any) -> Any:
    return None if isinstance(part, str) else part


def _assembly(settings: Settings) -> Assembly:
    return Assembly(settings, settings.world.drawing, settings.seed)
