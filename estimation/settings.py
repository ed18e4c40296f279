"""Settings of the estimators. Every noise figure is a standard deviation."""

from pydantic import Field

from pitchlab.core.settings import Section
from pitchlab.estimation.mcl.settings import MclSettings
from pitchlab.estimation.mocap.settings import MocapFilterSettings


class OdometryNoise(Section):
    """The random walk that is left once the odometry's biases are calibrated away."""

    distance_sd_m: float = Field(default=0.015, gt=0, le=10)
    """Error along the way after one metre. It grows with the root of the distance."""
    sideways_sd_m: float = Field(default=0.015, gt=0, le=10)
    """Error to the side after one metre, beyond what the heading's causes. Small on wheels."""
    heading_sd_rad: float = Field(default=0.026, gt=0, le=10)
    """Heading error after one metre."""
    turn_sd_rad: float = Field(default=0.018, gt=0, le=10)
    """Heading error after turning by one radian."""
    timing_sd_s: float = Field(default=0.01, ge=0, le=10)
    """Error in the moment at which a speed changes. Large for odometry made of commands."""


class SightingNoise(Section):
    """The error of a sighting, beyond the covariance that it comes with."""

    sd_factor: float = Field(default=1.0, gt=0, le=1000)
    """Multiplies the deviations that the detector or the recording states."""
    position_sd_m: float = Field(default=0.001, ge=0, le=10)
    """How far a landmark seems to move when it is seen from another side."""
    ray_sd_deg: float = Field(default=0.08, ge=0, le=10)
    """Error of each ray to the ground, from unknown distortion and a rolling shutter."""
    pitch_sd_deg: float = Field(default=1.15, gt=0, le=45)
    """Error of the camera's pitch, new in each picture and shared by its sightings."""
    roll_sd_deg: float = Field(default=0.7, gt=0, le=45)
    """The same for its roll."""
    yaw_sd_deg: float = Field(default=0.7, gt=0, le=45)
    """The same for its yaw."""
    stamp_jitter_s: float = Field(default=0.005, ge=0, le=1)
    """Error of each picture's stamp, which adds to those while the head turns."""


class LearntBias(Section):
    """What an earlier run found of one bias, in the units of its name."""

    name: str
    """A key of `Estimate.calibration`."""
    value: float = Field(ge=-1e3, le=1e3)
    """Where the estimate starts."""
    sd: float = Field(ge=0, le=1e3)
    """How far the bias may be from that; 0 holds it there."""


class CalibrationPriors(Section):
    """How large each bias may be. Each is estimated in the run; 0 holds it at zero."""

    odometry_scale_sd: float = Field(default=0.15, ge=0, le=1)
    """Relative error of distances."""
    sideways_scale_sd: float = Field(default=0.15, ge=0, le=1)
    """Relative error of sideways distances, beyond that."""
    turn_scale_sd: float = Field(default=0.15, ge=0, le=1)
    """Relative error of turns."""
    turn_by_rate_sd_s_rad: float = Field(default=0.25, ge=0, le=5)
    """Change of that error for each rad/s of turning."""
    veer_sd_rad_m: float = Field(default=0.12, ge=0, le=2)
    """Turn per metre that the odometry does not report."""
    crab_sd_rad: float = Field(default=0.02, ge=0, le=1)
    """Angle between the way the robot travels and the way it faces."""
    delay_sd_s: float = Field(default=0.0, ge=0, le=2)
    """Time by which the motion lags the odometry. Raise it if that is made of commands."""
    cornering_sd_s_rad: float = Field(default=0.05, ge=0, le=5)
    """Share of the speed that is lost for each rad/s of turning."""
    tilt_sd_deg: float = Field(default=4.5, ge=0, le=30)
    """Error of the camera's pitch over the whole run. That of its roll is taken as a third."""
    yaw_sd_deg: float = Field(default=2.0, ge=0, le=30)
    """Error of the camera's yaw over the whole run."""
    focal_sd: float = Field(default=0.03, ge=0, le=0.3)
    """Relative error of the camera's focal length. For tags, also its unknown distortion k1."""
    height_sd: float = Field(default=0.03, ge=0, le=0.5)
    """Relative error of the camera's height. With `odometry_scale_sd`, it says how well the
    map's scale is known until the map fits a known field."""
    stamp_sd_s: float = Field(default=0.05, ge=0, le=1)
    """Time between a picture's exposure and its stamp, and between its first and last row."""
    lean_sd_deg: float = Field(default=0.3, ge=0, le=30)
    """Lean of the body, which tilts the camera differently as the head turns."""
    range_scale_sd: float = Field(default=0.01, ge=0, le=1)
    """Relative error of measured ranges. Its ratio to `odometry_scale_sd` decides which of the
    two sets the map's scale."""
    range_offset_sd_m: float = Field(default=0.01, ge=0, le=5)
    """Constant error of ranges, and how far ahead of the robot's centre the sensor sits."""
    range_shape_sd: float = Field(default=0.03, ge=0, le=2)
    """How much range depends on bearing: 1 if it may be depth along a camera's axis."""
    learnt: tuple[LearntBias, ...] = Field(default=(), max_length=200)
    """Tables with `name`, `value` and `sd`, which replace those biases' priors. `pitchlab
    calibrate robot` writes them."""


class MappingSettings(Section):
    """Which sightings become landmarks."""

    confirm_sightings: int = Field(default=4, ge=1, le=1000)
    """Sightings that a landmark needs to enter the map."""
    repeated_ids: bool = False
    """Two landmarks may carry one id, so an id alone never closes a loop.
    This and the setting before it follow `world.field`."""
    max_landmarks: int = Field(default=300, ge=1, le=2000)
    """Limit on the map, candidates included. A step costs the square of their number."""
    use_lines: bool = True
    """Measure with the field lines between mapped junctions, too."""
    window: bool = True
    """`graph` solves the recent readings as it goes. Without, it runs as `ekf` until the end."""
    use_field_scale: bool = True
    """Once the map fits the known field, take its scale from the field's dimensions."""
    field_sd_m: float = Field(default=0.015, gt=0, le=10)
    """How far the field's landmarks lie from its drawing."""


class EstimationSettings(Section):
    """The estimator, and what it assumes about the robot's errors."""

    method: str = Field(default="graph", min_length=1)
    """`ekf`, `graph`, `mcl`, `mocap-ekf`, `tag-kalman`, or your own as `module:Class`."""
    odometry: OdometryNoise = OdometryNoise()
    sightings: SightingNoise = SightingNoise()
    calibration: CalibrationPriors = CalibrationPriors()
    mapping: MappingSettings = MappingSettings()
    mcl: MclSettings = MclSettings()
    mocap: MocapFilterSettings = MocapFilterSettings()
