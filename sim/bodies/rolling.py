"""A differential drive: its motors, its odometry and their faults."""

import math

from pitchlab.core import CapabilityError, Odometry, Pose2
from pitchlab.core.se2 import pose_between
from pitchlab.robots import RobotDescriptor
from pitchlab.robots.diffdrive.model import WHEEL_NAMES
from pitchlab.robots.rollo import CommandTable, WheelCommand
from pitchlab.sim.bodies.body import Body, BodyState
from pitchlab.sim.bodies.chassis import CAREFUL_STEP_M, Chassis, DynamicChassis, KinematicChassis
from pitchlab.sim.bodies.history import History
from pitchlab.sim.bodies.wheel_faults import Pair, WheelFaults
from pitchlab.sim.bodies.world import World
from pitchlab.sim.settings import SimSettings

# After a push, for this long, steps are this short: a long one would swallow the whole skid.
_SKID_S, _SKID_STEP_S = 1.0, 0.02
_FASTEST_SKID_M_S = 18.0
_SHORTEST_STEP_S = 0.001
_FULL_GRIP = (1.0, 1.0)


class RollingBody(Body):
    """A body on wheels. `geometry` and the motors are true; odometry has only the belief."""

    def __init__(
        self, world: World, robot: RobotDescriptor, settings: SimSettings, seed: int
    ) -> None:
        super().__init__(world, robot, settings)
        self._faults = WheelFaults(seed)
        assert robot.wheels is not None
        self._counter = robot.wheels.odometry()
        self._history: History[tuple[Pose2, Pose2]] = History()
        self._skidding_until = 0.0
        self._axle_angles = (0.0, 0.0)
        # Rim speeds: what the command should give, what it gives, and how far the motors have come.
        self._believed = self._wanted = self._reached = (0.0, 0.0)
        self._read_settings()
        self._chassis = self._new_chassis()

    def configure(self, robot: RobotDescriptor, settings: SimSettings) -> None:
        super().configure(robot, settings)
        self._read_settings()
        before, after = self._chassis, self._new_chassis()
        if not before.is_like(after):
            before.remove()
            after.take_over(before)
            self._chassis = after

    def place(self, pose: Pose2) -> None:
        self._chassis.place(pose)
        self._history.add(self.time, (pose, self._counter.pose))

    def remove(self) -> None:
        self._chassis.remove()

    def drive(self, forward: float, left: float, turn: float) -> None:
        left_rim, right_rim = self._counter.geometry.rim_speeds(forward, turn)
        if self._table and self._wheels.levels_only:
            self.send(self._table.nearest(left_rim, right_rim))
            return
        # Slowing both wheels keeps the curve.
        top = self._wheels.top_speed_m_s
        share = top / max(abs(left_rim), abs(right_rim), top)
        self._believed = (share * left_rim, share * right_rim)
        self._wanted = self._wheels.nominal.at_rims(
            *self._counter.geometry.at_axles(*self._believed)
        )

    def send(self, command: WheelCommand) -> None:
        """Take one of the real robot's commands."""
        if not (self._table and self._motors):
            raise CapabilityError(f"This {self.robot.name} takes no power levels. Use drive().")
        self._believed, self._wanted = self._table.speeds(command), self._motors.speeds(command)

    def advance(self, until: float) -> None:
        chassis = self._chassis
        while (remaining := until - self.time) >= _SHORTEST_STEP_S:
            (x, y, _), (forward, left, _) = chassis.pose, chassis.twist
            speed = max(math.hypot(forward, left), abs(self._wanted[0]), abs(self._wanted[1]))
            reach = self.robot.radius_m + chassis.OPEN_STEP_S * speed + CAREFUL_STEP_M
            near_solid = chassis.needs_care(reach)
            near_patch = bool(self._patches) and self._on_patch(x, y, reach)
            chassis.grip = self._grip() if near_patch else _FULL_GRIP
            chassis.skidding = self.time < self._skidding_until
            longest = _SKID_STEP_S if chassis.skidding else chassis.OPEN_STEP_S
            if (near_solid or near_patch) and speed * longest > CAREFUL_STEP_M:
                longest = CAREFUL_STEP_M / speed
            steps = math.ceil(remaining / longest - 1e-6)
            self._step(remaining / steps)
            self.time = until if steps == 1 else self.time + remaining / steps
            self._history.add(self.time, (chassis.pose, self._counter.pose))
            self.touched = self.touched or chassis.touches(near_solid)

    def push(self, forward_n_s: float, left_n_s: float) -> None:
        forward, left, turn = self._chassis.twist
        # A light robot would otherwise be shot through the walls.
        mass = max(self.robot.mass_kg, math.hypot(forward_n_s, left_n_s) / _FASTEST_SKID_M_S)
        self._chassis.twist = (forward + forward_n_s / mass, left + left_n_s / mass, turn)
        self._skidding_until = self.time + _SKID_S
        self._chassis.place(self._chassis.pose)

    def odometry(self, time: float) -> Odometry:
        return self._counter.reading(time, self._axle_angles if self._encoders else None)

    def poses_at(self, time: float) -> tuple[Pose2, Pose2]:
        before, after, share = self._history.around(time)
        if not share:
            return before
        return pose_between(before[0], after[0], share), pose_between(before[1], after[1], share)

    def state_at(self, time: float) -> BodyState:
        return BodyState(*self.poses_at(time))

    def faults(self) -> dict[str, float]:
        """Odometry's errors, from each wheel's true over counted travel r and the wheelbase b.

        scale = mean r,   turn scale = mean r believed b / true b,   veer = (r right - r left) / b
        """
        true, believed = self.geometry, self._counter.geometry
        left_gain, right_gain = (1.0, 1.0) if self._encoders else self._gains
        left = left_gain * true.diameter_left / believed.diameter_left
        right = right_gain * true.diameter_right / believed.diameter_right
        return {
            "odometry_scale": (left + right) / 2,
            "turn_scale": (left + right) / 2 * believed.wheelbase / true.wheelbase,
            "veer_rad_m": (right - left) / true.wheelbase,
        }

    def joint_angles(self) -> dict[str, float]:
        return dict(zip(WHEEL_NAMES, self._axle_angles, strict=True))

    def _read_settings(self) -> None:
        wheels, noise = self.robot.wheels, self.settings.noise.rollo
        assert wheels is not None
        self._wheels = wheels
        self.geometry = self._faults.geometry(wheels.nominal, noise)
        self._gains = self._faults.motor_gains(noise)
        self._patches = self._faults.patches(noise, self.world.scene.ground)
        self._table = CommandTable(wheels.table) if wheels.table else None
        self._motors = CommandTable(wheels.motors) if wheels.motors else None
        self._encoders = wheels.encoders
        self._counter.geometry, self._counter.slip_sd = wheels.geometry, wheels.slip_sd

    def _new_chassis(self) -> Chassis:
        # The window shows only what the engine holds.
        kinematic = self._wheels.kinematic and not self.world.gui
        chassis = KinematicChassis if kinematic else DynamicChassis
        return chassis(self.world, self.robot, self.geometry)

    def _on_patch(self, x: float, y: float, margin: float = 0.0) -> bool:
        radius = self.settings.noise.rollo.patch_radius_m + margin
        return any(math.hypot(x - at_x, y - at_y) < radius for at_x, at_y in self._patches)

    def _grip(self) -> Pair:
        friction, half = self.settings.noise.rollo.patch_friction, self.geometry.wheelbase / 2
        left, right = (
            friction if self._on_patch(*(self._chassis.pose @ Pose2(0.0, y))[:2]) else 1.0
            for y in (half, -half)
        )
        return left, right

    def _ramp(self, seconds: float) -> Pair:
        """Speed the motors up together, and give their mean rim speeds over the step."""
        (left, right), (to_left, to_right) = self._reached, self._wanted
        needed_s = max(abs(to_left - left), abs(to_right - right)) / self._wheels.acceleration_m_s2
        if needed_s <= seconds:
            self._reached, mean_share = self._wanted, 1 - needed_s / seconds / 2
        else:
            share = seconds / needed_s
            self._reached = (left + share * (to_left - left), right + share * (to_right - right))
            mean_share = share / 2
        return left + mean_share * (to_left - left), right + mean_share * (to_right - right)

    def _step(self, seconds: float) -> None:
        left, right = self._ramp(seconds)
        if not self._encoders:
            self._counter.roll(self._believed[0] * seconds, self._believed[1] * seconds)
        if left == right == 0 and max(map(abs, self._chassis.twist)) < 1e-4:
            return
        left, right = left * self._gains[0], right * self._gains[1]
        creep_m = self._faults.creep_m(left * seconds, right * seconds, self.settings.noise.rollo)
        # The chassis's tyres are rigid, so creep is an extra turn that the encoders do not see.
        left_creep, right_creep = self._wheels.nominal.at_axles(*creep_m)
        left, right = self._wheels.nominal.at_axles(left, right)
        wanted = (left + left_creep / seconds, right + right_creep / seconds)
        left, right = self._chassis.roll(wanted, seconds)
        left, right = left * seconds - left_creep, right * seconds - right_creep
        self._axle_angles = (self._axle_angles[0] + left, self._axle_angles[1] + right)
        if self._encoders:
            self._counter.turn_wheels(left, right)
