"""The simulator. Importing it registers the Gymnasium environments."""

from typing import TYPE_CHECKING

from gymnasium import register

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.sim.simulated import SimulatedRobot
    from pitchlab.sim.simulation import Simulation
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["SimulatedRobot", "Simulation"]

# By name, so that PyBullet and numba are loaded only when an environment is made.
register("pitchlab/NaoExplore-v0", "pitchlab.sim.envs:NaoExplore", max_episode_steps=600)
register("pitchlab/RolloExplore-v0", "pitchlab.sim.envs:RolloExplore", max_episode_steps=600)
register("pitchlab/ActiveSlam-v0", "pitchlab.sim.envs:ActiveSlam")
