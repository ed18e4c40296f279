"""Workers on this machine."""

from collections.abc import Iterator
from multiprocessing.connection import wait

from pitchlab.app.cores import usable_cores
from pitchlab.app.sweeps.job import Job, Outcome
from pitchlab.app.sweeps.worker import Worker, take_worker


class LocalWorkers:
    """A pool of processes, one for each core, each with a pipe of its own.

    The standard library's pools give up on every run when one process dies. Here a death is
    pinned on the run that caused it, and the others go on.
    """

    def __init__(self, count: int | None, timeout_s: float) -> None:
        self.capacity = count or usable_cores()
        self._timeout_s = timeout_s
        self._idle: list[Worker] = []
        self._busy: dict[int, Worker] = {}

    def submit(self, run: int, job: Job) -> None:
        """Start a run; at most `capacity` may be under way."""
        worker = self._busy[run] = take_worker(self._idle, self._timeout_s)
        worker.start(job)

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        """Wait for at least one run to end."""
        ready = wait([worker.pipe for worker in self._busy.values()])
        for run in [run for run, worker in self._busy.items() if worker.pipe in ready]:
            outcome = self._busy[run].outcome()
            self._idle.append(self._busy.pop(run))
            yield run, outcome

    def close(self) -> None:
        """End every worker, busy or not."""
        for worker in (*self._idle, *self._busy.values()):
            worker.end()
