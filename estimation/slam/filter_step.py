"""What the filter made of one reading. GraphSLAM builds its graph from these."""

from dataclasses import dataclass, field, replace

from pitchlab.core import Pose2
from pitchlab.estimation.front_end import PackedObservation
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.slam.adaptive_noise import NoiseFactors
from pitchlab.estimation.slam.loop_closure import LoopCorrection

NO_KEY = -1
_NO_INFLATION, _ORIGIN = NoiseFactors(), Pose2()


@dataclass(eq=False, slots=True)
class FilterStep:
    """One reading, packed, with the filter's associations and its estimate afterwards."""

    time: float
    motion: Step
    pose: Pose2 = _ORIGIN
    number: int = 0
    """Of its observation, counted from 1."""
    observation: PackedObservation | None = None
    attitude_error: tuple[float, ...] = ()
    keys: list[int] = field(default_factory=list)
    """For each sighting its landmark's key, or `NO_KEY`."""
    line_keys: list[tuple[int, int]] = field(default_factory=list)
    """For each line the keys of its two junctions, or `NO_KEY` twice."""
    noise_factors: NoiseFactors = _NO_INFLATION
    """Those at the time. `motion` and `observation` are without them."""
    slip_sds: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The deviations of the motion that this step's odometry was found to have missed."""
    loop_correction: LoopCorrection | None = None
    """An earlier slip that a loop closure brought to light now."""
    rescaled: bool = False
    """The filter took the map's scale from the field at this step."""

    def unassociated(self) -> "FilterStep":
        """A copy whose sightings and lines have no landmarks."""
        no_lines = [(NO_KEY, NO_KEY)] * len(self.line_keys)
        return replace(self, keys=[NO_KEY] * len(self.keys), line_keys=no_lines)
