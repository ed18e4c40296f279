"""Settings of the loop, of route following and of policies."""

from typing import Annotated, Literal

from pydantic import Field

from pitchlab.core.settings import Section

Waypoint = Annotated[tuple[float, ...], Field(min_length=2, max_length=3)]


class LoopSettings(Section):
    """The pace of sensing and acting."""

    period_s: float = Field(default=0.5, ge=0.01, le=10)
    """Time between two readings."""
    max_time_s: float = Field(default=1800, gt=0, le=86400)
    """A run ends after this long on the robot's clock, done or not."""


class RouteSettings(Section):
    """A route, and where the head looks along it."""

    waypoints: tuple[Waypoint, ...] = Field(default=(), max_length=10000)
    """[x, y] to pass, or [x, y, theta] to stop at and turn to. In the field's frame if `start`
    is given or the estimator knows the field; otherwise in that of the robot's first pose."""
    laps: int = Field(default=1, ge=1, le=1000)
    """Times to go through the waypoints."""
    steer_by: Literal["estimate", "odometry"] = "estimate"
    """The pose to steer by. Calibration runs use odometry."""
    speed_m_s: float = Field(default=0.2, gt=0, le=5)
    """Cruising speed, where the robot's limits allow it."""
    turn_rad_s: float = Field(default=0.5, gt=0, le=10)
    """Fastest turn, where the robot's limits allow it."""
    pass_within_m: float = Field(default=0.15, gt=0, le=5)
    """How near counts as passing an [x, y]."""
    stop_within_m: float = Field(default=0.03, gt=0, le=5)
    """How near counts as standing on an [x, y, theta]."""
    stop_within_rad: float = Field(default=0.03, gt=0, le=3)
    """How near counts as facing its theta."""
    pause_s: float = Field(default=0, ge=0, le=600)
    """Time to stand at the start and at each [x, y, theta]."""
    head_sweep_rad: float = Field(default=1.05, ge=0, le=2.09)
    """The head sweeps this far to either side."""
    head_step_rad: float = Field(default=0.35, gt=0, le=2)
    """Head turn between two pictures."""
    head_pitch_rad: float = Field(default=0.3, ge=-0.68, le=0.52)
    """Head pitch; down is positive."""
    cameras: tuple[str, ...] = ()
    """Cameras to use in turn, such as ["top", "bottom"]; by default only the robot's first."""


class PolicySettings(Section):
    """What a policy is shown and what it may do, in an environment and on a robot alike."""

    name: str = Field(default="frontier", min_length=1)
    """For `behaviour = "policy"`: `frontier`, `random`, `ppo`, an ONNX file, or `module:Class`."""
    observation: Literal["landmarks", "pixels"] = "landmarks"
    """Show the policy the sightings in each picture, or the picture itself."""
    actions: Literal["continuous", "discrete", "goal"] = "continuous"
    """The kind of action space. A `goal` is a place that the robot then finds its own way to."""
    width_px: int = Field(default=160, ge=16, le=4096)
    """Width to which `pixels` are scaled."""
    height_px: int = Field(default=120, ge=16, le=4096)
    """Height to which `pixels` are scaled."""
    goal_fraction: float = Field(default=0.97, gt=0, le=1)
    """The work is done when the robot reckons that it has seen this share of the playing area."""
    stand_s: float = Field(default=5.0, gt=0, le=86400)
    """On an occupancy map, the work is done when the policy keeps the robot standing this long."""
    guard: bool = True
    """Hold back a step toward a known obstacle or the carpet's edge. Off in the environments."""


def is_network_file(name: str) -> bool:
    """Whether a policy's name is that of an ONNX file."""
    return name.lower().endswith(".onnx")
