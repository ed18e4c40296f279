"""A PyBullet client that prints nothing and shares nothing with another."""

import ctypes
import os
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pitchlab.core import InputError


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code prints, which `redirect_stdout` cannot reach."""
    _flush()
    with open(os.devnull, "wb") as nowhere:
        saved = {}
        for descriptor in (1, 2):
            with suppress(OSError):  # A daemon may have closed it.
                saved[descriptor] = os.dup(descriptor)
                os.dup2(nowhere.fileno(), descriptor)
        try:
            yield
        finally:
            _flush()
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


with silenced():
    import pybullet

__all__ = ["Physics", "pybullet", "silenced"]


class Physics:
    """Every PyBullet function as a method, bound to a client of its own."""

    def __init__(self, gui: bool = False) -> None:
        self.gui = gui
        self.client: int = _open_window() if gui else pybullet.connect(pybullet.DIRECT)
        if self.client < 0:
            raise InputError(
                "PyBullet has no client left. Close the robots that you are done with."
            )
        self._disconnect = weakref.finalize(self, _disconnect, self.client, gui)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function = getattr(pybullet, name)
        if not self._disconnect.alive:
            # The number of a closed client goes to the next one that connects.
            raise InputError("This simulation is closed. Connect again to use it.")
        bound = partial(function, physicsClientId=self.client)
        setattr(self, name, bound)
        return bound

    @contextmanager
    def undrawn(self) -> Iterator[None]:
        """Keep the window, if any, from drawing a frame for each shape that is added."""
        if self.gui:
            self.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 0)
        try:
            yield
        finally:
            if self.gui:
                self.configureDebugVisualizer(pybullet.COV_ENABLE_RENDERING, 1)

    def load_urdf(self, text: str, flags: int = 0) -> int:
        """Make a body from URDF text, which PyBullet takes only as a file."""
        with tempfile.TemporaryDirectory(prefix="pitchlab-") as folder, self.undrawn():
            path = Path(folder, "robot.urdf")
            path.write_text(text, encoding="utf-8")
            return int(self.loadURDF(str(path), flags=flags | pybullet.URDF_USE_INERTIA_FROM_FILE))

    def joints_by_name(self, body: int) -> dict[str, int]:
        """The index of each joint, which is also that of the link that it carries."""
        count = self.getNumJoints(body)
        return {self.getJointInfo(body, index)[1].decode(): index for index in range(count)}

    def close(self) -> None:
        """Free the client. A second call does nothing."""
        self._disconnect()
        for name in [name for name, value in vars(self).items() if isinstance(value, partial)]:
            delattr(self, name)


def _open_window() -> int:
    # Without a display PyBullet ends the process instead of raising.
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("A window needs a display, and DISPLAY is not set. Run without --gui.")
    try:
        with silenced():
            client = int(pybullet.connect(pybullet.GUI))
            pybullet.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0, physicsClientId=client)
            # The window prints as it draws its first frame, so have it draw one now.
            opengl = pybullet.ER_BULLET_HARDWARE_OPENGL
            pybullet.getCameraImage(8, 8, renderer=opengl, physicsClientId=client)
    except pybullet.error as error:
        raise InputError(
            "PyBullet opens one window at a time. Close the other robot, or run without --gui."
        ) from error
    return client


def _disconnect(client: int, gui: bool) -> None:
    # The user may have closed the window already.
    with suppress(pybullet.error):
        if gui:
            with silenced():
                pybullet.disconnect(physicsClientId=client)
        else:
            pybullet.disconnect(physicsClientId=client)
