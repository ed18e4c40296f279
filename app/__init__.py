"""Where the packages meet: `connect`, whole runs, and the command line."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.app.connection import connect
    from pitchlab.app.evaluation.results import EpisodeResult, Evaluation
    from pitchlab.app.evaluation.runner import evaluate
    from pitchlab.app.runs.exploring import Explored
    from pitchlab.app.runs.live import run_scenario
    from pitchlab.app.runs.replay import replay
    from pitchlab.app.runs.result import Result
    from pitchlab.app.settings import Settings
    from pitchlab.app.verdict.timeline import Timeline
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "EpisodeResult",
    "Evaluation",
    "Explored",
    "Result",
    "Settings",
    "Timeline",
    "connect",
    "evaluate",
    "replay",
    "run_scenario",
]
