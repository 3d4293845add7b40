"""ECGI: DF maps on the atria, the range of lambdas behind them, and how far they can be trusted."""

from dataclasses import replace

import numpy as np
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from afdash.analysis.ecgi.analyse import Problem, beside_auto, result_of
from afdash.ecgi.inverses.registry import INVERSES
from afdash.ecgi.params import EcgiParams
from afdash.errors import InputError
from afdash.progress import Progress
from afdash.web.page import Page
from afdash.web.pages.ecgi import anatomy, details, scores
from afdash.web.pages.ecgi.details import DRAWN, problem_of, selected_node
from afdash.web.pages.ecgi.figures_atria import ecgi_figure
from afdash.web.pages.ecgi.figures_curves import range_figure
from afdash.web.pages.ecgi.words import maps_note
from afdash.web.parts import controls, offers, state, ui
from afdash.web.parts.answer import Headline, may_overrule
from afdash.web.parts.callbacks import Drawn, Updates, callback
from afdash.web.parts.headline import shown
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

SLOT = JobSlot("ecgi")
_CERTAINTIES = {"chance": "Chance of being right", "paper": "The paper's probability"}


def _certainty(view: View) -> str:
    return "paper" if view.options.get("certainty") == "paper" else "chance"


def layout(view: View) -> Component:
    maps = ui.card(
        "Dominant frequency on the atria",
        ui.graph("ecgi-atria", "DF maps on the atria", "clamp(270px, 22vw, 460px)"),
        note=html.Span([html.Span(id="ecgi-legend"), " Drag to turn all together; click to look at a node."]),
        tools=ui.camera_buttons("ecgi-atria", {"front": "Anterior", "back": "Posterior"}),
    )
    slider = dcc.RangeSlider(
        -12, -2, 0.25, value=[-12, -2], id="ecgi-range", marks=None, updatemode="drag", allow_direct_input=False
    )
    choice = ui.card(
        "Range of the regularisation parameter λ",
        ui.graph("ecgi-curves", "Correlation and power ratio against lambda", 270),
        html.Div(ui.field("Range of log10 lambda", slider), className="ecgi-slider"),
        html.P(id="ecgi-reason"),
        note=html.Span([html.Span(id="ecgi-formula"), " A small λ lets noise in; a large one blurs the map flat."]),
        tools=ui.button("Choose automatically", id="ecgi-auto"),
    )
    lcurve = ui.card("L-curve", ui.graph("ecgi-lcurve", "L-curve", 350))
    mapped = [maps, html.Div([choice, lcurve], className="grid uneven"), *details.layout(view)]
    results = [
        html.Div(ui.headline("Mapping the atria…"), id="ecgi-headline"),
        html.Div(id="ecgi-warnings"),
        SLOT.component(),
        html.Div(html.Div(mapped, className="stack"), id="ecgi-mapped", hidden=True),
        anatomy.picture(),
        dcc.Store(id=DRAWN),
    ]
    threshold = view.settings.group("ecgi").min_probability
    exports = [ui.button(kind.upper(), **ui.data(download=f"ecgi-{kind}")) for kind in ("csv", "vtk")]
    display = ui.card(
        "Maps",
        ui.field("Certainty", controls.dropdown(controls.option("certainty"), _CERTAINTIES, _certainty(view))),
        controls.control("ecgi-threshold", EcgiParams.specs()["min_probability"], threshold, live=True),
        ui.link_button("Play the wave", path="/playback"),
        ui.field("Export, one value per node", ui.row(*exports)),
    )
    side = [
        html.Div(display, id="ecgi-display", hidden=True),
        anatomy.sources(view),
        controls.parameter_panel(["ecgi", "preprocessing"]),
    ]
    return ui.page(results, side)


def _refusal(problem: Problem, view: View, progress: Progress) -> str:
    """Solve, leaving all that is slow in the cache; returns why that cannot be done, or nothing."""
    cache = view.services.cache
    try:
        result = result_of(replace(problem, params=replace(problem.params, range_rule="auto")), cache, progress)
        beside_auto(result, problem.prepared, view.settings, cache)
    except InputError as error:
        return str(error)
    return ""


