"""`pitchlab sweep`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pitchlab.app.commands import options


def sweep(
    scenario: Annotated[
        str, typer.Argument(help="A scenario, or a TOML file that describes the whole sweep.")
    ] = "nao-field",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=a,b,c", help="A setting, or estimator, detector, field or noise."
        ),
    ] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="Runs a cell; 5 by default.")] = None,
    robot: options.RobotAddress = None,
    estimator: options.EstimatorName = None,
    detector: options.DetectorName = None,
    behaviour: options.BehaviourName = None,
    field: options.FieldName = None,
    noise: Annotated[str | None, typer.Option(help="none, default, real or harsh.")] = None,
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    fail_above: Annotated[
        float, typer.Option(min=0, help="Path RMSE, m, above which a run counts as failed.")
    ] = 0.2,
    timeout: options.Timeout = 900,
    out: options.RunFolder = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a scenario over a grid of settings. Repeat the command, with --out, to resume."""
    from pitchlab.app.commands.terminal import counting_bar, new_folder, print_rows
    from pitchlab.app.compiling.compilation import compile_listed
    from pitchlab.app.report.sweep_page import cell_rows, sweep_page
    from pitchlab.app.scenarios import load_scenario
    from pitchlab.app.settings import parse_assignments, read_settings_file, with_shortcuts
    from pitchlab.app.sweeps.plan import Plan, parse_vary, read_sweep_file
    from pitchlab.app.sweeps.runner import Workers, run_sweep
    from pitchlab.app.sweeps.statistics import tabulate
    from pitchlab.core.files import write_atomic

    pool = Workers(timeout, workers, scheduler)
    described = read_sweep_file(scenario)
    loaded = load_scenario(described.scenario)
    plan = Plan(
        replace(loaded, robot=robot or described.robot or loaded.robot),
        described.vary | parse_vary(vary or ()),
        seeds or described.seeds,
        noise or described.noise,
        [
            described.set,
            *map(read_settings_file, settings or ()),
            with_shortcuts(
                parse_assignments(assignments),
                options.shortcuts(estimator, detector, field, behaviour),
            ),
        ],
    )
    folder: Path = out or new_folder(f"sweep-{loaded.name}")
    if scheduler is None:
        compile_listed()  # the workers would all wait for the same kernel
    with counting_bar(str(folder), len(plan)) as watch:
        outcomes = run_sweep(plan, folder, pool, overwrite, watch)
    write_atomic(folder / "report.html", sweep_page(plan, outcomes, fail_above))
    header, *rows = cell_rows(plan, tabulate(plan, outcomes, fail_above), outcomes)
    print_rows([name.rsplit(".")[-1].replace("_", " ") for name in header], rows)
    if errors := Counter(outcome.error for outcome in outcomes.values() if outcome.error):
        print(
            f"{errors.total()} of {len(plan)} runs did not reach their end; results.csv says why."
        )
        print(f"Most often: {errors.most_common(1)[0][0]}")
    print(f"Report: {folder / 'report.html'}")


def register(cli: typer.Typer) -> None:
    cli.command()(sweep)
