"""Driving a robot by hand."""

import threading
import time
from contextlib import suppress
from pathlib import Path

from pitchlab.app.connection import truth_of
from pitchlab.app.dashboard.recorder import Recorder
from pitchlab.app.dashboard.run_history import RunHistory
from pitchlab.app.dashboard.session import Session
from pitchlab.app.dashboard.teleop_lease import ControlLease, TeleopCommand
from pitchlab.app.runs.run import Run
from pitchlab.app.runs.settings_checks import log_settings_warnings
from pitchlab.app.scenarios import Scenario
from pitchlab.autonomy.exploration.behaviours import explore_on, go_to_on
from pitchlab.autonomy.loop import Behaviour, Command, Loop
from pitchlab.autonomy.pipeline import LoopStep
from pitchlab.autonomy.steering import Steering, cruising_limits
from pitchlab.autonomy.step import Step
from pitchlab.core import InputError, PitchlabError, Pose2, RobotError, RobotFallenError
from pitchlab.hardware.drivers.real_robot import RealRobot
from pitchlab.hardware.robot import Robot
from pitchlab.sim.simulated import SimulatedRobot

_TICK_S = 1 / 15
# A robot that has stood this long has nothing new to estimate from, and memory stays flat.
_IDLE_AFTER_S = 15.0
_BRAKE_S = 0.05
# A real robot halts when the working thread has not renewed its command for this long.
_STALLED_S = 1.0
# An error that has passed stays on the page long enough to be read.
_FAULT_SHOWN_S = 8.0
_STILL = Command()


