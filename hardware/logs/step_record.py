"""The part of a log that a replay reads: each step's numbers as JSON, exactly as they were.

ROS messages round times to nanoseconds and turn angles into quaternions, so an estimate made
from them would differ from the run's in its last digits.
"""

from dataclasses import dataclass

from pitchlab.core import Pose2, Readings

VERSION = 2
"""Version 2 says how pictures are kept. A log with lossless ones is written as version 1."""
RUN_RECORD = "pitchlab"
"""The name of the MCAP metadata record that holds the version and the settings."""
STEP_TOPIC = "/pitchlab/turn"


@dataclass(frozen=True, eq=False)
class LoggedStep:
    """One message on `STEP_TOPIC`. A frame's pixels are in the image message before it."""

    readings: Readings
    true_pose: Pose2 | None = None
    estimate: Pose2 | None = None
