"""Gymnasium environments. Make them with `gymnasium.make`, after importing `pitchlab.sim`."""

from pitchlab.sim.envs.active_slam import ActiveSlam
from pitchlab.sim.envs.explore import NaoExplore, RolloExplore

__all__ = ["ActiveSlam", "NaoExplore", "RolloExplore"]