class LiveSession(Session):
    """The session of a live robot: a picture every tick, and a loop step every period."""

    def __init__(self, robot: Robot, scenario: Scenario, folder: Path) -> None:
        # Here the user steers, so the route does not matter.
        run = Run("dashboard", scenario.robot, scenario.settings.changed({"route.waypoints": ()}))
        log_settings_warnings(run.settings, scenario.robot)
        self._truth = truth_of(robot)
        if self._truth is not None:
            run.true_landmarks, run.faults = self._truth.landmarks, self._truth.faults
        super().__init__(RunHistory(run))
        self.robot = robot
        self.simulation = robot.simulation if isinstance(robot, SimulatedRobot) else None
        self.lease = ControlLease()
        self.recorder = Recorder(folder)
        self.head = (0.0, scenario.settings.route.head_pitch_rad)
        self.camera: str | None = None
        self.paused = False
        self.speed = 1.0
        """Simulated seconds a second."""
        self._limits = cruising_limits(robot.limits, scenario.settings.route)
        self._note = "Ready"
        self._fault_until = 0.0
        self._commanded_at = time.monotonic()
        self._goal: tuple[Behaviour, tuple[float, float]] | None = None
        self._teleop_command: TeleopCommand | None = None
        self._command = _STILL
        self._active_at = robot.time
        self._adopt(self.history)

    def status(self) -> tuple[str, bool]:
        """The status line: trouble first, then what the robot is doing."""
        doing = "Paused" if self.paused else self.lease.activity or self._note
        return super().status() or (doing, False)

    def work(self) -> None:
        """Run until `closing` is set."""
        if not isinstance(self.robot, RealRobot):
            super().work()
            return
        brake = threading.Thread(target=self._brake)
        brake.start()
        try:
            super().work()
        finally:
            self.closing.set()
            brake.join()

    def tick(self) -> None:
        """Move, look and estimate, at the pace of the clock on the wall."""
        began = time.monotonic()
        if not self.paused:
            self._advance()
            if began > self._fault_until or self._teleop_command is not None:
                self._fault = None
        self.closing.wait(max(0.0, began + _TICK_S - time.monotonic()))

    def steer(self, tab: str, forward: float, left: float, turn: float) -> bool:
        """Drive at shares of the top speeds, from -1 to 1. Safe from any thread."""
        limits = self._limits
        command = Command(
            *limits.clamp(forward * limits.forward, left * limits.sideways, turn * limits.turn)
        )
        return self.lease.acquire(tab, command, "Driving")

    def step(self, tab: str, move: Pose2) -> bool:
        """Move by a set distance or angle, as odometry measures it."""
        return self.lease.acquire(
            tab, Step(move, Steering(self._limits, self._period_s)), "Stepping"
        )

    def go_to(self, tab: str, x: float, y: float) -> bool:
        """Walk to a place on the drawn map."""
        place = self.map_in_view.between(Pose2(x, y))[:2]
        walk = go_to_on(self.history.coverage_map, self.robot, self._period_s, place)
        if given := self.lease.acquire(tab, walk, "On the way"):
            self._goal = (walk, place)
        return given

    def explore(self, tab: str) -> bool:
        """Explore until no frontier is left."""
        explorer = explore_on(self.history.coverage_map, self.robot, self._period_s)
        return self.lease.acquire(tab, explorer, "Exploring")

    def kidnap(self) -> None:
        """Carry the simulated robot elsewhere, and stand it up."""
        if self.simulation is not None:
            self.simulation.kidnap()
            self._active_at, self._fault = self.robot.time, None

    def save_picture(self) -> Path:
        """Save the newest picture."""
        if self.picture is None:
            raise InputError("There is no picture to save.")
        return self.recorder.save_picture(self.picture.frame)

    def switch_estimator(self, name: str) -> None:
        """Stop, and hand the run so far to another estimator."""
        self._halt()
        with self._busy_with(f"Putting the run through {name}…"):
            self._adopt(self.history.replayed_with(name))

    def reset(self) -> None:
        """Stop, and forget the map. The robot is no longer where the scenario says it starts."""
        self._halt()
        self._adopt(RunHistory(self.history.run.restarted({"start": None})))

    def archive(self, *extra_files: Path) -> bytes:
        """Stop, and pack the run so far with the latest recording."""
        self._halt()
        self.recorder.close()
        log = self.recorder.last_log
        return super().archive(*extra_files, *([log] if log else []))

    @property
    def _period_s(self) -> float:
        return self._loop.settings.period_s

    def _halt(self) -> None:
        """Stop the robot before slow work, during which nothing would heed the stop button."""
        self.lease.stop()
        self._teleop_command, self._command = None, _STILL
        with suppress(RobotError):  # the next tick reports a lost link
            self.robot.stop()

    def _fail(self, error: Exception) -> None:
        self._halt()
        if isinstance(error, RobotFallenError):
            remedy = "Kidnap stands it up" if self.simulation else "stand it up"
            self._fault, self._fault_until = f"The robot has fallen: {remedy}", 0.0
            return
        text, now = self._explain(error), time.monotonic()
        # The first error of a series is the cause, and may warn that the robot is still moving.
        if self._fault is None or now > self._fault_until:
            self._fault = text
        self._fault_until = now + _FAULT_SHOWN_S

    def _brake(self) -> None:
        """The watchdog that stops a real robot while the working thread waits or compiles."""
        while not self.closing.wait(_BRAKE_S):
            stalled = time.monotonic() - self._commanded_at > _STALLED_S
            if (stalled or self.lease.command() is None) and any(self._command[:3]):
                with suppress(RobotError):  # the working thread meets and reports it too
                    self.robot.stop()
                # A NAO takes a while to stop, which is not the working thread's fault.
                self._commanded_at = time.monotonic()

    def _adopt(self, history: RunHistory) -> None:
        self.history = history
        self._loop = Loop(self.robot, history.run.pipeline, history.run.settings.loop)
        if history.rows:
            self.robot.wait(_TICK_S)  # so that the next step is later than the last
        self._last_step = self._take_step()
        self._active_at, self._fault = self.robot.time, None

    def _advance(self) -> None:
        # A real robot's time passes by itself, in `tick`.
        by_itself = isinstance(self.robot, RealRobot) and not self.robot.stepped
        seconds = 0.0 if by_itself else _TICK_S * self.speed
        pieces = int(seconds / self._period_s) + 1
        for _ in range(pieces):
            self._loop.act(self._next_command(), seconds / pieces)
            now = self.robot.time
            due = now - self._last_step.readings.time >= self._period_s - _TICK_S / 2
            if stepped := due and now - self._active_at < _IDLE_AFTER_S:
                self._last_step = self._take_step()
        if self.robot.has("cameras") and not (stepped and self._is_watched(self._last_step)):
            self._show_frame(self.robot.capture(self.camera))

    def _is_watched(self, step: LoopStep) -> bool:
        """Whether a step's picture is from the camera that the page shows."""
        frame = step.readings.frame
        if frame is None:
            return False
        return frame.camera_name == (self.camera or next(iter(self.robot.cameras.models)))

    def _next_command(self) -> Command:
        teleop_command, command = self.lease.command(), self._command
        if teleop_command is None or isinstance(teleop_command, Command):
            command = (teleop_command or _STILL)._replace(head=self.head, camera=self.camera)
        elif teleop_command is not self._teleop_command:
            # A behaviour begins at the next step, with a fresh estimate.
            command = Command(head=self.head, camera=self.camera)
        if teleop_command is not None or command != self._command:
            self._active_at = self.robot.time
        if teleop_command is not None:
            self._note = "Ready"
        self._teleop_command, self._command, self._commanded_at = (
            teleop_command,
            command,
            time.monotonic(),
        )
        return command

    def _take_step(self) -> LoopStep:
        step = self._loop.sense(self._command.camera)
        true_pose = self._truth.pose_at(step.readings.time) if self._truth else None
        self.history.add(step, true_pose)
        teleop_command = self._teleop_command
        if teleop_command is not None and not isinstance(teleop_command, Command):
            self._follow(teleop_command, step)
        if step.readings.frame is not None and self._is_watched(step):
            self._show_frame(step.readings.frame, step.readings.observation)
        goal = self._goal[1] if self._goal and self._goal[0] is teleop_command else None
        self._show_snapshot(self.history.snapshot(step.belief), goal)
        try:
            self.recorder.write(step, true_pose)
        except (PitchlabError, OSError):
            self.recorder.close()
            raise
        return step

    def _follow(self, behaviour: Behaviour, step: LoopStep) -> None:
        command = behaviour.decide(step)
        self._command = command or _STILL
        if command is None:
            self._note = getattr(behaviour, "outcome", None) or "Ready"
            self.lease.finish(behaviour)
