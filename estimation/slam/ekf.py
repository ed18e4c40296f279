"""EKF-SLAM. Each reading goes through one cycle:

    predict     x = f(x, u)                 P = F P F' + G Q G'
    associate   the pairs of sightings and landmarks whose innovations are jointly likeliest
    update      S = H P H' + R              K = P H' S^-1
                x = x + K (z - h(x))        P = P - K S K'
    augment     a sighting that fits no landmark adds one, at g(x, z)

The lines between mapped junctions, and the size of a known field, give further updates.

x is laid out in `state_layout`; f, h and g are in `models`; the algebra is in `kalman`; and the
sum x + dx is that of `invariant_reset`. docs/theory.md has the whole in equations.
Reference: Smith, Self and Cheeseman (1990); Thrun, Burgard and Fox (2005), chapter 10.
"""

import math
from collections.abc import Sequence

import numpy as np

from pitchlab.core import Landmark, Readings
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.bias_report import describe_biases
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.front_end import FrontEnd, PackedObservation
from pitchlab.estimation.models.odometry import MotionModel
from pitchlab.estimation.models.packed import PackedSighting
from pitchlab.estimation.online_path import OnlinePath
from pitchlab.estimation.slam.adaptive_noise import NoiseAdaptation, inflate_sightings
from pitchlab.estimation.slam.field_lines import NO_LINE
from pitchlab.estimation.slam.filter_step import NO_KEY, FilterStep
from pitchlab.estimation.slam.forecast import MapForecast
from pitchlab.estimation.slam.health import Health
from pitchlab.estimation.slam.jcbb import UNMATCHED, Matches, associate
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.recovery import SlipRecovery
from pitchlab.estimation.slam.scale_updater import ScaleUpdater
from pitchlab.estimation.slam.stamp_search import StampSearch
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.slam.tracks import Track
from pitchlab.estimation.state_layout import ATTITUDE_ERROR

LOST_SDS = (1.5, 1.5, 1.5)
"""How far a lost robot may be from where odometry puts it, in x, y and heading."""


