"""Checks that everything is installed, and works together."""

import platform
from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version

from pitchlab.app.doctor.finding import Finding
from pitchlab.core.errors import how_to_install

_REQUIRED = (
    *("numpy", "scipy", "numba", "cv2", "qdldl", "gymnasium", "matplotlib", "mcap", "rosbags"),
    "pitchlab.sim.bodies.physics",  # imports pybullet without its banner
)
_PYBULLETS = ("pybullet", "pybullet-arm64")
_EXTRAS = (
    ("nao", "qi", "naoqi:// addresses and `serve nao`"),
    ("mocap", "natnet", "OptiTrack motion capture"),
    ("dashboard", "nicegui", "`dashboard`"),
    ("cluster", "distributed", "sweeps on a cluster"),
)


def check_installation() -> Iterator[Finding]:
    """The packages, then one picture from the simulator through the detector."""
    python = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    yield Finding("ok", "pitchlab", f"{_version('pitchlab') or 'not installed'}, {python}")
    broken = [f"{module} ({error})" for module in _REQUIRED if (error := _import_error(module))]
    if broken:
        yield Finding("FAIL", "packages", f"Cannot import {', '.join(broken)}. Install again.")
        return
    names = ("numpy", "numba", *_PYBULLETS, "opencv-python-headless")
    present = {name: found for name in names if (found := _version(name))}
    yield Finding("ok", "packages", ", ".join(map(" ".join, present.items())))
    if present.keys() >= set(_PYBULLETS):
        both = " and ".join(_PYBULLETS)
        yield Finding(
            "FAIL", "pybullet", f"{both} share their files. Uninstall both; install again."
        )
    for extra, package, purpose in _EXTRAS:
        if found := _version(package):
            yield Finding("ok", f"extra {extra}", f"{package} {found}")
        else:
            yield Finding("skip", f"extra {extra}", f"For {purpose}: {how_to_install(extra)}.")
    yield _check_simulator()


def _check_simulator() -> Finding:
    from pitchlab.app.connection import connect
    from pitchlab.perception.methods import make_detector
    from pitchlab.perception.settings import PerceptionSettings

    facing_the_goal = {"world.start": (0.8, 0.0, 0.0), "nao.gait": "glide"}
    with connect("sim:nao", noise="none", settings=facing_the_goal) as robot:
        robot.move_by(0.1, 0.0, 0.0)
        robot.look(0.0, 0.25)
        seen = len(make_detector(PerceptionSettings()).detect(robot.capture()).sightings)
    if not seen:
        return Finding("FAIL", "simulator", "Its NAO sees no landmark in front of a goal.")
    return Finding("ok", "simulator", f"Its NAO moves, and finds {seen} landmarks in a picture.")


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _import_error(module: str) -> str | None:
    try:
        import_module(module)
    except ImportError as error:
        return str(error)
    return None
