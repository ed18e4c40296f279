"""The simulator. Importing it registers the Gymnasium environments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gymnasium import register

if TYPE_CHECKING:
    from pitchlab.sim.simulated import SimulatedRobot
    from pitchlab.sim.simulation import Simulation

__all__ = ["SimulatedRobot", "Simulation"]

_MODULES = {"SimulatedRobot": "simulated", "Simulation": "simulation"}

# By name, so that PyBullet and numba are loaded only when an environment is made.
register("pitchlab/NaoExplore-v0", "pitchlab.sim.envs:NaoExplore", max_episode_steps=600)
register("pitchlab/RolloExplore-v0", "pitchlab.sim.envs:RolloExplore", max_episode_steps=600)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
