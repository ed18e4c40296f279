"""A process of its own that stops a Rollo when the driver's is killed or frozen.

The driver writes a byte to it on every tick. It imports nothing of pitchlab, to start at once.
"""

import queue
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

_REPEATS, _REPEAT_S = 10, 0.05


class Watchdog:
    """The driver's end. The process sends `stop` to the robot after `silence_s` without a beat."""

    def __init__(self, host: str, port: int, stop: bytes, silence_s: float) -> None:
        self.silence_s = silence_s
        arguments = (host, str(port), stop.hex(), str(silence_s))
        # In a session of its own, it misses the signals that the driver's whole job gets.
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
            creationflags=getattr(subprocess, "DETACHED_PROCESS", 0),
        )

    def beat(self) -> None:
        """Show that the driver lives."""
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.write(b".")

    def close(self) -> None:
        """End the process before it sends a stop, which could reach the robot's next user."""
        with self._process:
            self._process.kill()


def _watch(host: str, port: int, stop: bytes, silence_s: float) -> None:
    beats: queue.SimpleQueue[bool] = queue.SimpleQueue()

    def listen() -> None:
        while sys.stdin.buffer.read(1):
            beats.put(True)
        beats.put(False)

    def send_stop() -> None:
        with suppress(OSError):
            link.sendto(stop, (host, port))

    threading.Thread(target=listen).start()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        patience_s = silence_s
        while True:
            try:
                if not beats.get(timeout=patience_s):
                    break
                patience_s = silence_s
            except queue.Empty:
                send_stop()
                patience_s = _REPEAT_S
        for _ in range(_REPEATS):
            send_stop()
            time.sleep(_REPEAT_S)


if __name__ == "__main__":
    _watch(sys.argv[1], int(sys.argv[2]), bytes.fromhex(sys.argv[3]), float(sys.argv[4]))
