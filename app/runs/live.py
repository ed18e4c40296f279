"""Driving a robot through a scenario."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from pitchlab.app.assembly import build_behaviour
from pitchlab.app.connection import open_robot, truth_of
from pitchlab.app.runs.exploring import Exploring
from pitchlab.app.runs.result import Result
from pitchlab.app.runs.run import Run, Steps, Watcher
from pitchlab.app.runs.settings_checks import log_settings_warnings
from pitchlab.app.scenarios import DEFAULT_SCENARIO, Scenario, load_scenario
from pitchlab.app.settings import customise
from pitchlab.autonomy.loop import Loop
from pitchlab.autonomy.route import RouteFollower
from pitchlab.core.files import require_free_folder


def run_scenario(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    robot: str | None = None,
    estimator: str | None = None,
    seed: int | None = None,
    noise: str = "default",
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
) -> Result:
    """Run a scenario, as `pitchlab run` does. Without `out`, nothing is written."""
    loaded = load_scenario(scenario, noise)
    chosen = customise(
        loaded.settings, (), settings, {"estimation.method": estimator, "seed": seed}
    )
    log_settings_warnings(chosen, robot or loaded.robot)
    return drive(
        replace(loaded, robot=robot or loaded.robot, settings=chosen), out, overwrite, watch
    )


def drive(
    scenario: Scenario,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
) -> Result:
    """Run a scenario whose settings are final."""
    run = Run(scenario.name, scenario.robot, scenario.settings)
    folder = None if out is None else require_free_folder(out, overwrite)
    return run.complete(_steps(run, folder), folder, watch)


def _steps(run: Run, folder: Path | None) -> Steps:
    settings = run.settings
    with ExitStack() as stack:
        robot = stack.enter_context(open_robot(run.source, settings))
        truth = truth_of(robot)
        if truth is not None:
            run.true_landmarks, run.faults = truth.landmarks, truth.faults
        behaviour = build_behaviour(settings, robot, run.pipeline)
        if not isinstance(behaviour, RouteFollower):
            run.exploring = Exploring(behaviour, robot)
        loop = Loop(robot, run.pipeline, settings.loop)
        log = stack.enter_context(run.open_log(folder)) if folder else None
        for step in stack.enter_context(closing(loop.run(behaviour))):
            true_pose = truth.pose_at(step.readings.time) if truth else None
            if log is not None:
                log.write(step.readings, true_pose, step.belief.pose, run.pipeline.landmarks())
            run.record.add(step, true_pose)
            if run.exploring is not None:
                run.exploring.add(step)
            yield step, behaviour.progress
    if loop.timed_out:
        run.ended_early = f"It reached loop.max_time_s, {settings.loop.max_time_s:g} s."
