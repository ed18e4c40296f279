"""When the filter takes the map's scale from the known field."""

from pitchlab.core import Field
from pitchlab.estimation.settings import MappingSettings
from pitchlab.estimation.slam.field_scale import MIN_LANDMARKS, FieldScale, measure_scale
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.state import SlamState

# Fitting costs as much as many steps, so it waits until the map has grown by this factor.
_GROWTH = 1.3
# A scale this many deviations from the expected one means another field, or a camera's height that
# was a guess. It is left for the user to judge.
_GATE_SDS = 4.0
# The gate means little while the map is this much vaguer than its sensor's scale. The measurement
# is then tried again after that many observations.
_VAGUE_SD, _RETRY = 0.025, 10


class ScaleUpdater:
    """Measures the scale as the map grows, and applies only the information that is new."""

    def __init__(
        self,
        state: SlamState,
        landmarks: LandmarkManager,
        field: Field | None,
        settings: MappingSettings,
    ) -> None:
        self._state, self._map, self._settings = state, landmarks, settings
        self._field = field if settings.use_field_scale else None
        self._next_size: float = MIN_LANDMARKS
        self._not_before = 0
        self._information = 0.0

    def measure(self) -> tuple[FieldScale, list[int]] | None:
        """The measurement for the present map, and the slots of its landmarks."""
        if self._field is None:
            return None
        scale = measure_scale(self._map.landmarks(), self._field, self._settings.field_sd_m)
        slots = self._map.mapped_slots()
        return scale and (scale, [slots[i] for i in scale.landmarks])

    def update(self) -> bool:
        """After an observation: update the state if it is time to. Says whether it did."""
        if (
            self._field is None
            or self._state.count < self._next_size
            or self._map.now < self._not_before
        ):
            return False
        size = sum(track.confirmed and track.on_ground for track in self._map.tracks)
        if size < self._next_size:
            return False
        if (found := self.measure()) is None:
            self._next_size = size + 1
            return False
        scale, slots = found
        residual, variance, sensor_variance = self._state.size_innovation(scale, slots)
        if variance > sensor_variance + _VAGUE_SD**2:
            self._not_before = self._map.now + _RETRY
            return False
        self._next_size, gained = size * _GROWTH, scale.sd**-2 - self._information
        if gained <= 0 or residual**2 > _GATE_SDS**2 * (variance + scale.sd**2):
            return False
        self._state.update_with_size(scale, slots, 1 / gained)
        self._state.apply_correction()
        self._information += gained
        return True

    @property
    def settled(self) -> bool:
        """Whether the field has given the scale."""
        return self._information > 0
