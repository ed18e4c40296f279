"""The runner of a sweep, which does the runs that its folder does not hold yet."""

import logging
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from pitchlab.app.runs.settings_checks import settings_warnings, unused_settings
from pitchlab.app.settings import Settings, own_parts
from pitchlab.app.sweeps.cluster import WORKER_DIED, ClusterWorkers
from pitchlab.app.sweeps.job import Job, Outcome
from pitchlab.app.sweeps.journal import Journal
from pitchlab.app.sweeps.local import LocalWorkers
from pitchlab.app.sweeps.plan import Plan
from pitchlab.app.sweeps.store import Store
from pitchlab.app.sweeps.worker import TIMED_OUT
from pitchlab.core import InputError
from pitchlab.core.plugins import user_class


@dataclass(frozen=True)
class Workers:
    """Where runs are done: in local processes, or at a Dask scheduler's address."""

    timeout_s: float
    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if math.isnan(self.timeout_s):
            raise InputError("--timeout takes a number of seconds; got nan.")


def run_sweep(
    plan: Plan,
    folder: Path,
    workers: Workers,
    overwrite: bool = False,
    watch: Callable[[int], None] = lambda done: None,
) -> dict[int, Outcome]:
    """All outcomes by run number. `watch` gets the count of finished runs as it grows."""
    modules: dict[str, Path] = {}
    files: dict[str, bytes] = {}
    warnings: dict[str, None] = {}
    unused = set(unused_settings(plan.settings(0), plan.scenario.robot))
    for settings in plan.checked_cells():
        unused &= set(unused_settings(settings, plan.scenario.robot))
        warnings |= dict.fromkeys(settings_warnings(settings, simulated=True))
        modules |= own_modules(settings)
        files |= Job.pack(plan.scenario.robot, settings, files).files
    files |= {name: path.read_bytes() for name, path in modules.items()}
    for warning in (*warnings, *sorted(unused)):
        logging.getLogger("pitchlab").warning(warning)

    def pack(run: int) -> Job:
        # The files as they were at the start, whatever is done to them meanwhile.
        return Job.pack(plan.scenario.robot, plan.settings(run), files)

    def open_store() -> Store:
        return Store(folder, plan, files, overwrite)

    return work_through(
        pack, len(plan), open_store, folder, workers, modules.values(), watch, overwrite
    )


def work_through(
    pack: Callable[[int], Job],
    count: int,
    open_journal: Callable[[], Journal],
    folder: Path | None,
    workers: Workers,
    modules: Iterable[Path],
    watch: Callable[[int], None],
    overwrite: bool,
) -> dict[int, Outcome]:
    """The outcomes of `count` jobs. The journal is opened only once the workers have answered."""
    pool = (
        ClusterWorkers(workers.scheduler, workers.timeout_s, modules)
        if workers.scheduler
        else LocalWorkers(workers.count, workers.timeout_s)
    )
    with closing(pool):
        journal = open_journal()
        finished = {run for run in journal.outcomes() if run < count}
        watch(len(finished))
        try:
            due = (run for run in range(count) if run not in finished)
            for done, (run, outcome) in enumerate(_work(pack, due, pool), len(finished) + 1):
                journal.add(run, outcome)
                watch(done)
        except BaseException as error:
            if folder is not None:
                error.add_note(
                    f"The finished runs are kept. To resume, repeat the command with --out {folder}"
                    + (" and without --overwrite." if overwrite else "")
                )
            raise
        finally:
            journal.write_table()
    return journal.outcomes()


def _work(
    pack: Callable[[int], Job], due: Iterator[int], pool: LocalWorkers | ClusterWorkers
) -> Iterable[tuple[int, Outcome]]:
    retried_by_run: dict[int, bool] = {}
    suspects: list[int] = []

    def submit(run: int) -> None:
        retried_by_run[run] = run in retried_by_run
        pool.submit(run, pack(run))

    while True:
        for run in islice(due, max(0, pool.capacity - len(retried_by_run))):
            submit(run)
        if not retried_by_run:
            break
        for run, outcome in pool.collect():
            if outcome.scores or retried_by_run[run] or outcome.error.startswith(TIMED_OUT):
                del retried_by_run[run]
                yield run, outcome
            elif outcome.error == WORKER_DIED:
                del retried_by_run[run]
                suspects.append(run)
            else:
                submit(run)
    # Dask also blames the runs that only waited on a dying worker, so each is retried alone.
    for run in suspects:
        pool.submit(run, pack(run))
        yield from pool.collect()


def own_modules(settings: Settings) -> dict[str, Path]:
    """Users' one-file modules, each after those beside it that it imports. A package must be
    installed on the workers, as pitchlab is."""
    named = {name.partition(":")[0] for name in own_parts(settings).values() if user_class(name)}
    if not named:
        return {}
    # A module moves to the end of `sys.modules` when its import is done.
    paths = {
        name: Path(file)
        for name, module in list(sys.modules.items())
        if name.isidentifier()
        and (file := getattr(module, "__file__", None))
        and Path(file).name == f"{name}.py"
    }
    folders = {paths[name].parent for name in named & paths.keys()}
    own = {folder for folder in folders if folder.name not in ("site-packages", "dist-packages")}
    return {name: path for name, path in paths.items() if name in named or path.parent in own}
