"""Every baseline at every level of the active-SLAM benchmark, and some harder conditions.

python benchmarks/active_slam.py [FOLDER]    With a folder, it keeps the reports and resumes.
"""

import common  # isort: skip

import sys
from pathlib import Path
from typing import Any

from pitchlab.app import evaluate
from pitchlab.app.evaluation.plan import BASELINES
from pitchlab.sim.worlds import LEVELS

FOLDER = Path(sys.argv[1]) if len(sys.argv) > 1 else None
HEADER = (
    *("success, % (95%)", "coverage, %", "time to 90%, s", "path error, m", "map error, m"),
    *("largest sd, m", "NEES", "collisions", "decision, ms"),
)
# Each has fewer episodes than the main table, as some are several times as slow.
CONDITIONS: dict[str, dict[str, Any]] = {
    "out of distribution": {"level": "hard", "worlds": "ood", "episodes": 24},
    "noise real": {"level": "medium", "noise": "real", "episodes": 20},
    "NAO": {"level": "easy", "robot": "nao", "episodes": 10},
    "pictures": {"level": "medium", "observation": "pixels", "episodes": 10},
}


def cells(name: str, **options: Any) -> list[str]:
    """Means, but medians for the errors and NEES, in which one lost map would be all that shows."""
    summary = evaluate(**options, out=FOLDER and FOLDER / name.replace(" ", "-")).summary
    assert not summary["crashed"], name
    success = "{mean:.0%} ({low:.0%} to {high:.0%})".format(**summary["success"]).replace("%", "")
    shown = (
        *(("time_to_90_s", "mean", 0), ("path_rmse_m", "median", 3), ("map_rmse_m", "median", 3)),
        *(("max_pose_sd_m", "median", 2), ("nees", "median", 1), ("collisions", "mean", 2)),
        ("decision_ms", "mean", 1),
    )
    figures = [(summary[measure][statistic], digits) for measure, statistic, digits in shown]
    texts = ["" if value is None else f"{value:.{digits}f}" for value, digits in figures]
    return [success, f"{100 * summary['coverage']['mean']:.1f}", *texts]


if __name__ == "__main__":
    common.print_table(
        "The baselines on the test worlds",
        ("level", "policy", *HEADER),
        (
            (level, policy, *cells(f"{level} {policy}", level=level, policy=policy))
            for level in LEVELS
            for policy in BASELINES
        ),
    )
    common.print_table(
        "Other conditions",
        ("condition", "level", "episodes", "policy", *HEADER),
        (
            (
                name,
                given["level"],
                given["episodes"],
                policy,
                *cells(f"{name} {policy}", **given, policy=policy),
            )
            for name, given in CONDITIONS.items()
            for policy in ("frontier", "active")
        ),
    )
