"""Settings that are allowed, but are probably a slip."""

import logging
import math
from collections.abc import Iterator

from pitchlab.app.settings import Settings, own_parts
from pitchlab.core import Pose2
from pitchlab.core.units import looks_like_degrees
from pitchlab.sim.scene import WorldSettings, build_scene
from pitchlab.sim.scene.settings import TAG_ARENA

# Every range to a tag is wrong by the same share as its size. A line's width only hints at tilt.
_TAG_TOLERANCE, _LINE_TOLERANCE = 0.01, 0.1
_DESCRIBED_BY_SETTINGS = ("diffdrive", "humanoid")


def settings_warnings(settings: Settings, simulated: bool) -> list[str]:
    """A sentence for each likely slip, with its evidence and remedy.

    `simulated` says that the robot stands in the world that `settings.world` describes.
    """
    warnings: list[str] = []
    if settings.behaviour == "route":
        warnings += _headings_in_degrees(settings)
        warnings += _waypoints_off_the_carpet(settings, simulated)
    if simulated and settings.camera.sensor == "pictures":
        warnings += _wrong_tag_size(settings)
        warnings += _wrong_line_width(settings)
    return warnings


def log_settings_warnings(settings: Settings, address: str) -> None:
    """Warn of the likely slips in a run of the robot at `address`."""
    slips = settings_warnings(settings, address.startswith("sim:"))
    for warning in (*slips, *unused_settings(settings, address)):
        logging.getLogger("pitchlab").warning(warning)


def unused_settings(settings: Settings, address: str) -> Iterator[str]:
    """A sentence for each table of settings that is meant for a part which the run lacks."""
    robot, usual = settings.describe_address(address), Settings()
    for kind in _DESCRIBED_BY_SETTINGS:
        if getattr(settings, kind) != getattr(usual, kind) and not (robot and robot.name == kind):
            yield f"The `{kind}` settings do nothing on {address}. Use --robot sim:{kind}."
    own = {*own_parts(settings), *(() if robot else ("robot",))}
    for role, options in settings.options:
        if options and role not in own:
            yield f"options.{role} does nothing, as the {role} is a built-in one. Name your class."


def _headings_in_degrees(settings: Settings) -> Iterator[str]:
    headings = (theta for waypoint in settings.route.waypoints for theta in waypoint[2:])
    if (theta := next(filter(looks_like_degrees, headings), None)) is not None:
        yield (
            f"route.waypoints takes headings in radians, and {theta:g} is more than a full circle. "
            f"If that is degrees, give {math.radians(theta):.3f}."
        )


def _waypoints_off_the_carpet(settings: Settings, simulated: bool) -> Iterator[str]:
    if (route_in_world := _route_in_world(settings, simulated)) is None:
        return
    world = settings.world
    if field := settings.world.drawing:
        x_min, y_min, x_max, y_max = field.carpet
    else:
        bare = WorldSettings(field=world.field, arena=world.arena, clutter=0)
        x_min, y_min, x_max, y_max = build_scene(bare).ground
    for waypoint in settings.route.waypoints:
        x, y, _ = route_in_world @ Pose2(*waypoint[:2])
        if not (x_min <= x <= x_max and y_min <= y <= y_max):
            moved = math.dist((x, y), waypoint[:2]) > 0.005
            place = f", at ({x:.2f}, {y:.2f}) from where the robot starts," if moved else ""
            yield (
                f"The waypoint {list(waypoint)}{place} is off the carpet of {world.name}, which "
                f"spans x from {x_min:g} to {x_max:g} m and y from {y_min:g} to {y_max:g} m. "
                "Check route.waypoints, `start` and world.field."
            )
            return


def _route_in_world(settings: Settings, simulated: bool) -> Pose2 | None:
    """The waypoints' frame on the carpet, or None where the settings do not tell it."""
    method, start = settings.estimation.method, settings.stated_start
    by_estimate = settings.route.steer_by == "estimate"
    if by_estimate and (settings.on_saved_map or (":" in method and start is None)):
        return None
    localises = by_estimate and method in ("mcl", "mocap-ekf")
    if simulated:
        return Pose2() if localises else settings.world.start_pose @ (start or Pose2()).inverse()
    # A real robot is on a field only if it looks for one.
    on_field = (
        settings.world.drawing and settings.perception.method != "tags" and method != "mocap-ekf"
    )
    return Pose2() if on_field and (localises or start is not None) else None


def _wrong_tag_size(settings: Settings) -> Iterator[str]:
    if settings.perception.method != "tags":
        return
    world, assumed_m = settings.world, settings.perception.tags.size_m
    sizes = {f"world.tags.{at}.size_m": tag.size_m for at, tag in enumerate(world.tags)}
    if world.field == TAG_ARENA and world.arena.tag_ids:
        sizes = {"world.arena.tag_size_m": world.arena.tag_size_m, **sizes}
    for key, size_m in sizes.items():
        if abs(assumed_m / size_m - 1) > _TAG_TOLERANCE:
            how = "long" if assumed_m > size_m else "short"
            yield (
                f"perception.tags.size_m is {assumed_m:g} but {key} is {size_m:g}, so ranges will "
                f"be {abs(assumed_m / size_m - 1):.0%} too {how}. "
                "Give the detector and all tags the same size."
            )
            return


def _wrong_line_width(settings: Settings) -> Iterator[str]:
    field, assumed_m = settings.world.drawing, settings.perception.line_width_m
    if field is None or settings.perception.method != "field":
        return
    if abs(assumed_m / field.line_width - 1) > _LINE_TOLERANCE:
        yield (
            f"perception.line_width_m is {assumed_m:g} but the lines of {field.name} are "
            f"{field.line_width:g} m wide, so lines may be rejected and the tilt misjudged. "
            f"Set it to {field.line_width:g}."
        )
