"""Compile the Python modules that a run imports most of, on every core.

pip would compile all that it installs, on one core; more than half of that is never imported.
"""

import compileall
import re
import sysconfig
from pathlib import Path

from link_packages import CHECKOUT, package_folders

_MOSTLY_IMPORTED = ("matplotlib", "numba", "numpy", "pydantic", "rich", "scipy")
_NEVER_IMPORTED = re.compile(r"[/\\](tests|testing|cuda|backends|f2py|stats|signal|io)[/\\]")

if __name__ == "__main__":
    installed = (Path(sysconfig.get_path("purelib"), name) for name in _MOSTLY_IMPORTED)
    for folder in installed:
        compileall.compile_dir(folder, rx=_NEVER_IMPORTED, quiet=2, workers=0)
    for name in package_folders():
        compileall.compile_dir(CHECKOUT / name, quiet=2)
