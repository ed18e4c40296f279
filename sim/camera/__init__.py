"""Simulated cameras: two renderers, their noise, and a sensor that needs no pictures."""

from pitchlab.sim.camera.offline_renderer import (
    OfflineRenderer,
    RenderedFrame,
    Shot,
    Studio,
    TrueSighting,
)
from pitchlab.sim.camera.settings import CameraNoise, CameraSettings, LandmarkNoise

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
