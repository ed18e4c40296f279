"""The history of a run, as the dashboard keeps it."""

from dataclasses import dataclass, replace

import numpy as np

from pitchlab.app.assembly import build_coverage_map
from pitchlab.app.runs.result import evidence_of
from pitchlab.app.runs.run import Run
from pitchlab.app.verdict.rules import Judgement, judge
from pitchlab.autonomy.exploration import OccupancyMap
from pitchlab.autonomy.exploration.shapes import Mask
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.core import Landmark, Pose2, Readings
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Belief

_DRAWN_PARTICLES = 300
# A verdict goes through the whole run, so it is renewed less often as the run grows.
_STEPS_BETWEEN_VERDICTS, _GROWTH_BETWEEN_VERDICTS = 8, 0.01


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The belief, map and coverage after one step, in the estimator's frame."""

    steps: int
    belief: Belief
    landmarks: tuple[Landmark, ...]
    seen: Array
    """(N, 4): x, y, width and height of strips of ground that the camera has seen."""
    occupied: Array
    """The same of the cells that an occupancy map holds to be occupied."""
    map_in_field: Pose2 | None
    judgement: Judgement
    """The verdict on the beliefs so far, which may be a few steps old."""


class RunHistory:
    """A run's poses and observations, from which another estimator can take it over."""

    def __init__(self, run: Run) -> None:
        self.run = run
        robot = run.settings.describe_address(run.source)
        self.coverage_map = build_coverage_map(run.settings, run.pipeline, robot)
        self.rows: list[tuple[float, ...]] = []
        """For each step: time, position variance, and the estimated, counted and true pose."""
        self._inputs: list[tuple[Readings, Pose2 | None]] = []
        self._judgement: Judgement | None = None
        self._verdict_due = 0.0

    def add(self, step: LoopStep, true_pose: Pose2 | None) -> None:
        """Keep one step of this run's pipeline."""
        readings, belief = step.readings, step.belief
        self.run.record.add(step, true_pose)
        self.coverage_map.update(step)
        self._inputs.append((replace(readings, frame=None), true_pose))
        variance = belief.covariance[0, 0] + belief.covariance[1, 1]
        truth = true_pose or (np.nan,) * 3
        self.rows.append((readings.time, variance, *belief.pose, *readings.odometry.pose, *truth))

    def snapshot(self, belief: Belief) -> Snapshot:
        """The state after the latest step, whose belief this is."""
        if (particles := belief.particles) is not None:
            stride = max(1, len(particles) // _DRAWN_PARTICLES)
            belief = replace(belief, particles=particles[::stride].copy())
        landmarks = self.run.pipeline.landmarks()
        placement = self.coverage_map.map_in_field
        steps = len(self.rows)
        if self._judgement is None or steps >= self._verdict_due:
            self._judgement = judge(evidence_of(self.run.online_result(landmarks)))
            self._verdict_due = steps + _STEPS_BETWEEN_VERDICTS + _GROWTH_BETWEEN_VERDICTS * steps
        ground, seen = self.coverage_map, self._strips(self.coverage_map.seen)
        occupied = self._strips(ground.occupied) if isinstance(ground, OccupancyMap) else seen[:0]
        return Snapshot(steps, belief, landmarks, seen, occupied, placement, self._judgement)

    def replayed_with(self, estimator: str) -> "RunHistory":
        """The same run so far, as another estimator sees it."""
        other = RunHistory(self.run.restarted({"estimation.method": estimator}))
        for readings, true_pose in self._inputs:
            other.add(other.run.pipeline.process(readings), true_pose)
        return other

    def _strips(self, cells: Mask) -> Array:
        x_min, y_min, x_max, _ = self.coverage_map.bounds
        cell_m = (x_max - x_min) / cells.shape[1]
        rows, edges = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
        starts, widths = edges[::2], edges[1::2] - edges[::2]
        strips = np.column_stack([starts, rows[::2], widths, np.ones(len(starts))])
        return strips * cell_m + (x_min, y_min, 0, 0)
