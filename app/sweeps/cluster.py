"""Workers on an existing Dask cluster."""

import logging
import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pitchlab.app.sweeps.job import VERSION, Job, Outcome
from pitchlab.app.sweeps.worker import Worker, take_worker
from pitchlab.core import InputError
from pitchlab.core.errors import import_extra

_CONNECT_S = 10
_POLL_S = 1.0
_NO_WORKERS_S = 120.0
WORKER_DIED = "The worker died."

# On a Dask worker: the idle processes of each sweep. Another sweep may bring other modules.
_children: dict[str, list[Worker]] = {}


class ClusterWorkers:
    """A pool of Dask workers, used like `LocalWorkers`. `modules` are users' files to upload."""

    def __init__(self, address: str, timeout_s: float, modules: Iterable[Path] = ()) -> None:
        self._sweep = uuid.uuid4().hex
        self._run_job = partial(_run_in_child, self._sweep, timeout_s)
        self._dask = import_extra("distributed", "cluster")
        self._address = address
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`."
            ) from None
        self._runs: dict[Any, int] = {}
        self._threads = 1
        self._submitted = False
        try:
            self._require_pitchlab()
            for module in modules:
                self._upload(module)
            self._count_threads()
        except BaseException:
            self.close()
            raise

    @property
    def capacity(self) -> int:
        """Enough that no worker waits for the client."""
        return 2 * max(self._threads, 1)

    def submit(self, run: int, job: Job) -> None:
        """Start a run."""
        self._submitted = True
        sealed = pickle.dumps((self._run_job, job))
        self._runs[self._client.submit(_opener(), sealed, pure=False)] = run

    def collect(self) -> Iterator[tuple[int, Outcome]]:
        """Wait for at least one run to end."""
        staffed_at = time.monotonic()
        while not (done := [future for future in self._runs if future.done()]):
            try:
                self._dask.wait(list(self._runs), _POLL_S, return_when="FIRST_COMPLETED")
            except (TimeoutError, self._dask.CancelledError):
                self._count_threads()
            if self._threads:
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _NO_WORKERS_S:
                raise ConnectionError(f"The cluster at {self._address} has no workers.")
        # If the scheduler is gone this raises, before its runs can be blamed for it.
        self._count_threads()
        for future in done:
            try:
                outcome = pickle.loads(future.result())
            except Exception as error:
                lost = isinstance(error, self._dask.KilledWorker)
                outcome = Outcome({}, WORKER_DIED if lost else f"The cluster said: {error!r}")
            yield self._runs.pop(future), outcome

    def close(self) -> None:
        """Leave the cluster, which drops our unfinished runs."""
        log = logging.getLogger("distributed.client")
        was_disabled = log.disabled
        # Giving up on a lost scheduler, Dask logs a page of tracebacks above our one line.
        log.disabled = was_disabled or self._client.status != "running"
        try:
            if self._submitted and self._client.status == "running":
                with suppress(OSError):
                    sealed = pickle.dumps((_end_children, self._sweep))
                    self._client.run(_opener(), sealed, on_error="ignore")
            self._client.close()
        finally:
            log.disabled = was_disabled

    def _require_pitchlab(self) -> None:
        """A worker without it would turn every run that it gets into a failed row."""
        found = self._client.run(version, "pitchlab", on_error="return")
        for worker, answer in found.items():
            if answer != VERSION and not isinstance(answer, OSError):  # OSError: it just left
                has = f"pitchlab {answer}" if isinstance(answer, str) else "no pitchlab"
                raise InputError(f"The worker {worker} has {has}. Install {VERSION} on it.")

    def _upload(self, module: Path) -> None:
        try:
            self._client.upload_file(str(module))
        except Exception as error:
            raise InputError(
                f"The cluster cannot import {module}: {error!r}. Install what it needs there."
            ) from None

    def _count_threads(self) -> None:
        threads = None
        if self._client.status == "running":
            with suppress(OSError):
                threads = sum(self._client.nthreads().values())
        if threads is None:
            raise ConnectionError(f"The scheduler at {self._address} is gone.")
        if self._threads and not threads:
            logging.getLogger("pitchlab").warning(
                "The cluster has no workers. Waiting %.0f s for one.", _NO_WORKERS_S
            )
        self._threads = threads


def _run_in_child(sweep: str, timeout_s: float, job: Job) -> Outcome:
    """Do a run in a child of this Dask worker, whose own threads could not be stopped."""
    child = take_worker(_children.setdefault(sweep, []), timeout_s)
    outcome = child.run(job)
    if (idle := _children.get(sweep)) is None:
        child.end()
    else:
        idle.append(child)
    return outcome


def _end_children(sweep: str) -> None:
    for child in _children.pop(sweep, ()):
        child.end()


def _opener() -> Callable[[bytes], bytes]:
    """A function that travels by value, so that Dask itself unpickles nothing of ours.

    A worker shuts down when it cannot import what a task names. Inside the task, that is
    only an error of the run.
    """

    def run_sealed(sealed: bytes) -> bytes:
        function, argument = pickle.loads(sealed)
        return pickle.dumps(function(argument))

    return run_sealed
