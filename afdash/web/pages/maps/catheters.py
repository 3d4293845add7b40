"""The part of the maps page that shows the catheters: beside the skin's rate, or in its place."""

import math
from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.catheters import Catheters, catheter_names, catheters_alone, catheters_beside, electrograms
from afdash.analysis.df.maps import MethodMap
from afdash.web.figures.base import with_height
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.maps import figures_catheters as figures
from afdash.web.pages.maps import trend
from afdash.web.pages.maps import words_catheters as words
from afdash.web.pages.paper import card as paper
from afdash.web.parts import ui
from afdash.web.parts.answer import rate_answer
from afdash.web.parts.headline import shown
from afdash.web.parts.methods import drawn_methods
from afdash.web.services import View


def layout(view: View, name: str, after: str | None = None) -> list[Component]:
    if not catheter_names(view.recording, view.settings):
        return []
    graph = ui.picture(name, "The catheters' electrograms and their DF", 300)
    table = html.Details([html.Summary("Every channel's numbers"), html.Div(id=f"{name}-table")], className="folded")
    return [ui.card("Catheters", ui.result(name, after), graph, table, note=html.Span(id=f"{name}-note"))]


def alone_layout(view: View) -> Component:
    headline = html.Div(ui.headline("Measuring the atrial rate…"), id="alone-headline")
    cards = [*layout(view, "alone"), paper.card(is_open=False, note=""), *trend.layout(view, after="alone")]
    return ui.page([headline, html.Div(id="alone-warnings"), *cards])


def headline(view: View, methods: Sequence[MethodMap]) -> Component:
    """Give the skin's answer, with the catheters' rate if there are any."""
    return shown(words.beside(rate_answer(view.prepared, methods), methods[0].estimate.df_hz, _beside(view)))


def _beside(view: View) -> Catheters | None:
    return catheters_beside(view.recording, view.settings, view.prepared, view.services.cache)


def _card(view: View, name: str, found: Catheters, skin_hz: float, **more: Any) -> Answer:
    signals = electrograms(view.recording, view.settings, found)
    figure = figures.catheter_figure(signals, found.start_s, found.rate, skin_hz, view.theme)
    table = [ui.table(words.HEADER, words.rows(found.rate)), html.P(words.METHOD, className="note")]
    texts = {"table": table, "note": figures.note(found.rate), **more}
    picture = with_height(figure, figures.height(found.rate))
    return Answer({f"{name}-{part}": text for part, text in texts.items()}, pictures={name: picture})


def beside(view: View, asked: Asked) -> Answer:
    if not (found := _beside(view)):
        return Answer()
    methods = drawn_methods(view, asked)
    return _card(view, "catheters", found, methods[0].estimate.df_hz if methods else math.nan)


def alone(view: View, _asked: Asked) -> Answer:
    found = catheters_alone(view.recording, view.settings, view.services.cache)
    above = {"headline": shown(words.alone(found)), "warnings": ui.warnings(found.warnings)}
    return _card(view, "alone", found, math.nan, **above)
