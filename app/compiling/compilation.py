"""Sharing the compiling among the cores, while a command gets on with its work."""

import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from pitchlab.app.compiling.kernel_list import Listed, read_list
from pitchlab.app.cores import usable_cores
from pitchlab.core import kernels

# Each process first spends seconds on imports and on shared helpers, so more would not pay.
_MOST_PROCESSES, _KERNELS_PER_PROCESS = 6, 4
_POLL_S = 0.5


@contextmanager
def compiling_when_needed() -> Iterator[None]:
    """At the first kernel that the cache lacks, set the other cores to those that will follow."""
    with ExitStack() as stack:

        def begin(_: kernels.Kernel) -> None:
            kernels.before_compiling.remove(begin)
            if missing := _missing([entry for entry in read_list() if entry.is_imported]):
                stack.enter_context(_shared_out(missing))
            else:
                _say("compiling for this machine, which happens only once.")

        kernels.before_compiling.append(begin)
        try:
            yield
        finally:
            with suppress(ValueError):
                kernels.before_compiling.remove(begin)


def compile_listed() -> int:
    """Compile, on every core, what a run needs. Gives how many kernels the cache lacked."""
    from pitchlab.app.compiling.worker import compile_entries

    if missing := _missing(read_list()):
        with _shared_out(missing) as workers:
            compile_entries(missing)
            for worker in workers:
                worker.wait()
    return len(missing)


def worker_orders(missing: Sequence[Listed], workers: int) -> list[list[Listed]]:
    """The order in which each worker goes through the kernels, skipping those that are taken.

    The command itself compiles from the front, as it calls them. So each worker goes backward, from
    a place of its own, which keeps kernels that share helpers in one process. What a run needs only
    later is compiled while it is under way.
    """
    early = [entry for entry in reversed(missing) if entry.at_start]
    late = [entry for entry in missing if not entry.at_start]
    starts = (number * len(early) // (workers + 1) for number in range(workers))
    return [[*early[start:], *early[:start], *late] for start in starts]


def _missing(entries: Sequence[Listed]) -> list[Listed]:
    return [entry for entry in entries if (kernel := entry.kernel()) and not kernel.is_cached]


@contextmanager
def _shared_out(missing: Sequence[Listed]) -> Iterator[list[subprocess.Popen[bytes]]]:
    processes = min(usable_cores(), _MOST_PROCESSES, 1 + len(missing) // _KERNELS_PER_PROCESS)
    cores = f" on {processes} cores" if processes > 1 else ""
    _say(f"compiling for this machine{cores}, which happens only once.")
    listed, workers = read_list(), list[subprocess.Popen[bytes]]()
    ended = threading.Event()
    wanted = list(filter(None, map(Listed.kernel, missing)))
    watcher = threading.Thread(target=_show_progress, args=(wanted, ended), daemon=True)
    watcher.start()
    try:
        for order in worker_orders(missing, processes - 1):
            lines = [str(listed.index(entry)) for entry in order]
            command = [sys.executable, "-P", "-m", "pitchlab.app.compiling.worker", *lines]
            # Whatever a worker fails at, the command meets again itself and reports.
            with suppress(OSError):
                nowhere = subprocess.DEVNULL
                workers.append(
                    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                )
        yield workers
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
        ended.set()
        watcher.join()


def _show_progress(wanted: Sequence[kernels.Kernel], ended: threading.Event) -> None:
    """A bar, or where there is no terminal a line at every fifth."""
    from pitchlab.app.bars import bar, has_terminal

    waiting, fifths = list(wanted), 0
    with bar("Compiling", transient=True) as show:
        while waiting and not ended.wait(_POLL_S):
            waiting = [kernel for kernel in waiting if not kernel.is_cached]
            done = len(wanted) - len(waiting)
            show(done / len(wanted), f"{done}/{len(wanted)} kernels")
            if not has_terminal() and 5 * done // len(wanted) > fifths:
                fifths = 5 * done // len(wanted)
                _say(f"{done} of {len(wanted)} kernels are compiled.")


def _say(message: str) -> None:
    print(f"pitchlab: {message}", file=sys.stderr, flush=True)
