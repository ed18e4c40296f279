"""Workers on this machine."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from pitchlab.app.sweeps.job import Job, Outcome, run_job


class LocalWorkers:
    """A pool of processes, one for each core, each with a pipe of its own.

    The standard library's pools give up on every run when one process dies. Here a death is
    pinned on the run that caused it, and the others go on.
    """

    def __init__(self, count: int | None = None) -> None:
        self.capacity = count or _usable_cores()
        self._idle: list[_Worker] = []
        self._busy: dict[int, _Worker] = {}

    def submit(self, run: int, job: Job) -> None:
        """Start a run; at most `capacity` may be under way."""
        worker = self._busy[run] = self._idle.pop() if self._idle else _Worker()
        with suppress(OSError):  # a dead worker shows in `collect`
            worker.pipe.send(job)

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        """Wait for at least one run to end."""
        ready = wait([worker.pipe for worker in self._busy.values()])
        for run in [run for run, worker in self._busy.items() if worker.pipe in ready]:
            worker = self._busy.pop(run)
            try:
                outcome = worker.pipe.recv()
                self._idle.append(worker)
            except (EOFError, OSError):
                outcome = Outcome({}, f"The worker died with exit status {worker.end()}.")
            yield run, outcome

    def close(self) -> None:
        """End every worker, busy or not."""
        for worker in (*self._idle, *self._busy.values()):
            worker.end()


class _Worker:
    def __init__(self) -> None:
        # A forked child would share PyBullet's clients, and the locks of the progress bar.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def end(self) -> int | None:
        self.pipe.close()
        self._process.join(0.05)
        self._process.kill()
        self._process.join()
        return self._process.exitcode


def _serve(pipe: Connection) -> None:
    # Ctrl-C is for the parent to act on; if the parent is killed, the pipe closes.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv()))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
