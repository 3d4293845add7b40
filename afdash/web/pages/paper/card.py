"""The card with the ECG paper. `assets/pages/paper/paper.js` asks for samples only while it is open."""

from dash import html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.catheters import are_alone, catheters_alone, electrograms
from afdash.analysis.df.maps import display_for
from afdash.recording import Recording
from afdash.web.figures.frames import Held
from afdash.web.figures.paper import Paper
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.paper.figures import NOTE, findings, raw_sheet, stretch, window_sheet
from afdash.web.parts import ui
from afdash.web.parts.methods import drawn_methods
from afdash.web.services import View


def comes_first(view: View) -> bool:
    """Say whether the paper stands above the map, as it does when the leads are too few for one."""
    recording = view.recording
    return display_for(recording.lead_names, int(recording.layout.placed.sum()) if recording.layout else 0) != "surface"


def card(is_open: bool, note: str = NOTE) -> Component:
    body = html.Div([html.Div(id="paper"), html.P(note, className="note")], id="paper-body", hidden=not is_open)
    switch = html.Button(id="paper-switch", **ui.aria(controls="paper-body", label="Show the ECG paper"))
    shown = ui.card("ECG paper", body, tools=html.Div(switch, className="segmented"))
    return html.Div(shown, id="paper-card", **ui.data(usual="open" if is_open else "closed"))


def answer(view: View, asked: Asked) -> Answer:
    """Draw the paper with the methods that the page has drawn, so that its rate is always the headline's."""
    make = _of_catheters if are_alone(view.recording, view.settings) else _of_skin
    return Answer(pictures={"paper": make(view, asked)})


def _stretch(part: Recording, start_s: float, asked: Asked) -> tuple[float, float]:
    """A time that the window does not hold stands for its start, as it does in the browser."""
    at_s = asked.argument("at_s", float) - start_s
    return stretch(part, at_s if 0 < at_s < part.duration_s else 0)


def _of_skin(view: View, asked: Asked) -> Paper:
    prepared, methods = view.prepared, drawn_methods(view, asked)
    rows, stretch_s = range(prepared.recording.n_leads), _stretch(prepared.recording, prepared.start_s, asked)
    key = content_key(prepared.key, prepared.start_s, prepared.recording.unit, stretch_s)
    found = findings(prepared, methods, rows, stretch_s, view.settings, view.services.cache)
    found["lead"] = prepared.atrial.lead_names[view.lead_beside()]
    return Paper(Held(key, lambda: window_sheet(prepared, rows, stretch_s)), compact=False, findings=found)


def _of_catheters(view: View, asked: Asked) -> Paper:
    found = catheters_alone(view.recording, view.settings, view.services.cache)
    part = electrograms(view.recording, view.settings, found)
    sheet = raw_sheet(part, found.start_s, range(part.n_leads), _stretch(part, found.start_s, asked))
    leads_hz = [channel.df_hz if channel.clear else None for channel in found.rate.channels]
    rate = {"hz": found.rate.df_hz, "leads": leads_hz} if found.rate.clear else None
    return Paper(sheet, compact=False, findings={"rate": rate})
