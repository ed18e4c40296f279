"""Check that every supported system and Python can install pitchlab from wheels alone.

`pip download --platform` picks another system's wheels, but still judges markers such as
`sys_platform == "win32"` by the system that it runs on. So the dependencies are followed here, and
pip fetches each one by itself.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable, Iterator
from email import message_from_bytes
from email.message import Message
from itertools import product
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name, parse_wheel_filename

CHECKOUT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
# Not `train`: on Linux, PyTorch brings several gigabytes of CUDA.
EXTRAS = ("nao", "mocap", "dashboard", "cluster", "dev")


class System(NamedTuple):
    """A system, as markers and the tags of wheels name it."""

    platform_system: str
    sys_platform: str
    os_name: str
    platform_machine: str
    tags: tuple[str, ...]

    def environment(self, python: str) -> dict[str, str]:
        """The values of markers there."""
        values = {name: value for name, value in self._asdict().items() if name != "tags"}
        return {**values, "python_version": python, "python_full_version": f"{python}.0"}


_GLIBC = (*(f"manylinux_2_{minor}_x86_64" for minor in range(17, 29)), "manylinux2014_x86_64")
SYSTEMS = {
    "Linux": System("Linux", "linux", "posix", "x86_64", _GLIBC),
    "macOS": System("Darwin", "darwin", "posix", "arm64", ("macosx_14_0_arm64",)),
    "Windows": System("Windows", "win32", "nt", "AMD64", ("win_amd64",)),
}


def applying(lines: Iterable[str], environment: dict[str, str]) -> Iterator[Requirement]:
    """The requirements whose markers hold."""
    for requirement in map(Requirement, lines):
        if requirement.marker is None or requirement.marker.evaluate(environment):
            yield requirement


def project_requirements(extras: Iterable[str]) -> list[str]:
    """What `pyproject.toml` asks for."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = (line for extra in extras for line in project["optional-dependencies"][extra])
    return [*project["dependencies"], *optional]


def resolve(system: System, python: str, folder: Path) -> set[Path]:
    """Download the wheels of all that is needed there.

    What is pure Python stays in `folder`, for the other systems.
    """
    environment, followed = system.environment(python), set()
    for wheel in set(folder.glob("*.whl")) - set(folder.glob("*-none-any.whl")):
        wheel.unlink()
    wheels = _wheels_in(folder)
    waiting = list(applying(project_requirements(EXTRAS), environment))
    while waiting:
        if new := [str(r.name) for r in waiting if canonicalize_name(r.name) not in wheels]:
            _download(new, system, python, folder)
            wheels = _wheels_in(folder)
        requirements, waiting = waiting, []
        for requirement in requirements:
            wheel = wheels[canonicalize_name(requirement.name)]
            about = _metadata(wheel)
            pythons = SpecifierSet(about.get("Requires-Python", ""))
            if about["Version"] not in requirement.specifier or python not in pythons:
                sys.exit(f"{wheel.name} does not satisfy {requirement} with Python {python}.")
            for extra in ("", *requirement.extras):
                if (wheel, extra) not in followed:
                    followed.add((wheel, extra))
                    lines = about.get_all("Requires-Dist", [])
                    waiting += applying(lines, {**environment, "extra": extra})
    return {wheel for wheel, _ in followed}


def _download(names: list[str], system: System, python: str, folder: Path) -> None:
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--dest", folder]
    command += [
        "--only-binary=:all:",
        f"--python-version={python}",
        *(f"--platform={tag}" for tag in system.tags),
    ]
    pins = _pins(system.environment(python))
    wanted = {f"{name}{pins.get(name, '')}" for name in map(canonicalize_name, names)}
    # A second try tells a missing wheel from a dropped connection.
    for _ in range(2):
        attempt = subprocess.run([*command, *wanted], capture_output=True)
        if attempt.returncode == 0:
            return
    sys.stderr.buffer.write(attempt.stderr)
    sys.exit(f"A wheel is missing for {system.platform_system} with Python {python}.")


def _pins(environment: dict[str, str]) -> dict[str, SpecifierSet]:
    lines = (CHECKOUT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = applying((line for line in lines if line[:1].isalnum()), environment)
    return {canonicalize_name(pin.name): pin.specifier for pin in pins}


def _wheels_in(folder: Path) -> dict[str, Path]:
    return {parse_wheel_filename(wheel.name)[0]: wheel for wheel in folder.glob("*.whl")}


def _metadata(wheel: Path) -> Message:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = filter(re.compile(r"[^/]+\.dist-info/METADATA").fullmatch, archive.namelist())
        return message_from_bytes(archive.read(name))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for (name, system), python in product(SYSTEMS.items(), PYTHONS):
            count = len(resolve(system, python, Path(folder)))
            print(f"{name}, Python {python}: {count} wheels, and nothing to build.", flush=True)
