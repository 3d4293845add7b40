"""The parts of the ECG imaging (ECGI) page after the maps: the selected node, reproducibility, a simulation's scores.

A node is a vertex of the atrial mesh. DF is the dominant frequency, and HDF is the highest DF. Lambda is the
regularisation parameter. The `lc` map uses one lambda, at the L-curve's corner, and the `lr` map uses a range of them.
"The paper" is that of Fambuena-Santos et al.; see docs/methods/ecgi.md.
"""

import numpy as np
from dash import html
from dash.development.base_component import Component

from afdash.analysis.ecgi.analyse import Problem, node_detail, reproducibility_of, result_of
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import mean
from afdash.ecgi.reproducibility import TWO_WINDOWS, plan_windows
from afdash.errors import InputError
from afdash.support.wording import hz_text
from afdash.web.figures.base import message_figure
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.ecgi import scores
from afdash.web.pages.ecgi.anatomy import geometry_of
from afdash.web.pages.ecgi.figures_atria import middle_node
from afdash.web.pages.ecgi.figures_curves import lcurve_figure, node_figure, reproducibility_figure
from afdash.web.parts import controls, ui
from afdash.web.services import View


def problem_of(view: View) -> Problem:
    """Collect the signals, geometry and parameters to map. `guided` adds the fastest rate seen in the leads."""
    geometry = geometry_of(view)
    return Problem.of(view.prepared, geometry, view.settings.group("ecgi")).guided(view.settings, view.services.cache)


def selected_node(view: View, result: EcgiResult) -> int:
    """Give the node that the user chose, or else the middle of the HDF region."""
    node = view.display.node(result.geometry.n_nodes)
    return middle_node(result) if node is None else node


def layout(view: View) -> list[Component]:
    number = controls.number_box(controls.option("node"), view.options.get("node"))
    return [
        ui.card(
            html.Span("The selected node", id="ecgi-node-title"),
            ui.result("ecgi-node", after="ecgi"),
            ui.picture("ecgi-node", "The selected node"),
            tools=html.Div(ui.field("Node number", number), className="ecgi-node-number"),
        ),
        html.Div(id="ecgi-scores"),
        ui.card(
            "Reproducibility",
            ui.result("ecgi-repeat", after="ecgi"),
            ui.picture("ecgi-repeat", "Change of the DF maps between windows", 260),
            note=html.Span(id="ecgi-repeat-note"),
        ),
    ]


def node(view: View, asked: Asked) -> Answer:
    """Draw the selected node's figure and the L-curve. For a simulation, also give the scores against the truth."""
    if not asked.drawn:  # the page shows no maps yet
        return Answer()
    problem, cache = problem_of(view), view.services.cache
    result = result_of(problem, cache)
    solution, maps, truth, node = result.solution, result.maps, result.truth, selected_node(view, result)
    if not (solution and maps) or result.chance_right is None:
        return Answer()
    # The node's signal is shown at the lambda in the middle of the range.
    lam = solution.sweep.lambdas[(maps.lambda_range.first + maps.lambda_range.last) // 2]
    detail, anatomy = node_detail(problem, node, lam, cache), result.geometry.builtin
    place = f", {anatomy.region_names[anatomy.regions[node]]}" if anatomy and anatomy.regions is not None else ""
    # `chance_right` is learned on simulations. `probability` says how well the lambdas of the range agree.
    answer = f"{hz_text(maps.lr.df_hz[node])}, with a chance of {result.chance_right[node]:.2f} of being right "
    answer += f"(the paper's probability is {maps.probability[node]:.2f})"
    words = {
        "ecgi-node-title": f"Node {node}{place}: {answer if np.isfinite(maps.lr.df_hz[node]) else 'no DF'}",
        "ecgi-scores": scores.scores(result, maps, truth) if truth else None,
    }
    figures = {
        "ecgi-lcurve": lcurve_figure(solution.sweep, maps.lambda_range, view.theme),
        "ecgi-node": node_figure(node, detail, solution, maps, truth, result.params, view.theme, view.is_narrow),
    }
    return Answer(words, pictures=figures)


def _instead(message: str, view: View) -> Answer:
    """Show a message in place of the reproducibility figure."""
    return Answer({"ecgi-repeat-note": None}, pictures={"ecgi-repeat": message_figure(message, view.theme)})


def reproducibility(view: View, asked: Asked) -> Answer:
    """Show how much the DF maps change from one time window to the next. A background job computes this."""
    if not asked.drawn:  # the page shows no maps yet
        return Answer()
    problem, settings, cache = problem_of(view), view.settings, view.services.cache
    params = problem.params
    inputs = problem.inputs, params, problem.prepared.start_s, settings.group("auto"), settings.group("map")
    try:
        plan_windows(problem.prepared.atrial.duration_s, params)
    except InputError as error:
        return _instead(str(error), view)
    found = asked.watch("ecgi-repeat", inputs, lambda step: reproducibility_of(problem, settings, cache, step))
    if found is None:
        return _instead("The windows have not been compared yet.", view)
    if np.isnan(found.lc_hz).all():
        return _instead("No two consecutive windows both show fibrillation.", view)
    note = "Lower is more reproducible. "
    note += f"{mean(found.confident_share):.0%} of nodes are above the threshold in both windows of a pair."
    if found.window_s < params.repeat_window_s:
        note += f" Windows of {params.repeat_window_s:g} s need {TWO_WINDOWS * params.repeat_window_s:g} s of signal."
    figure = reproducibility_figure(found, params.min_probability, view.theme)
    return Answer({"ecgi-repeat-note": note}, pictures={"ecgi-repeat": figure})
