"""`connect`: the robot at an address."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from pitchlab.app.settings import Changes, Settings, customise
from pitchlab.core import InputError, Landmark, Pose2
from pitchlab.core.plugins import build, is_class_name, name_of, user_class
from pitchlab.hardware import drivers
from pitchlab.hardware.drivers.driver import ROBOT, Driver
from pitchlab.hardware.robot import Robot
from pitchlab.hardware.settings import DriverSettings
from pitchlab.robots import SpeedLimits
from pitchlab.robots.settings import KINDS
from pitchlab.sim.servers.truth import served_truth
from pitchlab.sim.settings import noise_preset
from pitchlab.sim.simulated import SimulatedRobot, simulate

ENTRY_POINTS = "pitchlab.robots"
"""The group in which an installed package names its driver."""


def connect(
    address: str | type[Robot] = "sim:nao",
    seed: int | None = None,
    noise: str = "default",
    settings: Changes | None = None,
) -> Robot:
    """Open a simulated robot, a real one, or a driver of your own.

    Use the robot in a `with` block, which stops it on the way out.

    Args:
        address: `sim:nao`, `sim:rollo`, `sim:diffdrive`, `sim:humanoid`, `naoqi://HOST[:PORT]`,
            `rollo://HOST[:PORT]`, `module:Class`, the name of an entry point, or a driver's class.
        seed: The seed of a simulation's world and noise. It is 0 unless given.
        noise: A simulation's noise preset, which is `none`, `default`, `real` or `harsh`.
        settings: Changes by dotted key, such as `{"nao.gait": "glide"}`, or a settings file.
    """
    base = Settings().changed(noise_preset(noise))
    return open_robot(address, customise(base, (), settings, {"seed": seed}))


def open_robot(address: str | type[Robot], settings: Settings) -> Robot:
    """`connect`, for settings that are already built."""
    if not isinstance(address, str):
        return _open_own(address, settings, {})
    scheme, _, rest = address.partition(":")
    if scheme == "sim":
        return simulate(rest, settings, settings.seed)
    if scheme in drivers.SCHEMES:
        size = (settings.camera.width, settings.camera.height)
        return drivers.open_robot(
            address, settings.driver, settings.nao, settings.rollo, settings.mocap.enabled, size
        )
    if is_class_name(address):
        return _open_own(user_class(address), settings, {})
    installed = entry_points(group=ENTRY_POINTS)
    if scheme in installed.names:
        stated = {"address": rest.removeprefix("//")} if rest else {}
        return _open_own(user_class(installed[scheme].value), settings, stated)
    built_in = (*(f"sim:{kind}" for kind in KINDS), "naoqi://HOST[:PORT]", "rollo://HOST[:PORT]")
    raise InputError(
        f"Unknown robot address {address!r}. Use {', '.join((*built_in, *sorted(installed.names)))}"
        ", or your own driver as module:Class."
    )


def require_robot_class(kind: object) -> None:
    """Refuse what is not the class of a robot."""
    if not (isinstance(kind, type) and issubclass(kind, Robot)):
        raise InputError(
            "A robot is an address such as sim:nao, or a subclass of pitchlab.hardware.Driver or "
            f"of pitchlab.hardware.Robot; got {name_of(kind)!r}."
        )


def _open_own(kind: Any, settings: Settings, stated: Mapping[str, str]) -> Robot:
    require_robot_class(kind)
    robot: Robot = build(ROBOT, kind, settings.driver, {**settings.options.robot, **stated})
    with ExitStack() as unless_sound:
        unless_sound.enter_context(robot)
        require_attributes(robot)
        if isinstance(robot, Driver) and settings.driver not in (robot.settings, DriverSettings()):
            raise InputError(
                f"{kind.__name__} would ignore the `driver` settings. Let its __init__ take "
                "`settings` first, and pass them to super().__init__()."
            )
        unless_sound.pop_all()
    return robot


def require_attributes(robot: Robot) -> None:
    """Refuse a backend that has not said what it is called and how fast it may go."""
    if not isinstance(getattr(robot, "limits", None), SpeedLimits) or not hasattr(robot, "name"):
        raise InputError(
            f"{type(robot).__name__} needs a `name`, and `limits = SpeedLimits(forward, backward, "
            "sideways, turn)` in m/s and rad/s."
        )


class Truth(NamedTuple):
    """A simulator's ground truth, for scoring and drawing only."""

    pose_at: Callable[[float], Pose2]
    landmarks: tuple[Landmark, ...]
    faults: dict[str, float]


def truth_of(robot: Robot) -> Truth | None:
    """The truth of a simulated robot, in this process or behind `pitchlab serve`."""
    if isinstance(robot, SimulatedRobot):
        simulation = robot.simulation
        return Truth(simulation.pose_at, simulation.scene.landmarks, simulation.faults())
    served = served_truth(robot)
    return Truth(served.pose_at, served.landmarks, served.faults()) if served else None
