"""`pitchlab serve`."""

import signal
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from pitchlab.app.commands import options

if TYPE_CHECKING:
    from pitchlab.app.settings import Settings
    from pitchlab.sim.servers.nao import NaoServer
    from pitchlab.sim.servers.rollo import RolloServer

serve = typer.Typer(no_args_is_help=True, help="Put the simulator behind a real robot's protocol.")

Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]
Host = Annotated[
    str, typer.Option(help="The address to listen on. The protocols have no password.")
]
Fast = Annotated[
    bool,
    typer.Option("--fast", help="Let time pass only when the client waits, as fast as it can."),
]


@serve.command()
def nao(
    scenario: options.ScenarioName = "nao-field",
    port: Port = 9559,
    host: Host = "127.0.0.1",
    fast: Fast = False,
    delay: Annotated[float, typer.Option(help="Seconds that each call takes.")] = 0.0,
    null_images: Annotated[float, typer.Option(help="The share of images that are null.")] = 0.0,
    disconnect_every: Annotated[
        float, typer.Option(help="Drop every connection after this many simulated seconds.")
    ] = 0.0,
    field: options.FieldName = None,
    seed: options.OptionalSeed = None,
    noise: options.Noise = "default",
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
) -> None:
    """A simulated NAO in a scenario's world, behind NAOqi's services."""
    from pitchlab.sim.servers.nao import Faults, NaoServer

    faults = Faults().changed(
        {"delay_s": delay, "null_images": null_images, "disconnect_every_s": disconnect_every}
    )
    chosen = _settings(scenario, field, seed, noise, settings, assignments)
    server = NaoServer(chosen, chosen.seed, host, port, fast, faults)
    _serve(server, f"naoqi://{host}:{server.port}", fast)


@serve.command()
def rollo(
    scenario: options.ScenarioName = "rollo-mocap",
    port: Port = 9900,
    natnet_port: Port = 0,
    camera_port: Port = 0,
    host: Host = "127.0.0.1",
    fast: Fast = False,
    field: options.FieldName = None,
    seed: options.OptionalSeed = None,
    noise: options.Noise = "default",
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
) -> None:
    """A simulated Rollo in a scenario's world, behind its UDP commands, NatNet and HTTP."""
    from pitchlab.hardware.drivers.served_camera import STREAM_PATH
    from pitchlab.sim.servers.rollo import RolloServer

    chosen = _settings(scenario, field, seed, noise, settings, assignments)
    server = RolloServer(chosen, chosen.seed, host, port, natnet_port, fast, camera_port)
    where = f"rollo://{host}:{server.port} with NatNet on port {server.natnet_port}"
    if server.camera_port is not None:
        where += f" and its camera at http://{host}:{server.camera_port}{STREAM_PATH}"
    _serve(server, where, fast)


def _settings(
    scenario: str,
    field: str | None,
    seed: int | None,
    noise: str,
    files: options.SettingsFiles,
    assignments: options.Set,
) -> "Settings":
    from pitchlab.app.scenarios import load_scenario
    from pitchlab.app.settings import customise, parse_assignments

    loaded = load_scenario(scenario, noise).settings
    shortcuts = {"seed": seed, "world.field": field}
    return customise(loaded, files or (), parse_assignments(assignments), shortcuts)


def _serve(server: "NaoServer | RolloServer", where: str, fast: bool) -> None:
    def end(*_: object) -> None:
        # A second signal must not cut the closing short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, end)
    with closing(server), suppress(KeyboardInterrupt):
        pace = "as fast as the client waits" if fast else "in real time"
        print(f"Serving {where}, {pace}. Ctrl-C ends it.", flush=True)
        server.serve_forever()


def register(cli: typer.Typer) -> None:
    cli.add_typer(serve, name="serve")
