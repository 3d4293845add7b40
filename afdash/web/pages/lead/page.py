"""Leads: how one lead's DF came about, and where its beats and its use are corrected."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from afdash.analysis.df.lead import LeadDetail, lead_detail, nearest_deflection_s
from afdash.analysis.df.maps import MethodMap
from afdash.analysis.selection import lead_rows
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.metadata.edits import SAME_BEAT_S
from afdash.storage.demos import TWELVE_LEADS
from afdash.web.figures.base import with_height
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.lead.figures_spectrum import spectrum_figure
from afdash.web.pages.lead.figures_time import lead_strips
from afdash.web.parts import controls, offers, ui
from afdash.web.parts.corrections import correct
from afdash.web.parts.headline import lead_table
from afdash.web.parts.methods import drawn_methods, method_maps, ready_methods
from afdash.web.services import View

_WAVELETS = {"gaus1": "Gaussian, as the method uses", "morlet": "Morlet, in true frequency"}
_PICKER = controls.shared("lead")


def layout(view: View) -> Component:
    names = [view.recording.lead_names[row] for row in lead_rows(view.recording, view.settings)]
    locked = not view.workspace.writable
    steps = [
        ui.button(arrow, title=f"{word} lead ({key} arrow key)", **ui.data(step=step), **ui.aria(label=f"{word} lead"))
        for arrow, word, key, step in (("←", "Previous", "left", -1), ("→", "Next", "right", 1))
    ]
    picker = ui.field("Lead", controls.dropdown(_PICKER, names, None, "lead-picker"))
    editing = "" if locked else " In the top row, click the signal to add a beat, or a triangle to remove one."
    note = (
        f"Drag to zoom; double-click to zoom out. The scalogram is veiled where the signal's ends affect it.{editing}"
    )
    results = [
        html.Div(id="lead-warnings"),
        ui.result("lead"),
        ui.result("lead-spectrum", after="lead"),
        ui.card(html.Span("Lead", id="lead-title"), ui.picture("lead-time", "Lead over time"), note=note),
        ui.card("Its spectrum, and each method's DF", ui.picture("lead-spectrum", "Lead spectrum", 330)),
    ]
    wavelet = controls.dropdown(controls.option("wavelet", "gaus1"), _WAVELETS, view.options.get("wavelet", "gaus1"))
    actions = ui.row(
        ui.button("Exclude lead", id="lead-use", disabled=locked, **ui.act("lead-use")),
        ui.download_button("Save atrial signals", "atrial", title="All leads of this window, as CSV"),
    )
    side = [
        html.Section(
            [
                html.Div([picker, *steps], className="row"),
                html.Div(id="lead-table", className="readout"),
                actions,
                ui.field("Scalogram", wavelet),
            ],
            className="card",
            id="lead-steps",
            **ui.data(leads="\n".join(names)),
        ),
        controls.method_picker(view.settings),
        controls.parameter_panel(view, [*ESTIMATORS, "preprocessing"]),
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


def _main(view: View, asked: Asked) -> Answer:
    ready = ready_methods(view, asked)
    prepared, (methods, refusals) = view.prepared, method_maps(view, ready)
    row = view.lead_beside(methods)
    name, detail = prepared.atrial.lead_names[row], _detail(view, row, methods)
    warnings = ui.warnings([*_notes(view, row), *refusals])
    if not prepared.rhythm.fibrillatory:
        warnings = html.Div([warnings, offers.without_af(view, PAGE.demo)], className="stack")
    words = {"lead-title": f"Lead {name}", "lead-warnings": warnings, "lead-table": lead_table(prepared, methods, row)}
    strips = lead_strips(prepared, row, detail, _morlet(view), view.theme, view.workspace.writable)
    props: dict[str, Any] = {
        controls.key(_PICKER): {"value": name},
        "lead-use": {"children": "Exclude lead" if prepared.atrial.usable[row] else "Restore lead"},
    }
    return Answer(words, pictures={"lead-time": strips}, drawn={"lead": name, "methods": ready}, props=props)


def _spectrum(view: View, asked: Asked) -> Answer:
    methods = drawn_methods(view, asked)
    row = view.lead_beside(methods)
    figure, height = spectrum_figure(
        view.prepared.recording, row, _detail(view, row, methods), methods, view.theme, view.is_narrow
    )
    return Answer(pictures={"lead-spectrum": with_height(figure, height)})


def _edit_beat(view: View, asked: Asked) -> Answer:
    adding, time_s = asked.args.get("action") == "add", asked.argument("time_s", float)
    if adding:
        time_s = view.prepared.start_s + nearest_deflection_s(view.prepared, time_s - view.prepared.start_s)
        if any(abs(view.prepared.start_s + view.prepared.atrial.beats_s - time_s) < SAME_BEAT_S):
            raise InputError(f"There is a beat at {time_s:.2f} s already. Click its triangle to remove it.")
    correct(view, lambda edits: edits.with_beat(time_s, adding))
    return Answer(
        change={"edited": True}, toast=(f"Beat {'added' if adding else 'removed'} at {time_s:.2f} s.", "info")
    )


def _toggle_use(view: View, asked: Asked) -> Answer:
    row = view.lead_beside(drawn_methods(view, asked))
    name, used = view.prepared.atrial.lead_names[row], view.prepared.atrial.usable[row]
    correct(view, lambda edits: edits.with_lead(name, not used))
    return Answer(change={"edited": True, "lead": name})


_ANSWERS = {
    "lead": _main,
    "lead-spectrum": _spectrum,
    "lead-beat": _edit_beat,
    "lead-use": _toggle_use,
}
PAGE = Page("/lead", "Leads", layout, _ANSWERS, demo=TWELVE_LEADS)
