"""The record of finished runs in a folder, from which a sweep or an evaluation resumes."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pitchlab.app.sweeps.job import Outcome
from pitchlab.core import InputError
from pitchlab.core.files import prepare_folder, write_atomic
from pitchlab.core.text import read_text, require_version

FORMAT_VERSION = 1
_KINDS = ("sweep", "evaluation")


class Journal:
    """`runs.jsonl`, which only grows, and a manifest `KIND.json` that says what its runs are of.

    The manifest's entry `growing` may be larger than the stored one.
    """

    def __init__(
        self, folder: Path, kind: str, manifest: dict[str, Any], overwrite: bool, growing: str = ""
    ) -> None:
        self._path, manifest_path = folder / "runs.jsonl", folder / f"{kind}.json"
        manifest = {"version": FORMAT_VERSION, **manifest}
        if manifest_path.exists() and not overwrite:
            _require_same(manifest_path, manifest, growing)
        else:
            prepare_folder(folder, overwrite)
            _forget_manifests(folder)
            write_atomic(self._path, "")
        write_atomic(manifest_path, json.dumps(manifest, indent=2) + "\n")
        # A line that was cut off must not swallow the next one.
        self._append("")

    def outcomes(self) -> dict[int, Outcome]:
        """The finished runs, by number."""
        return dict(sorted(self._entries(), key=lambda entry: entry[0]))

    def add(self, run: int, outcome: Outcome) -> None:
        """Keep a finished run."""
        entry = [run, outcome.scores, outcome.error, outcome.verdict, outcome.warnings]
        self._append(json.dumps(entry + [outcome.details] * bool(outcome.details)))

    def write_table(self) -> None:
        """Write whatever is made from the record. It is called however the work ends."""

    def _append(self, line: str) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as journal:
            journal.write(line + "\n")

    def _entries(self) -> Iterator[tuple[int, Outcome]]:
        with self._path.open(encoding="utf-8") as journal:
            for line in journal:
                with suppress(ValueError):  # blank, or cut off: that run is done again
                    run, scores, error, *judged = json.loads(line)
                    verdict, warnings, *details = judged or ("", ())
                    yield run, Outcome(scores, error, verdict, tuple(warnings), *details)


def _forget_manifests(folder: Path) -> None:
    """One of another kind would resume from runs that are not its own. A user's file stays."""
    for path in (folder / f"{kind}.json" for kind in _KINDS):
        with suppress(InputError, ValueError, TypeError):
            if {"version", "pitchlab"} <= dict(json.loads(read_text(path))).keys():
                path.unlink()


def _require_same(path: Path, manifest: dict[str, Any], growing: str) -> None:
    try:
        stored = dict(json.loads(read_text(path)))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged. Name another folder, or pass --overwrite.") from None
    require_version(path, stored.get("version"), FORMAT_VERSION)
    if growing:
        stored[growing] = max(stored.get(growing, 0), manifest[growing])
    for key, before, now in _differences(stored, manifest):
        raise InputError(
            f"{path.parent} holds another {path.stem}: its {key} is {before}, not {now}. "
            "Name another folder, or pass --overwrite."
        )


def _differences(before: Any, now: Any, key: str = "") -> Iterable[tuple[str, Any, Any]]:
    if isinstance(before, dict) and isinstance(now, dict):
        for name in {**now, **before}:
            yield from _differences(before.get(name), now.get(name), f"{key}.{name}")
    elif before != now:
        yield key.removeprefix(".settings").lstrip("."), before, now
