"""An evaluation's episodes, and their means with 95% intervals."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pitchlab.app.evaluation.episode import CURVE_POINTS
from pitchlab.app.sweeps.job import Outcome
from pitchlab.app.sweeps.journal import FORMAT_VERSION
from pitchlab.app.sweeps.statistics import Z_95, bootstrap, wilson
from pitchlab.core.arrays import Array
from pitchlab.sim.worlds.catalogue import ENDLESS, LIST_SIZES

MEASURES = {
    "success": "Success",
    "coverage": "Final coverage",
    "mean_coverage": "Coverage, averaged over the budget",
    "time_to_90_s": "Time to 90% coverage, s",
    "reached_90": "Episodes that reach 90%",
    "time_to_99_s": "Time to 99% coverage, s",
    "reached_99": "Episodes that reach 99%",
    "path_rmse_m": "Path error, m",
    "map_rmse_m": "Map error, m",
    "mapped_fraction": "Share of the landmarks mapped",
    "max_pose_sd_m": "Largest pose uncertainty, m",
    "nees": "Pose NEES (3 is honest)",
    "collisions": "Collisions",
    "decision_ms": "Time for a decision, ms",
    "duration_s": "Duration, s",
    "budget_s": "Time budget, s",
}
"""The figures of an evaluation, with their labels."""
RATES = ("success", "reached_90", "reached_99")


class EpisodeResult(NamedTuple):
    """One episode of an evaluation."""

    world: str
    seed: int
    scores: dict[str, float]
    """Those of `MEASURES` that it has. A time that was never reached counts as the budget."""
    error: str
    """Why it crashed, if it did. It then has only a `success` of 0."""
    details: dict[str, Any]
    """Lists for drawing: `coverage` over the budget, and `truth`, `estimate` and `landmarks`."""

    @staticmethod
    def of(world: str, seed: int, outcome: Outcome) -> "EpisodeResult":
        """From a worker's outcome."""
        scores = {"success": 0.0, **outcome.scores}
        if outcome.scores:
            scores["mean_coverage"] = float(np.mean(outcome.details["coverage"]))
            for share in ("90", "99"):
                scores[f"reached_{share}"] = float(f"time_to_{share}_s" in scores)
                scores.setdefault(f"time_to_{share}_s", scores["budget_s"])
        return EpisodeResult(world, seed, scores, outcome.error, outcome.details)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of `evaluate`."""

    about: dict[str, Any]
    """The level, policy, robot, worlds and their checksum, noise, observation, seed and changes."""
    episodes: tuple[EpisodeResult, ...]

    def values(self, measure: str) -> Array:
        """One figure of every episode that has it."""
        return np.array([each.scores[measure] for each in self.episodes if measure in each.scores])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints. Each figure has `mean`, `low`, `high` and `median`, or None."""
        figures = {measure: self._figure(measure) for measure in MEASURES}
        crashed = sum(bool(each.error) for each in self.episodes)
        counts = {"episodes": len(self.episodes), "crashed": crashed}
        curve = {"coverage_curve": self._curve()}
        return {"version": FORMAT_VERSION, **self.about, **counts, **figures, **curve}

    def _figure(self, measure: str) -> dict[str, float | None]:
        values = self.values(measure)
        if not len(values):
            return dict.fromkeys(("mean", "low", "high", "median"))
        mean, low, high = (
            wilson(float(values.mean()), len(values))
            if measure in RATES
            else bootstrap(values, np.mean)
        )
        # Rounding may put the mean of equal values outside their own interval.
        return {
            "mean": mean,
            "low": min(low, mean),
            "high": max(high, mean),
            "median": float(np.median(values)),
        }

    def _curve(self) -> dict[str, list[float]]:
        shown = [each.details["coverage"] for each in self.episodes if each.details]
        curves = np.reshape(shown or np.zeros(CURVE_POINTS), (-1, CURVE_POINTS))
        mean = curves.mean(axis=0)
        reach = Z_95 * curves.std(axis=0) / math.sqrt(max(len(curves) - 1, 1))
        columns = {
            "share_of_budget": np.linspace(0, 1, CURVE_POINTS),
            "mean": mean,
            "low": mean - reach,
            "high": mean + reach,
        }
        return {name: column.clip(0, 1).round(4).tolist() for name, column in columns.items()}


def title_of(evaluation: Evaluation) -> str:
    """The policy, and what it met. The level says nothing of worlds that the user has named."""
    about = evaluation.about
    listed = about["worlds"] in (*LIST_SIZES, ENDLESS)
    return f"{about['policy']} on {about['level' if listed else 'worlds']}"


def summary_rows(evaluation: Evaluation) -> list[tuple[str, ...]]:
    """A header, and a row of text for each figure that has a value."""
    rows: list[tuple[str, ...]] = [("", "mean", "95% interval", "median")]
    for measure, label in MEASURES.items():
        figure = evaluation.summary[measure]
        if figure["mean"] is not None:
            mean, low, high, median = (_text(measure, value) for value in figure.values())
            rows.append((label, mean, f"{low} to {high}", "" if measure in RATES else median))
    return rows


def _text(measure: str, value: float) -> str:
    if measure in RATES:
        return f"{value:.0%}"
    if "coverage" in measure or "fraction" in measure:
        return f"{value:.1%}"
    return f"{value:.{0 if measure.endswith('_s') else 3 if measure.endswith('_m') else 2}f}"
