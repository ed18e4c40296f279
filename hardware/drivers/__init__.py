"""Drivers of the real robots. None has been tried on a physical one."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.hardware.drivers.address import SCHEMES, open_robot
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = ["SCHEMES", "open_robot"]
