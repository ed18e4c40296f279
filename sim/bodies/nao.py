"""What the walking and the gliding NAO share."""

from typing import Self

from pitchlab.core import Pose2
from pitchlab.sim.bodies.body import Body
from pitchlab.sim.bodies.neck import Neck
from pitchlab.sim.bodies.odometry_noise import OdometryError
from pitchlab.sim.bodies.world import World
from pitchlab.sim.settings import SimSettings


class NaoBody(Body):
    """A NAO. Its frame is NAOqi's robot frame: on the ground, midway between the feet."""

    RADIUS_M = 0.14

    def __init__(self, world: World, settings: SimSettings, seed: int) -> None:
        super().__init__(world, settings)
        self.neck = Neck()
        self._odometry_error = OdometryError(seed)
        self._odometry = Pose2()

    def replaced_by(self, successor: Self) -> Self:
        now = self.state_at(self.time)
        self.remove()
        successor.time, successor.command = self.time, self.command
        successor.neck, successor._odometry_error = self.neck, self._odometry_error
        successor._odometry = now.odometry
        successor.place(now.pose)
        return successor
