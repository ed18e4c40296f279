"""The `explore` branch of the settings."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from pitchlab.core.settings import Section

Coordinate = Annotated[float, Field(ge=-50, le=50)]
Radius = Annotated[float, Field(ge=0, le=50)]

_LONGEST_SIDE_M = 30.0


class FrontierSettings(Section):
    """How views of unseen ground are chosen on an occupancy map. Tuned on the training worlds."""

    least_view_m2: float = Field(default=0.15, ge=0, le=10)
    """A view that shows less unseen ground than this is no frontier."""
    gain_exponent: float = Field(default=1.0, ge=0, le=4)
    """A view's score is its unseen ground to this power, over its seconds."""
    dwell_s: float = Field(default=5.0, gt=0, le=600)
    """Added to each view's seconds. More makes the robot go further for more."""
    first_turn_rad: float = Field(default=7.5, ge=0, le=100)
    """The robot first turns on the spot by this much, to map the landmarks round its start."""


class ActiveSettings(Section):
    """When `active` goes back to a landmark. A gain is the fall of the map's squared error."""

    detour_gain_m2_s: float = Field(default=3e-3, ge=0, le=10)
    """The gain a second for which it leaves a frontier."""
    detour_share: float = Field(default=0.12, ge=0, le=1)
    """The share of its time that such detours may take."""
    closing_share: float = Field(default=0.15, ge=0, le=1)
    """The last share of its time, in which it only closes loops."""
    far_view_m2: float = Field(default=0.9, ge=0, le=10)
    """The unseen ground that a view must show from `far_m` away, times the share of time used."""
    far_m: float = Field(default=2.0, gt=0, le=1000)
    """Nearer than this, proportionally less will do."""
    blind_m: float = Field(default=8.0, ge=0, le=100)
    """The stretch with no landmark that it prepares for, by calibrating its odometry."""
    final_gain_m2_s: float = Field(default=2e-6, ge=0, le=10)
    """The gain a second for which it goes on when no frontier is left."""
    dwell_s: float = Field(default=8.0, gt=0, le=600)
    """Added to the seconds of each way back."""


class ExploreSettings(Section):
    """What counts as seen, and where the robot may go.

    Places are in the field's frame; in a world with no field, in the frame that `start` is given
    in, or else in that of the robot's first pose.
    """

    map: Literal["field", "occupancy"] = "field"
    """`field` relies on the rule book or on the landmarks to know where it is safe. `occupancy`
    assumes nothing, and maps the floor that the camera sees. It follows `world.field`."""
    strategy: Literal["nearest-frontier", "frontier", "active"] = "frontier"
    """How to explore on an occupancy map. `active` also goes back to close loops."""
    budget_s: float | None = Field(default=None, gt=0, le=86400)
    """The time that exploring on an occupancy map may take."""
    range_m: float = Field(default=2.0, ge=1, le=6)
    """Ground counts as seen when it is in the picture and no further away than this."""
    looks: int = Field(default=2, ge=1, le=50)
    """Pictures that a piece of ground must be in before it stops drawing the robot."""
    least_gap_m2: float = Field(default=0.05, ge=0, le=10)
    """An unseen patch smaller than this has no frontier, and is not walked to."""
    clearance_m: float = Field(default=0.35, ge=0, le=2)
    """Distance that the robot's centre keeps from posts and obstacles, on the map `field`."""
    edge_margin_m: float = Field(default=0.45, ge=0, le=1.5)
    """Distance that it keeps from the carpet's edge."""
    speed_m_s: float = Field(default=0.2, gt=0, le=2)
    """Cruising speed, where the robot's limits allow it."""
    turn_rad_s: float = Field(default=0.6, gt=0, le=5)
    """Fastest turn, where the robot's limits allow it."""
    area: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    """[x_min, y_min, x_max, y_max] to explore and to stay in, instead of the whole field."""
    obstacles: tuple[tuple[Coordinate, Coordinate, Radius], ...] = Field(
        default=(), max_length=1000
    )
    """[x, y, radius] of each obstacle that you tell the robot of. It knows the goals."""
    see_obstacles: bool = True
    """On a field, also keep clear of whatever hides the carpet in the pictures."""
    frontier: FrontierSettings = FrontierSettings()
    active: ActiveSettings = ActiveSettings()

    @field_validator("area")
    @classmethod
    def _sized(cls, area: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if area and not all(0.5 <= area[i + 2] - area[i] <= _LONGEST_SIDE_M for i in (0, 1)):
            raise ValueError(
                f"give [x_min, y_min, x_max, y_max], with sides of 0.5 to {_LONGEST_SIDE_M:g} m"
            )
        return area
