"""Method lab: rerun the papers' experiments with any methods, on simulations or on the user's recordings."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.settings import Settings
from afdash.analysis.study import STUDIES, Reference, run_study, shipped_result
from afdash.errors import InputError
from afdash.frequency.registry import ESTIMATORS
from afdash.io.exports.tables import csv_bytes
from afdash.studies.marques_tables import ERROR_COLUMNS
from afdash.studies.result import StudyResult, Table
from afdash.support.progress import Progress
from afdash.support.wording import count_text
from afdash.web.display import number
from afdash.web.figures.base import Figure
from afdash.web.figures.theme import Theme
from afdash.web.live.answer import Answer, Asked, File
from afdash.web.page import Page
from afdash.web.pages.lab import figures
from afdash.web.parts import controls, ui
from afdash.web.services import View

_ON_TOP = ("size", "seed")  # the other parameters are folded away
_BOX_NOTE = "A point is a case and a diamond the mean. Whiskers reach the 5th and 95th percentiles."
_BOX_NOTES = {"relative": _BOX_NOTE, "absolute": f"{_BOX_NOTE} Up to the line at 1 Hz counts as right."}

# The field that keeps what the Run button asked for: {params, methods, parameters, references: {recording id: HDF}}.
_RUN = "lab-{study}-run"


def _chosen(view: View, option: str, choices: Any) -> str:
    """Give a drawing option from the address, or else the first choice."""
    return view.options[option] if view.options.get(option) in choices else next(iter(choices))


def _radio(view: View, option: str, choices: Any) -> Component:
    return dcc.RadioItems(choices, _chosen(view, option, choices), id=controls.option(option, next(iter(choices))))


def layout(view: View) -> Component:
    picker = _radio(view, "study", {name: study.title for name, study in STUDIES.items()})
    errors = html.Div(ui.field("Box plots show", _radio(view, "error", ERROR_COLUMNS)), id="lab-error")
    side = [ui.card("Experiment", ui.field("Paper", picker), errors)]
    if view.services.config.demo:
        side.append(ui.notice("This server shows stored results only. Install afdash to run the studies yourself."))
    else:
        side += [_form(view, name) for name in STUDIES]
        side.append(controls.parameter_panel(view, [*ESTIMATORS, "preprocessing"]))
    return ui.page([ui.result("lab"), html.Div(id="lab-result", className="stack")], side)


def _methods(view: View, name: str) -> list[str]:
    ticked = view.form.get(f"lab-{name}-methods")
    return [
        method for method in ESTIMATORS if method in (ticked if isinstance(ticked, list) else STUDIES[name].methods)
    ]


def _form(view: View, name: str) -> Component:
    params, fields = STUDIES[name].params, {}
    for key, value in controls.entered(view, f"lab-{name}-", params).items():
        fields[key] = controls.control(controls.field(f"lab-{name}-{key}"), params.specs()[key], value)
    picker = dcc.Checklist(controls.method_options(), _methods(view, name), id=controls.field(f"lab-{name}-methods"))
    buttons = ui.row(
        ui.button("Run study", True, **ui.act("lab-run")),
        ui.link_button("Stored result", with_form={_RUN.format(study=name): None}, edited=True),
    )
    parts = [
        ui.card("Run it yourself", ui.field("Methods", picker), *(fields.pop(key) for key in _ON_TOP), buttons),
        ui.folded("Protocol", *fields.values()),
        _references_form(view) if name == "marques" else None,
    ]
    hidden = name != _chosen(view, "study", STUDIES)
    return html.Div(parts, id=f"lab-form-{name}", className="stack lab-form", hidden=hidden)


def _references_form(view: View) -> Component:
    own = {f"lab-hdf-{entry.id}": entry.title for entry in view.entries if not entry.demo}
    inputs = [
        ui.field(title, controls.number_box(controls.field(name), view.form.get(name), "Hz"))
        for name, title in own.items()
    ]
    advice = (
        "Enter the highest DF measured inside the atria, in Hz, for each recording to use instead of the simulations."
        if inputs
        else "Recordings that you add appear here, to be given a reference HDF and used instead of the simulations."
    )
    return ui.folded("Your recordings", html.P(advice, className="note"), *inputs)


def _run(view: View, _asked: Asked) -> Answer:
    """Keep the form as it is now, so that typing on does not change a study that is under way."""
    name = _chosen(view, "study", STUDIES)
    params = STUDIES[name].params
    typed = {entry.id: str(view.form.get(f"lab-hdf-{entry.id}", "")) for entry in view.entries if name == "marques"}
    hdfs_hz = {id: number(typed, id, "A reference HDF") for id in typed}
    run = {
        "params": asdict(params.from_values(controls.entered(view, f"lab-{name}-", params))),
        "methods": Settings(tuple(_methods(view, name))).methods,
        "parameters": view.method_settings.parameters,
        "references": {id: hdf_hz for id, hdf_hz in hdfs_hz.items() if hdf_hz is not None},
    }
    return Answer(change={"with_form": {_RUN.format(study=name): run}, "edited": True})


def _own_run(view: View, name: str) -> dict[str, Any] | None:
    run = view.form.get(_RUN.format(study=name))
    return run if isinstance(run, dict) and not view.services.config.demo else None


def _result(view: View, asked: Asked, name: str) -> StudyResult | None:
    """Give the user's own run, or else the stored result. The run comes from the browser, so all of it is checked."""
    if not (run := _own_run(view, name)):
        return shipped_result(name)
    params = STUDIES[name].params.from_values(run.get("params") or {})
    settings = Settings(run.get("methods") or (), parameters=run.get("parameters") or {})
    references, identities, given = [], [], dict(run.get("references") or {})
    present = {entry.id: given[entry.id] for entry in view.entries if entry.id in given}
    if given and not present:
        raise InputError("Every recording of your run has been deleted. Run it again, or choose Stored result.")
    for id, hdf_hz in present.items():
        case = replace(view, data={"rec": id, "parameters": settings.parameters})
        references.append(Reference(case.stored.title, partial(getattr, case, "recording"), hdf_hz, case.settings))
        identities.append((id, case.stored.title, hdf_hz, case.settings))

    def work(progress: Progress) -> StudyResult:
        return run_study(name, params, settings, references, cache=view.services.cache, progress=progress)

    form = {f"lab-{name}-{key}": value for key, value in (asdict(params) | {"methods": settings.methods}).items()}
    link = {"path": "/lab", "with_options": {"study": name}, "with_form": {**form, _RUN.format(study=name): run}}
    title = f"Study: {STUDIES[name].title}, seed {asdict(params)['seed']}"
    result = asked.watch_listed(title, link, "lab", (name, params, settings, identities), work)
    if result and len(present) < len(given):
        left_out = f"The study is computed again without {count_text(len(given) - len(present), 'deleted recording')}."
        return replace(result, warnings=(left_out, *result.warnings))
    return result


