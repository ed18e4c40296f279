"""Everything that users' programs may rely on, a line each. Run this file to pin new names."""

import inspect
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import get_origin

import gymnasium
import typer

from pitchlab.app.cli import cli
from pitchlab.app.reference import reference_rows
from pitchlab.app.scenarios import BUILT_IN
from pitchlab.core.settings import Section

PINNED = Path(__file__).parents[1] / "app" / "public_names.txt"
PUBLIC_MODULES = (
    *("app", "autonomy", "autonomy.policies", "core", "estimation", "estimation.graph"),
    *("hardware", "hardware.logs", "perception", "robots", "sim.camera", "sim.scene"),
    *("autonomy.exploration", "sim", "hardware.contract", "sim.worlds"),
)
# Paths into internal modules that the manual has shown.
DEEP_PATHS = (
    *("estimation.graph.linear.Offset", "estimation.graph.linear.omega_and_xi"),
    *("perception.field.FieldDetector", "perception.overlay.draw_overlay"),
    *("perception.stereo.StereoRig", "robots.nao.model.nao_urdf"),
    *("sim.servers.truth.served_truth", "sim.servers.truth.ServedTruth"),
)
# Classes that pitchlab builds and hands out. Only these members are promised, and no constructor.
HANDED_OUT = {
    "SimulatedRobot": ("simulation",),
    "Simulation": (
        *("pose", "pose_at", "scene", "colliding", "joint_angles", "torso_attitude"),
        *("change", "kidnap", "push", "reset"),
    ),
    "ServedTruth": ("pose_at", "landmarks"),
    "LoggedReadings": ("times", "index_at"),
    "BehaviourSetup": (
        *("robot", "estimator", "route", "period_s", "field", "start", "seed", "coverage_map"),
        *("pose", "go_to", "follow_route", "explore"),
    ),
    "RobotDescriptor": (
        "name",
        "limits",
        "radius_m",
        "height_m",
        "mass_kg",
        "lenses",
        "camera_pose",
    ),
    "RobotContract": ("response_s", "move_tolerance", "capabilities"),
}
# Promised beside the methods and properties: attributes, and the hooks of a robot's backend.
ALSO_PROMISED = {
    "Robot": (
        *("name", "limits", "_odometry", "_drive", "_wait", "_close", "_stop", "_move_by"),
        *("_head", "_cameras", "_motion_capture", "_landmark_sensor"),
    ),
    "Driver": (
        *("_connect", "_set_velocity", "_read_pose", "_disconnect", "_add_camera", "_add_webcam"),
    ),
    "CoverageMap": ("update", "seen", "bounds", "placed", "coverage", "landmarks"),
}
# Members that hand out pitchlab's own working parts.
INTERNAL = {
    "Camera": ("packed",),
    "CoverageMap": ("territory", "lookout", "trust_lines"),
    "EpisodeResult": ("of",),
    "OccupancyMap": ("in_cells", "place_of", "dismiss", "doubt_trail"),
    "Scene": ("footprints",),
}
SCORES = (
    *("duration_s", "steps", "path_rmse_m", "heading_rmse_rad", "odometry_rmse_m", "rpe_rmse_m"),
    *("field_rmse_m", "nees", "landmarks", "true_landmarks", "landmarks_matched"),
    *("landmarks_false", "map_rmse_m", "map_mean_m"),
    *("coverage", "coverage_reckoned", "coverage_95_s"),
)
BENCHMARK_SCORES = ("success", "time_to_90_s", "time_to_99_s", "max_pose_sd_m", "collisions")


def exports():
    """Each public path, and what it names."""
    for module_name in PUBLIC_MODULES:
        module = import_module(f"pitchlab.{module_name}")
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)
    yield from ((f"pitchlab.{path}", resolve_name(f"pitchlab.{path}")) for path in DEEP_PATHS)


def members(thing):
    """The names that are promised on an exported class."""
    if not inspect.isclass(thing) or issubclass(thing, Exception | Section):
        return ()
    if thing.__name__ in HANDED_OUT:
        return HANDED_OUT[thing.__name__]
    own = (
        member
        for member, value in vars(thing).items()
        if not member.startswith("_")
        and not inspect.ismemberdescriptor(value)
        and member not in inspect.get_annotations(thing)
        and member not in INTERNAL.get(thing.__name__, ())
    )
    return tuple(dict.fromkeys((*own, *ALSO_PROMISED.get(thing.__name__, ()))))


def promises_call(thing):
    """Whether the arguments of a function or a constructor are promised."""
    if inspect.isclass(thing):
        return not issubclass(thing, Exception | Section) and thing.__name__ not in HANDED_OUT
    return inspect.isfunction(thing)


def public_names():
    for name, thing in exports():
        yield name + (_arguments(thing) if promises_call(thing) else "")
        for member in members(thing):
            yield f"{name}.{member}{_arguments(getattr(thing, member, None))}"
    for name, spec in gymnasium.registry.items():
        if spec.namespace == "pitchlab":
            yield f"environment {name}{_arguments(resolve_name(spec.entry_point))}"
    yield from _describe_command("pitchlab", typer.main.get_command(cli))
    yield from (f"setting {key}" for key, _, _ in reference_rows())
    yield from (f"scenario {name}" for name in BUILT_IN)
    yield from (f"score {name}" for name in (*SCORES, *BENCHMARK_SCORES))


def _arguments(thing):
    if not (inspect.isfunction(thing) or inspect.isclass(thing)) or get_origin(thing):
        return ""
    if getattr(thing, "_is_protocol", False):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    names = (p.name + ("" if p.default is p.empty else "=") for p in parameters if p.name != "self")
    return f"({', '.join(names)})"


def _describe_command(name, command):
    flags = [flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"]
    yield " ".join([name, *sorted(flags)])
    for child_name, child in getattr(command, "commands", {}).items():
        yield from _describe_command(f"{name} {child_name}", child)


if __name__ == "__main__":
    PINNED.write_text("\n".join(public_names()) + "\n")
