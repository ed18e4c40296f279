"""Observations: sightings of one moment, in the robot's frame. Estimators take nothing else."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

from pitchlab.core.aliases import alias
from pitchlab.core.arrays import Array
from pitchlab.core.camera import Camera, CameraPose

Kind: TypeAlias = Literal["L", "T", "X", "mark", "post", "tag", "corner", "point"]
"""`corner` is a junction of unknown shape; `point` is any landmark from a user's own data."""


@alias("independent_covariance", of="own_covariance")
@dataclass(frozen=True, slots=True, eq=False)
class Sighting:
    """One landmark, in metres in the robot's frame."""

    kind: Kind
    x: float
    y: float
    covariance: Array
    """(2, 2) of x and y, in m², every error included."""
    own_covariance: Array | None = None
    """`independent_covariance`, under the name that logs store."""
    u: float | None = None
    """With `v`, the pixel at which it was seen."""
    v: float | None = None
    id: int | None = None
    """A tag's or barcode's number. Two landmarks may carry the same one."""
    theta: float | None = None
    """The direction in the robot's frame of an L's inside, a T's stem, one arm of an X, or the
    normal that leaves a tag's printed face."""
    theta_sd: float | None = None
    """The standard deviation of `theta`. Both are in radians."""
    if TYPE_CHECKING:
        independent_covariance: Array | None = field(default=None, kw_only=True)
        """`covariance` without the camera's tilt error, which a picture's sightings share.

        Set when the point was cast on the ground through `View.projection_pose`.
        """


@alias("independent_covariances", of="own_covariances")
@dataclass(frozen=True, slots=True, eq=False)
class LineSighting:
    """A straight piece of field line. Its ends are where the sight of it ends."""

    ends: Array
    """(2, 2): two ground points, in metres in the robot's frame."""
    own_covariances: Array
    """`independent_covariances`, in m², under the name that logs store."""
    pixels: Array | None = None
    """(2, 2): the ends in the picture."""
    if TYPE_CHECKING:
        independent_covariances: Array = field(init=False)
        """(2, 2, 2): the covariance of each end, without the camera's tilt error."""


@dataclass(frozen=True, slots=True, eq=False)
class TiltMeasurement:
    """The (pitch, roll) in radians to add to the believed camera pose, from one picture alone."""

    pitch: float
    roll: float
    information: Array
    """(2, 2), 1/rad², with no prior in it: singular when the picture shows only one direction."""


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """The camera behind an observation."""

    camera: Camera
    believed_pose: CameraPose
    """Where the robot took its camera to be."""
    projection_pose: CameraPose
    """The pose that cast the sightings on the ground: the believed one, perhaps tilted."""
    tilt: TiltMeasurement | None = None
    camera_name: str | None = None
    """Which of the robot's cameras it is. Left out, it is that of the readings' frame."""


@dataclass(frozen=True, slots=True, eq=False)
class FloorScan:
    """How far one picture shows open floor, along a fan of rays on the ground.

    The rays start below `View.projection_pose`, and their bearings are in the robot's frame.
    """

    rays: Array
    """(N, 4), from right to left: the bearing in radians; the metres at which the picture begins;
    the metres up to which the floor is open; and 1 if something ends it there, or else 0. Where
    the picture shows no floor at all, the two distances are equal."""


BEARING, NEAR, FAR, BLOCKED = range(4)
"""The columns of `FloorScan.rays`."""
SCAN_RAYS, SCAN_RANGE_M = 24, 2.5
"""Of the built-in scans. Further out, one degree of tilt moves an edge by over 0.3 m."""
SCAN_WIDTH_SHARE = 0.94
"""The share of the picture's width that their rays span."""


@dataclass(frozen=True, slots=True, eq=False)
class Observation:
    """Everything seen in one picture, or by one reading of a picture-free sensor."""

    time: float
    """The picture's stamp, in seconds."""
    sightings: tuple[Sighting, ...] = ()
    lines: tuple[LineSighting, ...] = ()
    view: View | None = None
    """None for a range-and-bearing sensor."""
    arcs: tuple[LineSighting, ...] = ()
    """Chords of curved lines, such as the centre circle. Only their ends lie on the paint."""
    floor: FloorScan | None = None
    """The open floor, for a robot that maps its free space."""
