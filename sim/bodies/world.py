"""What a body stands on and can run into."""

import math

import numpy as np

from pitchlab.core import InputError, Pose2
from pitchlab.sim.bodies.physics import Physics
from pitchlab.sim.scene import Scene
from pitchlab.sim.scene.bullet import add_scene
from pitchlab.sim.scene.footprints import distances, slide_disc, with_discs

GRAVITY_M_S2 = 9.81
# A solid counts as in the way up to this far above the robot's head.
_HEADROOM_M = 0.09
# Contacts further apart than this are the engine's look-ahead, not touches.
_TOUCH_M = 0.001
# The engine may report a contact this far from a solid.
_ENGINE_MARGIN_M = 0.02
# Room to stand and turn: the least, and that beyond a large robot's radius.
_FREE_RADIUS_M, _ELBOW_ROOM_M = 0.3, 0.1
_FREE_POSE_TRIES = 1000


class World:
    """The floor and the solids. The physics engine starts only when a body first asks for it."""

    ground: int
    """The engine's number for the floor."""

    def __init__(self, scene: Scene, robot_height_m: float, gui: bool = False) -> None:
        self.gui = gui
        self.floor_friction = 1.0
        self._height_m = robot_height_m
        self._physics: Physics | None = None
        self._closed = False
        self._bodies: tuple[int, ...] = ()
        self._walkers: tuple[int, ...] = ()
        self.furnish(scene)

    @property
    def physics(self) -> Physics:
        """The engine, with the scene in it."""
        if self._physics is None:
            self._physics = Physics(self.gui)
            if self._closed:
                self._physics.close()
            self._furnish_engine(self._physics)
        return self._physics

    @property
    def uses_engine(self) -> bool:
        """Whether part of the state lies in PyBullet, and so cannot be copied."""
        return self._physics is not None

    def close(self) -> None:
        """Free the engine."""
        self._closed = True
        if self._physics:
            self._physics.close()

    def start_over(self, scene: Scene) -> None:
        """Empty the engine, robot and all, and set up a scene.

        Only this frees the shapes of removed bodies, and forgets the order of past contacts, on
        which the solver's last digits depend.
        """
        if self._physics or self._closed:
            self.physics.resetSimulation()
        self._bodies = ()
        self.furnish(scene)

    def furnish(self, scene: Scene) -> None:
        """Put a scene in place of the present one."""
        self.scene = scene
        self._blocking = scene.footprints.below(self._height_m, solid=True)
        self._near = scene.footprints.below(self._height_m + _HEADROOM_M, solid=True)
        self._measured = self._slid = (math.inf, math.inf, 0.0)
        self._hulls = [walker.hull_at(0.0) for walker in scene.walkers]
        if self._physics:
            self._furnish_engine(self._physics)

    def move_walkers(self, time: float) -> None:
        """Put the scene's walking robots where they are at `time`."""
        if self._hulls:
            self._hulls = [walker.hull_at(time) for walker in self.scene.walkers]
            self._put_walkers()

    def set_floor_friction(self, friction: float) -> None:
        """Set the factor by which PyBullet multiplies the friction of soles and tyres."""
        self.floor_friction = friction
        if self._physics:
            self._physics.changeDynamics(self.ground, -1, lateralFriction=friction)

    def slide(self, pose: Pose2, move: Pose2, radius: float) -> tuple[Pose2, bool]:
        """Where a move takes an upright cylinder that slides along solids, and if it met one."""
        goal, (at_x, at_y, gap) = pose @ move, self._slid
        reach = math.hypot(pose.x - at_x, pose.y - at_y) + math.hypot(move.x, move.y) + radius
        if gap > reach and not self._hulls:
            return goal, False
        shapes = with_discs(self._blocking, self._hulls)
        x, y, gap, touched = slide_disc(shapes, pose.x, pose.y, goal.x, goal.y, radius)
        self._slid = (x, y, gap)
        return (Pose2(x, y, goal.theta) if touched else goal), touched

    def is_clear(self, x: float, y: float, radius: float) -> bool:
        """True only if no solid reaches into this circle. Cheap enough for every step."""
        for hull in self._hulls:
            if math.dist(hull.centre[:2], (x, y)) <= radius + hull.half_size[0]:
                return False
        at_x, at_y, gap = self._measured
        if gap - math.hypot(x - at_x, y - at_y) <= radius:
            gap = float(distances(self._near, x, y).min(initial=math.inf)) - _ENGINE_MARGIN_M
            self._measured = (x, y, gap)
            return gap > radius
        return True

    def touches(self, body: int | None) -> bool:
        """Whether a body touched anything but the floor in the last physics step."""
        return body is not None and any(
            contact[2] != self.ground and (contact[8] < _TOUCH_M or contact[9] > 0)
            for contact in self.physics.getContactPoints(body)
        )

    def free_pose(self, rng: np.random.Generator, radius: float) -> Pose2:
        """A random pose in the playing area, clear of all solids."""
        scene = self.scene
        x_min, y_min, x_max, y_max = scene.field.bounds if scene.field else _inner(scene.ground)
        for _ in range(_FREE_POSE_TRIES):
            x, y, theta = rng.uniform((x_min, y_min, -math.pi), (x_max, y_max, math.pi)).tolist()
            roomy = scene.clearance(x, y) > max(_FREE_RADIUS_M, radius + _ELBOW_ROOM_M)
            if roomy and scene.is_indoors(x, y):
                return Pose2(x, y, theta)
        raise InputError("The world has no free place for the robot. Remove some obstacles.")

    def _furnish_engine(self, physics: Physics) -> None:
        with physics.undrawn():
            for body in self._bodies:
                physics.removeBody(body)
            self.ground, solids, visuals, self._walkers = add_scene(
                self.scene, physics.client, physics.gui
            )
        physics.setGravity(0.0, 0.0, -GRAVITY_M_S2)
        self._bodies = (self.ground, *solids, *visuals, *self._walkers)
        self.set_floor_friction(self.floor_friction)
        self._put_walkers()

    def _put_walkers(self) -> None:
        for body, hull in zip(self._walkers, self._hulls, strict=False):
            self.physics.resetBasePositionAndOrientation(body, hull.centre, (0.0, 0.0, 0.0, 1.0))


def require_room(scene: Scene, pose: Pose2, radius: float, what: str) -> None:
    """Refuse to put a robot inside a solid or beyond the walls."""
    x_min, y_min, x_max, y_max = scene.room
    if not (x_min < pose.x < x_max and y_min < pose.y < y_max):
        raise InputError(
            f"{what} ({pose.x:g}, {pose.y:g}) is not in the room, whose x runs from {x_min:g} to "
            f"{x_max:g} and y from {y_min:g} to {y_max:g}."
        )
    if not scene.is_indoors(pose.x, pose.y):
        raise InputError(f"{what} ({pose.x:g}, {pose.y:g}) is outside the building's walls.")
    gap = scene.clearance(pose.x, pose.y)
    if gap < radius:
        raise InputError(
            f"{what} ({pose.x:g}, {pose.y:g}) is {gap:.2f} m from a solid, and the robot needs "
            f"{radius:g} m. Move one of them."
        )


def _inner(carpet: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    """The part of the arena's carpet that lies well inside the tags."""
    x_min, y_min, x_max, y_max = carpet
    margin = 0.5 + _FREE_RADIUS_M
    return x_min + margin, y_min + margin, x_max - margin, y_max - margin
