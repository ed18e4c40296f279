"""Simulated cameras: two renderers, their noise, and a sensor that needs no pictures."""

from pitchlab.sim.camera.offline_renderer import (
    OfflineRenderer,
    RenderedFrame,
    Shot,
    Studio,
    TrueSighting,
)

__all__ = ["OfflineRenderer", "RenderedFrame", "Shot", "Studio", "TrueSighting"]
