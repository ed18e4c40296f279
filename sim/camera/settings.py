"""The simulated cameras and their faults. Every fault is off at 0, a ratio at 1."""

from typing import ClassVar, Literal

from pydantic import Field

from pitchlab.core.settings import Section


class CameraSettings(Section):
    """What the cameras deliver."""

    width: int = Field(default=320, ge=16, le=4096)
    """Picture width in pixels."""
    height: int = Field(default=240, ge=16, le=4096)
    """Picture height in pixels."""
    renderer: Literal["auto", "raycast", "pybullet"] = "auto"
    """`auto` is the fast `raycast`, unless the world has meshes, which that draws as boxes."""
    sensor: Literal["pictures", "landmarks"] = "pictures"
    """`landmarks` reports sightings directly, and so skips rendering and detection."""
    floor_scan: bool = False
    """`landmarks` also reports how far the floor is open. It follows `world.field`."""


class CameraNoise(Section):
    """What lies between the scene and a frame."""

    PRESETS: ClassVar[dict[str, dict[str, float]]]

    tilt_bias_deg: float = Field(default=1.0, ge=0, le=20)
    """Sd of the error in believed pitch that lasts the whole run."""
    pitch_jitter_deg: float = Field(default=2.0, ge=0, le=20)
    """Each picture's error in believed pitch is uniform within this."""
    roll_jitter_deg: float = Field(default=0.5, ge=0, le=20)
    """Sd of each picture's error in believed roll."""
    sensor_levels: float = Field(default=4.0, ge=0, le=64)
    """Sd of the noise in each pixel and channel, in levels of 255."""
    exposure_stops: float = Field(default=0.1, ge=0, le=2)
    """Sd of each picture's brightness, in factors of two."""
    auto_exposure_fraction: float = Field(default=0.9, ge=0, le=1)
    """How far the camera pulls each picture's brightness to a fixed mean: walls darken a carpet."""
    colour_cast_stops: float = Field(default=0.07, ge=0, le=1)
    """Sd of the gain of red and of blue over the whole run, in factors of two."""
    uneven_light_stops: float = Field(default=0.18, ge=0, le=1.5)
    """Sd of the light from place to place on the ground, in factors of two."""
    shadow_fraction: float = Field(default=0.25, ge=0, le=1)
    """Light lost in the shadows of solids and of things overhead."""
    vignetting_fraction: float = Field(default=0.3, ge=0, le=1)
    """Light lost in the picture's corners."""
    defocus_px: float = Field(default=0.4, ge=0, le=3)
    """Sd of the lens's blur."""
    motion_blur_s: float = Field(default=0.005, ge=0, le=0.1)
    """Time that the shutter stays open."""
    rolling_shutter_s: float = Field(default=0.015, ge=0, le=0.1)
    """Time from the first row to the last. A frame's stamp is that of the middle row."""
    distortion_k1: float = Field(default=0.0, ge=-0.2, le=0.5)
    """Radial distortion that the frame's camera model does not know of; negative is barrel."""
    drop_probability: float = Field(default=0.0, ge=0, le=1)
    """Chance that no new picture has arrived, so that the last one comes again, stamp and all."""
    late_probability: float = Field(default=0.0, ge=0, le=1)
    """Chance that a picture is `late_s` old. Its stamp and odometry are those of that moment."""
    late_s: float = Field(default=0.2, ge=0, le=5)
    """Age of a late picture."""
    pitch_offset_deg: float = Field(default=0.0, ge=-20, le=20)
    """Every camera's true pitch minus the believed one; positive looks further down."""
    pitch_offset_sd_deg: float = Field(default=0.0, ge=0, le=10)
    """Sd of what each camera adds to that offset, drawn once a run."""
    roll_offset_deg: float = Field(default=0.0, ge=-20, le=20)
    """Every camera's true roll minus the believed one."""
    roll_offset_sd_deg: float = Field(default=0.0, ge=0, le=10)
    """Sd of what each camera adds to that offset, drawn once a run."""
    yaw_offset_deg: float = Field(default=0.0, ge=-20, le=20)
    """Every camera's true yaw minus the believed one; positive looks further left."""
    yaw_offset_sd_deg: float = Field(default=0.0, ge=0, le=10)
    """Sd of what each camera adds to that offset, drawn once a run."""
    height_offset_m: float = Field(default=0.0, ge=-0.2, le=0.2)
    """Every camera's true height minus the believed one."""
    height_offset_sd_m: float = Field(default=0.0, ge=0, le=0.05)
    """Sd of what each camera adds to that offset, drawn once a run."""
    focal_ratio: float = Field(default=1.0, ge=0.7, le=1.4)
    """Every lens's true focal length over that of the frame's camera model."""
    focal_ratio_sd: float = Field(default=0.0, ge=0, le=0.1)
    """Sd of the factor by which each lens multiplies that ratio, drawn once a run."""
    principal_point_sd_fraction: float = Field(default=0.0, ge=0, le=0.1)
    """Sd of each lens's principal point along u and v, as a share of the picture's width."""
    distortion_k1_sd: float = Field(default=0.0, ge=0, le=0.1)
    """Sd of what each lens adds to `distortion_k1`, drawn once a run."""
    stamp_offset_s: float = Field(default=0.0, ge=-0.5, le=0.5)
    """A stamp minus the time of exposure. A frame has the camera pose and odometry of its stamp."""
    stamp_offset_sd_s: float = Field(default=0.0, ge=0, le=0.1)
    """Sd of what each camera adds to that offset, drawn once a run."""
    stamp_jitter_s: float = Field(default=0.0, ge=0, le=0.05)
    """Sd of each picture's further error in its stamp."""


