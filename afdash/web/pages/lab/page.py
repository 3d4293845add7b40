"""Method lab: rerun the papers' experiments with any methods, on simulations or on the user's recordings."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, remount
from dash.development.base_component import Component

from afdash.analysis.settings import Settings
from afdash.analysis.study import STUDIES, Reference, run_study, shipped_result, study_named
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.io.exports.tables import csv_bytes
from afdash.studies.marques_tables import ERROR_COLUMNS
from afdash.studies.result import StudyResult, Table
from afdash.support.progress import Progress
from afdash.web.figures.theme import Theme
from afdash.web.page import Page
from afdash.web.pages.lab import figures
from afdash.web.parts import controls, state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

SLOT = JobSlot("lab")
_ON_TOP = ("size", "seed")  # the other parameters are folded away
_BOX_NOTE = "A point is a case and a diamond the mean. Whiskers reach the 5th and 95th percentiles."
_BOX_NOTES = {"relative": _BOX_NOTE, "absolute": f"{_BOX_NOTE} Up to the line at 1 Hz counts as right."}

# What the Run button asked for: {study, params, methods, parameters, references: {recording id: HDF}}.
Asked = dict[str, Any]


def _id(kind: str, name: object) -> dict[str, Any]:
    return {"lab": kind, "name": name}


def _chosen(options: Any, name: str, choices: Any) -> str:
    """A drawing option from the URL, or else the first choice."""
    value = str((options or {}).get(name))
    return value if value in choices else next(iter(choices))


def layout(view: View) -> Component:
    titles = {name: study.title for name, study in STUDIES.items()}
    picker = dcc.RadioItems(titles, _chosen(view.options, "study", STUDIES), id=controls.option("study"))
    errors = dcc.RadioItems(ERROR_COLUMNS, _chosen(view.options, "error", ERROR_COLUMNS), id=controls.option("error"))
    side = [
        ui.card("Experiment", ui.field("Paper", picker), html.Div(ui.field("Box plots show", errors), id="lab-error")),
        html.Div(id="lab-form", className="stack"),
        dcc.Store("lab-study"),
        dcc.Store("lab-asked", storage_type="session"),
        dcc.Download("lab-download"),
    ]
    if not view.services.config.demo:
        side.append(controls.parameter_panel([*ESTIMATORS, "preprocessing"]))
    return ui.page([SLOT.component(), html.Div(id="lab-result", className="stack")], side)


def _form(name: str, view: View, asked: Asked) -> list[Component]:
    if view.services.config.demo:
        return [ui.notice("This server shows stored results only. Install afdash to run the studies yourself.")]
    study, fields = STUDIES[name], {}
    for key, spec in study.params.specs().items():
        id, value = _id("param", key), asked.get("params", {}).get(key, spec.default)
        if key == "seed":
            fields[key] = ui.field(spec.label, dcc.Input(value, "number", id=id, min=0, max=spec.high), spec.help)
        else:
            fields[key] = controls.control(id, spec, value)
    picker = dcc.Checklist(
        controls.method_options(), list(asked.get("methods", study.methods)), id=_id("methods", name)
    )
    buttons = ui.row(
        ui.button("Run study", True, id=_id("button", "run")), ui.button("Stored result", id=_id("button", "stored"))
    )
    parts = [
        ui.card("Run it yourself", ui.field("Methods", picker), *(fields.pop(key) for key in _ON_TOP), buttons),
        ui.folded("Protocol", *fields.values()),
    ]
    return [*parts, _references_form(view, asked.get("references", {}))] if name == "marques" else parts


def _references_form(view: View, given: dict[str, float]) -> Component:
    inputs = [
        ui.field(entry.title, dcc.Input(given.get(entry.id), "number", id=_id("reference", entry.id), placeholder="Hz"))
        for entry in view.workspace.entries()
        if not entry.demo
    ]
    advice = (
        "Enter the highest DF measured inside the atria, in Hz, for each recording to use instead of the simulations."
        if inputs
        else "Recordings that you add appear here, to be given a reference HDF and used instead of the simulations."
    )
    return ui.folded("Your recordings", html.P(advice, className="note"), *inputs)


def _job(services: Services, asked: Asked) -> tuple[object, Callable[[Progress], StudyResult]]:
    """What identifies the study, and how to run it. The request comes from the browser, so all of it is checked."""
    name = str(asked.get("study"))
    params = study_named(name).params.from_values(asked.get("params") or {})
    settings = Settings(asked.get("methods") or (), parameters=asked.get("parameters") or {})
    references, identities = [], []
    for id, hdf_hz in (asked.get("references") or {}).items():
        view = services.view({"rec": id, "parameters": settings.parameters})
        references.append(Reference(view.stored.title, partial(getattr, view, "recording"), hdf_hz, view.settings))
        identities.append((id, view.stored.title, hdf_hz, view.settings))

    def work(progress: Progress) -> StudyResult:
        return run_study(name, params, settings, references, cache=services.cache, progress=progress)

    return (name, params, settings, identities), work


def _plain_label(column: str, text: str) -> str:
    """Results and their exports call a method by its name on the command line; the page uses its label."""
    return ESTIMATORS[text].label if column in ("Method", "Against") and text in ESTIMATORS else text


def _table(name: str, table: Table, folded: bool = True) -> Component:
    save = ui.button("Save CSV", id=_id("csv", name), title=f"Save “{table.title}” as CSV")
    rows = [list(map(_plain_label, table.header, row)) for row in table.formatted()]
    body = ui.table(table.header, rows)
    if folded:
        return ui.folded(table.title, ui.row(html.P(table.note, className="note grow"), save), body)
    return ui.card(table.title, body, note=table.note, tools=save)


def _plots(result: StudyResult, error: str, theme: Theme) -> list[Component]:
    if result.study == "cabasson":
        plots = [
            ("Median and 95% interval", figures.intervals(result, theme), "The dashed line is the truth."),
            ("Width of the interval", figures.interval_widths(result, theme), "A width of zero is not drawn."),
        ]
    else:
        titles = {None: "All leads, 60 dB", "White noise": "White noise", "Harmonic noise": "Harmonic noise"}
        plots = [
            (title, figures.error_boxes(result, experiment, error, theme), _BOX_NOTES[error])
            for experiment, title in {**titles, "Leads": "Fewer leads"}.items()
        ]
    return [
        ui.card(title, ui.graph(f"lab-plot-{index}", title, 420 if len(plots) == 2 else 300, plot), note=note)
        for index, (title, plot, note) in enumerate(plots)
    ]


def _report(result: StudyResult, stored: bool, error: str, theme: Theme) -> list[Any]:
    chosen = result.parameters
    origin = f"Stored result of afdash {result.version}" if stored else "Your run"
    specs = STUDIES[result.study].params.specs()
    labels = {spec.label: spec.labelled_choices.get(str(chosen[key])) for key, spec in specs.items()}
    choices = " ".join(f"{name}: {label[0].lower()}{label[1:]}." for name, label in labels.items() if label)
    detail = [ui.badge(origin, "info" if stored else "good"), f" {result.detail} {choices} Seed {chosen['seed']}."]
    (first, summary), *others = result.tables.items()
    return [
        ui.headline(result.headline, detail),
        ui.warnings(result.warnings),
        ui.grid(*_plots(result, error, theme)),
        _table(first, summary, folded=False),
        *(_table(name, table) for name, table in others),
    ]


def register(app: Dash, services: Services) -> None:
    def own(name: str, asked: Any) -> Asked:
        """The request, if it is about the study on show and this server runs studies."""
        return asked if isinstance(asked, dict) and asked.get("study") == name and not services.config.demo else {}

    @callback(
        app,
        outputs={
            "form": Output("lab-form", "children"),
            "error_hidden": Output("lab-error", "hidden"),
            "study": Output("lab-study", "data"),
        },
        inputs={
            "options": state.OPTIONS,
            "shown": State("lab-study", "data"),
            "asked": State("lab-asked", "data"),
            "data": state.VIEW_STATE,
        },
    )
    def show_form(options: Any, shown: str | None, asked: Any, data: state.ViewData) -> Updates:
        name = _chosen(options, "study", STUDIES)
        if name == shown:
            return {}
        form = html.Div(_form(name, services.view(data), own(name, asked)), className="stack")
        return {"form": remount(form), "error_hidden": name != "marques", "study": name}

    @callback(
        app,
        outputs=Output("lab-asked", "data"),
        inputs={
            "name": State("lab-study", "data"),
            "methods": State(_id("methods", ALL), "value"),
            "params": State(_id("param", ALL), "value"),
            "param_ids": State(_id("param", ALL), "id"),
            "references": State(_id("reference", ALL), "value"),
            "reference_ids": State(_id("reference", ALL), "id"),
            "data": state.VIEW_STATE,
        },
        triggers=[Input(_id("button", ALL), "n_clicks")],
        initial=False,
    )
    def ask(
        name: str,
        methods: list[Any],
        params: list[Any],
        param_ids: list[Any],
        references: list[Any],
        reference_ids: list[Any],
        data: state.ViewData,
    ) -> Any:
        if not _clicked():
            return no_update
        if _clicked() == "stored":
            return None
        switched = {
            id["name"]: bool(value) if isinstance(value, list) else value
            for id, value in zip(param_ids, params, strict=True)
        }
        return {
            "study": name,
            "params": asdict(study_named(name).params.from_values(switched)),
            "methods": Settings([method for method in ESTIMATORS if method in methods[0]]).methods,  # type: ignore[arg-type]
            "parameters": data.get("parameters") or {},
            "references": {
                id["name"]: hz for id, hz in zip(reference_ids, references, strict=True) if hz not in (None, "")
            },
        }

    @callback(
        app,
        outputs=Output("lab-result", "children"),
        inputs={"asked": Input("lab-asked", "data"), "options": state.OPTIONS, "data": state.VIEW},
        triggers=SLOT.inputs,
    )
    def show_result(asked: Any, options: Any, data: state.ViewData) -> Any:
        name, error = _chosen(options, "study", STUDIES), _chosen(options, "error", ERROR_COLUMNS)
        theme = services.view(data).theme
        if not own(name, asked):
            SLOT.clear()
            return _report(shipped_result(name), True, error, theme)
        if result := SLOT.watch(services.jobs, *_job(services, asked), keep=True):
            return _report(result, False, error, theme)
        advice = "It goes on if you leave this page. Finished parts are kept, so a stopped study resumes where it was."
        return no_update if SLOT.polling else ui.empty("The result appears here when the study is done", advice)

    @callback(
        app,
        outputs=Output("lab-download", "data"),
        inputs={"name": State("lab-study", "data"), "asked": State("lab-asked", "data")},
        triggers=[Input(_id("csv", ALL), "n_clicks")],
        initial=False,
    )
    def save_table(name: str, asked: Any) -> Any:
        if not (table_name := _clicked()):
            return no_update
        result = (
            services.jobs.watch(SLOT.name, *_job(services, asked)).result if own(name, asked) else shipped_result(name)
        )
        if result is None or table_name not in result.tables:
            raise InputError("This table is no longer there. Run the study again.")
        table = result.tables[table_name]
        return dcc.send_bytes(csv_bytes([table.header, *table.rows]), f"{name}-{table_name}.csv", "text/csv")


def _clicked() -> str | None:
    """The name of the button that was pressed. Buttons that merely appear fire the callback too."""
    return ctx.triggered_id["name"] if ctx.triggered_id and ctx.triggered[0]["value"] else None


PAGE = Page("/lab", "Method lab", layout, register, bar="none")
