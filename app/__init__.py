"""Where the packages meet: `connect`, whole runs, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pitchlab.app.connection import connect
    from pitchlab.app.runs.exploring import Explored
    from pitchlab.app.runs.live import run_scenario
    from pitchlab.app.runs.replay import replay
    from pitchlab.app.runs.result import Result
    from pitchlab.app.settings import Settings
    from pitchlab.app.verdict.timeline import Timeline

__all__ = ["Explored", "Result", "Settings", "Timeline", "connect", "replay", "run_scenario"]

_MODULES = {
    "Explored": "runs.exploring",
    "Result": "runs.result",
    "Settings": "settings",
    "Timeline": "verdict.timeline",
    "connect": "connection",
    "replay": "runs.replay",
    "run_scenario": "runs.live",
}


def __getattr__(name: str) -> Any:
    # On first use, so that `pitchlab --help` does not wait for numba and PyBullet.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
