"""A process that does one run at a time, and is ended if a run takes too long.

Jobs and outcomes travel as lines over its standard input and output, which every system can hand
to a child. What a run prints goes to standard error.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
from base64 import b64decode, b64encode
from contextlib import suppress
from functools import cache
from typing import IO, BinaryIO

from pitchlab.app.sweeps.job import Job, Outcome, run_job

TIMED_OUT = "It did not end within --timeout"
# On a cluster, nobody may be left to end a worker whose sweep was killed.
_IDLE_S = 60.0
_ALARM = b"Timeout ("  # how `faulthandler` begins its last words
_PROGRAM = (
    "from pitchlab.app.garbage import collect_less_often; collect_less_often(); "
    f"from {__name__} import serve; serve({{}})"
)


class Worker:
    """The parent's end of such a process.

    `multiprocessing` cannot start one from a Dask worker, which is itself a daemon.
    """

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM.format(timeout_s)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Users' modules are found here, also those that Dask has uploaded.
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            # Ctrl-C is for the parent to act on.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._jobs, self._outcomes = self._process.stdin, self._process.stdout

    @property
    def alive(self) -> bool:
        """Whether it can take another run."""
        return self._process.poll() is None

    def run(self, job: Job) -> Outcome:
        """Do a run, and wait for it to end."""
        line = b""
        with suppress(OSError, ValueError):  # it is dead, or `end` has closed the pipes
            _send(self._jobs, job)
            # A package may print while it is imported, before the worker has taken its output.
            while (line := self._outcomes.readline()) and not line.startswith((b"\0", _ALARM)):
                pass
        if line.startswith(b"\0") and line.endswith(b"\n"):
            outcome: Outcome = pickle.loads(b64decode(line[1:]))
            return outcome
        status = self.end()
        if line.startswith(_ALARM):
            return Outcome({}, f"{TIMED_OUT}, {self._timeout_s:g} s.")
        return Outcome({}, f"The worker died with exit status {status}.")

    def end(self) -> int:
        """End the process, busy or not, and give its exit status."""
        if self.alive:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.05)
        self._process.kill()
        status = self._process.wait()
        for pipe in (self._jobs, self._outcomes):
            with suppress(OSError):
                pipe.close()
        return status


def serve(timeout_s: float) -> None:
    """The process itself. If its parent is killed, the pipes close and it ends."""
    jobs, outcomes = _take_pipes()
    with suppress(OSError):
        while line := jobs.readline():
            end_after(timeout_s)
            outcome = run_job(pickle.loads(b64decode(line[1:])))
            end_after(_IDLE_S)
            _send(outcomes, outcome)


def end_after(seconds: float) -> None:
    """Set the worker's alarm. It works even inside compiled code that never returns to Python."""
    faulthandler.dump_traceback_later(seconds, file=_take_pipes()[1], exit=True)


@cache
def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the parent's pipes out of the reach of a run's own `input` and `print`."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(b"\0" + b64encode(pickle.dumps(message)) + b"\n")
    pipe.flush()


def take_worker(idle: list[Worker], timeout_s: float) -> Worker:
    """A living worker out of `idle`, or else a new one. Several threads may share the list."""
    with suppress(IndexError):
        while not (worker := idle.pop()).alive:
            worker.end()
        return worker
    return Worker(timeout_s)
