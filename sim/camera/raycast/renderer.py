"""The ground first, then the solids from far to near."""

import math

import numpy as np
from numpy.typing import NDArray

from pitchlab.core import Camera, CameraPose
from pitchlab.core.arrays import Array
from pitchlab.sim.camera.canvas import LIGHT_DIRECTION, Canvas, Scratch, pack, ray_matrix
from pitchlab.sim.camera.fastmath import fastmath_kernel
from pitchlab.sim.camera.raycast.ground import GRAIN_MEAN, draw_patches, grain
from pitchlab.sim.camera.raycast.outline import LANES, Rays, along, to_picture, window
from pitchlab.sim.camera.raycast.pixel import Floats, Words
from pitchlab.sim.camera.raycast.solids import Sight, draw_box, draw_cylinder, draw_ink, draw_sphere
from pitchlab.sim.scene.props import TAG_CELLS, TAG_INK, tag_pattern
from pitchlab.sim.scene.scene import FLOOR_COLOUR, Scene
from pitchlab.sim.scene.solids import Patch, Vector, grown, rectangle
from pitchlab.sim.scene.table import BOX, CYLINDER


class RaycastRenderer:
    """Casts each pixel's ray only at the shapes whose outline holds it, with exact edges."""

    def __init__(self, scene: Scene) -> None:
        patches = [rectangle(scene.ground, scene.ground_colour), *scene.patches, *_floor(scene)]
        colours = pack([patch.colour for patch in patches], ground=True)
        colours[0] -= GRAIN_MEAN * 0x010101
        corners = np.array([patch.corners for patch in patches], dtype=float)
        self._patches = (corners, np.array([patch.joined for patch in patches]), colours, grain())
        tagged = [index for index, solid in enumerate(scene.solids) if solid.tag is not None]
        inks = np.zeros((len(tagged), TAG_CELLS, TAG_CELLS), np.float32)
        ink_of = np.full(len(scene.solids), -1)
        for number, index in enumerate(tagged):
            inks[number], ink_of[index] = ~tag_pattern(scene.solids[index].tag), number
        table, colours = scene.table, pack([solid.colour for solid in scene.solids], ground=False)
        self._solids = (table.shapes, table.centres, table.half_sizes, table.axes, colours)
        self._inks = (ink_of, inks, pack((TAG_INK,) * 3, ground=False)[0])
        self._radii = np.linalg.norm(table.half_sizes, axis=1)
        self._background = pack(FLOOR_COLOUR, ground=True)[0]
        self._pixels, self._nearness = Scratch(), Scratch()

    def render(self, camera: Camera, in_world: CameraPose) -> Canvas:
        """The picture, valid until the next call. The camera's distortion is ignored."""
        width, height, fx, fy = camera.width, camera.height, camera.fx, camera.fy
        canvas = self._pixels.canvas(height, width + LANES)
        nearness = self._nearness.canvas(height, width + LANES).view(np.float32)
        canvas.fill(self._background)
        nearness.fill(0)
        rotation, spans = in_world.rotation(), np.empty((2, height))
        rays = tuple(map(tuple, (rotation @ ray_matrix(camera)).tolist()))
        projection = ((camera.cx, -fx, 0), (camera.cy, 0, -fy), (1, 0, 0)) @ rotation.T
        eye = (float(in_world.x), float(in_world.y), float(in_world.z))
        view = (width, eye, rays, projection)
        if eye[2] > 0:
            draw_patches(canvas, *view, *self._patches, spans)
        order = _far_to_near(self._solids[1], self._radii, eye, projection, width, height)
        _draw_solids(canvas, nearness, *view, float(fx), order, *self._solids, *self._inks, spans)
        return canvas

    def close(self) -> None:
        """Nothing is held outside Python."""


def _floor(scene: Scene) -> list[Patch]:
    """A strip along each side of the carpet. Farther out the background has the same colour."""
    x0, y0, x1, y1 = scene.ground
    left, low, right, high = grown(scene.room, 1.0)
    ends = [(left, low, x0, high), (x1, low, right, high)]
    sides = [(left, low, right, y0), (left, y1, right, high)]
    return [rectangle(strip, FLOOR_COLOUR) for strip in ends + sides]


