"""The simulated world: one description behind PyBullet's bodies and the cameras' pictures."""

from pitchlab.sim.scene.scene import Scene, build_scene
from pitchlab.sim.scene.settings import FieldNoise, WorldSettings
from pitchlab.sim.scene.solids import MeshFile, Patch, Solid
from pitchlab.sim.scene.table import SolidTable

__all__ = [
    "FieldNoise",
    "MeshFile",
    "Patch",
    "Scene",
    "Solid",
    "SolidTable",
    "WorldSettings",
    "build_scene",
]
