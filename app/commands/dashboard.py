"""`pitchlab dashboard`."""

from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pitchlab.app.commands import options


def dashboard(
    robot: options.RobotAddress = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Step through this log instead.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the world and settings from this.")
    ] = None,
    estimator: options.EstimatorName = None,
    detector: options.DetectorName = None,
    field: options.FieldName = None,
    seed: options.OptionalSeed = None,
    noise: options.Noise = "default",
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    log_pictures: options.LogPictures = None,
    out: options.RunFolder = None,
) -> None:
    """Drive a robot from a web page and watch it map, or step through a log."""
    from pitchlab.core.errors import InputError, import_extra

    if log is not None and (robot or scenario):
        raise InputError("--log shows a recording, so it goes without --robot and --scenario.")
    import_extra("nicegui", "dashboard")

    from pitchlab.app.commands.terminal import new_folder
    from pitchlab.app.dashboard.launch import live_session, log_session
    from pitchlab.app.dashboard.server import serving
    from pitchlab.app.settings import customise, parse_assignments

    choose = partial(
        customise,
        files=settings or (),
        changes=parse_assignments(assignments),
        shortcuts={
            **options.shortcuts(estimator, detector, field),
            "seed": seed,
            "log.pictures": log_pictures,
        },
    )
    opening = (
        nullcontext(log_session(log, choose))
        if log is not None
        else live_session(robot, scenario, noise, choose, out or new_folder("dashboard"))
    )
    with suppress(KeyboardInterrupt), opening as session, serving(session, host, port) as url:
        print(f"Open {url}\nCtrl-C ends it.", flush=True)
        session.work()


def register(cli: typer.Typer) -> None:
    cli.command()(dashboard)
