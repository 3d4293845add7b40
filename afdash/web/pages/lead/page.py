"""Leads: how one lead's DF came about, and where its beats and its use are corrected."""

from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, set_props
from dash.development.base_component import Component

from afdash.analysis.df.lead import LeadDetail, lead_detail, nearest_deflection_s
from afdash.analysis.df.maps import MethodMap
from afdash.analysis.selection import lead_rows
from afdash.frequency.registry import ESTIMATORS
from afdash.storage.demos import TWELVE_LEADS
from afdash.web.page import Page
from afdash.web.pages.lead.figures_spectrum import spectrum_figure
from afdash.web.pages.lead.figures_time import BEAT_TRACE, RAW_TRACE, lead_figure
from afdash.web.parts import controls, offers, state, ui
from afdash.web.parts.callbacks import Drawn, Updates, callback, is_drawn, unless_shown
from afdash.web.parts.headline import lead_table
from afdash.web.parts.job_slot import JobSlot
from afdash.web.parts.methods import method_maps, ready_methods
from afdash.web.services import Services, View

SLOT = JobSlot("lead")
DRAWN = "lead-drawn"
_WAVELETS = {"gaus1": "Gaussian, as the method uses", "morlet": "Morlet, in true frequency"}


def layout(view: View) -> Component:
    names = [view.recording.lead_names[row] for row in lead_rows(view.recording, view.settings)]
    locked = not view.workspace.writable
    steps = [
        ui.button(arrow, title=f"{word} lead ({key} arrow key)", **ui.data(step=step), **ui.aria(label=f"{word} lead"))
        for arrow, word, key, step in (("←", "Previous", "left", -1), ("→", "Next", "right", 1))
    ]
    picker = ui.field("Lead", controls.dropdown("lead-picker", names, None))
    editing = "" if locked else " In the top row, click the signal to add a beat, or a triangle to remove one."
    note = (
        f"Drag to zoom; double-click to zoom out. The scalogram is veiled where the signal's ends affect it.{editing}"
    )
    results = [
        html.Div(id="lead-warnings"),
        SLOT.component(),
        ui.card(html.Span(id="lead-title"), ui.graph("lead-time", "Lead over time", 794), note=note),
        ui.card("Its spectrum, and each method's DF", ui.graph("lead-spectrum", "Lead spectrum", 330)),
        dcc.Store(id=DRAWN),
        dcc.Store(id="lead-zoom"),
    ]
    wavelet = controls.dropdown(controls.option("wavelet"), _WAVELETS, view.options.get("wavelet", "gaus1"))
    actions = ui.row(
        ui.button("Exclude lead", id="lead-use", disabled=locked),
        ui.button("Undo beat edits", id="lead-undo", disabled=True),
        ui.button("Save atrial signals", title="All leads of this window, as CSV", **ui.data(download="atrial")),
    )
    side = [
        html.Section(
            [
                html.Div([picker, *steps], className="row"),
                html.Div(id="lead-table"),
                actions,
                ui.field("Scalogram", wavelet),
            ],
            className="card",
            id="lead-steps",
            **ui.data(leads="\n".join(names)),
        ),
        controls.method_picker(view.settings),
        controls.parameter_panel([*ESTIMATORS, "preprocessing"]),
    ]
    return ui.page(results, side)


def _morlet(view: View) -> bool:
    return view.options.get("wavelet") == "morlet"


def _detail(view: View, lead: int, methods: list[MethodMap]) -> LeadDetail:
    return lead_detail(
        view.prepared,
        lead,
        [method.name for method in methods],
        view.settings,
        view.services.cache,
        "morlet" if _morlet(view) else "gaus1",
    )


def _notes(view: View, lead: int) -> list[str]:
    prepared = view.prepared
    problem = prepared.atrial.lead_problems[lead]
    notes = [f"This lead is left out: {problem}."] if problem else []
    if not prepared.rhythm.fibrillatory:
        notes.append(f"{prepared.rhythm.reason} The activations and cycle lengths below therefore mean nothing.")
    return [*notes, *prepared.warnings]


