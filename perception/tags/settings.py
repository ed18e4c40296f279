"""Settings of the AprilTag detector."""

from pydantic import Field

from pitchlab.core.settings import Section


class TagSettings(Section):
    """Settings for upright tag36h11 tags of one size."""

    size_m: float = Field(default=0.166, ge=0.001, le=10)
    """Side of the black square, without the white margin."""
    corner_sd_px: float = Field(default=0.25, gt=0, le=20)
    """Error of a tag's corner in the picture."""
