"""NAOqi 1.14, or any other, through `relay.py` in a child process."""

import base64
import json
import logging
import queue
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.resources import files
from typing import IO, Any

from pitchlab.core import InputError, RobotError
from pitchlab.hardware.drivers.nao.relay import LAST_STOP_S, MARK, PIXELS
from pitchlab.hardware.drivers.nao.transport import Call, Job, LinkError, RefusedError

# An interactive Python takes its program from its input, so nothing is copied to the robot and
# no argument needs quoting, whether or not a remote shell stands in between.
_PYTHON_FLAGS = ("-u", "-i")


class RelayTransport:
    """A transport that starts the relay with the user's command, and talks over its pipes."""

    def __init__(self, command: str, host: str, port: int, timeout_s: float) -> None:
        self._command = command
        self._process = _start(command)
        self._answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._complaints: deque[str] = deque(maxlen=3)
        self._requests = 0
        self._listener = threading.Thread(target=self._read_complaints, daemon=True)
        self._listener.start()
        threading.Thread(target=self._read_answers, daemon=True).start()
        try:
            self._write(_program())
            if not self._request("connect", (host, port), timeout_s):
                logging.getLogger("pitchlab").warning(
                    "The relay's SDK would not listen on loopback alone, so it may have opened a "
                    "port with no password on every interface."
                )
        except BaseException:
            self.close()
            raise

    def call(self, calls: Sequence[Call], timeout_s: float) -> list[Any]:
        """Make several calls, of which only the last may be for an image."""
        return list(self._request("call", (calls,), timeout_s))

    def start(self, call: Call, timeout_s: float) -> Job:
        return _RelayJob(self, call[0], self._request("start", (call,), timeout_s), timeout_s)

    def post(self, call: Call, timeout_s: float) -> None:
        self.start(call, timeout_s)

    def stop_when_silent(self, seconds: float) -> None:
        self._send("stop_when_silent", (seconds,))

    def close(self) -> None:
        """Close the relay's input, on which it stops the robot and ends."""
        with suppress(OSError):
            _pipe(self._process.stdin).close()
        threading.Thread(target=self._reap, daemon=True).start()

    def _send(self, operation: str, arguments: Sequence[Any]) -> None:
        self._requests += 1
        self._write(json.dumps([self._requests, operation, *arguments]))

    def _request(self, operation: str, arguments: Sequence[Any], timeout_s: float) -> Any:
        self._send(operation, arguments)
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                answer = self._answers.get(timeout=max(deadline - time.monotonic(), 0.0))
            except queue.Empty:
                raise LinkError("no answer in time from the relay") from None
            if answer is None:
                self._answers.put(None)
                raise self._ended()
            # Answers to requests that Ctrl-C abandoned come first.
            if answer["number"] == self._requests:
                return self._result(answer)

    def _result(self, answer: dict[str, Any]) -> Any:
        if answer.get("no_sdk"):
            raise RobotError(
                f"The Python of {self._command!r} cannot import naoqi ({answer['error']}). "
                "Put the NAOqi SDK on its PYTHONPATH, as in "
                "driver.nao.relay='env PYTHONPATH=/path/to/sdk python2.7'."
            )
        if "error" in answer:
            raise RefusedError(answer["error"])
        if answer["size"]:
            answer["result"][-1][PIXELS] = answer["pixels"]
        return answer["result"]

    def _write(self, line: str) -> None:
        try:
            _pipe(self._process.stdin).write(line.encode() + b"\n")
            _pipe(self._process.stdin).flush()
        except (OSError, ValueError):
            raise self._ended() from None

    def _ended(self) -> LinkError:
        self._listener.join(0.5)
        return LinkError(f"the relay ended: {' '.join(self._complaints) or 'it gave no reason'}")

    def _read_answers(self) -> None:
        with _pipe(self._process.stdout) as output, suppress(ValueError):
            # Other lines are a login's greetings.
            for line in output:
                if line.startswith(MARK.encode()):
                    answer = json.loads(line[len(MARK) :])
                    answer["pixels"] = output.read(answer["size"])
                    self._answers.put(answer)
        self._answers.put(None)

    def _read_complaints(self) -> None:
        with _pipe(self._process.stderr) as errors:
            for line in errors:
                if text := line.decode(errors="replace").strip("> \r\n"):
                    self._complaints.append(text[:200])

    def _reap(self) -> None:
        try:
            self._process.wait(LAST_STOP_S + 1)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class _RelayJob:
    def __init__(self, relay: RelayTransport, service: str, task: int, timeout_s: float) -> None:
        self._relay, self._service, self._task, self._timeout_s = relay, service, task, timeout_s

    def wait(self, seconds: float) -> bool:
        # The releases disagree on what `wait` returns, and take a time of 0 as for ever.
        waiting = (self._service, "wait", self._task, max(round(1000 * seconds), 1))
        question = (self._service, "isRunning", self._task)
        return not self._relay.call([waiting, question], self._timeout_s + seconds)[1]


def _start(command: str) -> "subprocess.Popen[bytes]":
    try:
        # On Windows a backslash is part of a path, and no escape.
        words = shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)
        if not words:
            raise ValueError("it is empty")
        pipe = subprocess.PIPE
        with _deaf_to_suspension():
            return subprocess.Popen([*words, *_PYTHON_FLAGS], stdin=pipe, stdout=pipe, stderr=pipe)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot run driver.nao.relay={command!r}: {error}. It must start a Python 2.7."
        ) from None


@contextmanager
def _deaf_to_suspension() -> Iterator[None]:
    """A child started here misses Ctrl-Z: it may be an ssh that has yet to carry the stop."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTSTP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _program() -> str:
    """One line that runs the relay under Python 2, and ends any other Python with a reason."""
    source = files(__package__).joinpath("relay.py").read_bytes()
    return (
        "import base64, os, sys; "
        "sys.version_info[0] == 2 or sys.exit('driver.nao.relay must start a Python 2.7.'); "
        f"eval(compile(base64.b64decode('{base64.b64encode(source).decode()}'), 'relay', 'exec'))"
    )


def _pipe(pipe: IO[bytes] | None) -> IO[bytes]:
    assert pipe is not None
    return pipe
