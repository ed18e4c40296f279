"""What a command imports, and how its kernels get compiled."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from command_line import pitchlab

from pitchlab import estimation
from pitchlab.app import run_scenario
from pitchlab.app.compiling.compilation import worker_orders
from pitchlab.app.compiling.kernel_list import Listed, read_list
from pitchlab.app.compiling.worker import compile_entries
from pitchlab.hardware.pictures import encode_png

REMEDY = "run tools/list_kernels.py"
MODULES_AFTER = """
import atexit, sys
from pitchlab.app.cli import main
atexit.register(lambda: print(*sys.modules))
main()
"""


@pytest.mark.parametrize(
    ("command", "content", "unused"),
    [
        ("optimize", b"EDGE_SE2 0 1 1 0 0 1 0 0 1 0 1\n", "pitchlab.core.settings cv2"),
        ("detect", encode_png(np.zeros((48, 64, 3), np.uint8)), "scipy.ndimage scipy.linalg"),
    ],
    ids=["optimize", "detect"],
)
def test_a_small_command_imports_only_what_it_uses(tmp_path, command, content, unused):
    (tmp_path / "input").write_bytes(content)
    line = [sys.executable, "-c", MODULES_AFTER, command, tmp_path / "input"]
    imported = set(subprocess.check_output(line, text=True).splitlines()[-1].split())
    assert "numba" in imported
    assert imported & {*unused.split(), "pitchlab.sim", "pybullet", "matplotlib"} == set()


def test_a_lazy_package_lists_its_exports_and_still_gives_its_modules():
    assert set(estimation.__all__) <= set(dir(estimation))
    assert estimation.__getattr__("metrics").map_error is estimation.map_error
    with pytest.raises(AttributeError, match="has no attribute 'nothing'"):
        estimation.nothing  # noqa: B018


def test_the_list_has_the_types_that_a_run_calls_its_kernels_with():
    run_scenario(noise="real", settings={"route.waypoints": [[1.3, -0.8]], "route.laps": 1})
    listed = read_list()
    assert [entry.name for entry in listed if entry.kernel() is None] == [], REMEDY
    called = [entry for entry in listed if entry.kernel().signatures]
    assert len(called) > 0.7 * len(listed)
    assert [e.name for e in called if e.signature() not in e.kernel().signatures] == [], REMEDY


def test_a_worker_leaves_a_kernel_in_the_cache(tmp_path):
    line = [entry.name for entry in read_list()].index("robots.nao.pendulum:plan_com_trajectory")
    command = [sys.executable, "-m", "pitchlab.app.compiling.worker", str(line)]
    subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    assert [file.name.split("-")[0] for file in tmp_path.rglob("*.nbc")] == [
        "pendulum.plan_com_trajectory"
    ]


def test_entries_that_are_out_of_date_are_passed_over():
    misfit = read_list()[0]._replace(arguments=["float64"])
    compile_entries([Listed("core.gone:kernel", True, []), Listed("core.se2:x", True, []), misfit])
    assert misfit.signature() not in misfit.kernel().signatures


def test_workers_start_apart_go_backward_and_end_with_what_a_run_needs_late():
    missing = [Listed(name, name != "z", []) for name in "abcdefz"]
    orders = ["".join(entry.name for entry in order) for order in worker_orders(missing, 2)]
    assert orders == ["fedcbaz", "dcbafez"]


def test_compile_leaves_nothing_for_a_second_time():
    assert pitchlab("compile").status == 0
    assert pitchlab("compile") == (0, "All that a run needs was compiled already.\n", "")


@pytest.mark.parametrize("command", [(), ("run",), ("calibrate", "umbmark")])
def test_help_shows_nothing_after_a_switch(command):
    shown = re.sub(r"\x1b\[[\d;]*m", "", pitchlab(*command, "--help").out)
    assert re.search(r"--help +Show this", shown) and "bool" not in shown.lower()
