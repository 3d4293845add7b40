"""The parts of the ECGI page that follow the maps: the selected node, reproducibility, and a simulation's scores."""

import numpy as np
from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from afdash.analysis.ecgi.analyse import Problem, node_detail, reproducibility_of, result_of
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import mean
from afdash.ecgi.reproducibility import plan_windows
from afdash.errors import InputError
from afdash.web.figures.base import message_figure
from afdash.web.pages.ecgi import scores
from afdash.web.pages.ecgi.anatomy import geometry_of
from afdash.web.pages.ecgi.figures_atria import middle_node
from afdash.web.pages.ecgi.figures_curves import lcurve_figure, node_figure, reproducibility_figure
from afdash.web.parts import controls, ui
from afdash.web.parts.callbacks import Drawn, Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View
from afdash.wording import hz_text

DRAWN = "ecgi-drawn"  # what the maps show
SETTLED = "ecgi-settled"  # the same once the controls rest, so that these parts never hold up a drag
SLOT = JobSlot("ecgi-repeat")


def problem_of(view: View) -> Problem:
    geometry = geometry_of(view)
    return Problem.of(view.prepared, geometry, view.settings.group("ecgi")).guided(view.settings, view.services.cache)


def selected_node(view: View, result: EcgiResult) -> int:
    """The node in the options; without one, the middle of the HDF region."""
    asked = str(view.options.get("node", ""))
    if asked.isdecimal() and len(asked) < 9 and int(asked) < result.geometry.n_nodes:
        return int(asked)
    return middle_node(result)


def layout(view: View) -> list[Component]:
    number = dcc.Input(
        view.options.get("node"), "number", id=controls.option("node"), min=0, step=1, placeholder="auto", debounce=0.3
    )
    return [
        ui.card(
            html.Span(id="ecgi-node-title"),
            ui.graph("ecgi-node", "The selected node", 470),
            tools=html.Div(ui.field("Node number", number), className="ecgi-node-number"),
        ),
        html.Div(id="ecgi-scores"),
        ui.card(
            "Reproducibility",
            SLOT.component(),
            ui.graph("ecgi-repeat", "Change of the DF maps between windows", 260),
            note=html.Span(id="ecgi-repeat-note"),
        ),
        dcc.Store(id=SETTLED),
    ]


def _instead(message: str, view: View) -> Updates:
    return {"figure": message_figure(message, view.theme), "note": None}


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={
            "lcurve": Output("ecgi-lcurve", "figure"),
            "node": Output("ecgi-node", "figure"),
            "title": Output("ecgi-node-title", "children"),
            "scores": Output("ecgi-scores", "children"),
        },
        inputs={"drawn": Input(SETTLED, "data")},
        initial=False,
    )
    def show_node(drawn: Drawn) -> Updates:
        view = services.view(drawn["view"], options={"node": drawn["node"]})
        problem = problem_of(view)
        result = result_of(problem, services.cache)
        solution, maps, truth, node = result.solution, result.maps, result.truth, selected_node(view, result)
        if not (solution and maps) or result.chance_right is None:
            raise PreventUpdate
        lam = solution.sweep.lambdas[(maps.lambda_range.first + maps.lambda_range.last) // 2]
        detail = node_detail(problem, node, lam, services.cache)
        anatomy = result.geometry.builtin
        place = f", {anatomy.region_names[anatomy.regions[node]]}" if anatomy and anatomy.regions is not None else ""
        answer = f"{hz_text(maps.lr.df_hz[node])}, with a chance of {result.chance_right[node]:.2f} of being right "
        answer += f"(the paper's probability is {maps.probability[node]:.2f})"
        return {
            "lcurve": lcurve_figure(solution.sweep, maps.lambda_range, view.theme),
            "node": node_figure(node, detail, solution, maps, truth, result.params, view.theme),
            "title": f"Node {node}{place}: {answer if np.isfinite(maps.lr.df_hz[node]) else 'no DF'}",
            "scores": scores.scores(result, maps, truth) if truth else None,
        }

    @callback(
        app,
        outputs={"figure": Output("ecgi-repeat", "figure"), "note": Output("ecgi-repeat-note", "children")},
        inputs={"drawn": Input(SETTLED, "data")},
        triggers=SLOT.inputs,
        initial=False,
    )
    def show_reproducibility(drawn: Drawn | None) -> Updates:
        if not drawn:
            raise PreventUpdate
        view = services.view(drawn["view"])
        problem = problem_of(view)
        params, inputs = problem.params, (problem.inputs, problem.params, problem.prepared.start_s)
        try:
            plan_windows(problem.prepared.atrial.duration_s, params)
        except InputError as error:
            SLOT.clear()
            return _instead(str(error), view)
        found = SLOT.watch(services.jobs, inputs, lambda step: reproducibility_of(problem, services.cache, step))
        if found is None:
            return _instead("The windows have not been compared yet.", view)
        if np.isnan(found.lc_hz).all():
            return _instead("No two consecutive windows both show fibrillation.", view)
        note = "Lower is more reproducible. "
        note += f"{mean(found.confident_share):.0%} of nodes are above the threshold in both windows of a pair."
        if found.window_s < params.repeat_window_s:
            note += f" Windows of {params.repeat_window_s:g} s need {1.5 * params.repeat_window_s:g} s of signal."
        return {"figure": reproducibility_figure(found, params.min_probability, view.theme), "note": note}
