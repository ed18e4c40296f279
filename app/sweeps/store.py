"""A sweep's folder: what it is a sweep of, and each finished run."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pitchlab.app.sweeps.job import VERSION, Outcome
from pitchlab.app.sweeps.plan import Plan
from pitchlab.core import InputError
from pitchlab.core.files import csv_text, prepare_folder, write_atomic, write_csv
from pitchlab.core.text import read_text, require_version

FORMAT_VERSION = 1
SCORES = (
    *("path_rmse_m", "map_rmse_m", "odometry_rmse_m", "field_rmse_m", "rpe_rmse_m"),
    *("heading_rmse_rad", "nees", "landmarks", "landmarks_false", "duration_s"),
)


class Store:
    """`runs.jsonl` is the record, and only grows. `results.csv` is made from it, so saving that
    from a spreadsheet cannot harm a resumed sweep."""

    def __init__(
        self, folder: Path, plan: Plan, files: Mapping[str, bytes], overwrite: bool = False
    ) -> None:
        self._plan = plan
        self._journal, self._table = folder / "runs.jsonl", folder / "results.csv"
        manifest_path, manifest = folder / "sweep.json", _manifest(plan, files)
        if manifest_path.exists() and not overwrite:
            _require_same_sweep(manifest_path, manifest)
        else:
            prepare_folder(folder, overwrite)
            write_atomic(self._journal, "")
        write_atomic(manifest_path, json.dumps(manifest, indent=2) + "\n")
        # A line that was cut off must not swallow the next one.
        with self._journal.open("a", encoding="utf-8") as journal:
            journal.write("\n")
        self.write_table()

    def outcomes(self) -> dict[int, Outcome]:
        """The finished runs, by number."""
        return dict(sorted(self._entries(), key=lambda entry: entry[0]))

    def add(self, run: int, outcome: Outcome) -> None:
        """Keep a finished run."""
        with self._journal.open("a", encoding="utf-8") as journal:
            entry = [run, outcome.scores, outcome.error, outcome.verdict, outcome.warnings]
            journal.write(json.dumps(entry) + "\n")
        with self._table.open("a", encoding="utf-8", newline="") as table:
            table.write(csv_text([self._row(run, outcome)]))

    def write_table(self) -> None:
        """Put `results.csv` in the order of the plan, whatever order the runs ended in."""
        header = (*self._plan.vary, "seed", "status", *SCORES, "error", "verdict", "warnings")
        write_csv(self._table, header, (self._row(*entry) for entry in self.outcomes().items()))

    def _entries(self) -> Iterator[tuple[int, Outcome]]:
        with self._journal.open(encoding="utf-8") as journal:
            for line in journal:
                with suppress(ValueError):  # blank, or cut off: that run is done again
                    run, scores, error, *judged = json.loads(line)
                    verdict, warnings = judged or ("", ())
                    yield run, Outcome(scores, error, verdict, tuple(warnings))

    def _row(self, run: int, outcome: Outcome) -> list[object]:
        scores = (outcome.scores.get(name) for name in SCORES)
        status = "failed" if outcome.error else "ok"
        texts = (outcome.error, outcome.final_verdict, " ".join(outcome.warnings))
        lines = (" ".join(text.split()) for text in texts)
        return [*self._plan.label(run).values(), status, *scores, *lines]


def _manifest(plan: Plan, files: Mapping[str, bytes]) -> dict[str, Any]:
    cells = hashlib.sha256()
    for run in range(len(plan.cells)):
        cells.update(plan.settings(run).model_dump_json().encode())
    return {
        "version": FORMAT_VERSION,
        "pitchlab": VERSION,
        "seeds": plan.seeds,
        "robot": plan.scenario.robot,
        "vary": [[key, list(values)] for key, values in plan.vary.items()],
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
        "settings": plan.base.model_dump(mode="json"),
        "cells": cells.hexdigest(),
    }


def _require_same_sweep(path: Path, manifest: dict[str, Any]) -> None:
    try:
        stored = dict(json.loads(read_text(path)))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged. Name another folder, or pass --overwrite.") from None
    require_version(path, stored.get("version"), FORMAT_VERSION)
    # More seeds only add runs.
    stored["seeds"] = max(stored.get("seeds", 0), manifest["seeds"])
    for key, before, now in _differences(stored, manifest):
        raise InputError(
            f"{path.parent} holds another sweep: its {key} is {before}, not {now}. "
            "Name another folder, or pass --overwrite."
        )


def _differences(before: Any, now: Any, key: str = "") -> Iterable[tuple[str, Any, Any]]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in {**now, **before}:
            yield from _differences(before.get(name), now.get(name), f"{key}.{name}")
    elif before != now:
        yield key.removeprefix(".settings").lstrip("."), before, now
