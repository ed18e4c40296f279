"""The control lease and the sessions behind the dashboard, with no browser."""

import json
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from command_line import QUICK, SHORT, pitchlab

from pitchlab.app.dashboard.launch import live_session, log_session
from pitchlab.app.dashboard.map_view import map_view
from pitchlab.app.dashboard.teleop_lease import ControlLease
from pitchlab.app.report.run_page import _error_figure
from pitchlab.autonomy.loop import Command
from pitchlab.core import PitchlabError, RobotError
from pitchlab.hardware.drivers.rollo_packets import STOP

ONWARD = Command(0.1)
PATIENCE_S = 60


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


def test_a_silent_tab_halts_the_robot_within_half_a_second_and_then_loses_its_lease():
    clock = Clock()
    lease = ControlLease(clock)
    lease.acquire("a", ONWARD, "Driving")
    clock.now += 0.4
    lease.heartbeat("b")
    assert lease.command() is None
    lease.heartbeat("a")
    assert lease.command() is ONWARD
    clock.now += 3
    lease.heartbeat("a")
    assert (lease.command(), lease.driver()) == (None, None)


def test_one_tab_drives_and_any_tab_stops():
    lease = ControlLease(Clock())
    assert lease.acquire("a", ONWARD, "Driving")
    assert not lease.acquire("b", Command(-0.1), "Driving")
    lease.release("b")
    assert lease.command() is ONWARD
    lease.stop()
    lease.heartbeat("a")
    assert lease.command() is None
    assert lease.acquire("b", ONWARD, "Driving")


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def crash(*_):
    raise ZeroDivisionError("a bug")


@contextmanager
def working(session):
    worker = threading.Thread(target=session.work)
    worker.start()
    try:
        yield
    finally:
        session.closing.set()
        worker.join()


@contextmanager
def opened(address, changes, folder):
    with live_session(address, None, "default", lambda s: s.changed(changes), folder) as session:
        session.lease = ControlLease(Clock())  # a tab that never falls silent
        yield session


@pytest.fixture
def nao(tmp_path):
    with opened(None, {"nao.gait": "glide", "estimation.method": "ekf"}, tmp_path) as session:
        yield session


@pytest.fixture
def rollo(tmp_path):
    """A session on the real driver, and a wait until that sends a stop, or sends none."""

    def until_stopped(stopped):
        until(lambda: (wire.recv(99) == STOP) == stopped)

    changes = {"mocap.enabled": False, "driver.timeout_s": 0.1, "driver.idle_stop_s": 600}
    with socket.socket(type=socket.SOCK_DGRAM) as wire:
        wire.bind(("127.0.0.1", 0))
        wire.settimeout(PATIENCE_S)
        with opened(f"rollo://127.0.0.1:{wire.getsockname()[1]}", changes, tmp_path) as session:
            yield session, until_stopped


def test_a_real_robot_halts_while_the_working_thread_is_stuck(rollo):
    session, until_stopped = rollo
    compiled = threading.Event()
    with working(session):
        session.steer("a", 1, 0, 0)
        until_stopped(False)
        session.ask(lambda: compiled.wait(2 * PATIENCE_S))
        try:
            until_stopped(True)
        finally:
            compiled.set()
        until_stopped(False)


def test_a_bug_stops_the_robot_and_loses_no_run(rollo):
    session, until_stopped = rollo
    with working(session):
        session.steer("a", 1, 0, 0)
        until_stopped(False)
        session.history.run.pipeline.estimator.update = crash
        until_stopped(True)
        until(lambda: "ZeroDivisionError: a bug" in session.status()[0])
        assert session.lease.command() is None
        with pytest.raises(PitchlabError, match="a bug"):
            session.ask(crash).result(PATIENCE_S)
        session.ask(lambda: session.switch_estimator("ekf")).result(PATIENCE_S)
        assert session.status() == ("Ready", False)


def test_the_first_error_of_a_series_stays_to_be_read(nao, monkeypatch):
    monkeypatch.setattr("pitchlab.app.dashboard.live_session._FAULT_SHOWN_S", 600)
    nao._fail(RobotError("It may still be moving."))
    nao._fail(RobotError("No picture."))
    nao.tick()
    assert nao.status() == ("It may still be moving.", True)
    nao.steer("a", 1, 0, 0)
    nao.tick()
    assert nao.status() == ("Driving", False)


def test_a_behaviours_camera_does_not_flash_up(nao):
    class LookingDown:
        def decide(self, step):
            return Command(camera="bottom")

    nao.lease.acquire("a", LookingDown(), "Exploring")
    nao.speed = 3
    for _ in range(5):
        nao.tick()
        assert nao.picture.frame.camera_name == "top"
    assert nao._last_step.readings.frame.camera_name == "bottom"


def test_the_time_before_a_localisers_first_fix_is_not_drawn(nao):
    nao.speed = 4
    for _ in range(3):
        nao.tick()
    rows = nao.history.rows
    rows[0] = (rows[0][0], 1e4, *rows[0][2:])
    snapshot = replace(nao.snapshot, belief=replace(nao.snapshot.belief, anchored=True))
    assert np.max(map_view(nao.history, snapshot)["errors"]["bound"]) < 1


@pytest.mark.parametrize("estimator", ["ekf", "mcl"])
def test_the_odometry_error_starts_at_zero_and_is_the_reports(tmp_path, estimator):
    changes = {"nao.gait": "glide", "camera.sensor": "landmarks", "estimation.method": estimator}
    with opened(None, {**changes, "start": None}, tmp_path) as session:
        session.speed = 50
        session.steer("a", 1, 0, 0.3)
        for _ in range(3):
            session.tick()
        shown = map_view(session.history, session.snapshot)["errors"]["odometry"]
        lines = _error_figure(session.history.run.result()).axes[0].lines
    (reported,) = (line.get_ydata() for line in lines if line.get_label() == "odometry")
    assert reported[0] == pytest.approx(0, abs=1e-9) and reported[-1] > 0.005
    assert shown == pytest.approx(reported[-len(shown) :], abs=1e-3)


def test_a_log_outlives_a_failing_estimator_and_plays_again_from_its_end(tmp_path):
    assert pitchlab("run", *QUICK, *SHORT, "--estimator", "ekf", "--out", tmp_path).status == 0
    session = log_session(tmp_path, lambda settings: settings)
    session.history.run.pipeline.estimator.update = crash
    with working(session):
        until(lambda: "a bug" in session.status()[0])
        session.position = len(session.log.readings) - 1
        session.ask(lambda: session.switch_estimator("ekf"))
        until(lambda: session.map_json and json.loads(session.map_json)["landmarks"])
    session.play(True)
    assert (session.position, session.playing) == (0, True)


def test_a_generated_building_is_drawn_and_explored(tmp_path):
    changes = {"world.field": "easy-test-0", "rollo.camera": True, "estimation.method": "ekf"}
    with opened("sim:rollo", {**changes, "camera.sensor": "landmarks"}, tmp_path) as session:
        session.speed = 30.0
        session.explore("tab")
        for _ in range(15):
            session._advance()
        view = json.loads(session.map_json)
        assert session.go_to("tab", *session.simulation.scene.start[:2])
        while session.lease.command() is not None:
            session._advance()
        assert session.status() == ("It has arrived.", False)
    assert len(view["walls"]) > 8 and view["occupied"] and view["seen"] and view["landmarks"]
