"""The worlds of the active-SLAM benchmark: generated buildings and fields, and ROS maps."""

from pitchlab.sim.worlds.catalogue import LEVELS, checksum, load_world, world_names
from pitchlab.sim.worlds.plan import Block, FloorPlan, WallTag

__all__ = ["LEVELS", "Block", "FloorPlan", "WallTag", "checksum", "load_world", "world_names"]
