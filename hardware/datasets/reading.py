"""Helpers of the data sets' readers: files in any letter case, and plausible numbers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pitchlab.core.arrays import Array
from pitchlab.core.table import Row, Table, read_number_rows, read_numbers

# Above any Unix time in seconds or UTM coordinate in metres. Larger numbers are stamps in another
# unit or a logger's mark for "no reading", and their squares may overflow.
_LARGEST = 1e10


def files_in(folder: Path) -> dict[str, Path]:
    """A folder's entries by their names in lower case; none if it is no folder."""
    return {path.name.lower(): path for path in folder.iterdir()} if folder.is_dir() else {}


def measurements(table: Table, names: Sequence[str]) -> Array:
    """The named columns, as an array (N, len(names))."""
    values = np.column_stack([table.numbers(name) for name in names])
    return require_real(values, table.rows)


def read_measurements(path: Path, columns: int) -> Array:
    """The first columns of a file without a header, as an array (N, columns)."""
    values = read_numbers(path, columns)
    # The file is read a second time only to name a line.
    fine = np.abs(values).max() <= _LARGEST
    return values if fine else require_real(values, read_number_rows(path))


def require_real(values: Array, rows: Sequence[Row]) -> Array:
    """The `values` read from `rows`, unless one is too large to be a measurement."""
    for row, column in zip(*np.nonzero(np.abs(values) > _LARGEST), strict=True):
        raise rows[row].error(
            f"{values[row, column]:g} is beyond the limit of {_LARGEST:g}. Give times in seconds, "
            "and remove rows that hold no reading."
        )
    return values
