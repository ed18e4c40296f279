"""Workers on this machine."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from pitchlab.app.cores import usable_cores
from pitchlab.app.sweeps.job import Job, Outcome
from pitchlab.app.sweeps.worker import Worker, take_worker


class LocalWorkers:
    """A pool of processes, one for each core, each with a thread that waits for it.

    The standard library's pools give up on every run when one process dies. Here a death is
    pinned on the run that caused it, and the others go on.
    """

    def __init__(self, count: int | None, timeout_s: float) -> None:
        self.capacity = count or usable_cores()
        self._timeout_s = timeout_s
        self._idle: list[Worker] = []
        self._busy: dict[Future[Outcome], tuple[int, Worker]] = {}
        self._threads = ThreadPoolExecutor(self.capacity)

    def submit(self, run: int, job: Job) -> None:
        """Start a run; at most `capacity` may be under way."""
        worker = take_worker(self._idle, self._timeout_s)
        self._busy[self._threads.submit(worker.run, job)] = run, worker

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        """Wait for at least one run to end."""
        # In short waits, since on Windows Ctrl-C does not break into one.
        while not (ended := wait(self._busy, 0.5, FIRST_COMPLETED).done) and self._busy:
            pass
        for future in [future for future in self._busy if future in ended]:
            run, worker = self._busy.pop(future)
            self._idle.append(worker)
            yield run, future.result()

    def close(self) -> None:
        """End every worker, busy or not."""
        for worker in (*self._idle, *(worker for _, worker in self._busy.values())):
            worker.end()
        self._threads.shutdown()
