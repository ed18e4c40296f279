"""The settings of a task in the simulator: the root of the tree, with the simulator's branches."""

from collections.abc import Mapping
from typing import Any, Self

from pitchlab.autonomy.task import TaskSettings
from pitchlab.sim.settings import SimSettings


class SimTaskSettings(TaskSettings, SimSettings):
    """Every setting of an environment. A whole run has a few more."""

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with changes. A robot that was told its true start is told a changed one too."""
        settings = super().changed(changes)
        told = self.start is not None and self.start == self.world.start
        if told and "start" not in changes:
            return settings.model_copy(update={"start": settings.world.start})
        return settings
