"""Maps: the atrial rate in plain words, and each method's DF on the torso."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.catheters import are_alone
from afdash.frequency.registry import ESTIMATORS
from afdash.web.page import Page
from afdash.web.pages.compare import card as compare
from afdash.web.pages.maps import answers, catheters, trend
from afdash.web.pages.paper import card as paper
from afdash.web.parts import controls, ui
from afdash.web.services import View

_CHOICES = ("segment", "hdf_rule", "order")


def layout(view: View) -> Component:
    if are_alone(view.recording, view.settings):
        return catheters.alone_layout(view)
    methods = {name: method.label for name, method in ESTIMATORS.items()}
    pair = [
        dcc.Dropdown(methods, view.options.get(name), id=controls.option(name), placeholder=hint, searchable=False)
        for name, hint in (("of", "First method"), ("minus", "Second method"))
    ]
    limits = [controls.number_box(controls.option(name), view.options.get(name)) for name in ("low", "high")]
    paper_first = paper.comes_first(view)
    results = [
        html.Div(ui.headline(answers.MEASURING), id="maps-headline"),
        html.Div(id="maps-warnings"),
        ui.result("maps"),
        *([paper.card(is_open=True)] if paper_first else []),
        ui.card(
            html.Span("Dominant frequency", id="maps-title"),
            ui.picture("maps-main", "Dominant frequency map", 360),
            note=html.Span(id="maps-note"),
        ),
        compare.card(view),
        *([] if paper_first else [paper.card(is_open=False)]),
        *catheters.layout(view, "catheters", after="maps"),
        _optional("torso", "On the torso in 3D", "DF on the torso"),
        _optional("second", html.Span(id="maps-second-title"), "Comparison of methods"),
        *trend.layout(view, after="maps"),
    ]
    side = [
        ui.card(
            "Selected lead", html.Div(id="maps-lead", className="readout"), tools=ui.link_button("Open", path="/lead")
        ),
        controls.method_picker(view.settings),
        ui.folded("Segment and highest DF", *(controls.parameter(view.settings, "map", name) for name in _CHOICES)),
        ui.folded(
            "Colours and difference",
            ui.row(ui.field("Lowest (Hz)", limits[0]), ui.field("Highest (Hz)", limits[1])),
            ui.field("Difference of", pair[0]),
            ui.field("minus", pair[1]),
        ),
        controls.parameter_panel(view, [*ESTIMATORS, "preprocessing"]),
    ]
    return ui.page(results, side)


def _optional(name: str, title: Any, label: str) -> Component:
    card = ui.card(title, ui.picture(f"maps-{name}", label, 280), note=html.Span(id=f"maps-{name}-note"))
    return html.Div([ui.result(f"maps-{name}", after="maps"), card], id=f"maps-{name}-card", hidden=True)


_ANSWERS = {
    "maps": answers.main,
    "maps-torso": answers.torso,
    "maps-second": answers.trust,
    "catheters": catheters.beside,
    "alone": catheters.alone,
    "compare": compare.answer,
    "paper": paper.answer,
    "trend": trend.answer,
}
PAGE = Page("/", "Maps", layout, _ANSWERS)
