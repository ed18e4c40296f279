"""A stretch of the run as a factor graph: a prior, and every reading since."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.front_end import PictureModel
from pitchlab.estimation.graph import Factors, Graph, Loss, Variables, priors
from pitchlab.estimation.graph.model import Link
from pitchlab.estimation.models import camera_attitude, range_bearing
from pitchlab.estimation.models.camera_attitude import ERROR_SIZE
from pitchlab.estimation.models.odometry import STEP
from pitchlab.estimation.models.packed import GROUND_RAY, SIGHTING
from pitchlab.estimation.records import join_records
from pitchlab.estimation.slam import factors
from pitchlab.estimation.slam.adaptive_noise import NoiseFactors, inflate_sightings
from pitchlab.estimation.slam.ekf import SlamFilter
from pitchlab.estimation.slam.field_scale import FieldScale
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.state_layout import (
    ATTITUDE_BIAS,
    DIRECTION,
    HEADING,
    LANDMARK_SIZE,
    ODOMETRY_BIAS,
    POSE,
    RANGE_BIAS,
    RAY_BIAS,
    ROBOT_SIZE,
    landmark_index,
)

_ODOMETRY_LOSS = Loss("huber", 3.0)
_SIGHTING_LOSS = Loss("huber", 2.5)
# A wrong direction or tilt measurement is wrong by a lot, and should stop pulling altogether.
_OUTLIER_LOSS = Loss("cauchy", 2.5)
# Holds a landmark's direction where nothing measures it, and its place where little does.
_WEAK_PRIOR_SQRT_INFORMATION = np.diag([1e-2, 1e-2, 0.3])
# A direction that has moved further than this since a prior was taken has been set afresh.
_SAME_DIRECTION_RAD = 0.3
_STEP_SDS = ("forward_sd", "left_sd", "turn_sd")
_NO_DATA = np.empty((1, 0))


class Associations(NamedTuple):
    """The landmarks of every sighting and line of some steps, in order; negative for none."""

    sightings: Indices
    """(N,) slots."""
    lines: Indices
    """(M, 2) slots of the junctions."""

    @staticmethod
    def of(steps: Sequence[FilterStep], slam: SlamFilter) -> "Associations":
        """Those that the filter made."""
        slot_of = slam.map.slots_by_key().get
        sightings = [slot_of(key, -1) for step in steps for key in step.keys]
        lines = [slot_of(key, -1) for step in steps for keys in step.line_keys for key in keys]
        return Associations(np.array(sightings, int), np.array(lines, int).reshape(-1, 2))


class Prior(NamedTuple):
    """The filter's Gaussian at one moment, which stands for all readings until then."""

    mean: Array
    covariance: Array
    keys: list[int]
    """Of its landmarks."""

    @staticmethod
    def of(slam: SlamFilter) -> "Prior":
        """A copy of the filter's present Gaussian."""
        state, keys = slam.state, [track.key for track in slam.map.tracks]
        size = state.size
        return Prior(state.mean[:size].copy(), state.covariance[:size, :size].copy(), keys)


