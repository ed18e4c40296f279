"""`pitchlab dataset`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pitchlab.app.commands import options


class Format(StrEnum):
    """The layouts of a data set."""

    coco = "coco"
    yolo = "yolo"


def dataset(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    count: Annotated[int, typer.Option(min=1, max=1_000_000, help="Number of pictures.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same bytes.")] = 0,
    layout: Annotated[Format, typer.Option("--format", help="The files' layout.")] = Format.coco,
    width: Annotated[int, typer.Option(min=32, max=4096, help="In pixels.")] = 320,
    height: Annotated[int, typer.Option(min=32, max=4096, help="In pixels.")] = 240,
    workers: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes; else one for each core.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Make labelled pictures of random venues, for training any detector."""
    from pitchlab.app.commands.terminal import counting_bar
    from pitchlab.app.cores import usable_cores
    from pitchlab.app.dataset.writer import DatasetPlan, write_dataset

    plan = DatasetPlan(count, seed, "coco" if layout == Format.coco else "yolo", width, height)
    with counting_bar("Pictures", count, "pictures") as watch:
        write_dataset(plan, out, workers or usable_cores(), overwrite, watch)
    index = "annotations.json" if layout == Format.coco else "data.yaml"
    print(f"Wrote {count} pictures to {out / 'images'}, and their labels: {out / index}.")


def register(cli: typer.Typer) -> None:
    cli.command()(dataset)
