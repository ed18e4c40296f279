"""How long the first run and the small commands take, as ratios to a run that is compiled."""

import common  # isort: skip

import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pitchlab.app.cores import usable_cores

PITCHLAB = Path(sys.executable).with_name("pitchlab")
POSES = 100


def seconds(folder: Path, *arguments: str) -> tuple[float, float]:
    """A command's time on the clock, and the CPU time of all its processes."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    began, before = time.perf_counter(), os.times()
    command = [PITCHLAB, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return time.perf_counter() - began, cpu


def median_seconds(rounds: int, folder: Path, *arguments: str) -> tuple[float, ...]:
    times = [seconds(folder, *arguments) for _ in range(rounds)]
    return tuple(map(statistics.median, zip(*times, strict=True)))


def loop_of_poses() -> str:
    """A g2o graph of one lap, whose odometry turns a little too far."""
    turn = 1.01 * math.tau / POSES
    return "".join(
        f"EDGE_SE2 {at} {(at + 1) % POSES} 0.3 0 {turn} 100 0 0 100 0 1000\n" for at in range(POSES)
    )


def start_up(folder: Path) -> None:
    demo = ("run", "--noise", "real")
    first = seconds(folder, *demo)
    warm = median_seconds(3, folder, *demo)
    (folder / "lap.g2o").write_text(loop_of_poses(), encoding="utf-8")
    seconds(folder, "render", "--pose", "0.8,0,0", "--head", "0,0.25", "--out", "goal.png")
    measured = (
        ("the demo, first time", "2.5", first),
        ("the demo, compiled", "", warm),
        (f"`optimize`, {POSES} poses", "0.1", median_seconds(7, folder, "optimize", "lap.g2o")),
        ("`detect`, one picture", "0.1", median_seconds(7, folder, "detect", "goal.png")),
    )
    rows = [
        (name, f"{clock:.1f}", f"{cpu:.1f}", target, f"{clock / warm[0]:.3g}")
        for name, target, (clock, cpu) in measured
    ]
    header = ("command", "seconds", "CPU seconds", "target", "ratio to the compiled demo")
    common.print_table(f"Starting, on {usable_cores()} cores", header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_up(Path(scratch))