class SlamFactorGraph:
    """Poses, attitude errors, biases and the filter's present landmarks, slot for slot."""

    def __init__(
        self,
        slam: SlamFilter,
        prior: Prior,
        steps: Sequence[FilterStep],
        associations: Associations | None = None,
        start: Mapping[str, Array] | None = None,
        scale: tuple[FieldScale, list[int]] | None = None,
    ) -> None:
        """The prior is of the first step, whose own readings it includes.

        `associations` are for the other steps; by default they are the filter's. `start` is an
        earlier graph's values, to search from. `scale` is the field's, with its slots.
        """
        self._slam, self._steps = slam, steps
        self._observed = {i: s.observation for i, s in enumerate(steps) if i and s.observation}
        self._pictures = {i: o.picture for i, o in self._observed.items() if o.picture}
        self._slot_of = slam.map.slots_by_key()
        self.associations = associations or Associations.of(steps[1:], slam)
        # What was learnt late of the noise held from the start.
        inflation = np.maximum([step.noise_factors for step in steps], slam.noise.factors)
        self._inflation = dict(zip(NoiseFactors._fields, inflation.T, strict=True))
        # Each group of biases has one block for each sensor of its kind that was used.
        used = slam.front_end.used
        self._cameras = sorted(used.camera_heights_m)
        self._biases = {
            "odometry bias": [ODOMETRY_BIAS],
            "ray bias": [RAY_BIAS[camera] for camera in self._cameras],
            "attitude bias": [ATTITUDE_BIAS[camera] for camera in self._cameras],
            "range bias": [RANGE_BIAS] * (used.ranges or slam.state.gauge.scale_sign < 0),
        }
        self._bias_entries = {
            name: np.array([block.entries for block in blocks])
            for name, blocks in self._biases.items()
            if blocks
        }
        values = start or self._first_values()
        known = np.diag(prior.covariance) == 0
        fixed_poses = np.zeros((len(steps), 3), dtype=bool)
        fixed_poses[0] = known[POSE.span]
        variables = [
            Variables("pose", values["pose"], (HEADING,), fixed_poses),
            Variables("attitude error", values["attitude error"]),
            Variables("landmark", values["landmark"], (DIRECTION,)),
            *(Variables(k, values[k], (), known[at]) for k, at in self._bias_entries.items()),
        ]
        self._odometry, self._own_sds = self._links()
        self._motions: Records = self._odometry.data
        self.loosen_odometry(np.array([step.slip_sds for step in steps[1:]]).reshape(-1, 3))
        every_landmark: list[Link] = [("landmark", np.arange(slam.state.count))]
        batches = [
            self._prior(prior),
            priors(every_landmark, values["landmark"], _WEAK_PRIOR_SQRT_INFORMATION, (DIRECTION,)),
            self._odometry,
            *self._sightings(),
            *self._lines(),
            *self._attitudes(),
        ]
        if scale is not None:
            matched: list[Link] = [("landmark", slot) for slot in scale[1]]
            batches.append(Factors(factors.MapSize(scale[0]).evaluate, 1, matched, _NO_DATA))
        self.graph = Graph(variables, [batch for batch in batches if len(batch.data)])

    def mean(self) -> Array:
        """The values as a filter's state at the last step."""
        state, values = self._slam.state, self.graph.values
        mean = state.mean[: state.size].copy()
        mean[POSE.span], mean[ROBOT_SIZE:] = values["pose"][-1], values["landmark"].ravel()
        for name, entries in self._bias_entries.items():
            mean[entries] = values[name]
        return mean

    def bias_covariance(self, marginals: Mapping[str, Array]) -> Array:
        """The covariance (ROBOT_SIZE, ROBOT_SIZE) within each block of biases."""
        covariance = np.zeros((ROBOT_SIZE, ROBOT_SIZE))
        for name, entries in self._bias_entries.items():
            covariance[entries[:, :, None], entries[:, None, :]] = marginals[name]
        return covariance

    def loosen_odometry(self, slip_sds: Array) -> None:
        """Add deviations (N - 1, 3) to those that each link of odometry has by itself."""
        for k, name in enumerate(_STEP_SDS):
            self._motions[name] = np.hypot(self._own_sds[:, k], slip_sds[:, k])

    def odometry_errors(self) -> tuple[Array, Array]:
        """Each link's error (N - 1, 3) in metres and radians, and its own deviations."""
        sds = np.column_stack([self._motions[name] for name in _STEP_SDS])
        return self.graph.residuals(self._odometry) * sds, self._own_sds

    def _first_values(self) -> dict[str, Array]:
        state, steps = self._slam.state, self._steps
        attitude_errors = [steps[i].attitude_error for i in self._pictures]
        return {
            "pose": np.array([step.pose for step in steps]),
            "attitude error": np.array(attitude_errors).reshape(-1, ERROR_SIZE),
            "landmark": state.landmarks,
            **{name: state.mean[entries] for name, entries in self._bias_entries.items()},
        }

    def _prior(self, prior: Prior) -> Factors:
        """Landmarks that have gone since are marginalised out, by leaving their entries out."""
        kept = {self._slot_of.get(key, -1): old for old, key in reversed([*enumerate(prior.keys)])}
        kept.pop(-1, None)
        starts = np.array([landmark_index(old) for old in kept.values()], dtype=np.int64)
        # A picture's attitude error does not outlast it.
        lasting = np.concatenate([POSE.entries, *map(np.ravel, self._bias_entries.values())])
        entries = np.append(lasting, starts[:, None] + range(LANDMARK_SIZE))
        mean, covariance = prior.mean[entries], prior.covariance[np.ix_(entries, entries)]
        first_landmark = len(lasting)
        directions = np.arange(first_landmark + DIRECTION, len(entries), LANDMARK_SIZE)
        turned = wrap_angle(mean[directions] - self._slam.state.landmarks[list(kept), DIRECTION])
        stale = directions[np.abs(turned) > _SAME_DIRECTION_RAD]
        covariance[stale] = covariance[:, stale] = 0.0
        # An entry without variance is either fixed or a direction that was never seen.
        covariance += np.diag(np.where(np.diag(covariance) > 0, 0.0, 100.0))
        biases = [(name, k) for name, blocks in self._biases.items() for k in range(len(blocks))]
        links = [("pose", 0), *biases, *(("landmark", slot) for slot in kept)]
        gauge = self._slam.state.gauge
        place = lasting.tolist().index
        gauge = gauge._replace(
            scale_entry=place(gauge.scale_entry), yaw_entry=place(gauge.yaw_entry)
        )
        gaussian = factors.StatePrior(mean, _whitener(covariance), first_landmark, gauge)
        return Factors(gaussian.evaluate, len(mean), links, _NO_DATA)

    def _links(self) -> tuple[Factors, Array]:
        """The odometry's factors, and their deviations without any slip."""
        motions = np.array([step.motion for step in self._steps[1:]], STEP)
        sds = np.column_stack([motions[name] for name in _STEP_SDS])
        before = np.arange(len(motions))
        links: list[Link] = [("pose", before), ("pose", before + 1), ("odometry bias", 0)]
        return Factors(factors.odometry, 3, links, motions, _ODOMETRY_LOSS), sds * self._inflation[
            "odometry"
        ][1:, None]

    def _joined(self, parts: list[Records], used: NDArray[np.bool]) -> tuple[Records, Indices]:
        """Some of the records of each observation, end to end and inflated, and their poses."""
        poses = np.repeat(np.array(list(self._observed), int), [len(part) for part in parts])[used]
        records = join_records(parts, SIGHTING).reshape(-1, *parts[0].shape[1:])[used]
        return inflate_sightings(records.T, self._inflation["sightings"][poses]).T.copy(), poses

    def _ray_parameters(self, poses: Indices, cameras: Indices) -> list[Link]:
        return [
            ("attitude error", np.searchsorted(list(self._pictures), poses)),
            ("ray bias", np.searchsorted(self._cameras, cameras)),
        ]

    def _sightings(self) -> Iterator[Factors]:
        used = self.associations.sightings >= 0
        if not used.any():
            return
        seen, poses = self._joined([o.sightings for o in self._observed.values()], used)
        slots, tracks = self.associations.sightings[used], self._slam.map.tracks
        oriented_kinds = np.array([t.kind if t.direction_support else -1 for t in tracks])
        oriented = (seen["kind"] == oriented_kinds[slots]) & (seen["direction_sd"] > 0)

        def links(chosen: NDArray[np.bool], on_ground: bool) -> list[Link]:
            parameters: list[Link] = [("range bias", 0)]
            if on_ground:
                parameters = self._ray_parameters(poses[chosen], seen["camera"][chosen])
            return [("pose", poses[chosen]), ("landmark", slots[chosen]), *parameters]

        for on_ground, yaw in ((True, camera_attitude.YAW), (False, range_bearing.YAW)):
            chosen = (seen["model"] == GROUND_RAY) == on_ground
            if chosen.any():
                yield Factors(
                    factors.sighting, 2, links(chosen, on_ground), seen[chosen], _SIGHTING_LOSS
                )
                chosen &= oriented
                direction, linked = factors.SeenDirection(yaw), links(chosen, on_ground)[:3]
                yield Factors(direction.evaluate, 1, linked, seen[chosen], _OUTLIER_LOSS)

    def _lines(self) -> Iterator[Factors]:
        first, second = self.associations.lines.T
        used = (first >= 0) & (second >= 0) & (first != second)
        if used.any():
            ends, poses = self._joined([o.line_ends for o in self._observed.values()], used)
            links: list[Link] = [
                ("pose", poses),
                ("landmark", first[used]),
                ("landmark", second[used]),
            ]
            links += self._ray_parameters(poses, ends["camera"][:, 0])
            yield Factors(factors.line, 2, links, ends, _OUTLIER_LOSS)

    def _attitudes(self) -> Iterator[Factors]:
        """Each picture's jitter, e - A b, and the detector's measurements of its tilt."""
        pictures: list[PictureModel] = list(self._pictures.values())
        if not pictures:
            return
        jitter = np.zeros((len(pictures), ERROR_SIZE, ERROR_SIZE + len(camera_attitude.BIASES) + 1))
        jitter[:, :, :ERROR_SIZE] = np.eye(ERROR_SIZE)
        jitter[:, :, ERROR_SIZE:-1] = -np.array([picture.bias_to_attitude for picture in pictures])
        jitter /= np.array([picture.jitter_sds for picture in pictures])[:, :, None]
        inflation = np.transpose([self._inflation[source] for source in ("tilt", "tilt", "yaw")])
        jitter /= inflation[list(self._pictures), :, None]
        every = np.arange(len(pictures))
        cameras = np.searchsorted(self._cameras, [picture.camera for picture in pictures])
        links: list[Link] = [("attitude error", every), ("attitude bias", cameras)]
        yield Factors(factors.linear, ERROR_SIZE, links, jitter)
        measured = [picture.tilt_equations for picture in pictures]
        some = np.repeat(every, [len(equations) for equations in measured])
        links = [("attitude error", some), ("attitude bias", cameras[some])]
        yield Factors(factors.linear, 1, links, np.concatenate(measured), _OUTLIER_LOSS)


def _whitener(covariance: Array) -> Array:
    """A square root of the information, also where rounding left the covariance barely positive."""
    sds = np.sqrt(np.abs(np.diag(covariance)))
    variances, axes = np.linalg.eigh(covariance / np.outer(sds, sds))
    root: Array = (axes / np.sqrt(np.maximum(variances, 1e-10))).T / sds
    return root
