"""When the filter takes the map's scale from the known field."""

from pitchlab.core import Field
from pitchlab.estimation.settings import MappingSettings
from pitchlab.estimation.slam.field_scale import MIN_LANDMARKS, FieldScale, measure_scale
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.state import SlamState

# Fitting costs as much as many steps, so it waits until the map has grown by this factor.
_GROWTH = 1.3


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
        if self._field is None or self._state.count < self._next_size:
            return False
        size = sum(track.confirmed and track.on_ground for track in self._map.tracks)
        if size < self._next_size:
            return False
        self._next_size = size * _GROWTH if self._information else size + 1
        if (found := self.measure()) is None:
            return False
        scale, slots = found
        gained = scale.sd**-2 - self._information
        if gained <= 0 or not self._state.update_with_scale(scale, slots, 1 / gained):
            return False
        self._state.apply_correction()
        self._information += gained
        return True

    @property
    def settled(self) -> bool:
        """Whether the field has given the scale."""
        return self._information > 0
