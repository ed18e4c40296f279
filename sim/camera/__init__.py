"""Simulated cameras: two renderers, their noise, and a sensor that needs no pictures."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.sim.camera.offline_renderer import (
        OfflineRenderer,
        RenderedFrame,
        Shot,
        Studio,
        TrueSighting,
    )
    from pitchlab.sim.camera.settings import CameraNoise, CameraSettings, LandmarkNoise
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "CameraNoise",
    "CameraSettings",
    "LandmarkNoise",
    "OfflineRenderer",
    "RenderedFrame",
    "Shot",
    "Studio",
    "TrueSighting",
]
