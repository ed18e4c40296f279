"""Options that several commands share."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(min=0, help="Seed of every random stream.")]
OptionalSeed = Annotated[
    int | None, typer.Option(min=0, help="Seed of every random stream; 0 unless a file sets it.")
]
ScenarioName = Annotated[
    str,
    typer.Argument(
        help="A TOML file, or nao-field, nao-explore, nao-kidnap, rollo-mocap, rollo-umbmark, "
        "tags-square, tags-square-twice, tags-octagon, rollo-active-slam or nao-active-slam."
    ),
]
RobotAddress = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="sim:nao, sim:rollo, sim:diffdrive, sim:humanoid, naoqi://HOST, rollo://HOST or "
        "module:Class.",
    ),
]
RunFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write; by default, under runs/.")
]
Noise = Annotated[str, typer.Option(metavar="PRESET", help="none, default, real or harsh.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; see `pitchlab settings`."),
]
SettingsFiles = Annotated[
    list[Path] | None,
    typer.Option("--settings", metavar="FILE", help="A TOML file of settings or a calibration."),
]
EstimatorName = Annotated[
    str | None,
    typer.Option("--estimator", metavar="NAME", help="ekf, graph, mcl, mocap-ekf or module:Class."),
]
DetectorName = Annotated[
    str | None,
    typer.Option("--detector", metavar="NAME", help="field, paper, tags or module:Class."),
]
BehaviourName = Annotated[
    str | None,
    typer.Option("--behaviour", metavar="NAME", help="route, explore, policy or module:Class."),
]
RobotId = Annotated[
    int | None, typer.Option(help="Which robot of an MRCLAM folder or a Motive export.")
]
IgnoreIds = Annotated[
    bool, typer.Option("--ignore-ids", help="Associate sightings without their landmarks' ids.")
]
FieldName = Annotated[
    str | None,
    typer.Option(
        "--field",
        metavar="NAME|FILE",
        help="spl-2012-half, spl-2012, spl-2013, spl-2020, hsl-2026-s, hsl-2026-m, hsl-2026-l, "
        "tag-arena, a generated world such as hard-test-17, your own field's TOML or JSON file, "
        "or a ROS map's YAML file.",
    ),
]
Start = Annotated[
    str | None, typer.Option(metavar="X,Y,THETA", help="The first pose on the field.")
]
LogPictures = Annotated[
    str | None,
    typer.Option(
        metavar="FORM", help="How the log keeps pictures: lossless (the default), jpeg or none."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
WorkerCount = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Local processes; one a core by default.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")]
Timeout = Annotated[
    float, typer.Option(min=1, max=1e7, help="Seconds after which a run is ended as failed.")
]

HfovDeg = Annotated[float | None, typer.Option(help="The camera's horizontal field of view.")]
Height = Annotated[float | None, typer.Option(help="The camera's height above the ground, m.")]
PitchDeg = Annotated[float | None, typer.Option(help="The camera's pitch; down is positive.")]
CameraFile = Annotated[
    Path | None,
    typer.Option(
        "--camera", metavar="FILE", help="A camera file: ours, ROS's, Kalibr's or OpenCV's."
    ),
]


def parse_numbers(text: str, flag: str, names: Sequence[str]) -> tuple[float, ...]:
    """The value of a flag such as `--pose=X,Y,THETA`."""
    try:
        numbers = tuple(float(part) for part in text.split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != len(names) or not all(map(math.isfinite, numbers)):
        raise typer.BadParameter(f"expected {','.join(names)}; got {text!r}.", param_hint=flag)
    return numbers


def shortcuts(
    estimator: str | None, detector: str | None, field: str | None, behaviour: str | None = None
) -> dict[str, object]:
    """The settings that these flags stand for, where they are given."""
    keys = ("world.field", "estimation.method", "perception.method", "behaviour")
    values = (field, estimator, detector, behaviour)
    return {key: value for key, value in zip(keys, values, strict=True) if value is not None}


def replay_shortcuts(
    estimator: str | None, detector: str | None, field: str | None, start: str | None
) -> dict[str, object]:
    """The settings that the flags of a command which replays an input stand for."""
    return {
        **shortcuts(estimator, detector, field),
        "start": start and parse_numbers(start, "--start", ("X", "Y", "THETA")),
    }
