"""The layout of the page."""

from functools import partial
from pathlib import Path

from nicegui import ui

from pitchlab.app.dashboard.controls import live_controls
from pitchlab.app.dashboard.live_session import LiveSession
from pitchlab.app.dashboard.log_session import LogSession
from pitchlab.app.dashboard.session import Session
from pitchlab.app.dashboard.widgets import ask, box, button
from pitchlab.app.report.page import ESTIMATE, MAPPED, ODOMETRY, TRUTH
from pitchlab.app.verdict.rules import MEANINGS
from pitchlab.estimation.methods import METHODS
from pitchlab.perception.field import FieldDetector

_HERE = Path(__file__).parent


def build_page(session: Session) -> None:
    """One tab's page."""
    ui.colors(primary=ESTIMATE, negative="#d6331f")
    ui.add_css(_HERE / "style.css")
    live = session if isinstance(session, LiveSession) else None
    for script in ("drawing.js", "driving.js") if live else ("drawing.js",):
        ui.add_body_html(f"<script>{(_HERE / script).read_text(encoding='utf-8')}</script>")
    _bar(session, live)
    with box("panes"):
        with box("pane"):
            _camera_card(session, live)
            with box("card fills"):
                ui.label("Position error").classes("title")
                ui.element("canvas").props("id=errors")
                _legend(estimate=ESTIMATE, odometry=ODOMETRY, **{"stated, 2 sd": ESTIMATE + "33"})
        with box("pane"):
            _map_card(session, live)
            _verdict_card(session)
        with box("pane controls"):
            if live:
                live_controls(live, ui.context.client.id)
            elif isinstance(session, LogSession):
                _time_card(session)
            _run_card(session, live)


def _bar(session: Session, live: LiveSession | None) -> None:
    with box("bar"):
        ui.label("pitchlab").classes("brand")
        ui.label(session.history.run.source).classes("quiet source")
        status = ui.label().classes("status").props("role=status")
        ui.space()
        if live:
            with ui.button("Stop", icon="pan_tool", color="negative") as stop:
                ui.label("(Space)").classes("shortcut")
            stop.on_click(live.lease.stop).props("id=stop unelevated no-caps no-wrap")

    def refresh() -> None:
        text, trouble = session.status() or ("", False)
        if live and not trouble and live.lease.driver() not in (None, status.client.id):
            text += " (from another tab)"
        if text != status.text:
            status.set_text(text)
            status.classes(replace="status trouble" if trouble else "status")

    ui.timer(0.2, refresh)


def _camera_card(session: Session, live: LiveSession | None) -> None:
    async def save(live: LiveSession) -> None:
        if path := await ask(session, live.save_picture):
            ui.notify(f"Saved {path}")

    with box("card first"):
        with box("line"):
            ui.label("Camera").classes("title")
            if live and live.robot.has("cameras"):
                names = list(live.robot.cameras.models)
                if len(names) > 1:
                    choice = ui.toggle(names).props("dense unelevated no-caps padding='2px 8px'")
                    choice.bind_value(live, "camera", backward=lambda name: name or names[0])
                button("Save", partial(save, live), "photo_camera").classes(remove="grow")
            if isinstance(session.history.run.pipeline.detector, FieldDetector):
                rejected = ui.switch("Rejected").props("dense").bind_value(session, "show_rejected")
                rejected.bind_visibility_from(session, "picture", bool)
        ui.element("canvas").props("id=camera").bind_visibility_from(session, "picture", bool)
        absent = ui.label("There are no pictures.").classes("quiet")
        absent.bind_visibility_from(session, "picture", lambda picture: picture is None)


def _map_card(session: Session, live: LiveSession | None) -> None:
    with box("card fills third"):
        with box("line"):
            ui.label("Map").classes("title")
            count = ui.label().classes("quiet").props("id=landmarks")
            count.bind_text_from(
                session, "snapshot", lambda m: f"{len(m.landmarks) if m else 0} landmarks"
            )
            if live:
                ui.label("· click to go there").classes("quiet")
        ui.element("canvas").props("id=map")
        _legend(estimate=ESTIMATE, odometry=ODOMETRY, truth=TRUTH, landmark=MAPPED, seen="#c9e7c4")


def _verdict_card(session: Session) -> None:
    with box("card"):
        with box("line"):
            ui.label("Verdict so far").classes("title")
            verdict = ui.label().props("id=verdict")
        reasons = ui.label().classes("quiet reasons").props("id=warnings")

    def refresh() -> None:
        if (snapshot := session.snapshot) is None:
            return
        word, warnings = snapshot.judgement
        reasons.set_text("\n".join(warnings) or MEANINGS[word])
        if word != verdict.text:
            verdict.set_text(word)
            verdict.classes(replace=f"verdict {word}")

    ui.timer(0.5, refresh)


def _time_card(session: LogSession) -> None:
    times = session.log.readings.times
    with box("card second"):
        with box("line"):
            ui.label("Time").classes("title")
            ui.label().bind_text_from(
                session, "position", lambda at: f"{times[at] - times[0]:.1f} s"
            )
            play = ui.switch("Play", on_change=lambda event: session.play(bool(event.value)))
            play.props("dense").bind_value_from(session, "playing")
        last = len(times) - 1
        slider = ui.slider(min=0, max=last).props("aria-label=Time")
        slider.bind_value(session, "position", forward=lambda at: min(max(int(at or 0), 0), last))


def _run_card(session: Session, live: LiveSession | None) -> None:
    def method() -> str:
        return session.history.run.settings.estimation.method

    async def switch() -> None:
        if choice.value != method():
            await ask(session, partial(session.switch_estimator, choice.value))
            choice.set_value(method())

    async def download() -> None:
        if archive := await ask(session, session.archive):
            ui.download.content(archive, "pitchlab-run.zip")

    async def record(live: LiveSession) -> None:
        if live.recorder.recording:
            await ask(session, live.recorder.close)
        elif path := await ask(session, lambda: live.recorder.start(session.history.run)):
            ui.notify(f"Recording to {path}")

    with box("card"):
        with box("line"):
            ui.label("Estimator").classes("title")
            choice = ui.select(list(dict.fromkeys((*METHODS, method()))), value=method())
            choice.on_value_change(switch).props("dense options-dense id=estimator").classes("w-28")
        with box("line"):
            if live:
                button("Reset", lambda: ask(session, live.reset))
                button("Record", partial(record, live)).bind_text_from(
                    live.recorder, "recording", lambda on: "● End" if on else "Record"
                )
            button("Download", download)


def _legend(**colours: str) -> None:
    with box("keys"):
        for name, colour in colours.items():
            ui.label(name).classes("key quiet").style(f"--colour: {colour}")
