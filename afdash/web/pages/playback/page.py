"""Playback: potentials on the torso, and the reconstructed and the true wave on the atria, animated in the browser."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from afdash.analysis.playback import Film, film, wave_of
from afdash.web.figures.theme import SIGNED_COLOURS
from afdash.web.page import Page
from afdash.web.pages.playback import imaged, parts
from afdash.web.pages.playback.figures import WAVE_COLOURS, film_data
from afdash.web.parts import controls, offers, state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.services import Services, View

_SPEEDS = {"0.02": "1/50", "0.1": "1/10", "0.25": "1/4", "1": "Real time"}
_SIDES = {"Front": 0, "Left": 90, "Back": 180, "Right": 270}
_SIGNED_STOPS = [f"{colour} {at}%" for colour, at in zip(SIGNED_COLOURS, (0, 37.5, 50, 62.5, 100), strict=True)]
_SIGNALS = {"atrial": "Atrial signal", "beats": "With ventricular beats"}


def _legend(low: Any, colours: list[str], high: Any) -> Component:
    bar = html.Span(className="playback-scale", style={"background": f"linear-gradient(90deg, {', '.join(colours)})"})
    return html.Div([low, bar, high], className="playback-legend note")


def _signal(view: View) -> str:
    return "beats" if view.options.get("signal") == "beats" else "atrial"


def layout(view: View) -> Component:
    transport = [
        ui.button("Pause", True, id="playback-toggle"),
        html.Output(id="playback-clock", **ui.aria(live="off")),
        parts.segmented(
            "Speed", [html.Button(text, **ui.data(speed=speed)) for speed, text in _SPEEDS.items()], "playback-speed"
        ),
        parts.segmented(
            "Point of view", [html.Button(side, **ui.data(yaw=yaw)) for side, yaw in _SIDES.items()], "playback-turn"
        ),
        ui.field("Lead", controls.dropdown("playback-lead", [], None)),
        ui.field("Signal", controls.dropdown(controls.option("signal"), _SIGNALS, _signal(view))),
    ]
    torso = ui.card(
        "Potentials on the torso",
        parts.stage("playback-torso", "Potentials on the torso"),
        _legend(html.Span(id="playback-low"), _SIGNED_STOPS, html.Span(id="playback-high")),
        note="Drag to turn; click an electrode to follow it. Grey skin is far from any electrode.",
        tools=parts.snapshot("torso"),
    )
    leads = ui.card(
        "Leads",
        html.Div(
            html.Canvas(id="playback-leads", role="img", **ui.aria(label="The leads")), className="playback-stage"
        ),
        note="These leads are too few, or have no positions, to paint a torso from. All share one scale.",
        tools=[offers.demo(PAGE.demo, view), parts.snapshot("leads")],
    )
    atria = ui.card(
        "The true wave on the atria",
        parts.stage("playback-atria", "The simulated wave on the atria"),
        _legend("At rest", WAVE_COLOURS, "Excited"),
        note="Enlarged, from the same side. The dot marks the driver; valves, vein ends and scar are grey.",
        tools=parts.snapshot("atria"),
    )
    stages: list[Component] = [
        html.Div(card, id=f"playback-{name}-card") for name, card in (("torso", torso), ("leads", leads))
    ]
    stages.append(imaged.card())
    if wave_of(view.recording) is not None:
        stages.append(html.Div(atria, id="playback-atria-card"))
    trace = html.Canvas(id="playback-trace", tabIndex=0, role="slider", **ui.aria(label="Time", valuenow=0))
    player = html.Div(
        [
            html.Div(stages, className="playback-stages"),
            html.Section([html.Div(transport, className="playback-transport"), trace], className="card"),
            html.P(id="playback-imaged-note", className="notice info"),
        ],
        id="playback",
        className="stack",
    )
    return ui.page(
        [html.Div(id="playback-headline"), player, html.Div(id="playback-warnings"), dcc.Store("playback-film")]
    )


def _headline(view: View, shown: Film) -> Component:
    truth, duration_s = view.recording.truth, shown.signals_mv.shape[1] / shown.fs_hz
    what = "Potentials on the torso" if shown.skin else "The leads"
    detail = f"{shown.start_s:.1f} to {shown.start_s + duration_s:.1f} s. Drag along the trace to go to any instant."
    if shown.cut_short:
        detail += " The window is longer than one film: move its start to see the rest."
    return ui.headline(truth.description if truth and truth.description else f"{what}, instant by instant", detail)


def register(app: Dash, services: Services) -> None:
    imaged.register(app, services)

    @callback(
        app,
        outputs={
            "film": Output("playback-film", "data"),
            "headline": Output("playback-headline", "children"),
            "warnings": Output("playback-warnings", "children"),
            "leads": Output("playback-lead", "options"),
        },
        inputs={"data": state.VIEW, "options": state.OPTIONS, "lead": state.LEAD_STATE},
    )
    def send_film(data: state.ViewData, options: dict[str, Any], lead: str | None) -> Updates:
        view = services.view(data, lead, options)
        prepared, torso = view.prepared, view.workspace.attachment(view.stored.id, "torso")
        shown = film(view.recording, prepared, torso, services.cache, atrial_only=_signal(view) == "atrial")
        sent = film_data(shown, prepared.atrial, view.recording.truth, view.theme)
        sent |= {"rec": data.get("rec"), "lead": view.lead_index}
        return {
            "film": sent,
            "headline": _headline(view, shown),
            "warnings": ui.warnings(prepared.warnings),
            "leads": list(prepared.atrial.lead_names),
        }

    app.clientside_callback(
        ClientsideFunction("afdash", "playbackLoaded"), Input("playback-film", "data"), prevent_initial_call=True
    )
    controls.in_browser(app, "playbackLeadPicked", Input("playback-lead", "value"))


PAGE = Page("/playback", "Playback", layout, register)
