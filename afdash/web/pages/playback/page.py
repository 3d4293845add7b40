"""Playback: potentials on the torso, and the reconstructed and the true wave on the atria, animated in the browser."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.cache.keys import content_key
from afdash.analysis.playback import Film, film, wave_of
from afdash.web.figures.frames import Held
from afdash.web.figures.theme import SIGNED_COLOURS
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.playback import imaged, parts
from afdash.web.pages.playback.figures import WAVE_COLOURS, film_data
from afdash.web.parts import controls, offers, ui
from afdash.web.services import View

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
        ui.segmented(
            "Speed", [html.Button(text, **ui.data(speed=speed)) for speed, text in _SPEEDS.items()], id="playback-speed"
        ),
        ui.segmented(
            "Point of view", [html.Button(side, **ui.data(yaw=yaw)) for side, yaw in _SIDES.items()], id="playback-turn"
        ),
        ui.field("Lead", controls.dropdown(controls.shared("lead"), [], None, "playback-lead")),
        ui.field("Signal", controls.dropdown(controls.option("signal", "atrial"), _SIGNALS, _signal(view))),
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
    return ui.page([html.Div(id="playback-headline"), player, html.Div(id="playback-warnings"), ui.result("playback")])


def _headline(view: View, shown: Film) -> Component:
    truth, duration_s = view.recording.truth, shown.signals_mv.shape[1] / shown.fs_hz
    what = "Potentials on the torso" if shown.skin else "The leads"
    detail = f"{shown.start_s:.1f} to {shown.start_s + duration_s:.1f} s. Drag along the trace to go to any instant."
    if shown.cut_short:
        detail += " The window is longer than one film: move its start to see the rest."
    return ui.headline(truth.description if truth and truth.description else f"{what}, instant by instant", detail)


def _film(view: View, _asked: Asked) -> Answer:
    """The film is held by the browser, so the choice of another lead sends nothing again."""
    prepared, torso, signal = view.prepared, view.workspace.attachment(view.stored.id, "torso"), _signal(view)
    shown = film(view.recording, prepared, torso, view.services.cache, atrial_only=signal == "atrial")
    key = content_key(view.stored.id, view.settings.edits, prepared.key, prepared.start_s, torso, signal, view.theme)
    sent = Held(key, lambda: film_data(shown, prepared.atrial, view.recording.truth, view.theme))
    names, row = prepared.atrial.lead_names, view.lead_beside()
    return Answer(
        {"playback-headline": _headline(view, shown), "playback-warnings": ui.warnings(prepared.warnings)},
        data={"film": sent, "lead": row},
        props={controls.key(controls.shared("lead")): {"options": names, "value": names[row]}},
    )


PAGE = Page("/playback", "Playback", layout, {"playback": _film, "playback-imaged": imaged.answer})
