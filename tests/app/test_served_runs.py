"""Whole runs over the real drivers, and what is left when they are cut short."""

import json
import signal
import socket
import subprocess
from unittest.mock import Mock

import pytest
from command_line import PITCHLAB, pitchlab
from served import GLIDING, PATIENT, PATIENT_FLAGS, eventually, opened, served, shared_server

from pitchlab.app import run_scenario
from pitchlab.core import RobotError
from pitchlab.hardware import drivers
from pitchlab.hardware.logs import read_log
from pitchlab.sim.servers.truth import served_truth


def scores(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_over_qi_is_scored_like_one_in_process_and_replays_byte_for_byte(tmp_path):
    short = {"route.laps": 1, "route.waypoints": [[1.5, -1.0], [1.5, 0.0]], "nao.gait": "glide"}
    flags = [f"--set={key}={value}" for key, value in short.items()]
    robot = ("--robot", shared_server("nao"), *PATIENT_FLAGS)
    assert pitchlab("run", *flags, *robot, "--out", tmp_path / "qi").status == 0
    inside, outside = run_scenario(settings=short).scores, scores(tmp_path / "qi")
    assert outside["landmarks_matched"] >= inside["landmarks_matched"] - 1 >= 5
    # On so short a route, errors of a few millimetres are luck.
    assert outside["map_rmse_m"] < max(2 * inside["map_rmse_m"], 0.02)
    assert pitchlab("replay", tmp_path / "qi/run.mcap", "--out", tmp_path / "again").status == 0
    for name in ("estimate.tum", "landmarks.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "qi" / name).read_bytes()


def test_rollo_follows_a_route_over_udp_and_natnet(tmp_path):
    route = ("--set", "route.waypoints=[[0.6, 0.5], [1.0, 0.4]]", "--set", "route.laps=1")
    robot = ("--robot", shared_server("rollo"), *PATIENT_FLAGS)
    assert pitchlab("run", "rollo-mocap", *route, *robot, "--out", tmp_path).status == 0
    assert scores(tmp_path)["path_rmse_m"] < 0.02
    assert read_log(tmp_path / "run.mcap").true_path.poses[-1, :2] == pytest.approx(
        (1, 0.4), abs=0.2
    )


def test_after_kill_9_the_log_replays_with_a_warning(tmp_path, caplog):
    log = tmp_path / "run" / "run.mcap"
    with subprocess.Popen([PITCHLAB, "run", *GLIDING, "--out", log.parent]) as run:
        eventually(lambda: run.poll() or (log.exists() and log.stat().st_size > 1_500_000))
        run.kill()
    replayed = pitchlab("replay", log, "--out", tmp_path / "again")
    assert replayed.status == 0 and "cut off" in caplog.text
    assert read_log(log).count >= 5


@pytest.mark.parametrize(
    ("robot", "scenario", "fates"),
    [("nao", "nao-field", ("SIGSTOP", "SIGKILL")), ("rollo", "rollo-mocap", ("SIGSTOP",))],
)
def test_a_server_that_freezes_or_dies_leaves_the_results(
    tmp_path, monkeypatch, robot, scenario, fates
):
    """In real time, which also covers what a fast server leaves out: sleeping and threads.

    How soon the error comes at the default time-out is measured by benchmarks/drivers.py.
    """
    spy, settings = Mock(wraps=drivers.open_robot), {"driver": PATIENT, "loop.period_s": 0.1}
    monkeypatch.setattr(drivers, "open_robot", spy)

    def watch(step, _):
        steps.append(step)
        if len(steps) == 3:
            # Only now may the driver be impatient: before, load could have set it off.
            vars(spy.call_args.args[1])["timeout_s"] = 0.5
            server.process.send_signal(getattr(signal, fate))

    with served(robot, *GLIDING) as server:
        for fate in fates:
            steps, out = [], tmp_path / fate
            server.process.send_signal(signal.SIGCONT)
            with pytest.raises(RobotError, match=r"Lost the .* may still be"):
                run_scenario(
                    scenario, robot=server.address, settings=settings, out=out, watch=watch
                )
            assert len((out / "estimate.tum").read_text().splitlines()) >= 3
            log = read_log(out / "run.mcap")
            assert log.count == len(steps) and not log.warnings


def test_doctor_looks_without_moving(tmp_path):
    address = shared_server("nao")
    with opened(address) as robot:
        robot.look(0.3, 0.2)
        truth = served_truth(robot)
        before = truth.pose_at(robot.time)
        offset = "--set=driver.nao.top.pitch_offset_deg=5"
        ended = pitchlab("doctor", "--robot", address, *PATIENT_FLAGS, offset, "--out", tmp_path)
        robot.wait(0.0)
        assert truth.pose_at(robot.time) == pytest.approx(before, abs=1e-3)
        assert robot.head.angles() == pytest.approx((0.3, 0.2))
    assert ended.status == 0
    for subject in ("simulator", "latency", "version", "battery", "top camera", "bottom camera"):
        assert f"{subject:<19}" in ended.out
    suggested = float(ended.out.split("top.pitch_offset_deg=")[1].split()[0])
    assert abs(suggested) < 2.5, "what is left is the simulator's own bias"
    assert (tmp_path / "top-detections.png").is_file()


def test_doctor_moves_when_asked_and_finds_a_turned_rigid_body():
    flags = ("--set=mocap.enabled=true", "--set=driver.mocap.body_in_robot=[0, 0, 0.4]", "--move")
    ended = pitchlab("doctor", "--robot", shared_server("rollo"), *PATIENT_FLAGS, *flags)
    assert float(ended.out.split(": add ")[1].split()[0]) == pytest.approx(-0.4, abs=0.08)


def test_doctor_fails_on_a_robot_that_is_not_there():
    pytest.importorskip("qi")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"naoqi://127.0.0.1:{closed.getsockname()[1]}"
        ended = pitchlab("doctor", "--robot", address)
    assert ended.status == 1 and "FAIL link" in ended.out and "driver.nao.relay" in ended.out
