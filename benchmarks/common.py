"""What the benchmarks share. Import it before numpy, so that every peer runs on one thread."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ[_variable] = "1"


def real_data() -> Path:
    """The folder of real data. Without it, the benchmark ends here and says why."""
    folder = Path(os.environ.get("PITCHLAB_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        print(f"Skipped: no real data at {folder}; set PITCHLAB_DATA.")
        sys.exit(0)
    return folder


def cpu_seconds(rivals: Mapping[str, Callable[[], object]], rounds: int = 20) -> dict[str, float]:
    """The median CPU time of each function. They take turns, so that load hits all alike."""
    return {name: statistics.median(taken) for name, taken in cpu_rounds(rivals, rounds).items()}


def cpu_rounds(rivals: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, list[float]]:
    """The CPU time of each function in each round."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds + 1):
        for name, function in rivals.items():
            start = time.process_time()
            function()
            times[name].append(time.process_time() - start)
    # The first round loads compiled code.
    return {name: taken[1:] for name, taken in times.items()}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
