"""The lines and goals of a field."""

import math
from functools import lru_cache

import numpy as np

from pitchlab.core import Pose2
from pitchlab.sim.scene.layout import Layout
from pitchlab.sim.scene.solids import Patch, Solid, placed, pole, rod, stroke

# In NAO photographs a camera exposes for the carpet, and white tape burns out.
_TAPE = (316, 320, 312)
_GOAL_COLOURS = {"yellow": (268, 248, 60), "white": (295, 295, 290)}
_NET = (235, 235, 232)
# The chords of this many segments stay within half a millimetre of the circle.
_CIRCLE_SEGMENTS = 64
_SUPPORT_HEIGHT_M = 0.4
_NET_MESH_M = 0.1


@lru_cache(maxsize=16)
def markings(layout: Layout) -> tuple[Patch, ...]:
    """The tape: straight lines, the centre circle, the centre stroke and the penalty crosses."""
    field = layout.drawing
    width, arm = field.line_width, field.mark_size / 2
    patches = []
    for start, end in layout.lines:
        overhang = (end - start) * width / 2 / math.dist(start, end)
        ends = np.clip([start - overhang, end + overhang], field.carpet[:2], field.carpet[2:])
        patches.append(stroke(tuple(ends[0].tolist()), tuple(ends[1].tolist()), width, _TAPE))
    for drawn, laid in zip(field.landmarks, layout.landmarks, strict=True):
        if drawn.kind == "mark":
            x, y = laid.x, laid.y
            patches.append(stroke((x - arm, y), (x + arm, y), width, _TAPE))
            if drawn.x:
                patches.append(stroke((x, y - arm), (x, y + arm), width, _TAPE))
    return (*patches, *_ring(layout.circle_centre, field.circle_radius, width))


@lru_cache(maxsize=16)
def goals(layout: Layout, nets: bool) -> tuple[Solid, ...]:
    """Posts and crossbars and, if asked for, the frame and net behind them."""
    field, solids = layout.drawing, []
    colour, bar = _GOAL_COLOURS[field.goal_colour], field.crossbar_diameter / 2
    top, radius = field.goal_height, field.post_diameter / 2
    posts = [(mark.x, mark.y) for mark in layout.landmarks if mark.kind == "post"]
    for end, (x0, y0), (x1, y1) in zip(field.ends, posts[::2], posts[1::2], strict=True):
        y = math.hypot(x1 - x0, y1 - y0) / 2
        parts = [pole(0.0, side * y, 0.0, top, radius, colour) for side in (1, -1)]
        parts.append(rod((0.0, -y, top - bar), (0.0, y, top - bar), bar * 0.98, colour))
        if nets:
            parts += _net(y, top - bar, field.goal_depth)
        heading = math.atan2(0, end) + math.atan2(x1 - x0, y0 - y1)
        solids += placed(parts, Pose2((x0 + x1) / 2, (y0 + y1) / 2, heading))
    return tuple(solids)


def _ring(centre: tuple[float, float], radius: float, width: float) -> list[Patch]:
    step = 2 * math.pi / _CIRCLE_SEGMENTS
    radius *= 2 / (1 + math.cos(step / 2))  # half of each chord inside the circle, half outside
    inner, outer = radius - width / 2, radius + width / 2
    spokes = [(math.cos(k * step), math.sin(k * step)) for k in range(_CIRCLE_SEGMENTS)]
    patches = []
    for a, b in zip(spokes, spokes[1:] + spokes[:1], strict=True):
        around = ((outer, a), (outer, b), (inner, b), (inner, a))
        patches.append(
            Patch(
                tuple((centre[0] + r * x, centre[1] + r * y) for r, (x, y) in around),
                _TAPE,
                joined=True,
            )
        )
    return patches


def _net(half_width: float, top: float, depth: float) -> list[Solid]:
    tube, cord = 0.012, 0.0015
    parts = [rod((depth, -half_width, tube), (depth, half_width, tube), tube, _NET)]
    for y in (-half_width, half_width):
        parts.append(rod((0.0, y, tube), (depth, y, tube), tube, _NET))
        parts.append(rod((0.0, y, _SUPPORT_HEIGHT_M), (depth, y, tube), tube, _NET))
    for y in np.linspace(-half_width, half_width, round(2 * half_width / _NET_MESH_M) + 1).tolist():
        parts.append(rod((0.0, y, top), (depth, y, tube), cord, _NET))
    for along in np.linspace(0, 1, round(top / _NET_MESH_M) + 1)[1:-1].tolist():
        x, z = along * depth, top + along * (tube - top)
        parts.append(rod((x, -half_width, z), (x, half_width, z), cord, _NET, collides=False))
    return parts
