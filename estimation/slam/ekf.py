"""EKF-SLAM. Each reading goes through one cycle:

    predict     x = f(x, u)                 P = F P F' + G Q G'
    associate   the pairs of sightings and landmarks whose innovations are jointly likeliest
    update      S = H P H' + R              K = P H' S^-1
                x = x + K (z - h(x))        P = P - K S K'
    augment     a sighting that fits no landmark adds one, at g(x, z)

x is laid out in `state_layout`; f, h and g are in `models`; the algebra is in `kalman`; and the
sum x + dx is that of `invariant_reset`. docs/theory.md has the whole in equations.
Reference: Smith, Self and Cheeseman (1990); Thrun, Burgard and Fox (2005), chapter 10.
"""

import math

import numpy as np

from pitchlab.core import Landmark, Observation, Readings
from pitchlab.core.arrays import Array, Records
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.kinds import PERIODS
from pitchlab.estimation.models import camera_attitude, odometry, range_bearing
from pitchlab.estimation.models.packed import GROUND_RAY, RANGE_BEARING, SIGHTING, PackedSighting
from pitchlab.estimation.models.packing import SightingPacker
from pitchlab.estimation.online_path import OnlinePath
from pitchlab.estimation.settings import EstimationSettings
from pitchlab.estimation.slam.adaptive_noise import NoiseAdaptation, inflate_sightings
from pitchlab.estimation.slam.filter_step import NO_KEY, FilterStep
from pitchlab.estimation.slam.jcbb import UNMATCHED, Matches, associate
from pitchlab.estimation.slam.landmark_manager import LandmarkManager
from pitchlab.estimation.slam.recovery import SlipRecovery
from pitchlab.estimation.slam.state import SlamState
from pitchlab.estimation.state_layout import ATTITUDE_ERROR, CAMERA_BIAS, ODOMETRY_BIAS, RANGE_BIAS


