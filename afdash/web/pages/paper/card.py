"""The card with the ECG paper. `assets/pages/paper/paper.js` asks for samples only while it is open."""

from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.catheters import are_alone, catheters_alone, electrograms
from afdash.analysis.df.maps import display_for
from afdash.recording import Recording
from afdash.web.pages.paper.figures import NOTE, findings, raw_sheet, stretch, window_sheet
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import callback
from afdash.web.parts.methods import method_maps
from afdash.web.services import Services, View


def comes_first(view: View) -> bool:
    """Whether the leads are too few for a map."""
    recording = view.recording
    return display_for(recording.lead_names, int(recording.layout.placed.sum()) if recording.layout else 0) != "surface"


def card(is_open: bool, note: str = NOTE) -> Component:
    body = html.Div([html.Div(id="paper"), html.P(note, className="note")], id="paper-body", hidden=not is_open)
    switch = html.Button(id="paper-switch", **ui.aria(controls="paper-body", label="Show the ECG paper"))
    stores = [dcc.Store(id=f"paper-{name}") for name in ("asked", "sent")]
    shown = ui.card("ECG paper", body, tools=html.Div(switch, className="segmented"))
    return html.Div([shown, *stores], id="paper-card", **ui.data(usual="open" if is_open else "closed"))


def register(app: Dash, services: Services, drawn: str) -> None:
    """The paper follows the store `drawn`, so its rate is always the headline's."""
    controls.in_browser(app, "paperFollows", Input(drawn, "data"))
    controls.in_browser(app, "paperFollowsCatheters", Input("alone-headline", "children"))
    controls.in_browser(app, "paperSent", Input("paper-sent", "data"))
    controls.in_browser(app, "paperLead", state.LEAD)

    @callback(app, outputs=Output("paper-sent", "data"), inputs={"asked": Input("paper-asked", "data")}, initial=False)
    def send(asked: dict[str, Any]) -> dict[str, Any]:
        view = services.view(asked["view"])
        return (_of_catheters if are_alone(view.recording, view.settings) else _of_skin)(view, asked)


def _stretch(part: Recording, start_s: float, asked: dict[str, Any]) -> tuple[float, float]:
    """A time that the window does not hold stands for its start, as it does in the browser."""
    at_s = float(asked["at_s"] or 0) - start_s
    return stretch(part, at_s if 0 < at_s < part.duration_s else 0)


def _of_skin(view: View, asked: dict[str, Any]) -> dict[str, Any]:
    prepared, methods = view.prepared, method_maps(view, asked["methods"])[0]
    rows, stretch_s = range(prepared.recording.n_leads), _stretch(prepared.recording, prepared.start_s, asked)
    key = content_key(prepared.key, prepared.start_s, prepared.recording.unit, stretch_s)
    return {
        "key": key,
        "sheet": None if key == asked["held"] else window_sheet(prepared, rows, stretch_s),
        "findings": findings(prepared, methods, rows, stretch_s, view.settings, view.services.cache),
        "lead": prepared.atrial.lead_names[view.lead_index],
    }


def _of_catheters(view: View, asked: dict[str, Any]) -> dict[str, Any]:
    found = catheters_alone(view.recording, view.settings, view.services.cache)
    part = electrograms(view.recording, view.settings, found)
    sheet = raw_sheet(part, found.start_s, range(part.n_leads), _stretch(part, found.start_s, asked))
    leads_hz = [channel.df_hz if channel.clear else None for channel in found.rate.channels]
    rate = {"hz": found.rate.df_hz, "leads": leads_hz} if found.rate.clear else None
    return {"key": "catheters", "sheet": sheet, "findings": {"rate": rate}, "lead": None}
