"""Stopping the open robots when the program ends or is suspended, short of `kill -9`."""

import atexit
import logging
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING

from pitchlab.core import RobotError

if TYPE_CHECKING:
    from pitchlab.hardware.drivers.real_robot import RealRobot


def _signals(*names: str) -> list[signal.Signals]:
    """Those that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


# SIGHUP comes when the terminal or the ssh session goes away, SIGQUIT from Ctrl-\.
_ENDING = _signals(
    "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU", "SIGBREAK"
)
# Ctrl-Z, and a background job's use of the terminal.
SUSPENDING = _signals("SIGTSTP", "SIGTTIN", "SIGTTOU")
# After a suspension, the sensors' threads get this long before anything is judged stale.
_CATCH_UP_S = 0.5

_open: list["RealRobot"] = []
_suspension = threading.Lock()


class Terminated(KeyboardInterrupt):
    """A signal to end, raised so that the program unwinds as it does after Ctrl-C."""


def guard(robot: "RealRobot") -> None:
    """Close this robot at exit, and let no signal end or suspend the program before a stop."""
    _open.append(robot)
    # Exit functions run newest first, and ours must run before that of `qi`.
    atexit.unregister(_close_all)
    atexit.register(_close_all)
    _replace_handlers(_ENDING, signal.SIG_DFL, _terminate)
    _replace_handlers(SUSPENDING, signal.SIG_DFL, _suspend)


def release(robot: "RealRobot") -> None:
    """Undo `guard`."""
    if robot in _open:
        _open.remove(robot)
    if not _open:
        _replace_handlers(_ENDING, _terminate, signal.SIG_DFL)
        _replace_handlers(SUSPENDING, _suspend, signal.SIG_DFL)


def _replace_handlers(
    numbers: list[signal.Signals], old: "signal._HANDLER", new: "signal._HANDLER"
) -> None:
    """A program's own handlers stay. Only the main thread may set one."""
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            if signal.getsignal(number) == old:
                signal.signal(number, new)


def _terminate(number: int, _frame: object) -> None:
    raise Terminated(signal.Signals(number).name)


def _suspend(_number: int, _frame: object) -> None:
    # The interrupted code may be halfway through a call to the robot, so it has to run on.
    if _suspension.acquire(blocking=False):
        threading.Thread(target=_stop_and_suspend, daemon=True).start()


def _stop_and_suspend() -> None:
    with ExitStack() as stack:
        stack.callback(_suspension.release)
        for robot in list(_open):
            stack.enter_context(robot.held_still())
        if sys.platform != "win32":  # which has no signal that suspends
            os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(_CATCH_UP_S)


def _close_all() -> None:
    for robot in list(_open):
        try:
            robot.close()
        except RobotError as error:
            logging.getLogger("pitchlab").error("%s", error)
