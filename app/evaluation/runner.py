"""Running an evaluation on the sweep's workers, and writing its folder."""

import json
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

from pitchlab.app.compiling.compilation import compile_listed
from pitchlab.app.evaluation.episode import run_episode, try_start
from pitchlab.app.evaluation.plan import EvaluationPlan
from pitchlab.app.evaluation.results import MEASURES, EpisodeResult, Evaluation
from pitchlab.app.settings import Settings
from pitchlab.app.sweeps.job import VERSION, Job, Outcome
from pitchlab.app.sweeps.journal import Journal
from pitchlab.app.sweeps.runner import Workers, own_modules, work_through
from pitchlab.core.files import write_atomic, write_csv
from pitchlab.sim.worlds.catalogue import Worlds

_TIMEOUT_S = 1800.0


@dataclass(frozen=True)
class EpisodeJob(Job):
    """One episode, for a worker."""

    TRUE_POSES: ClassVar[bool] = False

    def perform(self, settings: Settings) -> Outcome:
        """Play it."""
        scores, details = run_episode(self.robot, settings, self.TRUE_POSES)
        return Outcome(scores, details=details)


@dataclass(frozen=True)
class OracleJob(EpisodeJob):
    """One episode whose estimator is told the true poses."""

    TRUE_POSES = True


def evaluate(
    level: str,
    policy: str,
    *,
    episodes: int | None = None,
    robot: str = "rollo",
    worlds: Worlds = "test",
    noise: str = "default",
    observation: str = "landmarks",
    actions: str | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Score a policy on the active-SLAM benchmark, as `pitchlab evaluate` does.

    Args:
        level: `easy`, `medium` or `hard`.
        policy: A baseline's name, an ONNX file, or your own policy or behaviour as `module:Class`.
        episodes: How many to run. By default there is one for each world, and at most 100.
        robot: `rollo` or `nao`.
        worlds: `test`, `ood`, `train` or `new`; or worlds by name, or ROS maps by their files.
        noise: The noise preset.
        observation: `landmarks` for the picture-free sensor, or `pixels` for pictures.
        actions: `continuous`, `discrete` or `goal`, for a policy that is given an action space.
        seed: 0 gives each world its frozen noise, and any other number gives it other noise.
        settings: Changes by dotted key.
        out: A folder for the results and the report. A run that was cut off resumes from it.
        overwrite: Replace what that folder holds.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a Dask scheduler, to use its workers instead.
    """
    plan = EvaluationPlan(
        level,
        policy,
        robot,
        worlds,
        episodes,
        noise,
        observation,
        actions,
        seed,
        (),
        settings or {},
    )
    folder = None if out is None else Path(out)
    return run_evaluation(plan, folder, Workers(_TIMEOUT_S, workers, scheduler), overwrite)


def run_evaluation(
    plan: EvaluationPlan,
    folder: Path | None,
    workers: Workers,
    overwrite: bool = False,
    watch: Callable[[int], None] = lambda done: None,
) -> Evaluation:
    """Do the episodes that the folder does not hold yet. With no folder, nothing is kept."""
    kind = OracleJob if plan.policy == "oracle" else EpisodeJob
    modules, first = own_modules(plan.base), plan.settings(0)
    files = kind.pack(plan.robot, first, {}).files
    if not workers.scheduler:
        compile_listed()
    try_start(plan.robot, first)
    digested = files | {name: path.read_bytes() for name, path in modules.items()}
    manifest = {"pitchlab": VERSION, **plan.manifest(digested)}
    with ExitStack() as stack:
        place = folder or Path(stack.enter_context(TemporaryDirectory(prefix="pitchlab-")))
        outcomes = work_through(
            lambda episode: kind.pack(plan.robot, plan.settings(episode), files),
            plan.count,
            lambda: Journal(place, "evaluation", manifest, overwrite),
            folder,
            workers,
            modules.values(),
            watch,
            overwrite,
        )
    settings = [plan.settings(episode) for episode in range(plan.count)]
    results = (
        EpisodeResult.of(s.world.name, s.seed, outcomes[at]) for at, s in enumerate(settings)
    )
    evaluation = Evaluation({**plan.about, "pitchlab": VERSION}, tuple(results))
    if folder is not None:
        _write_folder(folder, evaluation, settings)
    return evaluation


def _write_folder(folder: Path, evaluation: Evaluation, settings: list[Settings]) -> None:
    from pitchlab.app.report.evaluation_page import evaluation_page

    write_atomic(folder / "summary.json", json.dumps(evaluation.summary, indent=2) + "\n")
    rows = (
        [each.world, each.seed, *map(each.scores.get, MEASURES), " ".join(each.error.split())]
        for each in evaluation.episodes
    )
    write_csv(folder / "episodes.csv", ("world", "seed", *MEASURES, "error"), rows)
    write_atomic(folder / "report.html", evaluation_page(evaluation, settings))
