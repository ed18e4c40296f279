"""`pitchlab run`."""

from dataclasses import replace
from typing import Annotated

import typer

from pitchlab.app.commands import options


def run(
    scenario: options.ScenarioName = "nao-field",
    robot: options.RobotAddress = None,
    estimator: options.EstimatorName = None,
    detector: options.DetectorName = None,
    behaviour: options.BehaviourName = None,
    field: options.FieldName = None,
    seed: options.OptionalSeed = None,
    noise: options.Noise = "default",
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
    gui: Annotated[bool, typer.Option("--gui", help="Show the simulator in a window.")] = False,
    log_pictures: options.LogPictures = None,
    out: options.RunFolder = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Drive a simulated or real robot through a scenario."""
    from pitchlab.app.commands.terminal import new_folder, print_result, progress_bar
    from pitchlab.app.runs.live import drive
    from pitchlab.app.runs.settings_checks import log_settings_warnings
    from pitchlab.app.scenarios import load_scenario
    from pitchlab.app.settings import customise, parse_assignments

    loaded = load_scenario(scenario, noise)
    shortcuts = {
        **options.shortcuts(estimator, detector, field, behaviour),
        "seed": seed,
        "log.pictures": log_pictures,
        "gui": gui or None,
    }
    chosen = customise(loaded.settings, settings or (), parse_assignments(assignments), shortcuts)
    log_settings_warnings(chosen, robot or loaded.robot)
    folder = out or new_folder(loaded.name)
    with progress_bar(loaded.name) as watch:
        final = replace(loaded, robot=robot or loaded.robot, settings=chosen)
        result = drive(final, folder, overwrite, watch)
    print_result(result, folder)


def register(cli: typer.Typer) -> None:
    cli.command()(run)
