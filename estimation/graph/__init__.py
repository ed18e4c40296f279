"""Sparse nonlinear least squares, behind GraphSLAM and `pitchlab optimize`."""

from typing import TYPE_CHECKING

from pitchlab.core.lazy import lazy_exports

if TYPE_CHECKING:
    from pitchlab.estimation.graph.factors import (
        information_roots,
        priors,
        relative_points,
        relative_poses,
        sqrt_information,
    )
    from pitchlab.estimation.graph.losses import Loss
    from pitchlab.estimation.graph.model import Factors, UnderconstrainedError, Variables
    from pitchlab.estimation.graph.solver import Graph, Solution
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "Factors",
    "Graph",
    "Loss",
    "Solution",
    "UnderconstrainedError",
    "Variables",
    "information_roots",
    "priors",
    "relative_points",
    "relative_poses",
    "sqrt_information",
]
