"""The whole run as one graph, in which odometry can be wrong too.

Skids are found by graduated non-convexity (Yang, Antonante, Tzoumas and Carlone, 2020). Every link
starts loose. In each round a link's variance becomes its own plus the square of its residual,
averaged with its neighbours' since a skid lasts. A link that sightings bear out so tightens again,
and one that they contradict stays loose, as under a Cauchy loss.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d

from pitchlab.core import Trajectory
from pitchlab.core.arrays import Array
from pitchlab.estimation.estimator import Estimate
from pitchlab.estimation.models.packed import NO_LABEL
from pitchlab.estimation.slam.breaks import DEAD_RECKONED_SDS, Break
from pitchlab.estimation.slam.ekf import LOST_SDS, SlamFilter
from pitchlab.estimation.slam.factor_graph import Associations, Prior, SlamFactorGraph
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.hindsight import POSE_SDS, Hindsight
from pitchlab.estimation.slam.skid import skid_sds

_ROUNDS, _ROUND_ITERATIONS, _ROUGH_TOLERANCE = 6, 8, 1e-3
# At first every link may have this share of a skid.
_FIRST_SKID_SHARE = 0.2
_NEIGHBOURS = (0.25, 0.5, 0.25)
# A squared residual up to this many times a link's own variance is no sign of a skid.
_ORDINARY = 4.0
# A pose is unplaced if its deviation is this large.
_UNPLACED_M = 0.3


class Smoother:
    """Solves the graph, associates again with hindsight, and solves once more."""

    def __init__(
        self, slam: SlamFilter, prior: Prior, steps: Sequence[FilterStep], carried_at: Sequence[int]
    ) -> None:
        """`carried_at` are the steps before which the filter found the robot to have been moved."""
        self._slam, self._prior, self._steps = slam, prior, steps
        self._scale = slam.scale.measure() if slam.scale.settled else None
        self._breaks = Break.all_around(carried_at, steps)
        never_found = slam.map.never_found
        self._open_links = [i for i, step in enumerate(steps) if step.number in never_found]
        self._slip_sds = np.array([step.slip_sds for step in steps])

    def estimate(self) -> Estimate:
        """The path, map and biases of least cost."""
        problem = self._graph(self._trusted_associations())
        problem.graph.solve(tolerance=1e-4, min_pivot=0.0)
        sds = np.tile(POSE_SDS, (len(self._steps), 1))
        if self._breaks:
            rough = sds.copy()
            hindsight = Hindsight(self._slam, problem.mean())
            for each in self._breaks:
                each.locate(self._steps, problem.graph.values["pose"], hindsight)
                rough[each.window] = DEAD_RECKONED_SDS
            problem = self._associated_again(problem, rough)
            problem.graph.solve(tolerance=1e-4, min_pivot=0.0)
        # Without ids, loose links would let wrong associations fit.
        named = any(track.label != NO_LABEL for track in self._slam.map.tracks)
        if named and (self._slip_sds.any() or self._slam.map.loop_corrections):
            self._find_skids(problem)
            sds += self._slip_sds
        problem = self._associated_again(problem, sds)
        problem.graph.solve(min_pivot=0.0)
        return self._result(problem)

    def _graph(
        self, associations: Associations, start: dict[str, Array] | None = None
    ) -> SlamFactorGraph:
        problem = SlamFactorGraph(
            self._slam, self._prior, self._steps, associations, start, self._scale
        )
        problem.loosen_odometry(self._with_breaks(self._slip_sds))
        return problem

    def _with_breaks(self, slip_sds: Array) -> Array:
        sds = slip_sds.copy()
        sds[self._broken_links()] = LOST_SDS
        return sds[1:]

    def _broken_links(self) -> list[int]:
        return [each.link for each in self._breaks] + self._open_links

    def _trusted_associations(self) -> Associations:
        """The filter's, but none near a break, where it may have been lost without knowing."""
        steps = list(self._steps)
        for i in (i for each in self._breaks for i in each.window):
            steps[i] = steps[i].unassociated()
        return Associations.of(steps[1:], self._slam)

    def _associated_again(self, problem: SlamFactorGraph, sds: Array) -> SlamFactorGraph:
        values = problem.graph.values
        hindsight = Hindsight(self._slam, problem.mean())
        return self._graph(hindsight.associate(self._steps, values["pose"], sds), values)

    def _find_skids(self, problem: SlamFactorGraph) -> None:
        motions = (step.motion for step in self._steps)
        whole = np.array([skid_sds(math.hypot(m.forward, m.left), abs(m.turn)) for m in motions])
        sds = np.maximum(self._slip_sds, _FIRST_SKID_SHARE * whole)
        for _ in range(_ROUNDS):
            problem.loosen_odometry(self._with_breaks(sds))
            problem.graph.solve(_ROUND_ITERATIONS, _ROUGH_TOLERANCE, min_pivot=0.0)
            errors, own_sds = (np.vstack([np.zeros(3), part]) for part in problem.odometry_errors())
            errors[self._broken_links()] = 0.0
            excess = convolve1d(errors**2, _NEIGHBOURS, axis=0) - _ORDINARY * own_sds**2
            sds = np.sqrt(2 * np.maximum(excess, 0.0))
        self._slip_sds = sds

    def _result(self, problem: SlamFactorGraph) -> Estimate:
        slam, values = self._slam, problem.graph.values
        marginals = problem.graph.marginals(min_pivot=0.0)
        slots = problem.associations.sightings
        hits = np.bincount(slots[slots >= 0], minlength=slam.state.count).tolist()
        places, covariances = values["landmark"], marginals["landmark"][:, :2, :2]
        landmarks = tuple(
            slam.map.landmark(slot, places[slot], covariances[slot], hits[slot])
            for slot in slam.map.mapped_slots()
            if hits[slot] >= slam.settings.mapping.confirm_sightings
        )
        poses, covariances = values["pose"].copy(), marginals["pose"]
        doubtful = [i for each in self._breaks for i in each.blend(self._steps, poses, covariances)]
        times = np.array([step.time for step in self._steps])
        unplaced = [
            (float(times[i]), float(times[i]))
            for i in doubtful
            if covariances[i, 0, 0] + covariances[i, 1, 1] > _UNPLACED_M**2
        ]
        diagnostics = slam.diagnostics(hindsight=True)
        located = {times[each.guess]: float(times[each.link]) for each in self._breaks}
        slips = (
            slip._replace(time_s=located.get(slip.time_s, slip.time_s))
            for slip in diagnostics.slips
        )
        calibration, calibration_sd = slam.calibration(
            problem.mean(), problem.bias_covariance(marginals)
        )
        return Estimate(
            Trajectory(times[1:], poses[1:]),
            covariances[1:],
            landmarks,
            calibration,
            slam.log_likelihood,
            calibration_sd,
            replace(
                diagnostics,
                slips=tuple(sorted(slips)),
                unplaced=tuple(sorted([*unplaced, *diagnostics.unplaced])),
            ),
        )
