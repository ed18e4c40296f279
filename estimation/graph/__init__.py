"""Sparse nonlinear least squares, behind GraphSLAM and `pitchlab optimize`."""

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
