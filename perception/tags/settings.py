"""Settings of the tag detector."""

import re
from typing import Literal, get_args

from pydantic import Field, field_validator

from pitchlab.core.settings import Section

Family = Literal[
    "tag36h11", "tag25h9", "tag16h5", "tagStandard41h12", "tagStandard52h13",
    "tagCircle21h7", "tagCircle49h12", "tagCustom48h12",
    "aruco_4x4_50", "aruco_4x4_100", "aruco_4x4_250", "aruco_4x4_1000",
    "aruco_5x5_50", "aruco_5x5_100", "aruco_5x5_250", "aruco_5x5_1000",
    "aruco_6x6_50", "aruco_6x6_100", "aruco_6x6_250", "aruco_6x6_1000",
    "aruco_7x7_50", "aruco_7x7_100", "aruco_7x7_250", "aruco_7x7_1000",
    "aruco_original", "aruco_mip_36h12",
]  # fmt: skip
FAMILIES: tuple[Family, ...] = get_args(Family)
DEFAULT_FAMILY: Family = "tag36h11"


def _bare(name: str) -> str:
    return re.sub(r"^(dict)?(aruco|apriltag|tag)?", "", re.sub(r"[\W_]", "", name.lower()))


class TagSettings(Section):
    """Settings for upright tags of one family and size."""

    family: Family = DEFAULT_FAMILY
    """The AprilTag family or ArUco dictionary. OpenCV's names, such as `DICT_4X4_50`, work too."""
    size_m: float = Field(default=0.166, ge=0.001, le=10)
    """Side of the black square, without the white margin."""
    corner_sd_px: float = Field(default=0.25, gt=0, le=20)
    """Error of a tag's corner in the picture."""
    least_contrast: float = Field(default=0.0, ge=0, le=255)
    """Tags are sought only where neighbouring pixels differ by this many levels of 255. About 30
    makes the search several times faster, but misses tags that are dim or blurred."""

    @field_validator("family", mode="before")
    @classmethod
    def _as_spelt_here(cls, name: object) -> object:
        return next((family for family in FAMILIES if _bare(family) == _bare(str(name))), name)
