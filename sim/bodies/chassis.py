"""How turning wheels carry a body over the floor: by the physics engine, or by kinematics."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from pitchlab.core import Pose2
from pitchlab.robots import RobotDescriptor
from pitchlab.robots.diffdrive import WheelGeometry
from pitchlab.robots.diffdrive.model import DiffDriveModel
from pitchlab.sim.bodies.physics import pybullet
from pitchlab.sim.bodies.wheel_faults import Pair
from pitchlab.sim.bodies.world import GRAVITY_M_S2, World

CAREFUL_STEP_M = 0.012
"""The longest step near a slippery patch, and in the engine near a solid."""
# Rolling resistance, as PyBullet's damping in 1/s. It is why a tyre with little grip slips.
# Its deceleration is drag v (1 + v), which must leave a fast robot's motors something to spare.
_DRAG_PER_S, _MOST_DRAG_M_S2 = 2.0, 1.5
_SOLVER_ITERATIONS = 50
_WHEELS = (0, 1)
# The rest of the weight lies on the caster.
_WEIGHT_ON_WHEELS = 0.8


class Chassis(ABC):
    """A body on two wheels of the true `geometry`."""

    OPEN_STEP_S: ClassVar[float]
    """The longest step on open, good floor."""

    def __init__(self, world: World, robot: RobotDescriptor, geometry: WheelGeometry) -> None:
        assert robot.wheels is not None
        self.pose = Pose2()
        self.twist = (0.0, 0.0, 0.0)
        """Forward, left and turn, in m/s and rad/s."""
        self.grip: Pair = (1.0, 1.0)
        """Each tyre's friction, over that on the floor."""
        self.skidding = False
        """It has lately been pushed."""
        self._world, self._robot, self._geometry = world, robot, geometry
        self._axle_speeds = (0.0, 0.0)
        top = robot.wheels.top_speed_m_s
        self._drag = min(_DRAG_PER_S, _MOST_DRAG_M_S2 / (top * (1 + top)))

    def place(self, pose: Pose2) -> None:
        """Stand at a pose, with the present twist."""
        self.pose = pose

    def take_over(self, other: "Chassis") -> None:
        """Carry on from the state of another chassis."""
        self.twist, self.grip, self._axle_speeds = other.twist, other.grip, other._axle_speeds
        self.place(other.pose)

    def is_like(self, other: "Chassis") -> bool:
        """Whether another chassis would do just what this one does."""
        return False

    def needs_care(self, reach_m: float) -> bool:
        """Whether a solid within reach calls for short steps."""
        return False

    def remove(self) -> None:  # noqa: B027
        """Leave the world."""

    @abstractmethod
    def roll(self, axle_speeds: Pair, seconds: float) -> Pair:
        """Move with the motors set to these rad/s, and return the speeds that they reach."""

    @abstractmethod
    def touches(self, near_solid: bool) -> bool:
        """Whether the last step ran into a solid."""


