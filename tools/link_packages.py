"""Let editors and type checkers find `pitchlab` in this interpreter's environment.

They do not follow the import hook of an editable install. So the packages are linked under one
`pitchlab` folder in the environment, and a `.pth` file puts that on the path.
"""

import shutil
import sys
import sysconfig
import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]


def link_packages() -> None:
    """Link the packages that `pyproject.toml` lists, in place of any earlier links."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))
    links = Path(sys.prefix, "typing", "pitchlab")
    shutil.rmtree(links, ignore_errors=True)
    links.mkdir(parents=True)
    for folder in project["tool"]["setuptools"]["package-dir"].values():
        (links / folder).symlink_to(CHECKOUT / folder)
    # Python itself skips the links, so that tracebacks and debuggers name the checkout's files.
    (links / "__init__.py").write_text(f"__path__ = [{str(CHECKOUT)!r}]\n", encoding="utf-8")
    Path(sysconfig.get_path("purelib"), "pitchlab-links.pth").write_text(f"{links.parent}\n")


if __name__ == "__main__":
    if sys.prefix == sys.base_prefix:
        sys.exit("Run this with the Python of the virtual environment that holds pitchlab.")
    link_packages()
