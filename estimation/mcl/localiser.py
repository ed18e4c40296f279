"""A Rao-Blackwellised particle filter on a known map."""

import math

import numpy as np

from pitchlab.core import Landmark, Pose2, Readings
from pitchlab.core.arrays import Array, Indices
from pitchlab.core.streams import stream
from pitchlab.estimation.bias_report import describe_biases
from pitchlab.estimation.diagnostics import Diagnostics
from pitchlab.estimation.estimator import Belief, Estimate, EstimatorSetup
from pitchlab.estimation.front_end import PackedObservation
from pitchlab.estimation.mcl import matching, proposals
from pitchlab.estimation.mcl.known_map import Features, KnownMap
from pitchlab.estimation.mcl.particles import Particles, find_modes, resample
from pitchlab.estimation.mcl.proposals import PROPOSAL_SDS
from pitchlab.estimation.mcl.repeat_discount import RepeatDiscount
from pitchlab.estimation.models import odometry
from pitchlab.estimation.online_path import OnlinePath
from pitchlab.estimation.state_layout import ATTITUDE_BIAS, POSE, RANGE_BIAS, prior_gaussian

# Odometry is often worse than stated. Each particle assumes one of these multiples of its noise,
# and now and then another; the pictures select among them.
_NOISE_SCALES, _NOISE_SCALE_SHARES = (1.0, 3.0, 8.0), (0.6, 0.3, 0.1)
_NOISE_SCALE_CHANGE = 0.1
# The share of pictures whose tilt is this many times further off than usual.
_JOLT_SHARE, _JOLT = 0.1, 3.0
# Bumps and falls that odometry misses: chance per picture, deviation in metres and in radians.
_SLIPS, _SLIP_COPIES = np.array([(1e-3, 0.12, 0.12), (1e-4, 0.4, 0.5)]), 3
# Successive pictures repeat each other's mistakes, so each counts for less than a whole one.
_EVIDENCE = 0.6
# A new particle takes over the robot's learnt biases, with this share of their prior variance.
_RELEARN = 0.2
_OUTSIDE_SD_M, _OUTSIDE_COST = 0.3, 3.0
_MAX_MODES = 30
_TINY = 1e-200
# The robot is found once one place has this share of the weight...
_SURE = 0.8
# ...and explains this share of about the last `_MEMORY` things seen.
_AGREEING, _MEMORY = 0.35, 12
# Other places are tried when the best one explains less than this share of a picture.
_CONTENT = 0.65


