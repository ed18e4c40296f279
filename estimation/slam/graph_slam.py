"""GraphSLAM: a window of recent readings while the run lasts, and the whole graph at its end."""

from pitchlab.core import Pose2, Readings
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.models.odometry import AT_REST
from pitchlab.estimation.slam.ekf import FilteringEstimator, SlamFilter
from pitchlab.estimation.slam.factor_graph import Prior, SlamFactorGraph
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.slam.loop_closure import LoopCorrection
from pitchlab.estimation.slam.smoother import Smoother

# The window is solved after each stride of readings. When it is full, it becomes the next prior.
_STRIDE, _WINDOW = 40, 120
_WINDOW_ITERATIONS, _WINDOW_TOLERANCE = 6, 1e-3
# The window's prior is dense, at a cost cubic in the map. Beyond this the filter runs alone.
_MAX_WINDOW_LANDMARKS = 60
_MIN_SD = 0.02


class GraphSlam(FilteringEstimator):
    """Nonlinear least squares over every pose, attitude error, landmark and bias.

    Between two solves of the window, the filter carries the solution forward and associates the
    sightings. So a step's cost depends on the map's size, and not on the run's length.
    """

    def __init__(self, setup: EstimatorSetup) -> None:
        self._start(setup)

    def _start(self, setup: EstimatorSetup) -> None:
        self._filter = SlamFilter(setup)
        self._first_prior = Prior.of(self._filter)
        # The first step stands for the start, before any reading.
        self._steps = [FilterStep(0.0, AT_REST)]
        self._carried_at: list[int] = []
        self._window_start = self._observations = 0
        self._prior: Prior | None = self._first_prior

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then correct with the observation."""
        self._process(readings)
        if again := self._filter.better_start(readings):
            self._start(again[0])
            for each in again[1]:
                self._process(each)
        return self._filter.belief()

    def _process(self, readings: Readings) -> None:
        self._steps.append(self._filter.process(readings))
        # An observation that waited for this reading belongs to the step before.
        for done in self._steps[-2:]:
            if done.number > self._observations:
                self._observations = done.number
                if done.loop_correction is not None:
                    self._apply_loop_closure(done.loop_correction)
                if done.rescaled:
                    self._prior = None
        if (len(self._steps) - 1) % _STRIDE == 0 and self._filter.settings.mapping.window:
            self._smooth_window()

    def finish(self) -> Estimate:
        """The whole graph's solution."""
        return Smoother(self._filter, self._first_prior, self._steps, self._carried_at).estimate()

    def diagnostics(self) -> Diagnostics:
        """The estimator's health so far."""
        return self._filter.diagnostics(hindsight=True)

    def _apply_loop_closure(self, correction: LoopCorrection) -> None:
        """Follow the filter in moving everything since a slip."""
        for index in reversed(range(len(self._steps))):
            step = self._steps[index]
            step.pose = (
                correction.motion @ step.pose if step.number < correction.until else step.pose
            )
            if step.number == correction.since:
                tracks = self._filter.map.tracks
                if correction.is_large and (correction.was_lost or tracks[0].on_ground):
                    self._carried_at.append(index)
                else:
                    distance, angle = (
                        correction.distance_m + _MIN_SD,
                        correction.angle_rad + _MIN_SD,
                    )
                    step.slip_sds = (distance, distance, angle)
                break
        self._steps[-1].pose = self._filter.state.pose
        self._prior = None

    def _smooth_window(self) -> None:
        slam = self._filter
        window = [] if self._prior is None else self._steps[self._window_start :]
        if slam.state.count > _MAX_WINDOW_LANDMARKS or slam.map.lost:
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
