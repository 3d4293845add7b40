"""ECGI: DF maps on the atria, the range of lambdas behind them, and how far they can be trusted."""

from dataclasses import replace

import numpy as np
from dash import html
from dash.development.base_component import Component

from afdash.analysis.cache import Cache
from afdash.analysis.ecgi.analyse import Problem, beside_auto, result_of
from afdash.ecgi.inverses.registry import INVERSES
from afdash.errors import InputError
from afdash.support.progress import Progress
from afdash.web.figures.scene import Camera
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.ecgi import anatomy, details, scores
from afdash.web.pages.ecgi.details import problem_of, selected_node
from afdash.web.pages.ecgi.figures_atria import atria_scene, opening_camera
from afdash.web.pages.ecgi.figures_curves import range_figure
from afdash.web.pages.ecgi.words import maps_note
from afdash.web.parts import controls, offers, ui
from afdash.web.parts.answer import Headline, may_overrule
from afdash.web.parts.headline import shown
from afdash.web.services import View

_RANGE = ("range_rule", "log_lambda_low", "log_lambda_high")
_CERTAINTIES = {"chance": "Chance of being right", "paper": "The paper's probability"}


def _certainty(view: View) -> str:
    return "paper" if view.display.published_certainty else "chance"


def layout(view: View) -> Component:
    maps = ui.card(
        "Dominant frequency on the atria",
        ui.picture("ecgi-atria", "DF maps on the atria"),
        note=html.Span(
            [
                html.Span(id="ecgi-legend"),
                " Drag to turn all together; a click moves the white dot, whose node is shown below.",
            ]
        ),
    )
    slider = ui.slider("Range of log10 lambda", (-12, -2), 0.25, -12, -2, id="ecgi-range")
    choice = ui.card(
        "Range of the regularisation parameter λ",
        slider,
        ui.picture("ecgi-curves", "Correlation and power ratio against lambda", 270),
        html.P(id="ecgi-reason"),
        note=html.Span(
            [
                html.Span(id="ecgi-formula"),
                " A small λ lets noise in; a large one blurs the map flat. LC is the L-curve's corner.",
            ]
        ),
        tools=ui.button(
            "Choose automatically", id="ecgi-auto", **ui.go(with_parameters={"ecgi": dict.fromkeys(_RANGE)})
        ),
    )
    lcurve = ui.card("L-curve", ui.picture("ecgi-lcurve", "L-curve", 350))
    mapped = [maps, html.Div([choice, lcurve], className="grid uneven"), *details.layout(view)]
    results = [
        html.Div(ui.headline("Mapping the atria…"), id="ecgi-headline"),
        html.Div(id="ecgi-warnings"),
        ui.result("ecgi"),
        html.Div(html.Div(mapped, className="stack"), id="ecgi-mapped", hidden=True),
        anatomy.picture(),
    ]
    exports = [ui.download_button(kind.upper(), f"ecgi-{kind}") for kind in ("csv", "vtk")]
    display = ui.card(
        "Maps",
        ui.field(
            "Certainty", controls.dropdown(controls.option("certainty", "chance"), _CERTAINTIES, _certainty(view))
        ),
        html.Div(controls.parameter(view.settings, "ecgi", "min_probability"), id="ecgi-threshold"),
        ui.link_button("Play the wave", path="/playback"),
        ui.field("Export, one value per node", ui.row(*exports)),
    )
    side = [
        html.Div(display, id="ecgi-display", hidden=True),
        anatomy.sources(view),
        controls.parameter_panel(view, ["ecgi", "preprocessing"]),
    ]
    return ui.page(results, side)


def _automatic(problem: Problem) -> Problem:
    return replace(problem, params=replace(problem.params, range_rule="auto"))


def _camera(problem: Problem, cache: Cache) -> Camera:
    """Give the camera of the automatic range, so that the atria stand still while the slider moves."""
    return cache.stage("ecgi-camera", problem.inputs, lambda: opening_camera(result_of(_automatic(problem), cache)))


def _refusal(problem: Problem, view: View, progress: Progress) -> str:
    """Solve the problem so that its slow stages are cached. Return why it cannot be solved, or an empty text."""
    cache = view.services.cache
    try:
        result = result_of(_automatic(problem), cache, progress)
        beside_auto(result, problem.prepared, view.settings, cache)
    except InputError as error:
        return str(error)
    return ""


def _obstacle(view: View, asked: Asked) -> tuple[Problem | None, Component | None]:
    """Give the solved problem, or else what to show in place of the maps."""
    try:
        problem = problem_of(view)
    except InputError as error:
        return None, anatomy.refusal(view, str(error))
    if not problem.prepared.rhythm.fibrillatory:
        rhythm = problem.prepared.rhythm
        answer = Headline("There is no fibrillation to map", rhythm.reason, (), "warn", may_overrule(rhythm))
        return None, html.Div([shown(answer), offers.without_af(view, PAGE.demo)], className="stack")
    refusal = asked.watch("ecgi", problem.inputs, lambda progress: _refusal(problem, view, progress))
    if refusal is None:
        return None, ui.headline("Mapping the atria…", "The first map of a new anatomy takes a few seconds.")
    return (None, anatomy.refusal(view, refusal)) if refusal else (problem, None)


def _main(view: View, asked: Asked) -> Answer:
    problem, instead = _obstacle(view, asked)
    hidden = dict.fromkeys(("ecgi-mapped", "ecgi-display"), problem is None)
    cache, theme = view.services.cache, view.theme
    if problem is None:
        return Answer({"ecgi-headline": instead, "ecgi-warnings": None}, hidden)
    result = beside_auto(result_of(problem, cache), problem.prepared, view.settings, cache)
    solution, maps = result.solution, result.maps
    assert solution and maps
    sweep, chosen = solution.sweep, maps.lambda_range
    logs, (low, high) = np.log10(sweep.lambdas).round(2).tolist(), sweep.lambdas[[chosen.first, chosen.last]]
    as_published, method = view.display.published_certainty, INVERSES[result.params.inverse]
    words = {
        "ecgi-headline": scores.headline(result, maps),
        "ecgi-warnings": ui.warnings(result.warnings),
        "ecgi-reason": [
            html.Strong(f"λ from {low:.2g} to {high:.2g}. " if low < high else f"λ of {low:.2g} alone. "),
            chosen.reason,
        ],
        "ecgi-legend": maps_note(result, as_published),
        "ecgi-formula": f"{method.label}: {method.formula}",
    }
    pictures = {
        "ecgi-atria": atria_scene(result, theme, selected_node(view, result), as_published, _camera(problem, cache)),
        "ecgi-curves": range_figure(sweep, chosen, theme, result.truth_correlation),
    }
    slider = {"limits": [logs[0], logs[-1]], "range": [logs[chosen.first], logs[chosen.last]]}
    return Answer(words, hidden, pictures, slider, {"ecgi-auto": {"disabled": result.params.range_rule != "manual"}})


_ANSWERS = {
    "ecgi": _main,
    "ecgi-node": details.node,
    "ecgi-repeat": details.reproducibility,
    "ecgi-geometry": anatomy.answer,
    "ecgi-remove": anatomy.remove,
}
PAGE = Page("/ecgi", "ECGI", layout, _ANSWERS)
