"""Maps: the atrial rate in plain words, and each method's DF on the torso."""

import math
from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, Patch, State, dcc, html, no_update, remount
from dash.development.base_component import Component

from afdash.analysis.catheters import are_alone
from afdash.analysis.df.maps import Display, MethodMap, display, lead_organisation, torso_grid
from afdash.analysis.df.torso_shape import torso_shape
from afdash.analysis.settings import Settings
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.storage.demos import FIRST_DEMO, TWELVE_LEADS
from afdash.web.figures.base import Figure, message_figure
from afdash.web.figures.df_style import Limits, colour_limits
from afdash.web.figures.panels import Panel
from afdash.web.page import Page
from afdash.web.pages.maps import catheters, trend
from afdash.web.pages.maps.figures_few_leads import per_lead_figure, standard_figure
from afdash.web.pages.maps.figures_torso import MOST_TORSOS, torso_figure, true_atria
from afdash.web.pages.maps.figures_unwrapped import comparison_figure, ring_position, unwrapped_figure
from afdash.web.pages.paper import card as paper
from afdash.web.parts import controls, offers, state, ui
from afdash.web.parts.callbacks import Drawn, Updates, callback, is_drawn, unless_shown
from afdash.web.parts.headline import lead_table
from afdash.web.parts.job_slot import JobSlot
from afdash.web.parts.methods import method_maps, ready_methods
from afdash.web.services import Services, View

SLOT = JobSlot("maps")
DRAWN = "maps-drawn"  # what the main graph shows
SETTLED = "maps-settled"  # the same, once the controls rest. The other graphs follow it, so they never hold it up

_GREY = "Grey is not trustworthy. Click an electrode to select its lead."
_WORDS: dict[Display, tuple[str, str]] = {
    "surface": (
        "Dominant frequency on the unwrapped torso",
        "The torso is cut at its right side and laid flat. The highest DF is seen on the shaded side of the pink "
        f"line. {_GREY}",
    ),
    "standard": (
        "Dominant frequency at the standard leads",
        f"Too few leads for a map, so each value (Hz) stands alone. A pink ring marks the highest DF. {_GREY}",
    ),
    "leads": ("Dominant frequency per lead", "A hollow ring is not trustworthy. Click a point to select its lead."),
}


def layout(view: View) -> Component:
    if are_alone(view.recording, view.settings):
        return catheters.alone_layout(view)
    methods = {name: method.label for name, method in ESTIMATORS.items()}
    pair = [
        dcc.Dropdown(methods, view.options.get(name), id=controls.option(name), placeholder=hint, searchable=False)
        for name, hint in (("of", "First method"), ("minus", "Second method"))
    ]
    limits = [
        dcc.Input(
            view.options.get(name), "number", id=controls.option(name), placeholder="auto", debounce=0.4, step="any"
        )
        for name in ("low", "high")
    ]
    paper_first = paper.comes_first(view)
    results = [
        html.Div(ui.headline("Measuring the atrial rate…"), id="maps-headline"),
        html.Div(id="maps-warnings"),
        SLOT.component(),
        *([paper.card(is_open=True)] if paper_first else []),
        ui.card(
            html.Span(id="maps-title"),
            ui.graph("maps-main", "Dominant frequency map", 270),
            note=html.Span(id="maps-note"),
        ),
        *([] if paper_first else [paper.card(is_open=False)]),
        *catheters.layout(view),
        _optional(
            "torso",
            "On the torso in 3D",
            380,
            html.Span(id="maps-torso-note"),
            ui.camera_buttons("maps-torso"),
        ),
        _optional("second", html.Span(id="maps-second-title"), 250, html.Span(id="maps-second-note")),
        *trend.layout(view),
        dcc.Store(id=DRAWN),
        dcc.Store(id=SETTLED),
    ]
    side = [
        ui.card("Selected lead", html.Div(id="maps-lead"), tools=ui.link_button("Open", path="/lead")),
        controls.method_picker(view.settings),
        ui.folded("Segment and highest DF", html.Div(id="maps-choices")),
        ui.folded(
            "Colours and difference",
            ui.row(ui.field("Lowest (Hz)", limits[0]), ui.field("Highest (Hz)", limits[1])),
            ui.field("Difference of", pair[0]),
            ui.field("minus", pair[1]),
        ),
        controls.parameter_panel([*ESTIMATORS, "preprocessing"]),
    ]
    return ui.page(results, side)


def _optional(name: str, title: Any, height: int, note: Any, tools: Any = None) -> Component:
    graph = ui.graph(f"maps-{name}", {"torso": "DF on the torso", "second": "Comparison of methods"}[name], height)
    return html.Div(ui.card(title, graph, note=note, tools=tools), id=f"maps-{name}-card", hidden=True)


