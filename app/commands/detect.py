"""`pitchlab detect`."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pitchlab.app.commands import options

if TYPE_CHECKING:
    from pitchlab.core import Frame, Observation, Sighting
    from pitchlab.hardware.pictures import Picture
    from pitchlab.perception.detector import Detector
    from pitchlab.perception.rejected import Rejected
    from pitchlab.perception.settings import PerceptionSettings

# So many pictures without a tag are searched for the other families.
_SEARCHED = 4


def detect(
    images: Annotated[
        list[str], typer.Argument(metavar="IMAGE...", help="Pictures, folders of them, or videos.")
    ],
    hfov_deg: options.HfovDeg = None,
    height: options.Height = None,
    pitch_deg: options.PitchDeg = None,
    camera_file: options.CameraFile = None,
    method: Annotated[
        str | None,
        typer.Option(
            "--method", "--detector", metavar="NAME", help="field, paper or module:Class."
        ),
    ] = None,
    tags: Annotated[
        float | None,
        typer.Option(metavar="SIZE", help="Find tags whose black square is this wide, in m."),
    ] = None,
    tag_family: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="tag36h11 (the default), tag16h5, aruco_4x4_50, ..."),
    ] = None,
    every: Annotated[
        int, typer.Option(min=1, metavar="N", help="Take every Nth frame of a video.")
    ] = 1,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON a picture.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write overlays here.")] = None,
    rejected: Annotated[
        bool, typer.Option("--rejected", help="Also give rejected candidates, with reasons.")
    ] = False,
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find landmarks in pictures, and say where they are on the ground."""
    for flag, value in (("--tags", tags), ("--tag-family", tag_family)):
        if value is not None and method not in (None, "tags"):
            raise typer.BadParameter(f"cannot go with --method {method}.", param_hint=flag)
        method = method if value is None else "tags"

    from pitchlab.autonomy.plugins import build_detector
    from pitchlab.core import Frame, InputError
    from pitchlab.core.files import prepare_folder, write_atomic
    from pitchlab.hardware.camera_file import camera_from_flags
    from pitchlab.hardware.camera_setup import describe, for_detector
    from pitchlab.hardware.pictures import encode_png
    from pitchlab.perception.overlay import draw_overlay

    shortcuts = {
        "perception.method": method,
        "perception.tags.size_m": tags,
        "perception.tags.family": tag_family,
    }
    perception, own_options = _settings(settings or [], assignments or [], shortcuts)
    setup = camera_from_flags(hfov_deg, height, pitch_deg, camera_file)
    setup = for_detector(setup, perception.method)
    if setup.assumed:
        typer.echo(f"pitchlab: assuming {' '.join(setup.assumed)}.", err=True)
    detector = build_detector(perception, own_options)
    paths = _expand(images)
    overlays = _overlay_paths(paths, prepare_folder(out, overwrite)) if out else {}
    failed, looked, seen, samples = 0, 0, False, list[Any]()
    for path in paths:
        try:
            for origin, picture in _pictures(path, every):
                image = picture.upright()
                lens = setup.lens(image.shape[1], image.shape[0], picture.orientation)
                if camera_file and not looked:
                    typer.echo("\n".join(describe(setup, lens)), err=True)
                frame = Frame(origin.get("time", 0.0), image, lens, setup.pose)
                observation, turned_down = _look(detector, frame, rejected)
                (_print_json if as_json else _print_text)(origin, observation, turned_down)
                looked, seen = looked + 1, seen or bool(observation.sightings)
                # The 1st, 2nd, 4th and so on, so that the last few are spread over the input.
                if looked.bit_count() == 1:
                    samples = [*samples, image][-_SEARCHED:]
                if out:
                    overlay = draw_overlay(frame, observation, turned_down or ())
                    write_atomic(_overlay_path(overlays[path], origin), encode_png(overlay))
        except InputError as error:
            typer.echo(f"pitchlab: {'' if path in str(error) else path + ': '}{error}", err=True)
            failed += 1
    if perception.method == "tags" and samples and not seen:
        from pitchlab.perception.tags.corners import family_advice

        advice = family_advice(samples, perception.tags.family, "--tag-family ")
        typer.echo(f"pitchlab: {advice}", err=True)
    if out and failed < len(paths):
        typer.echo(f"Overlays are in {out}.", err=as_json)
    if failed:
        raise typer.Exit(2)


def _settings(
    files: list[Path], assignments: list[str], shortcuts: dict[str, Any]
) -> "tuple[PerceptionSettings, dict[str, Any]]":
    """Perception's branch and a plug-in's options. The whole tree takes long to import."""
    if files or assignments or any(value is not None for value in shortcuts.values()):
        from pitchlab.app.settings import Settings, customise, parse_assignments

        chosen = customise(Settings(), files, parse_assignments(assignments), shortcuts)
        return chosen.perception, chosen.options.detector
    from pitchlab.perception.settings import PerceptionSettings

    return PerceptionSettings(), {}


