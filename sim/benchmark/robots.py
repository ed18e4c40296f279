"""The benchmark's settings for each robot. As scenarios, they let `run` repeat an episode."""

from pathlib import Path
from typing import Any

from pitchlab.core.errors import unknown_name
from pitchlab.core.settings import dotted
from pitchlab.core.text import read_toml

SCENARIOS = {
    robot: Path(__file__).with_name(f"{robot}-active-slam.toml") for robot in ("rollo", "nao")
}


def robot_changes(robot: str) -> dict[str, Any]:
    """The changes to the settings that a robot's scenario makes, by dotted key."""
    if str(robot) not in SCENARIOS:
        raise unknown_name("robot", str(robot), SCENARIOS)
    branches = {
        key: table for key, table in read_toml(SCENARIOS[robot]).items() if isinstance(table, dict)
    }
    return dict(dotted(branches))
