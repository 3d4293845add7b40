"""The controls above the pages: which recording, which stretch of it, and its report."""

from dash import html
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.support.wording import count_text, duration_text
from afdash.web.parts import ui
from afdash.web.parts.controls import dropdown, shared
from afdash.web.services import View

_LENGTHS_S = (4, 5, 10, 20, 30, 60, 120, 300, 600)


def recording_bar(view: View, with_window: bool) -> Component:
    options = [{"label": entry.title, "value": entry.id} for entry in view.entries]
    picker = ui.field("Recording", dropdown(shared("rec"), options, view.stored.id, "bar-recording", maxHeight=420))
    report = ui.download_button("Report", "report", True, title="Save a printable report of this view")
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
    options = [
        {"label": f"All {duration_text(s)}" if s == total_s else duration_text(s), "value": s} for s in sorted(lengths)
    ]
    room_s = round(total_s - length_s, 1)
    slider = ui.slider(
        "Starts at (s)", (0, room_s), 0.1, start_s, id="bar-start", **ui.data(total=total_s, length=length_s)
    )
    play = ui.button("Play", id="bar-play", title="Move the window through the recording", disabled=total_s < 5)
    return html.Div(
        [
            html.Div(
                ui.field("Window", dropdown(shared("duration_s"), options, length_s, "bar-length")),
                className="bar-length",
            ),
            html.Div(ui.field("Starts at (s)", slider), className="bar-start"),
            play,
        ],
        className="bar-window",
    )