def _pictures(path: str, every: int) -> "Iterator[tuple[dict[str, Any], Picture]]":
    """A file's picture or frames, each with what says where it is from."""
    from pitchlab.hardware.pictures import open_picture
    from pitchlab.hardware.video import is_video, read_video

    if is_video(path):
        for number, time, picture in read_video(path, every):
            yield {"image": path, "frame": number, "time": time}, picture
    else:
        yield {"image": path}, open_picture(path)


def _expand(images: Sequence[str]) -> list[str]:
    """Each folder replaced by the pictures in it."""
    from pitchlab.hardware.pictures import pictures_in

    return [
        str(path)
        for name in images
        for path in (pictures_in(name) if os.path.isdir(name) else [name])
    ]


def _overlay_paths(paths: Sequence[str], folder: Path) -> dict[str, Path]:
    """A file for each picture that is neither another's overlay nor one of the pictures."""
    sources = {path: Path(os.path.abspath(path)) for path in paths}
    root = os.path.commonpath([source.parent for source in sources.values()])
    taken = {os.path.realpath(path).casefold() for path in paths}
    overlays = {}
    for path, source in sources.items():
        stem = "-".join((*source.parent.relative_to(root).parts, source.stem))[-200:]
        target, number = folder / f"{stem}.png", 1
        while os.path.realpath(target).casefold() in taken:
            number += 1
            target = folder / f"{stem}-{number}.png"
        taken.add(os.path.realpath(target).casefold())
        overlays[path] = target
    return overlays


def _overlay_path(of_file: Path, origin: dict[str, Any]) -> Path:
    """A video's overlays go into a folder of their own."""
    if "frame" not in origin:
        return of_file
    return of_file.with_name(f"{of_file.stem}-frames") / f"{origin['frame']:06}.png"


def _look(
    detector: "Detector", frame: "Frame", why: bool
) -> "tuple[Observation, Sequence[Rejected] | None]":
    if why and hasattr(detector, "inspect"):
        return detector.inspect(frame)
    return detector.detect(frame), None


def _print_json(
    origin: dict[str, Any], observation: "Observation", rejected: "Sequence[Rejected] | None"
) -> None:
    record: dict[str, Any] = {
        **origin,
        "landmarks": [_landmark(sighting) for sighting in observation.sightings],
        "lines": [{"ends": line.ends, "pixels": line.pixels} for line in observation.lines],
    }
    if observation.view is not None:
        pose = observation.view.projection_pose
        record["camera"] = {"pitch": pose.pitch, "roll": pose.roll}
    if rejected is not None:
        record["rejected"] = [candidate._asdict() for candidate in rejected]
    print(json.dumps(record, default=lambda array: array.tolist()), flush=True)


def _landmark(sighting: "Sighting") -> dict[str, Any]:
    always = {name: getattr(sighting, name) for name in ("kind", "u", "v", "x", "y", "covariance")}
    extras = {name: getattr(sighting, name) for name in ("id", "theta", "theta_sd")}
    return always | {k: v for k, v in extras.items() if v is not None or sighting.kind == "tag"}


def _print_text(
    origin: dict[str, Any], observation: "Observation", rejected: "Sequence[Rejected] | None"
) -> None:
    counts = ((len(observation.sightings), "landmark"), (len(observation.lines), "line"))
    summary = ", ".join(f"{n} {noun}{'s' * (n != 1)}" for n, noun in counts)
    if observation.view is not None and observation.view.tilt is not None:
        summary += f", pitch {math.degrees(observation.view.projection_pose.pitch):.1f} degrees"
    moment = ", frame {frame} at {time:.2f} s".format(**origin) if "frame" in origin else ""
    typer.echo(f"{typer.format_filename(origin['image'])}{moment}: {summary}")
    for s in observation.sightings:
        name = s.kind if s.id is None else f"{s.kind} {s.id}"
        x_sd, y_sd = s.covariance.diagonal() ** 0.5
        pixel = "" if s.u is None else f"  pixel {s.u:6.1f} {s.v:6.1f}"
        place = f"x {s.x:5.2f} ± {x_sd:.2f} m  y {s.y:5.2f} ± {y_sd:.2f} m"
        facing = ""
        if s.theta is not None and s.theta_sd is not None:
            facing = (
                f"  facing {math.degrees(s.theta):4.0f} ± {math.degrees(s.theta_sd):.0f} degrees"
            )
        typer.echo(f"  {name:8} {place}{pixel}{facing}")
    for kind, u, v, reason in rejected or ():
        typer.echo(f"  rejected {kind} at pixel {u:.0f} {v:.0f}: {reason}")


def register(cli: typer.Typer) -> None:
    cli.command()(detect)