def register(app: Dash, services: Services) -> None:
    controls.in_browser(app, "leadPicked", Input("lead-picker", "value"))
    controls.in_browser(app, "leadZoomed", Output("lead-zoom", "data"), Input("lead-time", "relayoutData"))
    controls.in_browser(app, "leadShown", Input(DRAWN, "data"))

    @callback(
        app,
        outputs={
            "figure": Output("lead-time", "figure"),
            "box": Output("lead-time-box", "style"),
            "title": Output("lead-title", "children"),
            "warnings": Output("lead-warnings", "children"),
            "drawn": Output(DRAWN, "data"),
        },
        inputs={
            "data": state.VIEW,
            "lead": state.LEAD,
            "options": state.OPTIONS,
            "zoom_s": Input("lead-zoom", "data"),
            "drawn": State(DRAWN, "data"),
        },
        triggers=SLOT.inputs,
    )
    def show(
        data: state.ViewData, lead: str | None, options: dict[str, str], zoom_s: Any, drawn: Drawn | None
    ) -> Updates:
        view = services.view(data, lead, options)
        ready = ready_methods(view, SLOT)
        methods, refusals = method_maps(view, ready)
        row = view.lead_beside(methods)
        name = view.prepared.atrial.lead_names[row]
        now: Drawn = {
            "view": data,
            "lead": name,
            "options": options,
            "zoom_s": zoom_s,
            "methods": ready,
        }
        if SLOT.polling and is_drawn(now, drawn):
            return {}
        detail = _detail(view, row, methods)
        figure, height = lead_figure(view.prepared, row, detail, _morlet(view), zoom_s, view.theme, view.is_narrow)
        warnings = ui.warnings([*_notes(view, row), *refusals])
        if not view.prepared.rhythm.fibrillatory:
            warnings = html.Div([warnings, offers.without_af(view, PAGE.demo)], className="stack")
        around = unless_shown(now, drawn, box={"height": height}, title=f"Lead {name}", warnings=warnings)
        return {"figure": figure, **around}

    @callback(
        app,
        outputs={
            "figure": Output("lead-spectrum", "figure"),
            "box": Output("lead-spectrum-box", "style"),
            "table": Output("lead-table", "children"),
            "use_label": Output("lead-use", "children"),
            "undo_disabled": Output("lead-undo", "disabled"),
        },
        inputs={"drawn": Input(DRAWN, "data")},
        initial=False,
    )
    def show_spectrum(drawn: Drawn) -> Updates:
        view = services.view(drawn["view"], drawn["lead"], drawn["options"])
        prepared, lead, edits = view.prepared, view.lead_index, view.stored.edits
        methods = method_maps(view, drawn["methods"])[0]
        detail = _detail(view, lead, methods)
        figure, height = spectrum_figure(prepared.recording, lead, detail, methods, view.theme)
        return {
            "figure": figure,
            "box": {"height": height},
            "table": lead_table(prepared, methods, lead),
            "use_label": "Exclude lead" if prepared.atrial.usable[lead] else "Restore lead",
            "undo_disabled": not (edits.beats_added_s or edits.beats_removed_s),
        }

    @app.callback(Input("lead-time", "clickData"), state.VIEW_STATE, prevent_initial_call=True)
    def edit_beat(click: dict[str, Any] | None, data: state.ViewData) -> None:
        view = services.view(data)
        if not click or click["points"][0]["curveNumber"] not in (RAW_TRACE, BEAT_TRACE) or not view.workspace.writable:
            return
        set_props("lead-time", {"clickData": None})  # so that a second click on the same point counts
        adding, time_s = click["points"][0]["curveNumber"] == RAW_TRACE, float(click["points"][0]["x"])
        if adding:
            time_s = view.prepared.start_s + nearest_deflection_s(view.prepared, time_s - view.prepared.start_s)
        view.workspace.edit(view.stored.id, lambda edits: edits.with_beat(time_s, adding))
        state.change(edited=True, toast=(f"Beat {'added' if adding else 'removed'} at {time_s:.2f} s.", "info"))

    @app.callback(Input("lead-use", "n_clicks"), State(DRAWN, "data"), prevent_initial_call=True)
    def toggle_use(_clicks: int, drawn: dict[str, Any]) -> None:
        view = services.view(drawn["view"], drawn["lead"])
        used = bool(view.prepared.atrial.usable[view.lead_index])
        view.workspace.edit(view.stored.id, lambda edits: edits.with_lead(drawn["lead"], not used))
        state.change(edited=True, lead=drawn["lead"])

    @app.callback(Input("lead-undo", "n_clicks"), state.VIEW_STATE, prevent_initial_call=True)
    def undo_beats(_clicks: int, data: state.ViewData) -> None:
        view = services.view(data)
        view.workspace.edit(view.stored.id, lambda edits: replace(edits, beats_added_s=(), beats_removed_s=()))
        state.change(edited=True)


PAGE = Page("/lead", "Leads", layout, register, demo=TWELVE_LEADS)
