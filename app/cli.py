"""The `pitchlab` command. Command modules import the heavy packages only when they run."""

import io
import logging
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from pitchlab.app.commands.help import PlainHelpGroup
from pitchlab.app.garbage import collect_less_often

_COMMANDS = (
    *("calibrate", "compile", "dashboard", "dataset", "detect", "doctor", "evaluate", "optimize"),
    *("render", "replay", "run", "serve", "settings", "stereo", "sweep", "train", "tune"),
)

cli = typer.Typer(
    cls=PlainHelpGroup, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"pitchlab {version('pitchlab')}")
        raise typer.Exit


@cli.callback()
def _root(
    context: typer.Context,
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Camera-based localisation and SLAM on simulated and real small robots."""
    logging.basicConfig(format="pitchlab: warning: %(message)s")
    if "--help" not in sys.argv:
        from pitchlab.app.compiling.compilation import compiling_when_needed

        context.with_resource(compiling_when_needed())


for _name in _COMMANDS:
    import_module(f"pitchlab.app.commands.{_name}").register(cli)


def _write_utf8() -> None:
    """Into a file or a pipe, Windows would use a code page that lacks some of our characters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)


def main() -> None:
    """Exit with 2 on bad input, and with 1 when a robot, an estimator or the machine fails."""
    # Our matrices are small: more threads cost time, and would make sums depend on the core count.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_less_often()
    _write_utf8()
    # Told to end, a command stops its robot and saves its results as it does after Ctrl-C.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cli()
    except Exception as error:
        from pitchlab.core import EstimatorError, PitchlabError, RobotError

        if not isinstance(error, PitchlabError | OSError):
            raise
        print("pitchlab:", error, *getattr(error, "__notes__", ()), file=sys.stderr)
        sys.exit(1 if isinstance(error, EstimatorError | RobotError | OSError) else 2)
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