class SlamFilter:
    """The filter that both SLAM methods run."""

    def __init__(self, settings: EstimationSettings) -> None:
        self.settings = settings
        self.state = SlamState(settings)
        self.noise = NoiseAdaptation()
        self.log_likelihood = 0.0
        self._motion = odometry.MotionModel(settings.odometry)
        self._packer = SightingPacker(settings.sightings)
        self.map = LandmarkManager(self.state, settings.mapping, self._packer.id_of)
        self._recovery = SlipRecovery(self.state, self.map)
        self._models_used: set[int] = set()

    def process(self, readings: Readings) -> FilterStep:
        """Run the cycle on one reading."""
        step = FilterStep(readings.time, self._motion.step(readings.odometry))
        self._predict(step.motion)
        if (observation := readings.observation) is not None:
            seen = self._packer.pack(observation)
            self._begin_observation(observation, seen, step)
            if seen:
                sightings = self._inflated(step.sightings)
                matches = self._associate(sightings, step)
                self._update(seen, sightings, matches)
                step.keys = self._augment(seen, sightings, matches.slots)
            step.attitude_error = tuple(self.state.mean[ATTITUDE_ERROR.span].tolist())
            step.loop_correction = self.map.maintain(observation.view, seen)
        step.pose, step.noise_factors = self.state.pose, self.noise.factors
        return step

    def belief(self) -> Belief:
        """The robot's pose now."""
        return Belief(self.state.pose, self.state.pose_covariance.copy(), lost=self.map.lost)

    def calibration(self, mean: Array) -> dict[str, float]:
        """The biases in a state's `mean` by name, for the sensors that were used."""
        factors = self.noise.factors
        named = odometry.BIASES.describe(mean[ODOMETRY_BIAS.span])
        named["odometry_noise_factor"] = factors.odometry
        named["sighting_noise_factor"] = factors.sightings
        if RANGE_BEARING in self._models_used:
            named |= range_bearing.BIASES.describe(mean[RANGE_BIAS.span])
        if GROUND_RAY in self._models_used:
            named |= camera_attitude.describe(mean[CAMERA_BIAS.span])
            named["tilt_noise_factor"] = factors.jitter
        return named

    def _predict(self, motion: odometry.Step) -> None:
        """Move the pose by the odometry, and add the process noise."""
        self.state.predict(motion, self.noise.factors.odometry)
        self.noise.note_step(motion)

    def _begin_observation(
        self, observation: Observation, seen: list[PackedSighting], step: FilterStep
    ) -> None:
        """Predict the error of the camera's attitude, which a picture's sightings share."""
        models, view = {sighting.model for sighting in seen}, observation.view
        self._models_used |= models
        step.sightings = np.array(seen, SIGHTING)
        step.number = self.map.now = self.map.now + 1
        if view is not None and (GROUND_RAY in models or view.tilt is not None):
            step.view = view
            fit = self.state.begin_picture(view, self.noise.factors.jitter)
            self.log_likelihood += fit.log_likelihood - self.noise.learn_from_tilt(fit)

    def _inflated(self, sightings: Records) -> Records:
        factor = self.noise.factors.sightings
        return inflate_sightings(sightings, factor) if factor > 1 else sightings

    def _associate(self, sightings: Records, step: FilterStep) -> Matches:
        """Find each sighting's landmark, and learn from the innovations how large the noise is."""
        matches = associate(self.state, sightings, self.map.traits())
        matches = self._recovery.reconsider(sightings, matches, step)
        self.log_likelihood += matches.log_likelihood
        self.log_likelihood -= self.noise.learn_from_sightings(self.state, sightings, matches.slots)
        return matches

    def _update(self, seen: list[PackedSighting], sightings: Records, matches: Matches) -> None:
        """The Kalman update with every matched sighting, all linearised at the predicted mean."""
        for i, (sighting, slot) in enumerate(zip(seen, matches.slots, strict=True)):
            if slot < 0:
                continue
            track = self.map.tracks[slot]
            self.state.update_with_sighting(sightings[i], slot, matches.chi2[i])
            track.hit(self.map.now, sighting, matches.log_ratios[i])
            if track.direction_support and sighting.kind == track.kind:
                direction, sd = sighting.direction, sighting.direction_sd
                if not math.isnan(sd):
                    agreed = self.state.update_with_direction(
                        slot, direction, sd, PERIODS[track.kind]
                    )
                    track.vote_on_direction(agreed)
        if max(matches.slots) >= 0:
            self.state.apply_correction()

    def _augment(
        self, seen: list[PackedSighting], sightings: Records, matched: list[int]
    ) -> list[int]:
        """Start a candidate for each unmatched sighting. Returns every sighting's landmark key."""
        tracks, slots = self.map.tracks, list(matched)
        for i, sighting in enumerate(seen):
            if slots[i] == UNMATCHED:
                slots[i] = self.map.start(sightings[i])
            if slots[i] >= 0 and sighting.direction_sd > 0:
                track = tracks[slots[i]]
                if not track.direction_support and sighting.kind == track.kind:
                    self.state.set_direction(slots[i], sighting.direction, sighting.direction_sd)
                    track.direction_support = 1
        keys = [tracks[slot].key if slot >= 0 else NO_KEY for slot in slots]
        for slot in slots:
            if slot >= 0:
                tracks[slot].companions.update(keys)
        return keys


class EkfSlam:
    """The estimator `ekf`: an invariant extended Kalman filter over pose, biases and map."""

    def __init__(self, setup: EstimatorSetup) -> None:
        self._filter = SlamFilter(setup.settings)
        self._path = OnlinePath()

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then correct with the observation."""
        self._filter.process(readings)
        return self._path.add(readings.time, self._filter.belief())

    def landmarks(self) -> tuple[Landmark, ...]:
        """The confirmed landmarks so far."""
        return self._filter.map.landmarks()

    def finish(self) -> Estimate:
        """The path as it was believed at each moment, and the map as it is now."""
        return Estimate(
            self._path.trajectory(),
            self._path.covariances(),
            self.landmarks(),
            self._filter.calibration(self._filter.state.mean),
            self._filter.log_likelihood,
        )
