"""Terminal output of the commands: progress bars, and the closing table."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import count, zip_longest
from pathlib import Path

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pitchlab.app.bars import bar, has_terminal
from pitchlab.app.runs.result import Result, remarks, score_rows
from pitchlab.app.runs.run import Watcher
from pitchlab.app.verdict.rules import MEANINGS
from pitchlab.autonomy.pipeline import LoopStep

_VERDICT_COLOURS = {"ok": "green", "doubtful": "yellow", "failed": "red"}


def new_folder(name: str) -> Path:
    """A folder under `runs/` that no earlier run has used."""
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(folder for folder in candidates if not folder.exists())


@contextmanager
def progress_bar(title: str) -> Iterator[Watcher]:
    """A bar on standard error, if that is a terminal."""
    with _telling_what_is_kept(), bar(title) as show:

        def watch(_: LoopStep, share: float | None) -> None:
            if share is not None:
                show(share, f"{share:.0%}")

        yield watch
        show(1, "100%")


@contextmanager
def counting_bar(title: str, total: int, noun: str = "runs") -> Iterator[Callable[[int], None]]:
    """A bar with the time left. Where there is no terminal, a line at every tenth."""
    first: tuple[int, float] | None = None
    tenths = -1
    with _telling_what_is_kept(), bar(title) as show:

        def watch(done: int) -> None:
            nonlocal first, tenths
            first = first or (done, time.monotonic())
            text = f"{done}/{total} {noun} done."
            if done > first[0]:
                seconds = (time.monotonic() - first[1]) * (total - done) / (done - first[0])
                text += f" {timedelta(seconds=round(seconds))} left"
            show(done / total, text)
            if not has_terminal() and 10 * done // total > tenths:
                tenths = 10 * done // total
                print(text, file=sys.stderr, flush=True)

        yield watch


@contextmanager
def ticking_spinner(title: str) -> Iterator[Callable[[], None]]:
    """A pulsing bar with a count, for work of unknown length."""
    ticks = count(1)
    with bar(title, transient=True) as show:
        yield lambda: show(None, str(next(ticks)))


def print_rows(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table whose cells are shown as they are, with no markup."""
    table, console, rows = Table(), Console(), list(rows)
    # A column has a border and a space on each side, and the table has one more border.
    widths = _column_widths([header, *rows], console.width - 3 * len(header) - 1)
    for at, (name, width) in enumerate(zip(header, widths, strict=True)):
        table.add_column(
            Text(name), justify="right" if at else "left", overflow="fold", width=width
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table)


def _column_widths(rows: Sequence[Sequence[str]], room: int) -> Sequence[int | None]:
    """Widths that break no word. Where there are none such, it is left to rich."""
    columns = list(zip_longest(*rows, fillvalue=""))
    widths = [max(map(cell_len, " ".join(cells).split()), default=0) for cells in columns]
    if sum(widths) > room:
        return [None] * len(columns)
    wanted = [max(map(cell_len, cells)) for cells in columns]
    for _ in range(min(room, sum(wanted)) - sum(widths)):
        at = min((k for k, width in enumerate(widths) if width < wanted[k]), key=widths.__getitem__)
        widths[at] += 1
    return widths


def print_verdict(result: Result) -> None:
    """The verdict, and a line for each warning."""
    word = (result.verdict, f"bold {_VERDICT_COLOURS[result.verdict]}")
    Console().print(Text.assemble("Verdict: ", word, f". {MEANINGS[result.verdict]}"))
    for warning in result.warnings:
        print(f"- {warning}")


def print_result(result: Result, folder: Path) -> None:
    """The verdict, the closing table, and where the report is."""
    print_verdict(result)
    print_rows((result.name, result.settings.estimation.method), score_rows(result))
    print(*remarks(result), f"Report: {folder / 'report.html'}", sep="\n")


@contextmanager
def _telling_what_is_kept() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise
