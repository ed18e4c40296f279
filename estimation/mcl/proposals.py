"""Poses from which a picture could have been taken, for a robot that does not know where it is.

Positions are complex numbers here, so that a turn is a product.
"""

import math

import numpy as np

from pitchlab.core import wrap_angle
from pitchlab.core.arrays import Array, Indices, Records
from pitchlab.estimation.compiled import kernel
from pitchlab.estimation.linearisation import gather
from pitchlab.estimation.mcl.known_map import Features, KnownMap, MapLine
from pitchlab.estimation.models.measurement import (
    LANDMARK_X,
    inverse_measurement,
    new_linearisation,
)
from pitchlab.estimation.registration import Points, register_pairs

PROPOSAL_SDS = np.array([0.3, 0.3, 0.15])
"""The deviations of a proposed x, y and theta."""

# Near sightings are the exact ones, and long lines.
_SIGHTINGS, _LINES = 5, 2
_MAX_PAIRINGS = 400
_HEADINGS = 12


def propose(
    picture: Features, known: KnownMap, sensor: Array, limit: int, rng: np.random.Generator
) -> Array:
    """Up to `limit` poses (N, 3), best founded first. `sensor` is a state with the tilt to use."""
    sightings = picture.sightings[:_SIGHTINGS]
    seen, targets = _on_ground(sightings, sensor), known.points["x"] + 1j * known.points["y"]
    odds = picture.odds[:_SIGHTINGS]
    sighting, mark = np.nonzero(odds > 0.5 * odds.max(axis=1, keepdims=True))
    kept = np.sort(rng.permutation(len(mark))[:_MAX_PAIRINGS])
    sighting, mark = sighting[kept], mark[kept]
    groups = [
        _from_pairs(seen[sighting], targets[mark], sighting, mark),
        _from_directions(seen[sighting], targets[mark], sightings[sighting], known.points[mark]),
        *(_from_line(_on_ground(ends, sensor), known, rng) for ends in picture.line_ends[:_LINES]),
    ]
    if not any(map(len, groups)):
        headings = (np.arange(_HEADINGS, dtype=np.float64) + rng.random()) * (
            2 * math.pi / _HEADINGS
        )
        groups.append(_poses(seen[sighting, None], targets[mark, None], headings))
    poses = np.concatenate([rng.permutation(group) for group in groups])
    poses = poses[known.distance_outside(poses[:, :2]) < PROPOSAL_SDS[0]]
    return poses[distinct(poses, known.symmetric)][:limit]


def distinct(poses: Array, symmetric: bool) -> Indices:
    """The indices of the first pose in each cell of size `PROPOSAL_SDS`. So do mirrored poses."""
    folded = poses.copy()
    if symmetric:
        folded[poses[:, 0] > 0] *= (-1, -1, 1)
        folded[poses[:, 0] > 0, 2] += math.pi
    folded[:, 2] = wrap_angle(folded[:, 2])
    cells = np.round(folded / PROPOSAL_SDS) @ (1e9, 1e2, 1.0)
    return np.sort(np.unique(cells, return_index=True)[1])


@kernel
def _on_ground(sightings: Records, state: Array) -> Points:
    """Where sightings lie in the robot's frame, given a state's biases and attitude error."""
    local, places = new_linearisation(), np.zeros(len(sightings), dtype=np.complex128)
    for i in range(len(sightings)):
        gather(state, sightings[i], local)
        for k in range(LANDMARK_X):
            local.x[k] = 0.0
        x, y = inverse_measurement(sightings[i], local)
        places[i] = complex(x, y)
    return places


def _poses(seen: Points, targets: Points, headings: Array) -> Array:
    """The poses with these headings that put each seen point on its target. Broadcasts."""
    positions = targets - np.exp(1j * headings) * seen
    columns = np.broadcast_arrays(positions.real, positions.imag, wrap_angle(headings))
    return np.stack(columns, axis=-1).reshape(-1, 3)


def _from_pairs(seen: Points, targets: Points, sightings: Indices, marks: Indices) -> Array:
    """Lay two sightings on two landmarks that are as far apart, the nearer one exactly."""
    found = register_pairs(seen, targets, sightings, marks)
    near, length = found.first, found.source_length
    # The error of a range grows with its square.
    slack = 0.2 + 0.15 * length + 0.04 * np.abs(seen[found.second]) ** 2
    fits = (np.abs(length - found.target_length) < slack) & (length > 0.2)
    return _poses(seen[near[fits]], targets[near[fits]], found.angle[fits])


def _from_directions(seen: Points, targets: Points, sightings: Records, marks: Records) -> Array:
    """Lay one sighting on a landmark, facing the same way."""
    turns = np.arange(4) * marks["period"][:, None]
    headings = (marks["direction"] - sightings["direction"])[:, None] + turns
    poses = _poses(seen[:, None], targets[:, None], headings)
    usable = (turns < 6) & np.isfinite(headings) & (sightings["kind"] == marks["kind"])[:, None]
    return poses[usable.ravel()]


def _from_line(ends: Points, known: KnownMap, rng: np.random.Generator) -> Array:
    """Slide a seen line along each of the field's that is long enough, both ways round."""
    span, groups = ends[1] - ends[0], [np.empty((0, 3))]
    for line in map(MapLine._make, known.lines.tolist()):
        room = line.length - 0.7 * abs(span)
        if room > 0 and not line.is_circle:
            count = math.ceil(room / (2 * PROPOSAL_SDS[0]))
            offsets = line.length / 2 + room * ((np.arange(count) + rng.random()) / count - 0.5)
            along = complex(line.along_x, line.along_y)
            headings = np.angle(along * span.conjugate()) + np.array([[0.0], [math.pi]])
            groups.append(_poses(ends.mean(), complex(line.x, line.y) + offsets * along, headings))
    return np.concatenate(groups)
