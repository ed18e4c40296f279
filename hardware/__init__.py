"""The `Robot` interface, the real robots' drivers, logs and recorded data."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.hardware.camera_file import read_camera_file
    from pitchlab.hardware.camera_setup import CameraSetup
    from pitchlab.hardware.capabilities import Cameras, Head, LandmarkSensor, MotionCapture
    from pitchlab.hardware.drivers.driver import Driver
    from pitchlab.hardware.pictures import read_picture
    from pitchlab.hardware.recording import Recording
    from pitchlab.hardware.robot import Capability, Robot
    from pitchlab.hardware.settings import BagSettings, DriverSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "BagSettings",
    "CameraSetup",
    "Cameras",
    "Capability",
    "Driver",
    "DriverSettings",
    "Head",
    "LandmarkSensor",
    "MotionCapture",
    "Recording",
    "Robot",
    "read_camera_file",
    "read_picture",
]