def _plain_label(column: str, text: str) -> str:
    """Results and their exports call a method by its name on the command line; the page uses its label."""
    return ESTIMATORS[text].label if column in ("Method", "Against") and text in ESTIMATORS else text


def _table(name: str, table: Table, folded: bool = True) -> Component:
    save = ui.button("Save CSV", title=f"Save “{table.title}” as CSV", **ui.act("lab-csv", table=name))
    rows = [list(map(_plain_label, table.header, row)) for row in table.formatted()]
    body = ui.table(table.header, rows)
    if folded:
        return ui.folded(table.title, ui.row(html.P(table.note, className="note grow"), save), body)
    return ui.card(table.title, body, note=table.note, tools=save)


def _plots(result: StudyResult, error: str, theme: Theme) -> list[tuple[str, Figure, str]]:
    """Give each plot with its title and its note."""
    if result.study == "cabasson":
        return [
            ("Median and 95% interval", figures.intervals(result, theme), "The dashed line is the truth."),
            ("Width of the interval", figures.interval_widths(result, theme), "A width of zero is not drawn."),
        ]
    titles = {None: "All leads, 60 dB", "White noise": "White noise", "Harmonic noise": "Harmonic noise"}
    return [
        (title, figures.error_boxes(result, experiment, error, theme), _BOX_NOTES[error])
        for experiment, title in {**titles, "Leads": "Fewer leads"}.items()
    ]


def _report(result: StudyResult, stored: bool, error: str, theme: Theme) -> Answer:
    chosen = result.parameters
    origin = f"Stored result of afdash {result.version}" if stored else "Your run"
    specs = STUDIES[result.study].params.specs()
    labels = {spec.label: spec.labelled_choices.get(str(chosen[key])) for key, spec in specs.items()}
    choices = " ".join(f"{name}: {label[0].lower()}{label[1:]}." for name, label in labels.items() if label)
    detail = [ui.badge(origin, "info" if stored else "good"), f" {result.detail} {choices} Seed {chosen['seed']}."]
    (first, summary), *others = result.tables.items()
    plots = {f"lab-plot-{index}": plot for index, plot in enumerate(_plots(result, error, theme))}
    height = 420 if len(plots) == 2 else 300
    parts = [
        ui.headline(result.headline, detail),
        ui.warnings(result.warnings),
        ui.grid(*(ui.card(title, ui.picture(id, title, height), note=note) for id, (title, _, note) in plots.items())),
        _table(first, summary, folded=False),
        *(_table(name, table) for name, table in others),
    ]
    return Answer({"lab-result": parts}, pictures={id: figure for id, (_, figure, _) in plots.items()})


def _main(view: View, asked: Asked) -> Answer:
    name = _chosen(view, "study", STUDIES)
    forms = Answer(hidden={"lab-error": name != "marques", **{f"lab-form-{other}": other != name for other in STUDIES}})
    if result := _result(view, asked, name):
        return forms | _report(result, not _own_run(view, name), _chosen(view, "error", ERROR_COLUMNS), view.theme)
    advice = "It goes on if you leave this page. Finished parts are kept, so a stopped study resumes where it was."
    return forms | Answer({"lab-result": ui.empty("The result appears here when the study is done", advice)})


def _save_table(view: View, asked: Asked) -> Answer:
    name, wanted = _chosen(view, "study", STUDIES), asked.argument("table", str)
    result = _result(view, replace(asked, why="ahead"), name)
    if result is None or wanted not in result.tables:
        raise InputError("This table is no longer there. Run the study again.")
    table = result.tables[wanted]
    return Answer(file=File(f"{name}-{wanted}.csv", "text/csv", csv_bytes([table.header, *table.rows])))


PAGE = Page("/lab", "Method lab", layout, {"lab": _main, "lab-run": _run, "lab-csv": _save_table}, bar="none")
