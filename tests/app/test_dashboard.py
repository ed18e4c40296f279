"""The dashboard in headless Chromium. Its session runs in this process, so tests see the robot."""

import http.client
import json
import shutil
import subprocess
import threading
import time
import zipfile
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from command_line import PITCHLAB, SHORT, pitchlab

from pitchlab.app.dashboard.launch import live_session
from pitchlab.app.dashboard.teleop_lease import ControlLease

playwright = pytest.importorskip("playwright.sync_api")
pytest.importorskip("nicegui")
PATIENCE_S = 60
playwright.expect.set_options(timeout=1000 * PATIENCE_S)
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "cGl0Y2hsYWItdGVzdC1rZQ==",
}


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("the dashboard's browser tests need chromium on PATH")
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-features=MediaRouter"]
        yield driver.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    from pitchlab.app.dashboard.server import serving

    folder = tmp_path_factory.mktemp("dashboard")
    changes = {"nao.gait": "glide", "estimation.method": "ekf"}
    with (
        live_session(None, None, "default", lambda base: base.changed(changes), folder) as session,
        serving(session, "127.0.0.1", 0) as url,
    ):
        # A starved browser misses its reports. Time-outs are tested on the lease alone, and with
        # this clock only the page's own messages can stop the robot.
        session.lease = ControlLease(lambda: 0.0)
        worker = threading.Thread(target=session.work)
        worker.start()
        yield SimpleNamespace(session=session, url=url, folder=folder)
        session.closing.set()
        worker.join()


def open_tab(browser, url):
    page = browser.new_page(viewport={"width": 1366, "height": 800})
    page.set_default_timeout(1000 * PATIENCE_S)
    page.goto(url)
    page.wait_for_function(
        "window.did_handshake && document.getElementById('camera')?.dataset.shown"
    )
    return page


@pytest.fixture(scope="module")
def tabs():
    """Loading the page costs more than most tests do, so they share a tab until one closes it."""
    return []


@pytest.fixture
def page(browser, live, tabs):
    if not tabs or tabs[-1].is_closed():
        tabs.append(open_tab(browser, live.url))
    yield tabs[-1]
    live.session.lease.stop()


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def moving(session):
    """Whether odometry changes over one whole tick of the session."""
    odometry = lambda: session.ask(session.robot.odometry).result(PATIENCE_S)  # noqa: E731
    first = odometry()
    while (second := odometry()).time == first.time:
        pass
    return first.pose != second.pose


def status_of(url, path, headers):
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=PATIENCE_S)
    connection.request("GET", path, headers=headers)
    status = connection.getresponse().status
    connection.close()
    return status


# First, so that no live session uses the processor meanwhile.
def test_a_log_has_a_time_slider_and_its_name_stays_text(browser, tmp_path):
    folder = tmp_path / "<img src=x onerror=alert(1)>"
    flags = ("--set", "nao.gait=glide", "--set", "loop.period_s=1", "--estimator", "ekf")
    assert pitchlab("run", *flags, *SHORT, "--out", folder).status == 0
    command = [PITCHLAB, "dashboard", "--log", folder, "--estimator", "ekf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = open_tab(browser, server.stdout.readline().split()[1])
            playwright.expect(page.locator(".source")).to_contain_text(folder.name)
            playwright.expect(page.locator("#landmarks")).to_have_text("0 landmarks")
            page.get_by_role("slider", name="Time").click()
            playwright.expect(page.locator("#landmarks")).not_to_have_text("0 landmarks")
            assert page.locator("img[onerror]").count() == 0
            page.close()
        finally:
            server.terminate()


def test_driving_moves_the_robot_and_maps_landmarks(page, live):
    page.keyboard.down("w")
    until(lambda: moving(live.session))
    heard = threading.Event()
    live.session.lease.heartbeat = lambda tab: heard.set()
    assert heard.wait(PATIENCE_S)
    del live.session.lease.heartbeat
    page.keyboard.up("w")
    until(lambda: not moving(live.session))
    playwright.expect(page.locator("#landmarks")).not_to_have_text("0 landmarks")
    loaded = page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert {urlsplit(url).netloc for url in loaded} == {urlsplit(live.url).netloc}


def test_a_long_move_is_stopped_from_another_tab_which_cannot_drive_meanwhile(browser, page, live):
    other = open_tab(browser, live.url)
    live.session.speed = 0.25  # so that the walk outlasts a slow test
    page.click("#map", position={"x": 300, "y": 150})
    playwright.expect(other.get_by_role("status")).to_have_text("On the way (from another tab)")
    other.keyboard.press("s")
    playwright.expect(other.get_by_text("Another tab is driving")).to_be_visible()
    other.keyboard.press("Space")
    playwright.expect(page.get_by_role("status")).to_have_text("Ready")
    assert not moving(live.session)
    live.session.speed = 1.0
    other.close()


@pytest.mark.parametrize(
    ("width", "height"), [(390, 664), (750, 342)], ids=["upright", "on its side"]
)
def test_a_phone_shows_the_camera_the_drive_buttons_and_stop_together(page, width, height):
    desktop = page.viewport_size
    page.set_viewport_size({"width": width, "height": height})
    try:
        for part in page.locator("#camera, #stop, [data-drive]").all():
            playwright.expect(part).to_be_in_viewport(ratio=0.99)
            assert part.bounding_box()["height"] >= 44  # a fingertip
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    finally:
        page.set_viewport_size(desktop)


def test_a_noise_slider_acts_at_once(page, live):
    page.get_by_role("slider", name="Sensor noise").click()
    until(lambda: live.session.simulation.settings.noise.camera.sensor_levels > 15)
    live.session.ask(lambda: live.session.simulation.change({"noise.camera.sensor_levels": 4}))


def test_saving_recording_switching_and_downloading(page, live):
    page.get_by_role("button", name="Save").click()
    until((live.folder / "picture-001.png").exists)
    page.get_by_role("button", name="Record").click()
    page.get_by_text("ekf", exact=True).click()
    page.get_by_role("option", name="graph").click()
    until(lambda: live.session.history.run.settings.estimation.method == "graph")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert {"estimate.tum", "report.html", "run.mcap"} <= set(archive.namelist())
        assert json.loads(archive.read("summary.json"))["estimator"] == "graph"


def test_every_way_of_letting_go_stops_the_robot(page, live):
    for let_go in (
        lambda: page.keyboard.press("Space"),
        lambda: page.click("#stop"),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
        page.close,
    ):
        page.keyboard.up("a")
        page.keyboard.down("a")
        until(lambda: moving(live.session))
        let_go()
        until(lambda: live.session.lease.driver() is None)
        assert not moving(live.session)


def test_a_browser_without_the_token_is_refused(browser, live):
    tab = browser.new_page()
    assert tab.goto(live.url.split("?")[0]).status == 403
    tab.close()


@pytest.mark.parametrize(
    ("path", "extra", "welcome"), [("/map.json?", {}, 200), (SOCKET, UPGRADE, 101)]
)
def test_token_host_and_origin_are_checked_on_the_socket_too(live, path, extra, welcome):
    signed = f"{path}&{urlsplit(live.url).query}"
    assert status_of(live.url, signed, extra) == welcome
    assert status_of(live.url, path, extra) == 403
    assert status_of(live.url, signed + "x", extra) == 403
    assert status_of(live.url, signed, {**extra, "Host": "other.example"}) == 403
    assert status_of(live.url, signed, {**extra, "Origin": "http://other.example"}) == 403
    assert status_of(live.url, signed, {**extra, "Origin": "http://127.0.0.1:1"}) == 403