def limits_for(view: View, methods: Sequence[MethodMap]) -> Limits:
    truth = view.recording.truth
    limits = list(colour_limits(methods, [truth.driver_hz] if truth and true_atria(truth) else []))
    for index, name in enumerate(("low", "high")):
        try:
            limits[index] = float(view.options[name])
        except (KeyError, ValueError):
            continue
    if not 0 <= limits[0] < limits[1] < math.inf:
        raise InputError(f"The colour scale must run upwards from 0 Hz or more, not {limits[0]:g} to {limits[1]:g} Hz.")
    return limits[0], limits[1]


def main_figure(view: View, methods: Sequence[MethodMap]) -> tuple[Figure, int]:
    """The view that this recording honestly supports, and its height."""
    prepared, theme, lead = view.prepared, view.theme, view.lead_beside(methods)
    names, kind, rows = prepared.atrial.lead_names, display(prepared), Panel(0, len(methods)).rows
    if kind == "surface":
        grid = torso_grid(prepared, view.services.cache)
        figure = unwrapped_figure(methods, grid, names, lead, limits_for(view, methods), theme)
        return figure, {1: 420, 2: 320}.get(len(methods), 270 * rows)
    if kind == "standard":
        return standard_figure(methods, names, lead, limits_for(view, methods), theme), 390 * rows
    return _per_lead(view, methods), 360


def _per_lead(view: View, methods: Sequence[MethodMap]) -> Figure:
    truth, names = view.recording.truth, view.prepared.atrial.lead_names
    return per_lead_figure(methods, names, view.lead_beside(methods), truth.driver_hz if truth else None, view.theme)


def _advice(view: View) -> list[Any]:
    recording, kind = view.prepared.recording, display(view.prepared)
    if not view.prepared.rhythm.fibrillatory:
        return [offers.without_af(view, FIRST_DEMO if kind == "surface" else TWELVE_LEADS)]
    if kind == "leads" and recording.n_leads > 15 and not recording.layout:
        add = ui.link_button("Add electrode positions", True, path="/recordings")
        return [
            offers.notice(
                "These leads have no positions yet, so no map can be drawn.", add, offers.demo(FIRST_DEMO, view)
            )
        ]
    if kind == "surface" and recording.layout and recording.layout.generic and not recording.truth:
        return [ui.notice("The electrode positions are generic, not measured on this patient: places are approximate.")]
    return []


def _pair(view: View, methods: Sequence[MethodMap]) -> tuple[MethodMap, MethodMap] | None:
    if len(methods) < 2:
        return None
    first = next((m for m in methods if m.name == view.options.get("of")), None)
    second = next((m for m in methods if m.name == view.options.get("minus") and m is not first), None)
    first = first or next(m for m in methods[-2:] if m is not second)
    return first, second or next(m for m in reversed(methods) if m is not first)


