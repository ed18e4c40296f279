"""Candidates that a detector rejected, with the reason."""

from typing import NamedTuple


class Rejected(NamedTuple):
    """A candidate at pixel (u, v), and why it is no landmark."""

    kind: str
    """`junction`, `mark`, `post` or `line`, or the kind that it would have had."""
    u: float
    v: float
    reason: str
