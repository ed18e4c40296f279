"""What a graph is made of: groups of variables, and batches of factors between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from pitchlab.core.arrays import Array
from pitchlab.core.errors import InputError
from pitchlab.estimation.graph.losses import Loss

Link: TypeAlias = tuple[str, ArrayLike]
"""A group's name, and for each factor of a batch an index into it, or one index for them all."""

Kernel: TypeAlias = Callable[[Array, Array, Array, Array], None]
"""`kernel(x, data, residuals, jacobians)` evaluates a batch of M factors.

`x` (M, D) holds the values of the linked variables side by side. The kernel fills the whitened
`residuals` (M, size) and their `jacobians` (M, size, D); entries it never writes are zero.
"""


@dataclass(frozen=True, eq=False)
class Variables:
    """N unknowns of one kind, such as poses or landmarks."""

    name: str
    values: Array
    """(N, d): where the search starts."""
    angles: tuple[int, ...] = ()
    """The columns that are kept within [-pi, pi)."""
    fixed: ArrayLike | None = None
    """(N,) or (N, d): true for what must keep its value."""
    ids: Sequence[object] | None = None
    """What messages call each variable; its index by default."""


@dataclass(frozen=True, eq=False)
class Factors:
    """M measurements of one kind."""

    kernel: Kernel
    """`kernel(x, data, residuals, jacobians)` fills the whitened residuals and their Jacobians."""
    size: int
    """The length of one factor's residual."""
    links: Sequence[Link]
    """For each variable of a factor, its group's name and its indices (M,), or one for all."""
    data: Array
    """M rows or records, for the kernel alone. It may be changed in place between solves."""
    loss: Loss | None = None


class UnderconstrainedError(InputError):
    """The measurements leave a variable free to move."""

    def __init__(self, message: str, name: str = "", index: int = 0) -> None:
        super().__init__(message)
        self.name = name
        """Of the variable's group."""
        self.index = index