class DynamicChassis(Chassis):
    """PyBullet solves each step's velocities from motors, friction and contacts.

    We carry the body along the arc that they describe, where the engine would go along its
    tangent: that keeps long steps exact. It also keeps the body level, so it cannot tip over.
    """

    OPEN_STEP_S = 0.25

    def __init__(self, world: World, robot: RobotDescriptor, geometry: WheelGeometry) -> None:
        super().__init__(world, robot, geometry)
        self._model = DiffDriveModel(robot)
        self._id: int | None = None
        self._engine_grip = (math.nan, math.nan)

    def place(self, pose: Pose2) -> None:
        self.pose = pose
        if self._id is None:
            self._build()
        self._put()

    def is_like(self, other: Chassis) -> bool:
        return isinstance(other, DynamicChassis) and other._urdf() == self._urdf()

    def needs_care(self, reach_m: float) -> bool:
        return not self._world.is_clear(self.pose.x, self.pose.y, reach_m)

    def remove(self) -> None:
        if self._id is not None:
            self._world.physics.removeBody(self._id)
            self._id = None

    def touches(self, near_solid: bool) -> bool:
        return near_solid and self._world.touches(self._id)

    def roll(self, axle_speeds: Pair, seconds: float) -> Pair:
        physics, body = self._world.physics, self._id
        if self.grip != self._engine_grip:
            self._engine_grip = self.grip
            for wheel, grip in zip(_WHEELS, self.grip, strict=True):
                physics.changeDynamics(body, wheel, lateralFriction=grip)
        # First, because the engine turns the torque into an impulse as it takes the command.
        physics.setTimeStep(seconds)
        physics.setJointMotorControlArray(
            body,
            _WHEELS,
            pybullet.VELOCITY_CONTROL,
            targetVelocities=axle_speeds,
            forces=(self._model.wheel_torque_n_m,) * 2,
        )
        physics.stepSimulation()

        (vx, vy, _), (_, _, turn) = physics.getBaseVelocity(body)
        left_state, right_state = physics.getJointStates(body, _WHEELS)
        self._axle_speeds = (left_state[1], right_state[1])
        c, s = math.cos(self.pose.theta), math.sin(self.pose.theta)
        forward, sideways = c * vx + s * vy, c * vy - s * vx - turn * self._model.centre_of_mass[0]
        self.twist = (forward, sideways, turn)
        self.pose @= Pose2.exp(forward * seconds, sideways * seconds, turn * seconds)
        self._put()
        return self._axle_speeds

    def _urdf(self) -> str:
        return self._model.urdf(self._geometry)

    def _build(self) -> None:
        physics = self._world.physics
        self._id = physics.load_urdf(self._urdf(), pybullet.URDF_USE_IMPLICIT_CYLINDER)
        physics.changeDynamics(
            self._id, -1, lateralFriction=0.0, linearDamping=self._drag, angularDamping=0.0
        )
        physics.setPhysicsEngineParameter(numSolverIterations=_SOLVER_ITERATIONS)
        self._engine_grip = (math.nan, math.nan)

    def _put(self) -> None:
        """Give the engine our state. Its base is the chassis's centre of mass."""
        physics, body = self._world.physics, self._id
        (x, y, theta), (forward, left, turn) = self.pose, self.twist
        back, _, rise = self._model.centre_of_mass
        c, s = math.cos(theta), math.sin(theta)
        z = rise + (self._geometry.diameter_left + self._geometry.diameter_right) / 4
        heading = (0.0, 0.0, math.sin(theta / 2), math.cos(theta / 2))
        physics.resetBasePositionAndOrientation(body, (x + c * back, y + s * back, z), heading)
        left += turn * back
        velocity = (c * forward - s * left, s * forward + c * left, 0.0)
        physics.resetBaseVelocity(body, velocity, (0.0, 0.0, turn))
        # A wheel that the engine saw turn would drag its old contact points along.
        physics.resetJointState(body, 0, 0.0, self._axle_speeds[0])
        physics.resetJointState(body, 1, 0.0, self._axle_speeds[1])


class KinematicChassis(Chassis):
    """The motors always reach their speeds, so against a solid the wheels spin and still count.

    Where grip is short, the ground speed v at each wheel follows its rim's within friction:

        dv/dt = clamp(what reaching the rim's speed takes, -grip g, grip g) - drag v (1 + |v|)
    """

    OPEN_STEP_S = 0.5
    _touched = False

    def touches(self, near_solid: bool) -> bool:
        touched, self._touched = self._touched, False
        return touched

    def roll(self, axle_speeds: Pair, seconds: float) -> Pair:
        geometry, sideways = self._geometry, 0.0
        rims = geometry.at_rims(*axle_speeds)
        if self.skidding or self.grip != (1.0, 1.0) or self._world.floor_friction < 1:
            forward, sideways, turn = self.twist
            left, right = geometry.rim_speeds(forward, turn)
            rims = (
                self._pulled(left, rims[0], self.grip[0], seconds),
                self._pulled(right, rims[1], self.grip[1], seconds),
            )
            sideways = self._pulled(sideways, 0.0, sum(self.grip) / 2, seconds)
        forward, turn = geometry.body_motion(*rims)
        self.twist, self._axle_speeds = (forward, sideways, turn), axle_speeds
        move = Pose2.exp(forward * seconds, sideways * seconds, turn * seconds)
        self.pose, self._touched = self._world.slide(self.pose, move, self._robot.radius_m)
        return axle_speeds

    def _pulled(self, speed: float, toward: float, grip: float, seconds: float) -> float:
        most = grip * self._world.floor_friction * _WEIGHT_ON_WHEELS * GRAVITY_M_S2 * seconds
        coasting = speed / (1 + self._drag * (1 + abs(speed)) * seconds)
        return coasting + min(max(toward - coasting, -most), most)