# No preset touches what the user has chosen exactly.
_CHOSEN = (
    "pitch_offset_deg",
    "roll_offset_deg",
    "yaw_offset_deg",
    "height_offset_m",
    "focal_ratio",
    "stamp_offset_s",
)
CameraNoise.PRESETS = {
    "none": {name: 0.0 for name in CameraNoise.model_fields if name not in (*_CHOSEN, "late_s")},
    "default": {},
    "harsh": {
        "tilt_bias_deg": 6.0,
        "pitch_jitter_deg": 3.0,
        "roll_jitter_deg": 1.0,
        "sensor_levels": 8.0,
        "exposure_stops": 0.3,
        "colour_cast_stops": 0.2,
        "uneven_light_stops": 0.4,
        "shadow_fraction": 0.5,
        "vignetting_fraction": 0.5,
        "defocus_px": 0.7,
        "motion_blur_s": 0.015,
        "rolling_shutter_s": 0.03,
        "distortion_k1": -0.05,
        "drop_probability": 0.05,
        "late_probability": 0.1,
    },
    "real": {
        "pitch_offset_sd_deg": 3.5,
        "roll_offset_sd_deg": 1.0,
        "yaw_offset_sd_deg": 1.5,
        "height_offset_sd_m": 0.01,
        "focal_ratio_sd": 0.025,
        "principal_point_sd_fraction": 0.01,
        "distortion_k1_sd": 0.03,
        "stamp_offset_sd_s": 0.025,
        "stamp_jitter_s": 0.005,
        "motion_blur_s": 0.012,
        "rolling_shutter_s": 0.035,
    },
}


class LandmarkNoise(Section):
    """The picture-free sensor. The defaults follow the field detector on 320x240 pictures.

    The errors of mounting, lens and stamp come from `noise.camera`.
    """

    PRESETS: ClassVar[dict[str, dict[str, float]]]

    column_px: float = Field(default=0.5, ge=0, le=50)
    """Sd of a field landmark's u."""
    row_px: float = Field(default=0.25, ge=0, le=50)
    """Sd of a junction's or mark's v, and of a line's ends in both directions."""
    post_row_px: float = Field(default=0.6, ge=0, le=50)
    """Sd of the v of a post's foot."""
    direction_deg: float = Field(default=1.3, ge=0, le=90)
    """Sd of a junction's direction on the ground."""
    tilt_reading_deg: float = Field(default=1.4, ge=0, le=90)
    """Sd of the pitch read from one line; n lines divide it by n. Roll is read a little better."""
    tag_corner_px: float = Field(default=0.15, ge=0, le=10)
    """Sd of a tag's corners, from which its errors of range and heading follow."""
    least_tag_px: float = Field(default=10.0, ge=0, le=1000)
    """A tag that looks narrower than this cannot be read."""
    miss_probability: float = Field(default=0.09, ge=0, le=1)
    """Chance that a near landmark or line in plain view is not reported."""
    margin_px: float = Field(default=16.0, ge=0, le=1000)
    """Half of the field landmarks this near the picture's edge are missed; none twice as far in."""
    half_seen_px: float = Field(default=0.3, ge=0, le=20)
    """Half of the junctions and posts are missed where a line across the view is this thin."""
    max_range_m: float = Field(default=4.5, gt=0, le=100)
    """Field landmarks are reported up to here, and lines half as far again."""
    false_per_picture: float = Field(default=0.01, ge=0, le=20)
    """Mean number of field landmarks reported where there is none."""
    floor_row_px: float = Field(default=1.5, ge=0, le=50)
    """Sd of the v at which a ray of the floor scan finds the floor's edge."""
    floor_false_probability: float = Field(default=0.003, ge=0, le=1)
    """Chance that such a ray ends at something that is not there."""


LandmarkNoise.PRESETS = {
    "none": dict.fromkeys(LandmarkNoise.model_fields, 0.0) | {"max_range_m": 100.0},
    "default": {},
    "harsh": {
        "column_px": 1.2,
        "row_px": 0.6,
        "post_row_px": 1.5,
        "direction_deg": 3.0,
        "tilt_reading_deg": 2.5,
        "tag_corner_px": 0.4,
        "miss_probability": 0.3,
        "half_seen_px": 0.6,
        "false_per_picture": 0.1,
        "floor_row_px": 3.0,
        "floor_false_probability": 0.02,
    },
    "real": {},
}
