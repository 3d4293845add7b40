"""The card that chooses what to compare with. The options `with` and `with_start` keep that in the address."""

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.df.compare import Side, compare, judging_method
from afdash.analysis.df.maps import MethodMap
from afdash.errors import InputError
from afdash.web.figures.scene import Scene
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.compare.figures import LEADS_NOTE, MAPS_NOTE, comparison_picture
from afdash.web.pages.compare.other import StartError, chosen, other_view, typed_start_s
from afdash.web.pages.compare.words import HEADER, comparison_answer, comparison_rows, comparison_warnings
from afdash.web.pages.episodes.opening import watch_clearest
from afdash.web.pages.maps.answers import limits_for
from afdash.web.parts import controls, ui
from afdash.web.parts.methods import drawn_methods, method_maps, ready_methods
from afdash.web.services import View


def card(view: View) -> Component:
    others = [{"label": entry.title, "value": entry.id} for entry in view.entries if entry.id != view.stored.id]
    choices = [{"label": "Another window of this recording", "value": view.stored.id}, *others]
    if (wanted := view.options.get("with")) and all(choice["value"] != wanted for choice in choices):
        choices.append({"label": "A recording that is gone", "value": wanted})  # or the dropdown would forget it
    choice = dcc.Dropdown(
        choices,
        view.options.get("with"),
        id=controls.option("with"),
        placeholder="Another window or recording",
        searchable=len(choices) > 12,
        maxHeight=320,
    )
    start = controls.number_box(controls.option("with_start"), view.options.get("with_start"))
    tools = [ui.field("With", choice), html.Div(ui.field("From (s)", start), id="compare-start", hidden=True)]
    drawn = [ui.picture("compare", "Comparison", 420), html.P(id="compare-note", className="note")]
    body = [
        html.Div(id="compare-words"),
        html.Div(drawn, id="compare-drawn"),
        html.Div(id="compare-table", className="stack"),
    ]
    content = ui.result("compare", after="maps"), html.Div(body, id="compare-body", className="stack", hidden=True)
    return html.Div(ui.card("Compare", *content, tools=tools), id="compare-card")


def answer(view: View, asked: Asked) -> Answer:
    """What is wrong with the other window is said in the card, and leaves the rest of the page alone."""
    if not (view.options.get("with") and (methods := drawn_methods(view, asked))):
        return Answer(hidden={"compare-body": True, "compare-start": not view.options.get("with")})
    try:
        return _compared(view, judging_method(methods), asked)
    except StartError as error:
        return _instead(ui.notice(str(error), "warn")) | Answer(refusal=str(error))
    except InputError as error:
        return _instead(ui.notice(str(error), "warn"))


def _instead(words: Component) -> Answer:
    return Answer(
        {"compare-words": words, "compare-table": None},
        {"compare-body": False, "compare-start": False, "compare-drawn": True},
    )


def _compared(view: View, method: MethodMap, asked: Asked) -> Answer:
    other = chosen(view)
    seeking = other.seeks_af and typed_start_s(view) is None
    if seeking and not watch_clearest(other, asked):
        return _instead(html.P("Looking for the other recording's clearest AF…"))
    other = other_view(view)
    other = other.with_data(methods=[method.name])
    if not (found := method_maps(other, ready_methods(other, asked))[0]):
        return _instead(html.P("Measuring the other window…"))
    sides = Side(view.stored.title, view.prepared, method), Side(other.stored.title, other.prepared, found[0])
    comparison = compare(*sides, other.stored.id == view.stored.id)
    said, picture = (
        comparison_answer(comparison),
        comparison_picture(comparison, limits_for(view, [method, *found]), view.theme),
    )
    texts = {
        "compare-words": html.Div([html.H3(said.text), html.P(said.detail)], className=f"verdict {said.tone}"),
        "compare-note": MAPS_NOTE if isinstance(picture, Scene) else LEADS_NOTE,
        "compare-table": [ui.table(HEADER, comparison_rows(comparison)), ui.warnings(comparison_warnings(comparison))],
    }
    hidden = {"compare-body": False, "compare-start": False, "compare-drawn": picture is None}
    return Answer(texts, hidden, {"compare": picture} if picture else {})
