"""`pitchlab evaluate`."""

import json
import sys
from collections import Counter
from contextlib import redirect_stdout
from typing import Annotated

import typer

from pitchlab.app.commands import options


def evaluate(
    level: Annotated[str, typer.Option(metavar="NAME", help="easy, medium or hard.")] = "easy",
    policy: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="random, nearest-frontier, frontier, active, oracle, ppo, an ONNX file, or your "
            "own policy or behaviour as module:Class.",
        ),
    ] = "frontier",
    episodes: Annotated[
        int | None, typer.Option(min=1, help="One for each world by default, and at most 100.")
    ] = None,
    robot: Annotated[str, typer.Option(metavar="NAME", help="rollo or nao.")] = "rollo",
    worlds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST|NAME|FILE",
            help="test (the default), ood, train or new; or worlds and ROS maps, one a flag.",
        ),
    ] = None,
    noise: options.Noise = "default",
    observation: Annotated[
        str, typer.Option(metavar="KIND", help="landmarks, or pixels, which renders pictures.")
    ] = "landmarks",
    actions: Annotated[
        str | None, typer.Option(metavar="KIND", help="A policy's: continuous, discrete or goal.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="0 gives each world its frozen noise.")] = 0,
    settings: options.SettingsFiles = None,
    assignments: options.Set = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = 1800,
    out: options.RunFolder = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Score a policy on the active-SLAM benchmark. Repeat the command, with --out, to resume."""
    from pitchlab.app.commands.terminal import counting_bar, new_folder, print_rows
    from pitchlab.app.evaluation.plan import EvaluationPlan
    from pitchlab.app.evaluation.results import summary_rows, title_of
    from pitchlab.app.evaluation.runner import run_evaluation
    from pitchlab.app.settings import parse_assignments
    from pitchlab.app.sweeps.runner import Workers

    chosen = worlds or ["test"]
    # A user's policy is also imported and tried in this process, and may print.
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        plan = EvaluationPlan(
            level,
            policy,
            robot.removeprefix("sim:"),
            chosen[0] if len(chosen) == 1 else chosen,
            episodes,
            noise,
            observation,
            actions,
            seed,
            settings or (),
            parse_assignments(assignments),
        )
        folder = out or new_folder(f"evaluate-{level}")
        with counting_bar(str(folder), plan.count, "episodes") as watch:
            evaluation = run_evaluation(
                plan, folder, Workers(timeout, workers, scheduler), overwrite, watch
            )
    if as_json:
        print(json.dumps(evaluation.summary))
    else:
        header, *rows = summary_rows(evaluation)
        print_rows((title_of(evaluation), *header[1:]), rows)
    notes = sys.stderr if as_json else sys.stdout
    if errors := Counter(each.error for each in evaluation.episodes if each.error):
        print(
            f"{errors.total()} of {plan.count} episodes crashed, and count as failures.", file=notes
        )
        print(f"Most often: {errors.most_common(1)[0][0]}", file=notes)
    print(f"Report: {folder / 'report.html'}", file=notes)
    if errors.total() == plan.count:
        raise typer.Exit(1)


def register(cli: typer.Typer) -> None:
    cli.command()(evaluate)