class MonteCarloLocaliser:
    """Tracks from `setup.start` or finds the robot from nothing, and finds it again when moved.

    Beside the particles there is the weight of "anywhere else". It is whole at a start from
    nothing, ratios the chance of a kidnapping at each picture, and is what new particles draw on.
    """

    def __init__(self, setup: EstimatorSetup) -> None:
        self._settings = settings = setup.settings.mcl
        self._map = KnownMap(setup)
        self._motion = odometry.MotionModel(setup.settings.odometry)
        self._repeats = RepeatDiscount()
        self._rng = stream(setup.seed, "mcl")
        self._whole_prior = mean, covariance = prior_gaussian(setup.settings.calibration)
        size = ATTITUDE_BIAS[0].stop
        self._state, self._prior = mean[:size], covariance[:size, :size]
        self._covariance = self._prior
        self._odometry_pose = Pose2()
        self._agreement = 1.0
        self._lost = setup.start is None
        self._log_likelihood = 0.0
        self._path = OnlinePath()
        self._sightings, self._matched, self._half_turn_open = 0, 0.0, False
        self._unplaced: list[tuple[float, float]] = []
        count = settings.particles
        if setup.start is None:
            (x_min, y_min), (x_max, y_max) = self._map.bounds
            poses = self._rng.uniform((x_min, y_min, -np.pi), (x_max, y_max, np.pi), (count, 3))
            self._particles = self._new(poses, PROPOSAL_SDS, self._cell_share, self._prior)
            self._particles.mode_ids[:] = range(count)
            self._kidnap_weight = 1.0
        else:
            sds = np.array([settings.start_sd_m, settings.start_sd_m, settings.start_sd_rad])
            self._particles = self._new(
                np.tile(setup.start, (count, 1)), sds, 1 / count, self._prior
            )
            self._particles.mirror_probabilities[:] = self._particles.mode_ids[:] = 0
            self._kidnap_weight = settings.kidnap_chance

    def update(self, readings: Readings) -> Belief:
        """Move by the odometry, then weigh and correct by what was seen."""
        step = self._motion.step(readings.odometry)
        earlier, observation = self._map.front_end.take(readings, step, self._state)
        if earlier is not None:
            self._observe(earlier)
        self._odometry_pose, particles = readings.odometry.pose, self._particles
        changing = np.flatnonzero(self._rng.random(len(particles.weights)) < _NOISE_SCALE_CHANGE)
        particles.noise_scales[changing] = self._draw_noise_scales(len(changing))
        matching.predict_all(
            particles.means, particles.covariances, odometry.pack_step(step), particles.noise_scales
        )
        belief, times = self._observe(observation), self._path.times
        if belief.lost:
            goes_on = self._unplaced and self._unplaced[-1][1] == times[-1]
            start = self._unplaced.pop()[0] if goes_on else readings.time
            self._unplaced.append((start, readings.time))
        return self._path.add(readings.time, belief)

    def diagnostics(self) -> Diagnostics:
        """The estimator's health so far."""
        return Diagnostics(
            self._sightings,
            round(self._matched),
            unplaced=tuple(self._unplaced),
            half_turn_open=self._half_turn_open,
        )

    def landmarks(self) -> tuple[Landmark, ...]:
        """The known map."""
        return self._map.landmarks

    def finish(self) -> Estimate:
        """The online path, in the frame of the field or the saved map."""
        used = self._map.front_end.used
        mean, covariance = (part.copy() for part in self._whole_prior)
        size = len(self._state)
        mean[:size], covariance[:size, :size] = self._state, self._covariance
        calibration, calibration_sd = describe_biases(mean, covariance, used)
        return Estimate(
            self._path.trajectory(),
            self._path.covariances(),
            self.landmarks(),
            calibration,
            self._log_likelihood,
            calibration_sd,
            self.diagnostics(),
        )

    def _observe(self, observation: PackedObservation | None) -> Belief:
        """Weigh, correct and resample by an observation, if it shows anything."""
        self._extend_state()
        particles, count = self._particles, self._settings.particles
        picture = None if observation is None else self._map.features(observation)
        seen = picture is not None and picture.size > 0
        if picture is not None and seen:
            particles = self._correct(particles, picture, self._odometry_pose)
        modes = find_modes(particles, self._map.symmetric, min(_MAX_MODES, count // 3))
        belief = self._believe(particles, modes[0])
        self._particles = resample(particles, modes, count, self._rng) if seen else particles
        return belief

    def _extend_state(self) -> None:
        """Give the particles the biases of every sensor that has been used."""
        used = self._map.front_end.used
        cameras = (ATTITUDE_BIAS[camera].stop for camera in used.camera_heights_m)
        size = max([RANGE_BIAS.stop * used.ranges, *cameras])
        if size > len(self._state):
            mean, covariance = self._whole_prior
            self._state = np.append(self._state, mean[len(self._state) : size])
            self._prior = covariance[:size, :size]
            self._particles = self._particles.extended(mean[:size], self._prior)

    @property
    def _cell_share(self) -> float:
        """The share of all poses that one proposal stands for."""
        poses = 2 * math.pi * float(np.prod(np.diff(self._map.bounds, axis=0)))
        cell = (2 * math.pi) ** 1.5 * float(np.prod(PROPOSAL_SDS))
        return cell * (1 + self._map.symmetric) / poses

    def _draw_noise_scales(self, count: int) -> Array:
        return self._rng.choice(_NOISE_SCALES, count, p=_NOISE_SCALE_SHARES)

    def _new(self, poses: Array, sds: Array, weight: float, covariance: Array) -> Particles:
        count = len(poses)
        means, covariances = np.tile(self._state, (count, 1)), np.tile(covariance, (count, 1, 1))
        means[:, :3], covariances[:, :3, :3] = poses, np.diag(sds**2)
        mirrored = np.full(count, 0.5 * self._map.symmetric)
        # Each is a mode of its own, numbered after those that there may be already.
        mode_ids = self._settings.particles + np.arange(count)
        weights, noise_scales = np.full(count, weight), self._draw_noise_scales(count)
        return Particles(means, covariances, weights, noise_scales, mirrored, mode_ids)

    def _correct(self, particles: Particles, picture: Features, odometry_pose: Pose2) -> Particles:
        """The particles and any new ones, weighed by a picture."""
        self._kidnap_weight += self._settings.kidnap_chance
        particles = particles.joined(self._slipped(particles))
        ratios = self._match(particles, picture)
        if self._lost or _explained(ratios, particles.weights) < _CONTENT:
            fresh = self._proposed(picture, particles.means[particles.weights.argmax()])
            ratios = np.vstack([ratios, self._match(fresh, picture)])
            particles = particles.joined(fresh)
        weights = self._weigh(
            particles, np.log1p(ratios), self._repeats.weigh(picture, odometry_pose)
        )
        if count := len(picture.sightings):
            self._sightings += count
            self._matched += count * _explained(ratios[:, :count], weights)
        change = _explained(ratios, weights) - self._agreement
        self._agreement += change * (1 - math.exp(-picture.size / _MEMORY))
        return particles._replace(weights=weights)

    def _weigh(self, particles: Particles, log_ratios: Array, discounts: Array) -> Array:
        """All that is seen ranks the particles of one place; only what is new ranks the places."""
        whole, new = log_ratios.sum(axis=1), log_ratios @ discounts
        self._log_likelihood += float(np.logaddexp.reduce(whole + np.log(particles.weights)))
        if self._map.field:
            outside = self._map.distance_outside(particles.means[:, :2]) / _OUTSIDE_SD_M
            new -= np.minimum(outside**2 / 2, _OUTSIDE_COST)
        within, between = (
            particles.weights * np.exp(_EVIDENCE * (part - part.max())) + _TINY
            for part in (whole, new)
        )
        mode_ids = particles.mode_ids
        weights = within / np.bincount(mode_ids, within)[mode_ids]
        weights *= np.bincount(mode_ids, between)[mode_ids]
        self._kidnap_weight *= math.exp(-_EVIDENCE * new.max())
        total = weights.sum() + self._kidnap_weight
        self._kidnap_weight /= total
        return weights / total + _TINY

    def _slipped(self, particles: Particles) -> Particles:
        chance, sd_m, sd_rad = np.repeat(_SLIPS, _SLIP_COPIES, axis=0).T
        total = particles.weights.sum()
        copies = particles.take(
            self._rng.choice(len(particles.weights), len(chance), p=particles.weights / total)
        )
        for axis, sd in enumerate((sd_m, sd_m, sd_rad)):
            copies.covariances[:, axis, axis] += sd**2
        return copies._replace(weights=total * chance / _SLIP_COPIES)

    def _proposed(self, picture: Features, sensor: Array) -> Particles:
        weight = self._kidnap_weight * self._cell_share
        learnt = _RELEARN + (1 - _RELEARN) * min(self._kidnap_weight, 1.0)
        poses = proposals.propose(
            picture, self._map, sensor, 3 * self._settings.particles, self._rng
        )
        # A first match moves each to where the picture fits it, and shows which ones are the same.
        trial = self._new(poses, PROPOSAL_SDS, weight, learnt * self._prior)
        order = np.argsort(-np.log1p(self._match(trial, picture)).sum(axis=1), kind="stable")
        poses = trial.means[order, :3]
        poses = poses[proposals.distinct(poses, self._map.symmetric)][: self._settings.particles]
        return self._new(poses, PROPOSAL_SDS, weight, learnt * self._prior)

    def _match(self, particles: Particles, picture: Features) -> Array:
        means, covariances, rng = particles.means, particles.covariances, self._rng
        if (model := picture.model) is not None:
            jolts = np.where(rng.random(len(means)) < _JOLT_SHARE, _JOLT, 1)
            attitude = model.camera, model.bias_to_attitude, np.outer(jolts, model.jitter_sds)
            draws = rng.random(len(means))
            matching.begin_picture(means, covariances, *attitude, model.tilt_equations, draws)
        seen = picture.sightings, picture.odds, picture.line_ends
        draws = rng.random((len(means), picture.size))
        return matching.match_all(
            means, covariances, *seen, self._map.points, self._map.lines, draws
        )

    def _believe(self, particles: Particles, mode: Indices) -> Belief:
        weights = particles.weights[mode]
        mirrored = float(np.average(particles.mirror_probabilities[mode], weights=weights))
        if self._should_mirror(particles.means[mode[0]], mirrored):
            particles.mirror(mode)
            mirrored = 1 - mirrored
        self._state, self._covariance = particles.moments(mode)
        covariance = self._covariance
        unsure = weights.sum() < _SURE * (particles.weights.sum() + self._kidnap_weight)
        self._lost = bool(unsure or self._agreement < _AGREEING)
        if unsure:
            covariance = particles.moments(np.arange(len(particles.weights)))[1]
        covariance = covariance[POSE.span, POSE.span].copy()
        self._half_turn_open = mirrored > 1 - _SURE
        if self._half_turn_open:
            # The mean square of the error, if the robot is at the other end with this chance.
            jump = np.array((-2 * self._state[0], -2 * self._state[1], math.pi))
            spread = mirrored * np.outer(jump, jump)
            # Half a turn has no sign, so it is not correlated with the position.
            spread[2, :2] = spread[:2, 2] = 0.0
            covariance += spread
        return Belief(
            Pose2(*self._state[:3].tolist()),
            covariance,
            particles.sample_poses(self._rng),
            lost=self._lost or self._half_turn_open,
            anchored=True,
        )

    def _should_mirror(self, state: Array, mirrored: float) -> bool:
        """Report the likelier end; where both are as likely, the one nearer the last pose."""
        if abs(mirrored - 0.5) > 0.1:
            return mirrored > 0.5
        last = self._path.poses[-1] if self._path.poses else Pose2(-1.0, 0.0, 0.0)
        return state[0] * last.x + state[1] * last.y + 0.25 * math.cos(state[2] - last.theta) < 0


def _explained(ratios: Array, weights: Array) -> float:
    """The share of a picture's features that the particles take for true."""
    return float(weights @ (ratios / (1 + ratios)).mean(axis=1) / weights.sum())
