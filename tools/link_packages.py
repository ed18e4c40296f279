"""Let editors and type checkers find `pitchlab` in this interpreter's environment.

They do not follow the import hook of an editable install. So the packages are linked under one
`pitchlab` folder in the environment, and a `.pth` file puts that on the path.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def package_folders() -> list[str]:
    """The folders of the packages that `pyproject.toml` lists."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
    return list(project["tool"]["setuptools"]["package-dir"].values())


def link_packages() -> None:
    """Link the packages, in place of any earlier links."""
    links = Path(sys.prefix, "typing", "pitchlab")
    shutil.rmtree(links, ignore_errors=True)
    links.mkdir(parents=True)
    for folder in package_folders():
        _link(links / folder, CHECKOUT / folder)
    # Python itself skips the links, so that tracebacks and debuggers name the checkout's files.
    (links / "__init__.py").write_text(f"__path__ = [{str(CHECKOUT)!r}]\n", encoding="utf-8")
    # A relative path is plain ASCII, in whatever encoding this Python reads the file.
    packages = Path(sysconfig.get_path("purelib"))
    relative = os.path.relpath(links.parent, packages)
    (packages / "pitchlab-links.pth").write_text(f"{relative}\n", encoding="ascii")


def _link(link: Path, target: Path) -> None:
    if sys.platform == "win32":
        # A symbolic link needs an administrator there, and a junction does not.
        subprocess.run(["cmd", "/c", "mklink", "/J", link, target], check=True, capture_output=True)
    else:
        link.symlink_to(target)


if __name__ == "__main__":
    if sys.prefix == sys.base_prefix:
        sys.exit("Run this with the Python of the virtual environment that holds pitchlab.")
    link_packages()
