"""The one loop, and the behaviours that steer it. Policies are in `autonomy.policies`."""

from pitchlab.autonomy.loop import Behaviour, Command, Loop
from pitchlab.autonomy.pipeline import LoopStep, Pipeline, Turn

__all__ = ["Behaviour", "Command", "Loop", "LoopStep", "Pipeline", "Turn"]
