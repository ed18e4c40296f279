"""Compiling listed kernels, in this process or in one of its own."""

import sys
from collections.abc import Iterable
from contextlib import suppress

from numba.core.errors import NumbaError

from pitchlab.app.compiling.kernel_list import Listed, read_list
from pitchlab.app.garbage import collect_less_often


def compile_entries(entries: Iterable[Listed]) -> None:
    """Compile each that no other process has compiled or begun."""
    for entry in entries:
        # An entry that no longer fits its kernel is left to the kernel's first call.
        with suppress(NumbaError, TypeError, ImportError, AttributeError):
            if kernel := entry.kernel():
                kernel.compile_unless_taken(entry.signature())


if __name__ == "__main__":
    collect_less_often()
    listed = read_list()
    compile_entries(listed[int(line)] for line in sys.argv[1:])
