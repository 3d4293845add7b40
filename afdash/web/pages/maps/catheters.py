"""The part of the maps page that shows the catheters: beside the skin's rate, or in its place."""

import math
from collections.abc import Sequence

from dash import Dash, Input, Output, html
from dash.development.base_component import Component

from afdash.analysis.catheters import Catheters, catheter_names, catheters_alone, catheters_beside, electrograms
from afdash.analysis.df.maps import MethodMap
from afdash.web.pages.maps import figures_catheters as figures
from afdash.web.pages.maps import trend
from afdash.web.pages.maps import words_catheters as words
from afdash.web.pages.paper import card as paper
from afdash.web.parts import state, ui
from afdash.web.parts.answer import rate_answer
from afdash.web.parts.callbacks import Drawn, Updates, callback
from afdash.web.parts.headline import shown
from afdash.web.parts.methods import method_maps
from afdash.web.services import Services, View


def layout(view: View, name: str = "catheters") -> list[Component]:
    if not catheter_names(view.recording, view.settings):
        return []
    graph = ui.graph(name, "The catheters' electrograms and their DF", 300)
    table = html.Details([html.Summary("Every channel's numbers"), html.Div(id=f"{name}-table")], className="folded")
    return [ui.card("Catheters", graph, table, note=html.Span(id=f"{name}-note"))]


def alone_layout(view: View) -> Component:
    headline = html.Div(ui.headline("Measuring the atrial rate…"), id="alone-headline")
    cards = [*layout(view, "alone"), paper.card(is_open=False, note=""), *trend.layout(view)]
    return ui.page([headline, html.Div(id="alone-warnings"), *cards])


def headline(view: View, methods: Sequence[MethodMap]) -> Component:
    """The skin's answer, with the catheters' rate if there are any."""
    return shown(words.beside(rate_answer(view.prepared, methods), methods[0].estimate.df_hz, _beside(view)))


def _beside(view: View) -> Catheters | None:
    return catheters_beside(view.recording, view.settings, view.prepared, view.services.cache)


def _outputs(name: str) -> dict[str, Output]:
    parts = {part: Output(f"{name}-{part}", "children") for part in ("table", "note")}
    return {"figure": Output(name, "figure"), "box": Output(f"{name}-box", "style"), **parts}


def _card(view: View, found: Catheters, skin_hz: float) -> Updates:
    signals = electrograms(view.recording, view.settings, found)
    return {
        "figure": figures.catheter_figure(signals, found.start_s, found.rate, skin_hz, view.theme),
        "box": {"height": figures.height(found.rate)},
        "table": [ui.table(words.HEADER, words.rows(found.rate)), html.P(words.METHOD, className="note")],
        "note": figures.note(found.rate),
    }


def register(app: Dash, services: Services, settled: str) -> None:
    """`settled` is the store that says what the page's main graph shows."""

    @callback(app, outputs=_outputs("catheters"), inputs={"drawn": Input(settled, "data")}, initial=False)
    def show_beside(drawn: Drawn) -> Updates:
        view = services.view(drawn["view"], None, drawn["options"])
        methods, found = method_maps(view, drawn["methods"])[0], _beside(view)
        return _card(view, found, methods[0].estimate.df_hz if methods else math.nan) if found else {}

    around = {part: Output(f"alone-{part}", "children") for part in ("headline", "warnings")}

    @callback(app, outputs={**_outputs("alone"), **around}, inputs={"data": state.VIEW})
    def show_alone(data: state.ViewData) -> Updates:
        view = services.view(data)
        found = catheters_alone(view.recording, view.settings, services.cache)
        words_above = {"headline": shown(words.alone(found)), "warnings": ui.warnings(found.warnings)}
        return {**_card(view, found, math.nan), **words_above}
