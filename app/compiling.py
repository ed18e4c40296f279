"""The notice that numba is compiling, which explains a slow first run."""

import sys

from numba.core import event


class _Notice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            print(
                "pitchlab: compiling for this machine. That takes up to a minute, and only once.",
                file=sys.stderr,
            )

    def on_end(self, _: event.Event) -> None:
        pass


def announce_compilation() -> None:
    """Print one line when numba first compiles something that its cache lacks."""
    event.register("numba:compile", _Notice())
