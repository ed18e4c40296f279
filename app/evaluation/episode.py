"""One episode of the benchmark, through the one loop."""

import time
from contextlib import closing, suppress
from itertools import islice
from typing import Any

import numpy as np

from pitchlab.app.assembly import (
    Parts,
    behaviour_setup,
    build_behaviour,
    build_pipeline,
    own_behaviour,
)
from pitchlab.app.settings import Settings
from pitchlab.autonomy.loop import Behaviour, Command, Loop
from pitchlab.autonomy.pipeline import LoopStep, Pipeline
from pitchlab.core import RobotFallenError
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.metrics import absolute_error
from pitchlab.sim.benchmark.oracle import TruePoses
from pitchlab.sim.benchmark.scoring import EpisodeScore
from pitchlab.sim.simulated import SimulatedRobot, simulate

CURVE_POINTS = 51
"""Coverage is kept at this many evenly spaced times, from the start to the end of the budget."""
_DRAWN_POSES = 400


class _Timed:
    """A behaviour that counts the processor's time in another's decisions."""

    def __init__(self, behaviour: Behaviour) -> None:
        self.seconds, self.decisions = 0.0, 0
        self._behaviour = behaviour

    def decide(self, step: LoopStep) -> Command | None:
        began = time.process_time()
        command = self._behaviour.decide(step)
        self.seconds += time.process_time() - began
        self.decisions += 1
        return command


def run_episode(
    robot_kind: str, settings: Settings, true_poses: bool = False
) -> tuple[dict[str, float], dict[str, Any]]:
    """An episode's scores, and its details for a report: the coverage curve, paths and map."""
    with simulate(robot_kind, settings, settings.seed) as robot:
        settings = settings.budgeted(robot.limits)
        pipeline, steering = _assemble(robot, settings, true_poses)
        behaviour, score = _Timed(steering), EpisodeScore(robot, settings)
        budget_s = settings.explore.budget_s or settings.loop.max_time_s
        steps = Loop(robot, pipeline, settings.loop).run(behaviour)
        with closing(steps), suppress(RobotFallenError):
            for step in steps:
                score.add(step)
                if score.failed or robot.time > budget_s - settings.loop.period_s / 2:
                    break
        score.failed |= robot.fallen
        estimate = pipeline.finish()
        scores = score.scores(estimate)
    scores |= {
        "budget_s": budget_s,
        "decision_ms": 1e3 * behaviour.seconds / max(behaviour.decisions, 1),
    }
    return scores, _details(score, estimate, budget_s)


def try_start(robot_kind: str, settings: Settings) -> None:
    """Build an episode and take its first decision, to find bad input before any worker starts."""
    with simulate(robot_kind, settings, settings.seed) as robot:
        pipeline, behaviour = _assemble(robot, settings.budgeted(robot.limits), False)
        with closing(Loop(robot, pipeline, settings.loop).run(behaviour)) as steps:
            list(islice(steps, 2))


def _assemble(
    robot: SimulatedRobot[Any], settings: Settings, true_poses: bool
) -> tuple[Pipeline, Behaviour]:
    parts = Parts(TruePoses(robot.simulation, settings.estimation) if true_poses else None)
    pipeline = build_pipeline(settings, parts)
    setup = behaviour_setup(settings, robot, pipeline)
    return pipeline, build_behaviour(settings, setup, own_behaviour(settings, parts))


def _details(score: EpisodeScore, estimate: Estimate, budget_s: float) -> dict[str, Any]:
    truth = score.truth
    fit = absolute_error(estimate.path, truth).estimate_in_truth
    every = len(truth) // _DRAWN_POSES + 1
    arrays = {
        "coverage": np.interp(np.linspace(0, budget_s, CURVE_POINTS), score.times, score.shares),
        "truth": truth.poses[::every, :2],
        "estimate": fit.transform(estimate.path.poses[::every, :2]),
        "landmarks": fit.transform(
            np.reshape([(mark.x, mark.y) for mark in estimate.landmarks], (-1, 2))
        ),
    }
    return {name: array.round(3).tolist() for name, array in arrays.items()}
