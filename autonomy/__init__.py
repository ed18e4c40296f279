"""The one loop, and the behaviours that steer it. Policies are in `autonomy.policies`."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.autonomy.behaviour_setup import BehaviourSetup, InTurn
    from pitchlab.autonomy.exploration import Explorer, GoTo
    from pitchlab.autonomy.loop import Behaviour, Command, Loop
    from pitchlab.autonomy.pipeline import LoopStep, Pipeline, Turn
    from pitchlab.autonomy.route import RouteFollower
    from pitchlab.autonomy.settings import LoopSettings, RouteSettings
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Behaviour",
    "BehaviourSetup",
    "Command",
    "Explorer",
    "GoTo",
    "InTurn",
    "Loop",
    "LoopSettings",
    "LoopStep",
    "Pipeline",
    "RouteFollower",
    "RouteSettings",
    "Turn",
]
