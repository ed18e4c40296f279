"""A run's folder."""

import json
from importlib.metadata import version
from pathlib import Path

from pitchlab.app.runs.result import Result
from pitchlab.core.files import write_atomic
from pitchlab.core.map_file import write_map
from pitchlab.core.tum import write_tum

SUMMARY_VERSION = 1
LOG_NAME = "run.mcap"


def write_run_folder(folder: Path, result: Result) -> None:
    """Write the results, the most valuable first in case the disk fills."""
    paths = {
        "estimate.tum": result.estimate.path,
        "odometry.tum": result.odometry,
        "truth.tum": result.truth,
        "field.tum": result.field_path,
    }
    for name, path in paths.items():
        if path is None:
            # Left by the run that this one overwrites, it would pass for ours.
            (folder / name).unlink(missing_ok=True)
        else:
            write_tum(folder / name, path)
    write_map(folder / "landmarks.csv", result.estimate.landmarks)
    write_atomic(folder / "summary.json", json.dumps(_summary(result), indent=2) + "\n")
    # Imported here because matplotlib takes half a second, and sweeps never need it.
    from pitchlab.app.report.run_page import run_page

    write_atomic(folder / "report.html", run_page(result))


def _summary(result: Result) -> dict[str, object]:
    fit = result.field_fit
    return {
        "version": SUMMARY_VERSION,
        "pitchlab": version("pitchlab"),
        "name": result.name,
        "source": result.source,
        "estimator": result.settings.estimation.method,
        "seed": result.settings.seed,
        "verdict": result.verdict,
        "warnings": result.warnings,
        "ended_early": result.ended_early,
        **result.scores,
        "field_fit": fit and {"status": fit.status, "message": fit.message},
        "calibration": result.estimate.calibration,
        "calibration_sd": result.estimate.calibration_sd,
        "faults": result.faults,
        "settings": result.settings.model_dump(mode="json"),
    }
