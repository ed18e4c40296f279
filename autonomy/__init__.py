"""The one loop, and the behaviours that steer it. Policies are in `autonomy.policies`."""

from pitchlab.autonomy.loop import Behaviour, Command, Loop
from pitchlab.autonomy.pipeline import LoopStep, Pipeline, Turn
from pitchlab.autonomy.route import RouteFollower
from pitchlab.autonomy.settings import LoopSettings, RouteSettings

__all__ = [
    "Behaviour",
    "Command",
    "Loop",
    "LoopSettings",
    "LoopStep",
    "Pipeline",
    "RouteFollower",
    "RouteSettings",
    "Turn",
]
