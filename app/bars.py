"""Progress bars on standard error. A terminal has room for one display, so they all share it."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

_lock = threading.Lock()
_open_bars: list[Progress] = []
"""The display, once for each bar that is open in it."""


def has_terminal() -> bool:
    """Whether bars are shown at all."""
    return bool(_open_bars[0].console.is_terminal if _open_bars else _console().is_terminal)


@contextmanager
def bar(title: str, transient: bool = False) -> Iterator[Callable[[float | None, str], None]]:
    """Gives a function that shows a share, if known, and a text. A transient bar does not stay."""
    with _lock:
        display = _open_bars[0] if _open_bars else _new_display()
        _open_bars.append(display)
        task = display.add_task(title, total=None, text="")

    def show(share: float | None, text: str) -> None:
        display.update(task, total=None if share is None else 1, completed=share, text=text)

    try:
        yield show
    finally:
        with _lock:
            if transient:
                display.remove_task(task)
            _open_bars.pop()
            if not _open_bars and not display.disable:
                display.stop()


def _new_display() -> Progress:
    console = _console()
    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[text]}", markup=False),
        console=console,
        disable=not console.is_terminal,
        # Printed lines go above the bars, unless they are bound for a file or a pipe.
        redirect_stdout=sys.stdout.isatty(),
    )
    display.start()
    return display


def _console() -> Console:
    return Console(stderr=True, markup=False, highlight=False)
