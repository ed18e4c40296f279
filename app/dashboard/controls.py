"""The controls of a live robot."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from pitchlab.app.dashboard.live_session import LiveSession
from pitchlab.app.dashboard.widgets import ask, box, button, dial
from pitchlab.core import Pose2
from pitchlab.sim.simulation import Simulation

_PAD = (
    ("turn-left", "A", "rotate_left"),
    ("forward", "W", "arrow_upward"),
    ("turn-right", "D", "rotate_right"),
    ("left", "Q", "arrow_back"),
    ("back", "S", "arrow_downward"),
    ("right", "E", "arrow_forward"),
)
# Label, setting, the slider's end, and its step.
_CAMERA_NOISE = (
    ("Tilt bias, °", "noise.camera.tilt_bias_deg", 8, 0.1),
    ("Tilt jitter, °", "noise.camera.pitch_jitter_deg", 8, 0.1),
    ("Sensor noise", "noise.camera.sensor_levels", 40, 1),
    ("Blur, px", "noise.camera.defocus_px", 3, 0.1),
)
# The yaw, and the least and greatest pitch, to offer for a head that has no descriptor.
_ANY_NECK = (math.pi / 2, -math.pi / 4, math.pi / 4)
_LEG_NOISE = (
    ("Scale error", "noise.motion.scale_sd", 0.2, 0.01),
    ("Veer, °/m", "noise.motion.veer_sd_deg_per_m", 20, 0.5),
    ("Slip, m/√m", "noise.motion.slip_m_per_sqrt_m", 0.1, 0.005),
)
_WHEEL_NOISE = (("Slip, m/√m", "noise.rollo.slip_m_per_sqrt_m", 0.05, 0.001),)


def live_controls(session: LiveSession, tab: str) -> None:
    """The cards that move the robot, and the handlers of `driving.js` and of the map."""
    _listen(session, tab)
    with box("card second"):
        ui.label("Drive").classes("title")
        _drive_pad(session)
        _stepper(session, tab)
        explore = button("Explore", lambda: _toggle_exploring(session, tab), "explore")
        explore.bind_text_from(
            session.lease,
            "activity",
            lambda now: "End exploring" if now == "Exploring" else "Explore",
        )
        if session.robot.has("head"):
            _head(session)
    if session.simulation is not None:
        with box("card"):
            _simulator(session, session.simulation)


def _listen(session: LiveSession, tab: str) -> None:
    def drive(event: Any) -> None:
        shares = _finite(event.args, 3)
        if shares and any(shares):
            _told(session.steer(tab, *(min(max(share, -1), 1) for share in shares)))
        else:
            session.lease.release(tab)

    async def go_to(event: Any) -> None:
        if place := _finite(event.args, 2):
            await _teleop_command(session, partial(session.go_to, tab, *place))

    ui.on("drive", drive)
    ui.on("place", go_to)
    ui.on("heartbeat", lambda: session.lease.heartbeat(tab))
    ui.on("release", lambda: session.lease.release(tab))
    ui.on("stop", session.lease.stop)
    ui.context.client.on_disconnect(lambda: session.lease.release(tab))


def _drive_pad(session: LiveSession) -> None:
    with box("pad"):
        for direction, key, icon in _PAD:
            made = button(key, icon=icon).props(f"data-drive={direction} aria-label={direction}")
            made.set_enabled(
                session.robot.limits.sideways > 0 or direction not in ("left", "right")
            )


def _stepper(session: LiveSession, tab: str) -> None:
    async def step(forward: float, turn: float) -> None:
        if _finite([forward, turn], 2):
            move = Pose2(forward, 0.0, math.radians(turn))
            await _teleop_command(session, partial(session.step, tab, move))

    with box("line"):
        metres = ui.number(value=0.2, min=-5, max=5, step=0.1, suffix="m")
        button("Step", lambda: step(metres.value, 0.0))
        degrees = ui.number(value=45, min=-180, max=180, step=15, suffix="°")
        button("Turn", lambda: step(0.0, degrees.value))
    for field, name in ((metres, "Distance"), (degrees, "Angle")):
        field.props(f"dense aria-label={name}").classes("w-16")


def _head(session: LiveSession) -> None:
    def aim(_: float) -> None:
        session.head = (math.radians(-right.value), math.radians(down.value))

    yaw, pitch = (round(math.degrees(angle)) for angle in session.head)
    neck = session.robot.descriptor.neck if session.robot.descriptor else None
    limits = (neck.yaws[-1], *neck.pitch_range(0.0)) if neck else _ANY_NECK
    side, highest, lowest = (int(math.degrees(limit)) for limit in limits)
    right = dial("Head right, °", -yaw, (-side, side), 1, aim)
    down = dial("Head down, °", pitch, (highest, lowest), 1, aim)


def _simulator(session: LiveSession, simulation: Simulation) -> None:
    with box("line"):
        ui.label("Simulator").classes("title")
        ui.switch("Pause").props("dense").bind_value(session, "paused")
        button("Kidnap", lambda: ask(session, session.kidnap)).classes(remove="grow")
    dial("Speed", session.speed, (0.25, 8), 0.25, partial(setattr, session, "speed"))

    async def change(key: str, value: float) -> None:
        await ask(session, lambda: simulation.change({key: value}))

    values = dict(simulation.settings.flat())
    camera_noise = _CAMERA_NOISE if session.robot.has("cameras") else ()
    motion_noise = _WHEEL_NOISE if simulation.body.robot.wheels else _LEG_NOISE
    for label, key, most, step in (*camera_noise, *motion_noise):
        dial(label, values[key], (0, max(most, values[key])), step, partial(change, key))


async def _toggle_exploring(session: LiveSession, tab: str) -> None:
    if session.lease.activity == "Exploring":
        session.lease.stop()
    else:
        await _teleop_command(session, partial(session.explore, tab))


async def _teleop_command(session: LiveSession, give: Callable[[], bool]) -> None:
    stops = session.lease.stops
    # The order waits in a queue, and must not start after a stop that was pressed meanwhile.
    _told(await ask(session, lambda: session.lease.stops != stops or give()) is not False)


def _told(accepted: bool) -> None:
    if not accepted:
        ui.notify("Another tab is driving. Stop ends that.", type="warning")


def _finite(values: Any, count: int) -> list[float] | None:
    """Numbers from the browser, which may send anything."""
    if not isinstance(values, list) or len(values) != count:
        return None
    return values if all(type(v) in (int, float) and math.isfinite(v) for v in values) else None
