"""A landmark in a map, be it the rule book's or an estimated one."""

from dataclasses import dataclass

from pitchlab.core.arrays import Array
from pitchlab.core.observations import Kind


@dataclass(frozen=True, slots=True, eq=False)
class Landmark:
    """A landmark, in metres and radians in the map's frame; `theta` is as in `Sighting`."""

    kind: Kind
    x: float
    y: float
    theta: float | None = None
    id: int | None = None
    """The number that its sightings carry, if any."""
    covariance: Array | None = None
    """(2, 2) of x and y, in m²; None for a surveyed landmark."""
    sightings: int = 0
    """How many times it has been seen."""
