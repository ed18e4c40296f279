"""What the simulation asks of every body."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

from pitchlab.core import CameraPose, Odometry, Pose2
from pitchlab.robots import RobotDescriptor
from pitchlab.sim.bodies.world import World
from pitchlab.sim.settings import SimSettings


class BodyState(NamedTuple):
    """A body's state at one time."""

    pose: Pose2
    """True, in the field frame."""
    odometry: Pose2
    torso: CameraPose = CameraPose()
    """In the robot's frame."""
    head: tuple[float, float] = (0.0, 0.0)


class Body(ABC):
    """A robot's mechanics. It exists in the world from `place` until `remove`."""

    fallen = False
    touched = False
    """Set when it runs into a solid; whoever reads it clears it."""

    def __init__(self, world: World, robot: RobotDescriptor, settings: SimSettings) -> None:
        self.robot = robot
        self.world = world
        self.settings = settings
        self.time = 0.0
        """How far the physics has come, which may be part of a step behind the clock."""
        self.command = (0.0, 0.0, 0.0)
        self._id: int | None = None

    def configure(self, robot: RobotDescriptor, settings: SimSettings) -> None:
        """Follow new settings from now on."""
        self.robot, self.settings = robot, settings

    def replaced_by(self, successor: Self) -> Self:
        """The body that carries on when the descriptor changes: this one, unless it has legs."""
        return self

    def drive(self, forward: float, left: float, turn: float) -> None:
        """Ask for a velocity."""
        self.command = (forward, left, turn)

    def stop(self) -> None:
        """Come to rest as soon as possible."""
        self.drive(0.0, 0.0, 0.0)

    def true_and_sensed(self, time: float) -> tuple[BodyState, BodyState]:
        """The state with its sway and play, and as the robot's own sensors report it."""
        state = self.state_at(time)
        return state, state

    def poses_at(self, time: float) -> tuple[Pose2, Pose2]:
        """The true pose and the odometry of `state_at`, which a body may know more cheaply."""
        return self.state_at(time)[:2]

    def odometry(self, time: float) -> Odometry:
        """The odometry reading of now."""
        return Odometry(time, self.poses_at(time)[1])

    def remove(self) -> None:
        """Leave the world."""
        if self._id is not None:
            self.world.physics.removeBody(self._id)
            self._id = None

    @abstractmethod
    def place(self, pose: Pose2) -> None:
        """Stand at a pose, unknown to odometry."""

    @abstractmethod
    def advance(self, until: float) -> None:
        """Run the physics up to a time."""

    @abstractmethod
    def push(self, forward_n_s: float, left_n_s: float) -> None:
        """Take an impulse."""

    @abstractmethod
    def state_at(self, time: float) -> BodyState:
        """The state of the rigid mechanism, now or a few seconds ago."""

    @abstractmethod
    def faults(self) -> dict[str, float]:
        """The steady errors of odometry, under the names that the estimators give them."""

    @abstractmethod
    def joint_angles(self) -> dict[str, float]:
        """Radians by joint name."""