def _obstacle(view: View) -> tuple[Problem | None, Component | None]:
    """The solved problem, or else what to show in place of the maps."""
    try:
        problem = problem_of(view)
    except InputError as error:
        SLOT.clear()
        return None, anatomy.refusal(view, str(error))
    if not problem.prepared.rhythm.fibrillatory:
        SLOT.clear()
        rhythm = problem.prepared.rhythm
        answer = Headline("There is no fibrillation to map", rhythm.reason, (), "warn", may_overrule(rhythm))
        return None, html.Div([shown(answer), offers.without_af(view, PAGE.demo)], className="stack")
    refusal = SLOT.watch(view.services.jobs, problem.inputs, lambda progress: _refusal(problem, view, progress))
    if refusal is None:
        return None, ui.headline("Mapping the atria…", "The first map of a new anatomy takes a few seconds.")
    return (None, anatomy.refusal(view, refusal)) if refusal else (problem, None)


def register(app: Dash, services: Services) -> None:
    anatomy.register(app, services)
    details.register(app, services)
    bound = Input("ecgi-range", "value"), Input("ecgi-threshold", "value"), Input("ecgi-auto", "n_clicks")
    controls.in_browser(app, "ecgiControlled", *bound, State(DRAWN, "data"))
    controls.in_browser(app, "ecgiDrawn", Input(DRAWN, "data"))

    @callback(
        app,
        outputs={
            "headline": Output("ecgi-headline", "children"),
            "warnings": Output("ecgi-warnings", "children"),
            "maps_hidden": Output("ecgi-mapped", "hidden"),
            "display_hidden": Output("ecgi-display", "hidden"),
            "drawn": Output(DRAWN, "data"),
            "atria": Output("ecgi-atria", "figure"),
            "curves": Output("ecgi-curves", "figure"),
            "reason": Output("ecgi-reason", "children"),
            "legend": Output("ecgi-legend", "children"),
            "formula": Output("ecgi-formula", "children"),
        },
        inputs={"data": state.VIEW, "options": state.OPTIONS, "drawn": State(DRAWN, "data")},
        triggers=SLOT.inputs,
    )
    def show(data: state.ViewData, options: dict[str, str], drawn: Drawn | None) -> Updates:
        view = services.view(data, options=options)
        problem, instead = _obstacle(view)
        if problem is None:
            return {
                "headline": instead,
                "warnings": None,
                "maps_hidden": True,
                "display_hidden": True,
                "drawn": None if drawn else no_update,
            }
        result = beside_auto(result_of(problem, services.cache), problem.prepared, view.settings, services.cache)
        solution, maps, theme = result.solution, result.maps, view.theme
        assert solution and maps
        sweep, node, threshold = solution.sweep, selected_node(view, result), result.params.min_probability
        logs = np.log10(sweep.lambdas).round(2).tolist()
        now = {
            "view": data,
            "node": node,
            "limits": [logs[0], logs[-1]],
            "range": [logs[maps.lambda_range.first], logs[maps.lambda_range.last]],
            "threshold": threshold,
        }
        low, high = sweep.lambdas[[maps.lambda_range.first, maps.lambda_range.last]]
        reason = [html.Strong(f"λ from {low:.2g} to {high:.2g}. "), maps.lambda_range.reason]
        as_published, method = _certainty(view) == "paper", INVERSES[result.params.inverse]
        figure = ecgi_figure(result, theme, node, as_published)
        return {
            "headline": scores.headline(result, maps),
            "warnings": ui.warnings(result.warnings),
            "maps_hidden": False,
            "display_hidden": False,
            "drawn": now,
            "atria": figure,
            "curves": range_figure(sweep, maps.lambda_range, theme, result.truth_correlation),
            "reason": reason,
            "legend": maps_note(result, as_published),
            "formula": f"{method.label}: {method.formula}",
        }


PAGE = Page("/ecgi", "ECGI", layout, register)
