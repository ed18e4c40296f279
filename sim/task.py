"""The settings of a task in the simulator: the root of the tree, with the simulator's branches."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, Self

from pitchlab.autonomy.settings import LoopSettings
from pitchlab.autonomy.task import TaskSettings
from pitchlab.core import load_field
from pitchlab.estimation.settings import MappingSettings
from pitchlab.perception.field_sizes import detector_sizes
from pitchlab.robots import SpeedLimits
from pitchlab.sim.benchmark.settings import BenchmarkSettings
from pitchlab.sim.scene.settings import WorldSettings
from pitchlab.sim.settings import SimSettings

_LONGEST_S = 86_400.0


class SimTaskSettings(TaskSettings, SimSettings):
    """Every setting of an environment. A whole run has a few more."""

    benchmark: BenchmarkSettings = BenchmarkSettings()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with changes, and with what follows from them.

        A robot that was told its true start is told a changed one too. The detector and the kind of
        map follow the world, except where they have been set to something else.
        """
        settings = super().changed(changes)
        if settings.world.field != self.world.field:
            before, after = (_following(each.world) for each in (self, settings))
            held = {key: attrgetter(key)(self) for key in after}
            following = {key: size for key, size in after.items() if held[key] == before[key]}
            settings = super().changed({**following, **changes})
        told = self.start is not None and self.start == self.world.start
        if told and "start" not in changes:
            return settings.model_copy(update={"start": settings.world.start})
        return settings

    def budgeted(self, limits: SpeedLimits) -> Self:
        """A copy with the time budget for this world and a robot, if the benchmark is to set it."""
        plan, explore = self.world.plan, self.explore
        budget_s = explore.budget_s or (plan and self.benchmark.budget_s(plan.area_m2, limits))
        if not budget_s:
            return self
        longest_s = max(self.loop.max_time_s, budget_s + 2 * self.loop.period_s)
        # A limit that was lowered on purpose stays.
        usual = self.loop.max_time_s == LoopSettings().max_time_s
        branches = {
            "explore": explore.changed({"budget_s": min(budget_s, _LONGEST_S)}),
            "loop": self.loop.changed({"max_time_s": min(longest_s, _LONGEST_S)} if usual else {}),
        }
        return self.model_copy(update=branches)


def _following(world: WorldSettings) -> dict[str, Any]:
    """The sizes are those of the world's field, or of the default one in a world that has none."""
    plan = world.plan
    field = plan.field if plan else world.drawing
    in_building = plan is not None and field is None
    return {
        **detector_sizes(field or load_field(str(WorldSettings().field))),
        "perception.method": "tags" if in_building else "field",
        # A tag is hardly ever read where there is none, and a turning camera sees it only briefly.
        "estimation.mapping.confirm_sightings": 2
        if in_building
        else MappingSettings().confirm_sightings,
        "estimation.mapping.repeated_ids": in_building,
        "explore.map": "occupancy" if plan else "field",
        "camera.floor_scan": plan is not None,
    }
