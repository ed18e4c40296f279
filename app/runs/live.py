"""Driving a robot through a scenario."""

from contextlib import ExitStack, closing
from dataclasses import replace
from numbers import Real
from pathlib import Path

from pitchlab.app.assembly import Parts, behaviour_setup, build_behaviour, own_behaviour
from pitchlab.app.connection import open_robot, require_attributes, require_robot_class, truth_of
from pitchlab.app.runs.exploring import Exploring
from pitchlab.app.runs.given_robot import address_of, as_the_robot_is
from pitchlab.app.runs.result import Result
from pitchlab.app.runs.run import Run, Steps, Watcher
from pitchlab.app.runs.settings_checks import log_settings_warnings
from pitchlab.app.scenarios import DEFAULT_SCENARIO, Scenario, load_scenario
from pitchlab.app.settings import Changes, customise
from pitchlab.autonomy.loop import Behaviour, Loop
from pitchlab.core.files import require_free_folder
from pitchlab.estimation.estimator import Estimator
from pitchlab.hardware.robot import Robot
from pitchlab.perception.detector import Detector


def run_scenario(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    robot: str | Robot | type[Robot] | None = None,
    estimator: str | Estimator | type[Estimator] | None = None,
    seed: int | None = None,
    noise: str = "default",
    settings: Changes | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
    behaviour: str | Behaviour | type[Behaviour] | None = None,
    detector: str | Detector | type[Detector] | None = None,
) -> Result:
    """Run a scenario, as `pitchlab run` does.

    `robot`, `behaviour`, `estimator` and `detector` each take a name, `module:Class`, a class or an
    object. Whatever is left out comes from the scenario.

    Args:
        scenario: The name of a built-in scenario, or a scenario's file.
        robot: The robot, such as `sim:nao`. One given as an object is left open, and standing.
        estimator: What turns readings into a pose and a map, such as `graph`, `ekf` or `mcl`.
        seed: The seed of every random stream.
        noise: A simulation's noise preset, which is `none`, `default`, `real` or `harsh`.
        settings: Changes by dotted key, such as `{"route.laps": 1}`, or a settings file.
        out: The folder for the log, the results and the report. Without it, nothing is written.
        overwrite: Whether `out` may be a folder that already holds something.
        watch: A function that is called after each step with the `LoopStep`, and with the share of
            the run that is done, or None if that is not known.
        behaviour: What steers the robot, such as `route` or `explore`.
        detector: What finds landmarks in the pictures, such as `field` or `tags`.
    """
    with ExitStack() as stack:
        if isinstance(robot, Robot):
            stack.callback(robot.stop)
            require_attributes(robot)
        elif not isinstance(robot, str | None):
            require_robot_class(robot)
        parts, loaded = Parts(estimator, detector, behaviour), load_scenario(scenario, noise)
        chosen = customise(loaded.settings, (), settings, {**parts.names(), "seed": seed})
        if isinstance(robot, Robot):
            chosen = as_the_robot_is(robot, load_scenario(scenario).settings, chosen)
        final = replace(loaded, robot=address_of(robot or loaded.robot), settings=chosen)
        log_settings_warnings(chosen, final.robot)
        return drive(final, out, overwrite, watch, parts, robot)


def drive(
    scenario: Scenario,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watcher | None = None,
    parts: Parts | None = None,
    robot: str | Robot | type[Robot] | None = None,
) -> Result:
    """Run a scenario whose settings are final. `parts` and `robot` stand for what it names."""
    settings = scenario.settings
    if scenario.robot.startswith("sim:") and (
        described := settings.describe_address(scenario.robot)
    ):
        settings = settings.budgeted(described.limits)
    run = Run(scenario.name, scenario.robot, settings, parts=parts or Parts())
    folder = None if out is None else require_free_folder(out, overwrite)
    return run.complete(_steps(run, robot or scenario.robot, folder), folder, watch)


def _steps(run: Run, given: str | Robot | type[Robot], folder: Path | None) -> Steps:
    settings = run.settings
    own = own_behaviour(settings, run.parts)
    with ExitStack() as stack:
        robot = (
            given if isinstance(given, Robot) else stack.enter_context(open_robot(given, settings))
        )
        truth = truth_of(robot)
        if truth is not None:
            run.true_landmarks, run.faults = truth.landmarks, truth.faults
        setup = behaviour_setup(settings, robot, run.pipeline)
        behaviour = build_behaviour(settings, setup, own)
        loop = Loop(robot, run.pipeline, settings.loop)
        log = stack.enter_context(run.open_log(folder)) if folder else None
        for step in stack.enter_context(closing(loop.run(behaviour))):
            true_pose = truth.pose_at(step.readings.time) if truth else None
            if log is not None:
                log.write(step.readings, true_pose, step.belief.pose, run.pipeline.landmarks())
            run.record.add(step, true_pose)
            if setup.uses_coverage_map:
                run.exploring = run.exploring or Exploring(
                    behaviour, setup.coverage_map, robot, settings
                )
                run.exploring.add(step)
            progress = getattr(behaviour, "progress", None)
            yield step, float(progress) if isinstance(progress, Real) else None
    if loop.timed_out:
        run.ended_early = f"It reached loop.max_time_s, {settings.loop.max_time_s:g} s."
