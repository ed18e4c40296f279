"""The simulated world: one description behind PyBullet's bodies and the cameras' pictures."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.sim.scene.figures import Humanoid
    from pitchlab.sim.scene.scene import Scene, build_scene
    from pitchlab.sim.scene.settings import FieldNoise, WorldSettings
    from pitchlab.sim.scene.solids import MeshFile, Patch, Solid
    from pitchlab.sim.scene.table import SolidTable
    from pitchlab.sim.scene.things import Ball, Thing, Walker
    from pitchlab.sim.scene.venue import Venue
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Ball",
    "FieldNoise",
    "Humanoid",
    "MeshFile",
    "Patch",
    "Scene",
    "Solid",
    "SolidTable",
    "Thing",
    "Venue",
    "Walker",
    "WorldSettings",
    "build_scene",
]
