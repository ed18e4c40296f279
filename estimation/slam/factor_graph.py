"""A stretch of the run as a factor graph: a prior, and every reading since."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices
from pitchlab.estimation.graph import Factors, Graph, Loss, Variables, priors
from pitchlab.estimation.graph.model import Link
from pitchlab.estimation.invariant_reset import SCALE_ENTRY
from pitchlab.estimation.kinds import PERIODS
from pitchlab.estimation.models import camera_attitude
from pitchlab.estimation.models.camera_attitude import ERROR_SIZE
from pitchlab.estimation.models.odometry import STEP
from pitchlab.estimation.models.packed import GROUND_RAY, SIGHTING
from pitchlab.estimation.records import join_records
from pitchlab.estimation.slam import factors
from pitchlab.estimation.slam.adaptive_noise import NoiseFactors, inflate_sightings
from pitchlab.estimation.slam.ekf import SlamFilter
from pitchlab.estimation.slam.filter_step import FilterStep
from pitchlab.estimation.state_layout import (
    BIAS_BLOCKS,
    DIRECTION,
    HEADING,
    LANDMARK_SIZE,
    POSE,
    ROBOT_SIZE,
    landmark_index,
)

_BIASES = {name: block for name, (block, _) in BIAS_BLOCKS.items()}
# A prior holds these entries and the landmarks: a picture's attitude error does not outlast it.
_LASTING_ENTRIES = np.concatenate([block.entries for block in (POSE, *_BIASES.values())])

_ODOMETRY_LOSS = Loss("huber", 3.0)
_SIGHTING_LOSS = Loss("huber", 2.5)
# A wrong direction or tilt measurement is wrong by a lot, and should stop pulling altogether.
_OUTLIER_LOSS = Loss("cauchy", 2.5)
# Holds a landmark's direction where nothing measures it, and its place where little does.
_WEAK_PRIOR_SQRT_INFORMATION = np.diag([1e-2, 1e-2, 0.3])
# A direction that has moved further than this since a prior was taken has been set afresh.
_SAME_DIRECTION_RAD = 0.3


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
        slots: Indices | None = None,
        start: Mapping[str, Array] | None = None,
    ) -> None:
        """The prior is of the first step, whose own readings it includes.

        `slots` has a landmark for each sighting of the others, or a negative number; by default
        the filter's choice. `start` is an earlier graph's values, to search from.
        """
        self._slam, self._steps = slam, steps
        self._pictures = [i for i, step in enumerate(steps) if i and step.view is not None]
        self._slot_of = slam.map.slots_by_key()
        if slots is None:
            keys = [key for step in steps[1:] for key in step.keys]
            slots = np.array([self._slot_of.get(key, -1) for key in keys], dtype=np.int64)
        self._slots = slots
        # What was learnt late of the noise held from the start.
        inflation = np.maximum([step.noise_factors for step in steps], slam.noise.factors)
        self._inflation = dict(zip(NoiseFactors._fields, inflation.T, strict=True))
        values = start or self._first_values()
        known = np.diag(prior.covariance) == 0
        fixed_poses = np.zeros((len(steps), 3), dtype=bool)
        fixed_poses[0] = known[POSE.span]
        variables = [
            Variables("pose", values["pose"], (HEADING,), fixed_poses),
            Variables("attitude error", values["attitude error"]),
            Variables("landmark", values["landmark"], (DIRECTION,)),
            *(Variables(k, values[k], (), known[None, at.span]) for k, at in _BIASES.items()),
        ]
        every_landmark: list[Link] = [("landmark", np.arange(slam.state.count))]
        batches = [
            self._prior(prior),
            priors(every_landmark, values["landmark"], _WEAK_PRIOR_SQRT_INFORMATION, (DIRECTION,)),
            self._odometry(),
            *self._sightings(),
            *self._attitudes(),
        ]
        self.graph = Graph(variables, [batch for batch in batches if len(batch.data)])

    def mean(self) -> Array:
        """The values as a filter's state at the last step."""
        values, mean = self.graph.values, np.zeros(self._slam.state.size)
        mean[POSE.span], mean[ROBOT_SIZE:] = values["pose"][-1], values["landmark"].ravel()
        for name, block in _BIASES.items():
            mean[block.span] = values[name][0]
        return mean

    def _first_values(self) -> dict[str, Array]:
        state, steps = self._slam.state, self._steps
        attitude_errors = [steps[i].attitude_error for i in self._pictures]
        return {
            "pose": np.array([step.pose for step in steps]),
            "attitude error": np.reshape(attitude_errors, (-1, ERROR_SIZE)),
            "landmark": state.landmarks,
            **{name: state.mean[None, block.span] for name, block in _BIASES.items()},
        }

    def _prior(self, prior: Prior) -> Factors:
        """Landmarks that have gone since are marginalised out, by leaving their entries out."""
        kept = {self._slot_of.get(key, -1): old for old, key in reversed([*enumerate(prior.keys)])}
        kept.pop(-1, None)
        starts = np.array([landmark_index(old) for old in kept.values()], dtype=np.int64)
        entries = np.append(_LASTING_ENTRIES, starts[:, None] + range(LANDMARK_SIZE))
        mean, covariance = prior.mean[entries], prior.covariance[np.ix_(entries, entries)]
        first_landmark = len(_LASTING_ENTRIES)
        directions = np.arange(first_landmark + DIRECTION, len(entries), LANDMARK_SIZE)
        turned = wrap_angle(mean[directions] - self._slam.state.landmarks[list(kept), DIRECTION])
        stale = directions[np.abs(turned) > _SAME_DIRECTION_RAD]
        covariance[stale] = covariance[:, stale] = 0.0
        # An entry without variance is either fixed or a direction that was never seen.
        covariance += np.diag(np.where(np.diag(covariance) > 0, 0.0, 100.0))
        links = [(name, 0) for name in ("pose", *_BIASES)] + [("landmark", slot) for slot in kept]
        scale_entry = _LASTING_ENTRIES.tolist().index(SCALE_ENTRY)
        gaussian = factors.StatePrior(mean, _whitener(covariance), first_landmark, scale_entry)
        return Factors(gaussian.kernel, len(mean), links, np.empty((1, 0)))

    def _odometry(self) -> Factors:
        motions = np.array([step.motion for step in self._steps[1:]], STEP)
        slips = np.reshape([step.slip_sds for step in self._steps[1:]], (-1, 3))
        for sd, slip in zip(("forward_sd", "left_sd", "turn_sd"), slips.T, strict=True):
            motions[sd] = motions[sd] * self._inflation["odometry"][1:] + slip
        before = np.arange(len(motions))
        links: list[Link] = [("pose", before), ("pose", before + 1), ("odometry bias", 0)]
        return Factors(factors.odometry, 3, links, motions, _ODOMETRY_LOSS)

    def _sightings(self) -> list[Factors]:
        steps, used = self._steps[1:], self._slots >= 0
        counts = np.array([len(step.sightings) for step in steps], dtype=np.int64)
        poses, slots = np.repeat(np.arange(1, len(steps) + 1), counts)[used], self._slots[used]
        seen = join_records((step.sightings for step in steps), SIGHTING)[used]
        seen = inflate_sightings(seen, self._inflation["sightings"][poses])
        tracks = self._slam.map.tracks
        oriented_kinds = np.array([t.kind if t.direction_support else -1 for t in tracks])
        oriented = (seen["kind"] == oriented_kinds[slots]) & (seen["direction_sd"] > 0)
        facing = np.column_stack([seen["direction"], seen["direction_sd"], PERIODS[seen["kind"]]])

        def links(chosen: NDArray[np.bool], *parameters: Link) -> list[Link]:
            return [("pose", poses[chosen]), ("landmark", slots[chosen]), *parameters]

        ground = seen["model"] == GROUND_RAY
        rays = links(ground, ("attitude error", np.searchsorted(self._pictures, poses[ground])))
        ranges = links(~ground, ("range bias", 0))
        return [
            Factors(factors.sighting, 2, rays, seen[ground], _SIGHTING_LOSS),
            Factors(factors.sighting, 2, ranges, seen[~ground], _SIGHTING_LOSS),
            Factors(factors.direction, 1, links(oriented), facing[oriented], _OUTLIER_LOSS),
        ]

    def _attitudes(self) -> list[Factors]:
        """Each picture's jitter, e - A b, and the detector's measurements of its tilt."""
        views = [view for step in self._steps[1:] if (view := step.view) is not None]
        jitter = np.zeros((len(views), ERROR_SIZE, ERROR_SIZE + len(camera_attitude.BIASES) + 1))
        jitter[:, :, :ERROR_SIZE] = np.eye(ERROR_SIZE)
        measured, pictures = [], []
        for i, view in enumerate(views):
            jitter[i, :, ERROR_SIZE:-1] = -camera_attitude.bias_to_attitude(view.believed_pose.yaw)
            for equation in camera_attitude.tilt_equations(view.tilt):
                measured.append([*camera_attitude.tilt_jacobian(equation).tolist(), equation.value])
                pictures.append(i)
        jitter /= camera_attitude.jitter_sds(self._slam.settings.sightings)[:, None]
        jitter /= self._inflation["jitter"][self._pictures, None, None]
        every: list[Link] = [("attitude error", np.arange(len(views))), ("camera bias", 0)]
        some: list[Link] = [("attitude error", pictures), ("camera bias", 0)]
        return [
            Factors(factors.linear, ERROR_SIZE, every, jitter),
            Factors(factors.linear, 1, some, np.array(measured), _OUTLIER_LOSS),
        ]


def _whitener(covariance: Array) -> Array:
    """A square root of the information, also where rounding left the covariance barely positive."""
    sds = np.sqrt(np.abs(np.diag(covariance)))
    variances, axes = np.linalg.eigh(covariance / np.outer(sds, sds))
    root: Array = (axes / np.sqrt(np.maximum(variances, 1e-10))).T / sds
    return root
