"""The faults of the bodies and of motion capture. Every fault is off at 0, a ratio at 1."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from pitchlab.core.settings import Section
from pitchlab.sim.scene.settings import Coordinate

Presets = dict[str, dict[str, Any]]


def _all_off(section: type[Section], keep: tuple[str, ...]) -> dict[str, Any]:
    return {name: 0 for name in section.model_fields if name not in keep}


class MotionNoise(Section):
    """How a NAO's steps differ from those that it counts, and what may befall any robot."""

    PRESETS: ClassVar[Presets]

    scale_sd: float = Field(default=0.05, ge=0, le=0.2)
    """Sd, from run to run, of a NAO's true distance over its counted one."""
    turn_scale_sd: float = Field(default=0.05, ge=0, le=0.2)
    """The same for its turns."""
    veer_sd_deg_per_m: float = Field(default=3.0, ge=0, le=30)
    """Sd, from run to run, of the turn that a NAO makes unawares for each metre forward."""
    slip_m_per_sqrt_m: float = Field(default=0.015, ge=0, le=0.1)
    """A NAO's random walk along each axis: the sd after one metre."""
    slip_deg_per_sqrt_m: float = Field(default=1.5, ge=0, le=20)
    """Its random walk in heading: the sd after one metre."""
    slip_deg_per_sqrt_rad: float = Field(default=1.0, ge=0, le=10)
    """Its random walk in heading: the sd after turning one radian."""
    pushes_per_s: float = Field(default=0.0, ge=0, le=10)
    """Mean rate of pushes from random sides, on any robot."""
    push_n_s: float = Field(default=0.4, ge=0, le=50)
    """The impulse of each of those pushes."""
    kidnaps_per_s: float = Field(default=0.0, ge=0, le=10)
    """Mean rate at which any robot is carried to a random free place."""
    forward_ratio: float = Field(default=1.0, ge=0.4, le=1.7)
    """A NAO's true over its counted distance forward, at top speed."""
    forward_ratio_sd: float = Field(default=0.0, ge=0, le=0.3)
    """Sd of the factor that multiplies that ratio, drawn once a run."""
    sideways_ratio: float = Field(default=1.0, ge=0.4, le=1.7)
    """A NAO's true over its counted distance sideways, at top speed."""
    sideways_ratio_sd: float = Field(default=0.0, ge=0, le=0.3)
    """Sd of the factor that multiplies that ratio, drawn once a run."""
    turn_ratio: float = Field(default=1.0, ge=0.4, le=1.7)
    """A NAO's true over its counted turn, at top speed."""
    turn_ratio_sd: float = Field(default=0.0, ge=0, le=0.3)
    """Sd of the factor that multiplies that ratio, drawn once a run."""
    ratio_by_speed_sd: float = Field(default=0.0, ge=0, le=0.3)
    """Sd of the share by which each of the three ratios changes from top speed to a crawl."""
    sway_deg: float = Field(default=0.0, ge=0, le=10)
    """Sd of a NAO's rocking in roll, in pitch and in yaw, in time with its steps."""
    sway_known_fraction: float = Field(default=0.5, ge=0, le=1)
    """The share of that sway which the robot senses."""
    sway_sensing_delay_s: float = Field(default=0.036, ge=0, le=0.2)
    """How late it senses that share."""
    neck_backlash_deg: float = Field(default=0.0, ge=0, le=10)
    """The width of the play in each neck joint, which the encoders do not see."""
    neck_encoder_step_deg: float = Field(default=0.0, ge=0, le=10)
    """The resolution of the neck's encoders."""
    command_delay_s: float = Field(default=0.0, ge=0, le=3)
    """Mean time from a NAO's command to the step that obeys it. The walk takes 0.21 s at least."""
    floor_friction: float = Field(default=1.0, ge=0.05, le=2)
    """The floor's grip on soles and tyres, over that of a good carpet."""
    floor_friction_sd: float = Field(default=0.0, ge=0, le=1)
    """Sd of the logarithm of the factor that multiplies it, drawn once a run."""


MotionNoise.PRESETS = {
    "none": _all_off(
        MotionNoise,
        keep=(
            "push_n_s",
            "forward_ratio",
            "sideways_ratio",
            "turn_ratio",
            "sway_known_fraction",
            "sway_sensing_delay_s",
            "floor_friction",
        ),
    ),
    "default": {},
    "harsh": {
        "scale_sd": 0.1,
        "turn_scale_sd": 0.1,
        "veer_sd_deg_per_m": 6.0,
        "slip_m_per_sqrt_m": 0.03,
        "slip_deg_per_sqrt_m": 3.0,
        "slip_deg_per_sqrt_rad": 2.0,
        "pushes_per_s": 0.02,
    },
    "real": {
        "forward_ratio_sd": 0.12,
        "sideways_ratio_sd": 0.15,
        "turn_ratio_sd": 0.15,
        "ratio_by_speed_sd": 0.15,
        "veer_sd_deg_per_m": 6.0,
        "sway_deg": 0.9,
        "neck_backlash_deg": 0.5,
        "neck_encoder_step_deg": 0.1,
        "command_delay_s": 0.8,
        "floor_friction_sd": 0.25,
    },
}


