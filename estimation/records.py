"""Structured arrays, which give compiled code named fields. A `NamedTuple` declares each layout."""

from collections.abc import Iterable
from typing import Any, get_type_hints

import numpy as np
from numba.core import config

from pitchlab.core.arrays import Records

_FIELD_TYPES = {float: np.float64, int: np.int64, bool: np.bool_}


def record_dtype(layout: type) -> np.dtype[Any]:
    """The dtype with the fields of a named tuple, so that `np.array(tuples, dtype)` packs them."""
    fields = [(name, _FIELD_TYPES[kind]) for name, kind in get_type_hints(layout).items()]
    dtype = np.dtype(fields, align=True)
    # Uncompiled, as in a debugger, a field is an attribute only of numpy's slower record type.
    return np.dtype((np.record, dtype)) if config.DISABLE_JIT else dtype


def join_records(parts: Iterable[Records], dtype: np.dtype[Any]) -> Records:
    """Records or arrays of them, end to end. `np.concatenate` would compare each part's fields."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), dtype)