class SlamFilter:
    """The filter that both SLAM methods run."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self.settings = settings = setup.settings
        self.state = SlamState(settings)
        self.noise = NoiseAdaptation()
        self.log_likelihood = 0.0
        self.front_end = FrontEnd(
            settings.sightings, settings.mapping.use_lines, settings.calibration.stamp_sd_s
        )
        self.map = LandmarkManager(self.state, settings.mapping, self.front_end.packer.id_of)
        self.scale = ScaleUpdater(self.state, self.map, setup.field, settings.mapping)
        self._motion = MotionModel(settings.odometry)
        self._recovery = SlipRecovery(self.state, self.map)
        self._last_step: FilterStep | None = None
        self._health = Health(setup.field)
        self._stamps = StampSearch(setup, _log_likelihood)

    def process(self, readings: Readings) -> FilterStep:
        """Run the cycle on one reading."""
        step = FilterStep(readings.time, self._motion.step(readings.odometry))
        self._recovery.check_step(step)
        earlier, observation = self.front_end.take(readings, step.motion, self.state.mean)
        if earlier is not None and self._last_step is not None:
            self._correct(earlier, self._last_step)
        self._predict(step)
        if observation is not None:
            self._correct(observation, step)
        self._last_step = step
        return step

    def better_start(self, readings: Readings) -> tuple[EstimatorSetup, list[Readings]] | None:
        """After `process`: a setup that would have fitted clearly better, with every reading."""
        return self._stamps.better_start(readings, self.front_end.quick_turns, self.log_likelihood)

    def belief(self) -> Belief:
        """The robot's pose now."""
        covariance = self.state.pose_covariance.copy()
        unknown = np.square(LOST_SDS) if self.map.lost else self._recovery.skid_variances
        if any(unknown):
            covariance += np.diag(unknown)
        return Belief(self.state.pose, covariance, lost=self.map.lost)

    def diagnostics(self, hindsight: bool = False) -> Diagnostics:
        """The health of the online path, or of one that is mended with `hindsight`."""
        return self._health.diagnostics(self.map, self._recovery.slips, hindsight)

    def calibration(
        self, mean: Array, covariance: Array
    ) -> tuple[dict[str, float], dict[str, float]]:
        """The biases of a state by name, with the noise factors; and the biases' deviations."""
        factors, used = self.noise.factors, self.front_end.used
        values, sds = describe_biases(mean, covariance, used)
        values["odometry_noise_factor"] = factors.odometry
        values["sighting_noise_factor"] = factors.sightings
        if used.camera_heights_m:
            values["tilt_noise_factor"] = factors.tilt
            values["yaw_noise_factor"] = factors.yaw
        return values, sds

    def _predict(self, step: FilterStep) -> None:
        """Move the pose by the odometry, and add the process noise."""
        self.state.predict(step.motion, self.noise.factors.odometry)
        self.noise.note_step(step.motion)
        step.pose, step.noise_factors = self.state.pose, self.noise.factors

    def _correct(self, observation: PackedObservation, step: FilterStep) -> None:
        """Associate, update and augment with one observation."""
        step.observation = observation
        step.number = self.map.now = self.map.now + 1
        self._health.times.append(step.time)
        if observation.picture is not None:
            # A picture's sightings and lines share one error of the camera's attitude.
            fit = self.state.begin_picture(observation.picture, self.noise.factors.attitude)
            self.log_likelihood += fit.log_likelihood - self.noise.learn_from_tilt(fit)
        hits: list[tuple[Track | None, float]] = []
        if seen := observation.seen:
            sightings = self._inflated(observation.sightings)
            matches = self._associate(observation, sightings)
            hits = self._update(seen, sightings, matches)
            self._recovery.note_update(step.time)
            self._health.count(hits, matches.chi2)
        line_log_ratio = 0.0
        if len(observation.line_ends):
            step.line_keys, line_log_ratio = self._update_with_lines(observation.line_ends)
        if seen:
            step.keys = self._augment(seen, sightings, matches.slots)
        step.attitude_error = tuple(self.state.mean[ATTITUDE_ERROR.span].tolist())
        step.loop_correction = self.map.maintain(observation, hits, line_log_ratio)
        step.rescaled = self.scale.update()
        step.pose, step.noise_factors = self.state.pose, self.noise.factors

    def _inflated(self, sightings: Records) -> Records:
        return inflate_sightings(sightings, self.noise.factors.sightings)

    def _associate(self, observation: PackedObservation, sightings: Records) -> Matches:
        """Find each sighting's landmark, and learn from the innovations how large the noise is."""
        matches = associate(self.state, sightings, self.map.traits())
        matches = self._recovery.reconsider(observation.seen, sightings, matches)
        self.log_likelihood += matches.log_likelihood
        self.log_likelihood -= self.noise.learn_from_sightings(
            self.state, sightings, matches.slots, observation.picture
        )
        return matches

    def _update(
        self, seen: list[PackedSighting], sightings: Records, matches: Matches
    ) -> list[tuple[Track | None, float]]:
        """The Kalman update with every matched sighting, all linearised at the predicted mean.

        Returns each sighting's track, if it has one, and log likelihood ratio.
        """
        for i, (sighting, slot) in enumerate(zip(seen, matches.slots, strict=True)):
            if slot < 0:
                continue
            track = self.map.tracks[slot]
            oriented = track.direction_support > 0 and sighting.kind == track.kind
            oriented &= not math.isnan(sighting.direction)
            agreed = self.state.update_with_sighting(sightings[i], slot, matches.chi2[i], oriented)
            if oriented:
                track.vote_on_direction(agreed)
            track.hit(self.map.now, sighting, matches.log_ratios[i])
        if max(matches.slots) >= 0:
            self.state.apply_correction()
        tracks = [self.map.tracks[slot] if slot >= 0 else None for slot in matches.slots]
        return list(zip(tracks, matches.log_ratios, strict=True))

    def _update_with_lines(self, line_ends: Records) -> tuple[list[tuple[int, int]], float]:
        """Match and update with each line. Returns their junctions' keys, and the log ratio."""
        none = (NO_KEY, NO_KEY)
        if self.map.lost:
            return [none] * len(line_ends), 0.0
        lines, junctions = self.map.lines()
        matched, log_ratio = self.state.match_lines(self._inflated(line_ends), junctions, True)
        chosen = matched.tolist()
        if max(chosen) != NO_LINE:
            self.state.apply_correction()
        keys = [none if j == NO_LINE else (lines[j][0].key, lines[j][1].key) for j in chosen]
        return keys, log_ratio

    def _augment(
        self, seen: list[PackedSighting], sightings: Records, matched: list[int]
    ) -> list[int]:
        """Start a candidate for each unmatched sighting. Returns every sighting's landmark key."""
        tracks, slots = self.map.tracks, list(matched)
        for i, sighting in enumerate(seen):
            if slots[i] == UNMATCHED:
                slots[i] = self.map.start(sighting, sightings[i])
            if slots[i] >= 0 and sighting.direction_sd > 0:
                track = tracks[slots[i]]
                if not track.direction_support and sighting.kind == track.kind:
                    self.state.set_direction(sightings[i], slots[i])
                    track.direction_support = 1
        keys = [tracks[slot].key if slot >= 0 else NO_KEY for slot in slots]
        for slot in slots:
            if slot >= 0:
                tracks[slot].companions.update(keys)
        return keys


def _filtered(setup: EstimatorSetup, readings: Sequence[Readings]) -> SlamFilter:
    slam = SlamFilter(setup)
    for each in readings:
        slam.process(each)
    return slam


def _log_likelihood(setup: EstimatorSetup, readings: Sequence[Readings]) -> float:
    return _filtered(setup, readings).log_likelihood


class FilteringEstimator:
    """What `ekf` and `graph` both take from their filter."""

    _filter: SlamFilter

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks so far."""
        return self._filter.map.landmarks()

    def landmark_table(self) -> Array:
        """(N, 5): each landmark's x and y in metres, and the xx, xy and yy of its covariance."""
        return self._filter.map.table()

    def forecast(self) -> MapForecast:
        """What going back to each landmark would now do for the map."""
        slam = self._filter
        return MapForecast(
            slam.state, slam.map, slam.settings.odometry, slam.noise.factors.odometry
        )


class EkfSlam(FilteringEstimator):
    """The estimator `ekf`: an invariant extended Kalman filter over pose, biases and map."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self._filter = SlamFilter(setup)
        self._path = OnlinePath()

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then correct with the observation."""
        self._filter.process(readings)
        if again := self._filter.better_start(readings):
            self._filter = _filtered(*again)
        return self._path.add(readings.time, self._filter.belief())

    def diagnostics(self) -> Diagnostics:
        """The estimator's health so far."""
        return self._filter.diagnostics()

    def finish(self) -> Estimate:
        """The path as it was believed at each moment, and the map as it is now."""
        state = self._filter.state
        calibration, calibration_sd = self._filter.calibration(state.mean, state.covariance)
        return Estimate(
            self._path.trajectory(),
            self._path.covariances(),
            self.landmarks(),
            calibration,
            self._filter.log_likelihood,
            calibration_sd,
            self.diagnostics(),
        )
