"""Driving any robot with a policy."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pitchlab.autonomy.assembly import Assembly
from pitchlab.autonomy.exploration.ground_map import GroundMap
from pitchlab.autonomy.loop import Command, Loop
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.plugins import BEHAVIOUR
from pitchlab.autonomy.policies.baselines import FrontierPolicy, RandomPolicy
from pitchlab.autonomy.policies.interface import PolicyInterface
from pitchlab.autonomy.policies.network import NetworkPolicy
from pitchlab.autonomy.policies.observations import Observed
from pitchlab.autonomy.settings import is_network_file
from pitchlab.autonomy.task import TaskSettings
from pitchlab.core import Field, InputError, load_field
from pitchlab.core.errors import unknown_name
from pitchlab.core.plugins import call_with_options, user_class
from pitchlab.hardware.robot import Robot
from pitchlab.perception.field_sizes import detector_sizes

Policy: TypeAlias = Callable[[Observed], Any]
"""A function from an observation to an action."""
POLICY_DEFAULTS = {"estimation.method": "ekf", "perception.network": False}
"""The graph and the network each cost several times a whole step, and learning takes millions."""


class PolicyDriver:
    """A `Behaviour` that does what a policy says."""

    def __init__(self, policy: Policy, interface: PolicyInterface) -> None:
        self.coverage_map = interface.coverage_map
        self.outcome: str | None = None
        """How it ended."""
        self._policy = policy
        self._interface = interface

    @property
    def progress(self) -> float:
        """The share of the playing area that has been seen."""
        return self.coverage_map.coverage

    def decide(self, step: LoopStep) -> Command | None:
        """The policy's command; None once the work is done, or its time is up."""
        interface = self._interface
        interface.update(step)
        if interface.done or interface.out_of_time:
            self.outcome = f"The robot reckons that it saw {self.progress:.0%}."
            return None
        return interface.proceed() or interface.begin(self._policy(interface.observe()))


def make_policy(
    name: str, interface: PolicyInterface, seed: int, options: Mapping[str, Any] | None = None
) -> Policy:
    """A baseline, an ONNX file, or the user's `module:Class`, built from the action space."""
    space = interface.actions.space
    if name == "ppo":
        if not interface.takes_goals:
            raise InputError("The policy `ppo` picks goals. Set policy.actions=goal.")
        return NetworkPolicy(space, seed=seed)
    if is_network_file(name):
        return NetworkPolicy(space, name, seed)
    if (own := user_class(name)) is not None:
        return _own_policy(name, own, space, options or {})
    if name not in ("frontier", "random"):
        raise unknown_name(
            "policy", name, ("frontier", "random", "ppo", "an ONNX file", "module:Class")
        )
    if name == "frontier" and interface.takes_goals:
        raise InputError("The policy `frontier` gives velocities. Set policy.actions=continuous.")
    return FrontierPolicy(space) if name == "frontier" else RandomPolicy(space, seed)


def _own_policy(name: str, own: Any, space: Any, options: Mapping[str, Any]) -> Policy:
    if options and "__call__" not in (dir(own) if isinstance(own, type) else ()):
        raise InputError(f"To take options, {name!r} must be a class with a __call__ method.")
    due = (
        "Name a class with `__init__(self, action_space)` and `__call__(self, observation)`, "
        "or a function that takes the action space and returns the policy."
    )
    try:
        policy: Policy = call_with_options(BEHAVIOUR, own, (space,), options)
    except (TypeError, AttributeError) as error:
        if isinstance(own, type) and inspect.signature(own).parameters:
            raise  # a fault inside the user's constructor, which needs its traceback
        raise InputError(
            f"Cannot build the policy {name!r} from the action space: {error}. {due}"
        ) from error
    if not callable(policy):
        raise InputError(f"{name!r} gave a {type(policy).__name__}, which cannot be called. {due}")
    return policy


def begin_task(
    robot: Robot, settings: TaskSettings, field: Field | None, seed: int
) -> tuple[Loop, PolicyInterface]:
    """A fresh loop on a robot, and its adapter to a policy."""
    assembly = Assembly(settings, field, seed)
    pipeline = assembly.pipeline()
    coverage_map = assembly.coverage_map(pipeline, robot.descriptor)
    interface = PolicyInterface(settings.policy, coverage_map, robot, settings.loop.period_s)
    return Loop(robot, pipeline, settings.loop), interface


def run_policy(
    robot: Robot,
    policy: Policy,
    *,
    observation: str = "landmarks",
    actions: str = "continuous",
    field: str | Path | Mapping[str, Any] | Field | None = "spl-2012-half",
    settings: Mapping[str, Any] | None = None,
    max_time_s: float = 300.0,
    seed: int = 0,
) -> GroundMap:
    """Drive a robot with a policy written for an environment, and return what it saw.

    `observation` and `actions` are the environment's. `settings` holds changes to `explore`,
    `policy`, `loop`, `perception`, `estimation` and `start`. `seed` is for an estimator that draws
    random numbers. The robot is left standing.
    """
    chosen = {
        **POLICY_DEFAULTS,
        "policy.observation": observation,
        "policy.actions": actions,
        "loop.max_time_s": max_time_s,
    }
    drawing = None if field is None else load_field(field)
    sizes = detector_sizes(drawing) if drawing else {}
    task = TaskSettings().changed({**chosen, **sizes}).changed(settings or {})
    loop, interface = begin_task(robot, task, drawing, seed)
    for _ in loop.run(PolicyDriver(policy, interface)):
        pass
    return interface.coverage_map
