"""A sweep's folder: what it is a sweep of, and each finished run."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pitchlab.app.sweeps.job import VERSION, Outcome
from pitchlab.app.sweeps.journal import Journal
from pitchlab.app.sweeps.plan import Plan
from pitchlab.core.files import csv_text, write_csv

SCORES = (
    *("path_rmse_m", "map_rmse_m", "odometry_rmse_m", "field_rmse_m", "rpe_rmse_m"),
    *("heading_rmse_rad", "nees", "landmarks", "landmarks_false", "duration_s"),
)
# These come last, so that no earlier column has moved.
_EXPLORING_SCORES = ("coverage", "success")


class Store(Journal):
    """`runs.jsonl` is the record, and only grows. `results.csv` is made from it, so saving that
    from a spreadsheet cannot harm a resumed sweep."""

    def __init__(
        self, folder: Path, plan: Plan, files: Mapping[str, bytes], overwrite: bool = False
    ) -> None:
        # More seeds only add runs.
        super().__init__(folder, "sweep", _manifest(plan, files), overwrite, growing="seeds")
        self._plan, self._table = plan, folder / "results.csv"
        self.write_table()

    def add(self, run: int, outcome: Outcome) -> None:
        """Keep a finished run."""
        super().add(run, outcome)
        with self._table.open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text([self._row(run, outcome)]))

    def write_table(self) -> None:
        """Put `results.csv` in the order of the plan, whatever order the runs ended in."""
        texts = ("error", "verdict", "warnings")
        header = (*self._plan.vary, "seed", "status", *SCORES, *texts, *_EXPLORING_SCORES)
        write_csv(self._table, header, (self._row(*entry) for entry in self.outcomes().items()))

    def _row(self, run: int, outcome: Outcome) -> list[object]:
        scores = (outcome.scores.get(name) for name in SCORES)
        status = "failed" if outcome.error else "ok"
        texts = (outcome.error, outcome.final_verdict, " ".join(outcome.warnings))
        lines = (" ".join(text.split()) for text in texts)
        explored = map(outcome.scores.get, _EXPLORING_SCORES)
        return [*self._plan.label(run).values(), status, *scores, *lines, *explored]


def _manifest(plan: Plan, files: Mapping[str, bytes]) -> dict[str, Any]:
    cells = hashlib.sha256()
    for run in range(len(plan.cells)):
        cells.update(plan.settings(run).model_dump_json().encode())
    return {
        "pitchlab": VERSION,
        "seeds": plan.seeds,
        "robot": plan.scenario.robot,
        "vary": [[key, list(values)] for key, values in plan.vary.items()],
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
        "settings": plan.base.model_dump(mode="json"),
        "cells": cells.hexdigest(),
    }