class RolloNoise(Section):
    """Rollo's true body. Each ratio is multiplied by one draw a run, of the matching sd."""

    PRESETS: ClassVar[Presets]

    wheelbase_ratio: float = Field(default=1.0, ge=0.7, le=1.4)
    """The true wheelbase over the nominal one: UMBmark's Eb."""
    wheelbase_sd: float = Field(default=0.02, ge=0, le=0.1)
    """Sd of that ratio."""
    diameter_ratio: float = Field(default=1.0, ge=0.9, le=1.1)
    """The right wheel's diameter over the left one's, their mean kept: UMBmark's Ed."""
    diameter_sd: float = Field(default=0.005, ge=0, le=0.03)
    """Sd of that ratio."""
    motor_ratio: float = Field(default=1.0, ge=0.5, le=2)
    """The right motor's speed over the left one's, for the same command. Encoders notice it."""
    motor_sd: float = Field(default=0.007, ge=0, le=0.1)
    """Sd of that ratio."""
    slip_m_per_sqrt_m: float = Field(default=0.002, ge=0, le=0.05)
    """Random creep of each tyre, which encoders miss: the sd after one metre."""
    patch_count: int = Field(default=0, ge=0, le=100)
    """Slippery patches that the seed scatters over the carpet. They cannot be seen."""
    patches: tuple[tuple[Coordinate, Coordinate], ...] = Field(default=(), max_length=100)
    """The centres, as [x, y], of more such patches."""
    patch_radius_m: float = Field(default=0.15, ge=0.01, le=50)
    """The radius of each patch."""
    patch_friction: float = Field(default=0.02, ge=0, le=1)
    """A tyre's coefficient of friction on a patch; on the carpet it is 1."""


RolloNoise.PRESETS = {
    "none": {
        "wheelbase_sd": 0,
        "diameter_sd": 0,
        "motor_sd": 0,
        "slip_m_per_sqrt_m": 0,
        "patch_count": 0,
    },
    "default": {},
    "harsh": {
        "wheelbase_sd": 0.04,
        "diameter_sd": 0.01,
        "motor_sd": 0.02,
        "slip_m_per_sqrt_m": 0.006,
        "patch_count": 6,
    },
    "real": {},
}


class MocapSettings(Section):
    """The motion-capture system. It reports in the field frame."""

    enabled: bool = False
    """Give the simulated robot motion capture."""
    rate_hz: float = Field(default=25.0, ge=0.01, le=1000)
    """Poses a second."""


class MocapNoise(Section):
    """What lies between the true pose and a delivered one."""

    PRESETS: ClassVar[Presets]

    position_sd_m: float = Field(default=0.0005, ge=0, le=10)
    """Sd of x and of y."""
    heading_sd_deg: float = Field(default=0.1, ge=0, le=180)
    """Sd of the heading."""
    latency_s: float = Field(default=0.03, ge=0, le=60)
    """The least time from capture to delivery."""
    jitter_s: float = Field(default=0.015, ge=0, le=60)
    """Mean of a further, exponential delay, which makes poses overtake each other."""
    dropouts_per_s: float = Field(default=0.02, ge=0, le=100)
    """Mean rate at which tracking is lost, while it works."""
    dropout_s: float = Field(default=0.5, ge=0, le=3600)
    """How long it stays lost."""
    jump_probability: float = Field(default=0.002, ge=0, le=1)
    """Chance that markers are mixed up: the pose is `jump_m` off, with any heading."""
    jump_m: float = Field(default=0.3, ge=0, le=50)
    """The size of such a jump."""


MocapNoise.PRESETS = {
    "none": _all_off(MocapNoise, keep=("dropout_s", "jump_m")),
    "default": {},
    "harsh": {
        "position_sd_m": 0.005,
        "heading_sd_deg": 1.0,
        "latency_s": 0.15,
        "jitter_s": 0.1,
        "dropouts_per_s": 0.05,
        "dropout_s": 3.0,
        "jump_probability": 0.02,
    },
    "real": {},
}

LARGEST_PUSH_N_S = 50.0
Impulse = Annotated[float, Field(ge=-LARGEST_PUSH_N_S, le=LARGEST_PUSH_N_S)]
