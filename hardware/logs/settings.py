"""The `log` branch of the settings."""

from typing import Literal

from pydantic import Field, field_validator

from pitchlab.core.settings import Section

Pictures = Literal["lossless", "jpeg", "none"]


class LogSettings(Section):
    """What a run writes to its log."""

    pictures: Pictures = "lossless"
    """How pictures are kept. With `lossless`, a replay repeats the run exactly. With `jpeg`, it
    detects in slightly different pictures. With `none`, it takes the landmarks that the run found,
    so it can change the estimator but not the detector."""
    jpeg_quality: int = Field(default=90, ge=1, le=100)
    """The quality of `jpeg` pictures. A higher one makes a larger log."""

    @field_validator("pictures", mode="before")
    @classmethod
    def _typed_none(cls, pictures: object) -> object:
        """`--set` reads the word `none` as no value."""
        return "none" if pictures is None else pictures
