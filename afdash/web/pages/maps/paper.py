"""The card with the ECG paper. `assets/pages/maps/paper.js` asks for samples only while it is open."""

from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.df.maps import display_for
from afdash.web.pages.maps.figures_paper import NOTE, findings, stretch, window_sheet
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
    controls.in_browser(app, "paperSent", Input("paper-sent", "data"))
    controls.in_browser(app, "paperLead", state.LEAD)

    @callback(app, outputs=Output("paper-sent", "data"), inputs={"asked": Input("paper-asked", "data")}, initial=False)
    def send(asked: dict[str, Any]) -> dict[str, Any]:
        view = services.view(asked["view"])
        prepared, methods = view.prepared, method_maps(view, asked["methods"])[0]
        rows, at_s = range(prepared.recording.n_leads), float(asked["at_s"] or 0) - prepared.start_s
        stretch_s = stretch(prepared.recording, at_s if at_s < prepared.recording.duration_s else 0)
        key = content_key(prepared.key, prepared.start_s, prepared.recording.unit, stretch_s)
        return {
            "key": key,
            "sheet": None if key == asked["held"] else window_sheet(prepared, rows, stretch_s),
            "findings": findings(prepared, methods, rows, stretch_s, view.settings, services.cache),
            "lead": prepared.atrial.lead_names[view.lead_index],
        }
