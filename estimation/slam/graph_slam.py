"""GraphSLAM: a window of recent readings while the run lasts, and the whole graph at its end."""

import numpy as np

from pitchlab.core import Landmark, Pose2, Readings, Trajectory
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.models.odometry import Step
from pitchlab.estimation.slam.adaptive_noise import NoiseFactors, inflate_sightings
from pitchlab.estimation.slam.ekf import SlamFilter
from pitchlab.estimation.slam.factor_graph import Associations, Prior, SlamFactorGraph
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.jcbb import associate
from pitchlab.estimation.slam.landmark_manager import LoopCorrection
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.state_layout import POSE, ROBOT_SIZE

# The window is solved after each stride of readings. When it is full, it becomes the next prior.
_STRIDE, _WINDOW = 40, 120
_WINDOW_ITERATIONS, _WINDOW_TOLERANCE = 6, 1e-3
# The window's prior is dense, at a cost cubic in the map. Beyond this the filter runs alone.
_MAX_WINDOW_LANDMARKS = 60
# How far a smoothed pose and a landmark may be off when sightings are associated again.
_POSE_SDS, _LANDMARK_SDS = (0.03, 0.03, 0.02), (0.02, 0.02, 0.05)


class GraphSlam:
    """Nonlinear least squares over every pose, attitude error, landmark and bias.

    Between two solves of the window, the filter carries the solution forward and associates the
    sightings. So a step's cost depends on the map's size, and not on the run's length.
    """

    def __init__(self, setup: EstimatorSetup) -> None:
        self._filter = SlamFilter(setup)
        self._first_prior = Prior.of(self._filter)
        # The first step stands for the start, before any reading.
        self._steps = [FilterStep(0.0, Step._make([0.0] * len(Step._fields)))]
        self._window_start = self._observations = 0
        self._prior: Prior | None = self._first_prior

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then correct with the observation."""
        step = self._filter.process(readings)
        self._steps.append(step)
        # An observation that waited for this reading belongs to the step before.
        for done in self._steps[-2:]:
            if done.number > self._observations:
                self._observations = done.number
                if done.loop_correction is not None:
                    self._apply_loop_closure(done.loop_correction)
                if done.rescaled:
                    self._prior = None
        if (len(self._steps) - 1) % _STRIDE == 0:
            self._smooth_window()
        return self._filter.belief()

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks so far."""
        return self._filter.map.landmarks()

    def finish(self) -> Estimate:
        """Solve the whole graph, associate every sighting again with hindsight, and solve again."""
        slam, steps = self._filter, self._steps
        scale = slam.scale.measure() if slam.scale.settled else None
        first = SlamFactorGraph(slam, self._first_prior, steps, scale=scale)
        first.graph.solve(tolerance=1e-4, min_pivot=0.0)
        associations = self._associate_again(first)
        problem = SlamFactorGraph(
            slam, self._first_prior, steps, associations, first.graph.values, scale
        )
        problem.graph.solve(min_pivot=0.0)
        values, marginals = problem.graph.values, problem.graph.marginals(min_pivot=0.0)
        slots = associations.sightings
        hits = np.bincount(slots[slots >= 0], minlength=slam.state.count).tolist()
        landmarks = tuple(
            slam.map.landmark(
                slot, values["landmark"][slot], marginals["landmark"][slot, :2, :2], hits[slot]
            )
            for slot in slam.map.mapped_slots()
            if hits[slot] >= slam.settings.mapping.confirm_sightings
        )
        calibration, calibration_sd = slam.calibration(
            problem.mean(), problem.bias_covariance(marginals)
        )
        return Estimate(
            Trajectory(np.array([step.time for step in steps[1:]]), values["pose"][1:].copy()),
            marginals["pose"][1:],
            landmarks,
            calibration,
            slam.log_likelihood,
            calibration_sd,
        )

    def _apply_loop_closure(self, correction: LoopCorrection) -> None:
        """Follow the filter in moving everything since a slip."""
        for step in reversed(self._steps):
            step.pose = correction.motion @ step.pose
            if step.number == correction.since:
                step.slip_sds = (correction.sd_m, correction.sd_m, correction.sd_rad)
                break
        self._steps[-1].pose = self._filter.state.pose
        self._prior = None

    def _smooth_window(self) -> None:
        slam = self._filter
        window = [] if self._prior is None else self._steps[self._window_start :]
        if slam.state.count > _MAX_WINDOW_LANDMARKS:
            self._prior = None
            return
        if self._prior is not None and any(step.keys for step in window[-_STRIDE:]):
            problem = SlamFactorGraph(slam, self._prior, window)
            if problem.graph.solve(_WINDOW_ITERATIONS, _WINDOW_TOLERANCE, min_pivot=0.0).converged:
                # The graph's own covariance would be too sure of how the map is turned: its prior
                # was linearised at other values than its factors.
                slam.state.move_to(problem.mean())
                for step, pose in zip(window, problem.graph.values["pose"].tolist(), strict=True):
                    step.pose = Pose2(*pose)
        if self._prior is None or len(window) > _WINDOW:
            self._window_start, self._prior = len(self._steps) - 1, Prior.of(slam)

    def _associate_again(self, problem: SlamFactorGraph) -> Associations:
        """Associate at the smoothed poses, which wins back each landmark's first sightings."""
        slam = self._filter
        state = SlamState(slam.settings, slam.state.count)
        mean = problem.mean()
        sds = np.concatenate([np.zeros(ROBOT_SIZE), np.tile(_LANDMARK_SDS, state.count)])
        sds[POSE.span] = _POSE_SDS
        covariance = np.diag(sds**2)
        traits = slam.map.traits()
        # With `NO_LINE` as an index, the last row stands for no line.
        junctions = slam.map.lines()[1]
        junctions_or_none = np.vstack([junctions, (-1, -1)])
        slots, lines = [], [junctions[:0]]
        for step, pose in zip(self._steps, problem.graph.values["pose"], strict=True):
            seen = step.observation
            if seen is None or not (len(seen.sightings) or len(seen.line_ends)):
                continue
            mean[POSE.span] = pose
            state.restart(mean, covariance)
            noise = NoiseFactors._make(map(max, step.noise_factors, slam.noise.factors))
            if seen.picture is not None:
                state.begin_picture(seen.picture, noise.attitude)
            if len(seen.sightings):
                slots += associate(
                    state, inflate_sightings(seen.sightings, noise.sightings), traits
                ).slots
            if len(seen.line_ends):
                line_ends = inflate_sightings(seen.line_ends, noise.sightings)
                lines.append(junctions_or_none[state.match_lines(line_ends, junctions, False)[0]])
        return Associations(np.array(slots, dtype=np.int64), np.concatenate(lines))
