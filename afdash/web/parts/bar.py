"""The controls above the pages: which recording, which stretch of it, and its report."""

from dash import Dash, Input, State, dcc, html
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.support.wording import count_text, duration_text
from afdash.web.parts import ui
from afdash.web.parts.controls import dropdown, in_browser
from afdash.web.services import View

_LENGTHS_S = (4, 5, 10, 20, 30, 60, 120, 300, 600)


def recording_bar(view: View, with_window: bool) -> Component:
    options = [{"label": entry.title, "value": entry.id} for entry in view.entries]
    picker = ui.field("Recording", dropdown("bar-recording", options, view.stored.id, maxHeight=420))
    report = ui.button("Report", True, title="Save a printable report of this view", **ui.data(download="report"))
    recording = view.recording
    facts = f"{count_text(recording.n_leads, 'channel')}, {recording.fs_hz:g} Hz, {duration_text(recording.duration_s)}"
    about = [ui.badge("Simulated") if recording.simulated else None, view.stored.caption or facts]
    return html.Section(
        [
            html.Div(picker, className="bar-recording"),
            _window_controls(view) if with_window else html.Div(className="bar-window"),
            report,
            html.P(about, className="bar-caption"),
        ],
        className="bar",
        **ui.aria(label="Recording and time window"),
    )


def _window_controls(view: View) -> Component:
    try:
        start_s, length_s = view.settings.start_s, view.settings.duration_s or 0
    except InputError:  # the page says why; these controls are how the user puts it right
        start_s, length_s = 0, 0
    total_s = view.recording.duration_s
    lengths = {float(s) for s in (*_LENGTHS_S, length_s, total_s) if 0 < s <= view.longest_window_s}
    options = [{"label": f"{'All ' * (s == total_s)}{duration_text(s)}", "value": s} for s in sorted(lengths)]
    room_s = round(total_s - length_s, 1)
    slider = ui.slider("Starts at (s)", (0, room_s), 0.1, start_s, id="bar-start")
    play = ui.button("Play", id="bar-play", title="Move the window through the recording", disabled=total_s < 5)
    return html.Div(
        [
            html.Div(ui.field("Window", dropdown("bar-length", options, length_s)), className="bar-length"),
            html.Div(ui.field("Starts at (s)", slider), className="bar-start"),
            play,
            dcc.Store(id="bar-total", data=total_s),
        ],
        className="bar-window",
    )


def register(app: Dash) -> None:
    total = State("bar-total", "data")
    in_browser(app, "recordingPicked", Input("bar-recording", "value"))
    in_browser(app, "lengthPicked", Input("bar-length", "value"), total)
    in_browser(app, "playPressed", Input("bar-play", "n_clicks"), State("bar-length", "value"), total)