@fastmath_kernel
def _far_to_near(
    centres: Array, radii: Array, eye: Vector, projection: Array, width: int, height: int
) -> NDArray[np.int64]:
    """The solids that may be in view. Depth decides what shows; this order only softens rims."""
    p, count = projection, 0
    order, distances = np.empty(len(radii), np.int64), np.empty(len(radii))
    # How far each measure of `to_picture` can change over a metre.
    u_slack = math.sqrt(p[0, 0] ** 2 + p[0, 1] ** 2 + p[0, 2] ** 2)
    v_slack = math.sqrt(p[1, 0] ** 2 + p[1, 1] ** 2 + p[1, 2] ** 2)
    for i, radius in enumerate(radii):
        x, y, z = centres[i, 0] - eye[0], centres[i, 1] - eye[1], centres[i, 2] - eye[2]
        u, v, depth = to_picture(projection, x, y, z)
        deepest = depth + radius
        if deepest <= 0 or u + deepest < -u_slack * radius or v + deepest < -v_slack * radius:
            continue
        if u - width * deepest > u_slack * radius or v - height * deepest > v_slack * radius:
            continue
        distance, place = math.sqrt(x * x + y * y + z * z) + radius, count
        while place and distances[place - 1] < distance:
            order[place], distances[place] = order[place - 1], distances[place - 1]
            place -= 1
        order[place], distances[place], count = i, distance, count + 1
    return order[:count]


@fastmath_kernel
def _draw_solids(
    canvas: Canvas,
    nearness: Floats,
    width: int,
    eye: Vector,
    rays: Rays,
    projection: Array,
    focal_px: float,
    order: NDArray[np.int64],
    shapes: NDArray[np.int64],
    centres: Array,
    half_sizes: Array,
    axes: Array,
    colours: Words,
    ink_of: NDArray[np.int64],
    inks: Floats,
    ink_colour: np.uint32,
    spans: Array,
) -> None:
    corners = np.empty((8, 3))
    for i in order:
        x, y, z = centres[i, 0] - eye[0], centres[i, 1] - eye[1], centres[i, 2] - eye[2]
        half_size, a = (half_sizes[i, 0], half_sizes[i, 1], half_sizes[i, 2]), axes[i]
        depth = 0.0
        for k in range(8):
            p = half_size[0] if k & 1 else -half_size[0]
            q = half_size[1] if k & 2 else -half_size[1]
            r = half_size[2] if k & 4 else -half_size[2]
            dx, dy, dz = to_picture(a, p, q, r)
            corner = to_picture(projection, x + dx, y + dy, z + dz)
            corners[k, 0], corners[k, 1], corners[k, 2] = corner
            depth = max(depth, corner[2])
        area = window(corners, len(corners), width, len(canvas))
        if area[0] >= area[2] or area[1] >= area[3]:
            continue
        rows = (
            (a[0, 0], a[0, 1], a[0, 2]),
            (a[1, 0], a[1, 1], a[1, 2]),
            (a[2, 0], a[2, 1], a[2, 2]),
        )
        own_rays = (
            along(rays, a[0, 0], a[1, 0], a[2, 0]),
            along(rays, a[0, 1], a[1, 1], a[2, 1]),
            along(rays, a[0, 2], a[1, 2], a[2, 2]),
        )
        light = along(rows, LIGHT_DIRECTION[0], LIGHT_DIRECTION[1], LIGHT_DIRECTION[2])
        sight = Sight(
            along(rows, -x, -y, -z), own_rays, light, half_size, area, 1 / depth, focal_px
        )
        if shapes[i] == BOX:
            draw_box(canvas, nearness, spans, sight, colours[i])
            if ink_of[i] >= 0:
                draw_ink(canvas, nearness, spans, sight, ink_colour, inks[ink_of[i]])
        elif shapes[i] == CYLINDER:
            draw_cylinder(canvas, nearness, spans, sight, colours[i])
        else:
            draw_sphere(canvas, nearness, spans, sight, colours[i])
