"""A humanoid without legs: an upright cylinder that slides, and sways as a walk does."""

import math

from pitchlab.core import CameraPose, Pose2
from pitchlab.core.se2 import pose_between
from pitchlab.robots import RobotDescriptor
from pitchlab.sim.bodies.body import BodyState
from pitchlab.sim.bodies.history import History
from pitchlab.sim.bodies.legged import LeggedBody
from pitchlab.sim.bodies.puppet import Puppet, puppet_of
from pitchlab.sim.bodies.world import World
from pitchlab.sim.settings import SimSettings

_LONGEST_STEP_S = 0.5
# A push carries the body on at the speed that it gave, for this long on a good carpet.
_STUMBLE_S = 0.2
# Amplitudes of the walking NAO's torso.
_SWAY_ROLL_RAD, _SWAY_PITCH_RAD = 0.001, 0.0025


class GlidingBody(LeggedBody):
    """The gliding body, which has no inertia and cannot fall."""

    def __init__(
        self, world: World, robot: RobotDescriptor, settings: SimSettings, seed: int
    ) -> None:
        super().__init__(world, robot, settings, seed)
        self._pose = Pose2()
        self._swaying = 0.0
        self._puppet: Puppet | None = None
        self._history: History[tuple[Pose2, Pose2, float]] = History()

    @property
    def busy(self) -> bool:
        """Whether it has been told to stand, and still follows earlier commands."""
        return not any(self.command) and (any(self._velocity) or self._motion_on_its_way)

    def place(self, pose: Pose2) -> None:
        self._pose = pose
        self._record()
        if self.world.gui and not self._puppet:
            self._puppet = puppet_of(self.world.physics, self.robot)
        if self._puppet:
            self._puppet.show(self.state_at(self.time))

    def remove(self) -> None:
        super().remove()
        if self._puppet:
            self._puppet.remove()
            self._puppet = None

    def advance(self, until: float) -> None:
        noise = self.settings.noise.motion
        while self.time < until:
            end = min(until, self.time + _LONGEST_STEP_S)
            if self._delayed:
                self._obey_due()
                end = min(end, self._delayed[0][0]) if self._delayed else end
            forward, left, turn = velocity = self._velocity
            moving = any(velocity)
            self._sway.follow(self.time, moving)
            seconds, self.time = end - self.time, end
            if moving:
                counted = (forward * seconds, left * seconds, turn * seconds)
                self._odometry @= Pose2.exp(*counted)
                self._slide(Pose2.exp(*self._odometry_error.true_motion(counted, velocity, noise)))
            build_up = seconds / self._legs.step_period_s
            self._swaying = min(max(self._swaying + (build_up if moving else -build_up), 0.0), 1.0)
            self._record()
        if self._puppet:
            self._puppet.show(self.state_at(self.time))

    def push(self, forward_n_s: float, left_n_s: float) -> None:
        metres_per_n_s = _STUMBLE_S / self.robot.mass_kg
        metres_per_n_s /= self.world.floor_friction
        self._slide(Pose2(forward_n_s * metres_per_n_s, left_n_s * metres_per_n_s))
        self._record()

    def poses_at(self, time: float) -> tuple[Pose2, Pose2]:
        return (self._pose, self._odometry) if time >= self.time else super().poses_at(time)

    def state_at(self, time: float) -> BodyState:
        (pose, odometry, swaying), after, share = self._history.around(time)
        if share:
            pose, odometry = (
                pose_between(pose, after[0], share),
                pose_between(odometry, after[1], share),
            )
            swaying += share * (after[2] - swaying)
        legs = self._legs
        phase = math.pi * time / legs.step_period_s
        side, nod = swaying * math.sin(phase), swaying * math.sin(2 * phase)
        return BodyState(
            pose,
            odometry,
            CameraPose(
                legs.torso.x,
                legs.sway_m * side,
                legs.torso.z,
                -_SWAY_ROLL_RAD * side,
                _SWAY_PITCH_RAD * nod,
            ),
            self.neck.angles(time),
        )

    def joint_angles(self) -> dict[str, float]:
        yaw, pitch = self.neck.angles(self.time)
        return {"HeadYaw": yaw, "HeadPitch": pitch}

    def _record(self) -> None:
        self._history.add(self.time, (self._pose, self._odometry, self._swaying))

    def _slide(self, move: Pose2) -> None:
        """Make a move, as far as the solids allow."""
        self._pose, touched = self.world.slide(self._pose, move, self.robot.radius_m)
        self.touched |= touched