def register(app: Dash, services: Services) -> None:
    trend.register(app, services)
    paper.register(app, services, DRAWN)
    catheters.register(app, services, SETTLED)
    controls.in_browser(app, "settled", Input(DRAWN, "data"), State(SETTLED, "id"))
    for graph in ("maps-main", "maps-torso", "maps-second"):
        controls.in_browser(app, "leadClicked", Input(graph, "clickData"))

    @callback(
        app,
        outputs=Output("maps-choices", "children"),
        inputs={"data": state.VIEW_STATE},
        triggers=[Input("parameters-replaced", "data"), Input("maps-choices", "id")],
    )
    def show_choices(data: state.ViewData) -> Component:
        settings = Settings(parameters=data["parameters"])
        choices = [controls.parameter(settings, "map", name) for name in ("segment", "hdf_rule", "order")]
        return remount(html.Div(choices, className="stack"))

    @callback(
        app,
        outputs={
            "figure": Output("maps-main", "figure"),
            "box": Output("maps-main-box", "style"),
            "headline": Output("maps-headline", "children"),
            "warnings": Output("maps-warnings", "children"),
            "title": Output("maps-title", "children"),
            "note": Output("maps-note", "children"),
            "drawn": Output(DRAWN, "data"),
        },
        inputs={"data": state.VIEW, "options": state.OPTIONS, "lead": state.LEAD_STATE, "drawn": State(DRAWN, "data")},
        triggers=SLOT.inputs,
    )
    def show(data: state.ViewData, options: dict[str, str], lead: str | None, drawn: Drawn | None) -> Updates:
        view = services.view(data, lead, options)
        now: Drawn = {"view": data, "options": options, "methods": ready_methods(view, SLOT)}
        if SLOT.polling and is_drawn(now, drawn):
            return {}
        methods, refusals = method_maps(view, now["methods"])
        found = [warning for method in methods[:1] for warning in method.estimate.warnings]
        notes = [*_advice(view), ui.warnings(dict.fromkeys([*view.prepared.warnings, *found, *refusals]))]
        figure, height = main_figure(view, methods) if methods else (message_figure("Computing…", view.theme), 250)
        headline = catheters.headline(view, methods) if methods else ui.headline("Measuring the atrial rate…")
        warnings = html.Div(notes, className="stack") if any(note is not None for note in notes) else None
        title, note = _WORDS[display(view.prepared)]
        around = unless_shown(
            now, drawn, box={"height": height}, headline=headline, warnings=warnings, title=title, note=note
        )
        return {"figure": figure, **around}

    def drawn_view(drawn: Drawn, lead: str | None) -> tuple[View, list[MethodMap]]:
        view = services.view(drawn["view"], lead, drawn["options"])
        return view, method_maps(view, drawn["methods"])[0]

    @callback(
        app,
        outputs={
            "hidden": Output("maps-torso-card", "hidden"),
            "figure": Output("maps-torso", "figure"),
            "box": Output("maps-torso-box", "style"),
            "note": Output("maps-torso-note", "children"),
        },
        inputs={"drawn": Input(SETTLED, "data")},
        initial=False,
    )
    def show_torso(drawn: Drawn) -> Updates:
        view, methods = drawn_view(drawn, None)
        prepared, layout = view.prepared, view.prepared.recording.layout
        if not (methods and layout and layout.is_3d and display(prepared) == "surface"):
            return {"hidden": True}
        shape = torso_shape(layout.positions_mm, view.workspace.attachment(view.stored.id, "torso"), services.cache)
        grid, truth = torso_grid(prepared, services.cache), view.recording.truth
        style = limits_for(view, methods), view.theme
        inputs = (prepared.key, view.settings.parameters, drawn["methods"], shape, truth and truth.rate_hz, style)
        figure = services.cache.stage(
            "torso-figure", inputs, lambda: torso_figure(methods, grid, shape, layout.names, truth, *style)
        )
        note = "Drag to turn all together." + " The body is a generic one." * (not shape.own and not truth)
        note += f" The first {MOST_TORSOS} methods are shown." * (len(methods) > MOST_TORSOS)
        # Plotly fits a scene to its height, so a narrow one would cut off the shoulders.
        box = {"aspectRatio": str(0.85 * len(figure["layout"]["annotations"])), "maxHeight": 400, "width": "100%"}
        return {"hidden": False, "figure": figure, "box": box, "note": note}

    @callback(
        app,
        outputs={
            "hidden": Output("maps-second-card", "hidden"),
            "figure": Output("maps-second", "figure"),
            "box": Output("maps-second-box", "style"),
            "title": Output("maps-second-title", "children"),
            "note": Output("maps-second-note", "children"),
        },
        inputs={"drawn": Input(SETTLED, "data"), "lead": state.LEAD_STATE},
        initial=False,
    )
    def show_comparison(drawn: Drawn, lead: str | None) -> Updates:
        view, methods = drawn_view(drawn, lead)
        prepared, kind = view.prepared, display(view.prepared)
        if not methods or kind == "leads" or not prepared.rhythm.fibrillatory:
            return {"hidden": True}
        if kind == "standard":
            figure = per_lead_figure(methods, prepared.atrial.lead_names, None, None, view.theme)
            title, note = "How the methods compare", _WORDS["leads"][1]
            return {"hidden": False, "figure": figure, "box": {"height": 280}, "title": title, "note": note}
        grid, organised = torso_grid(prepared, services.cache), lead_organisation(prepared, services.cache)
        figure = comparison_figure(
            methods, _pair(view, methods), grid, prepared.atrial.lead_names, organised, view.theme
        )
        rows = Panel(0, len(figure["layout"]["annotations"])).rows
        note = "Organisation is the share of a lead's atrial power in one spectral peak: the higher, the clearer."
        title = "How far the maps can be trusted"
        return {"hidden": False, "figure": figure, "box": {"height": 240 * rows}, "title": title, "note": note}

    @callback(
        app,
        outputs=Output("maps-lead", "children"),
        inputs={"lead": state.LEAD, "drawn": State(DRAWN, "data")},
        triggers=[Input(SETTLED, "data")],
        initial=False,
    )
    def show_lead(lead: str | None, drawn: Drawn | None) -> Any:
        if not drawn:
            return no_update
        view, methods = drawn_view(drawn, lead)
        return lead_table(view.prepared, methods, view.lead_beside(methods))

    @callback(
        app,
        outputs=Output("maps-main", "figure", allow_duplicate=True),
        inputs={"lead": state.LEAD, "drawn": State(DRAWN, "data")},
        initial=False,
    )
    def move_ring(lead: str | None, drawn: Drawn | None) -> Any:
        if not drawn:
            return no_update
        view, methods = drawn_view(drawn, lead)
        if display(view.prepared) != "surface":
            return main_figure(view, methods)[0] if methods else no_update
        patch, position = Patch(), ring_position(torso_grid(view.prepared, services.cache), view.lead_beside(methods))
        for index in range(len(methods)):
            patch["layout"]["shapes"][index].update(position)
        return patch


PAGE = Page("/", "Maps", layout, register)
