"""The part of the termination page for labelled recordings: the database's download, ROC curves and refitting."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.settings import Settings
from afdash.analysis.termination.evaluation import (
    METHODS,
    SET_TITLES,
    Evaluation,
    Measured,
    Source,
    evaluate,
    measure_folder,
    measure_labelled,
)
from afdash.analysis.termination.labels import GROUPS, SETS, Label, read_table
from afdash.errors import InputError
from afdash.storage.physionet import catalogue
from afdash.storage.physionet.fetch import fetch as fetch_records
from afdash.support.progress import Progress
from afdash.support.wording import count_text
from afdash.termination.params import THRESHOLDS, TerminationParams
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.termination.figures_groups import roc_figure
from afdash.web.parts import controls, ui
from afdash.web.services import Services, View

_AFTDB = catalogue.Wanted("aftdb")
_TABLE = "termination-table"  # the field that keeps the rows of a labels.csv: id, group, set and patient
_OWN = {
    ("learning", "T"): "Learning set: terminating",
    ("learning", "N"): "Learning set: non-terminating",
    ("test", "T"): "Test set: terminating",
    ("test", "N"): "Test set: non-terminating",
}


def _database(services: Services) -> Path:
    return _AFTDB.folder(services.config.home)


def _chosen(view: View) -> list[list[str]]:
    """Give the ids of the user's own recordings for each entry of `_OWN`. Those that were deleted are left out."""
    entered = [view.form.get(f"termination-own-{index}") for index in range(len(_OWN))]
    return [[entry.id for entry in view.entries if entry.id in ids] if isinstance(ids, list) else [] for ids in entered]


def layout(view: View) -> Component:
    present, writable = catalogue.is_whole(_database(view.services)), view.workspace.writable
    download = ui.button("Download the database", True, hidden=present or not writable, **ui.act("termination-fetch"))
    about = catalogue.credit("aftdb")
    if not present:
        about = (
            "Labelled recordings give ROC curves, refitted thresholds and a test of both methods. The AF Termination "
            f"Challenge Database (80 records, 3 MB) is not part of afdash; it is at {catalogue.page('aftdb')}. "
        ) + ("Downloading it sends nothing about your recordings." if writable else "This server downloads nothing.")
    recordings = [{"label": entry.title, "value": entry.id} for entry in view.entries if not entry.demo]
    pickers = [
        ui.field(title, dcc.Dropdown(recordings, ids, id=controls.field(f"termination-own-{index}"), multi=True))
        for index, (title, ids) in enumerate(zip(_OWN.values(), _chosen(view), strict=True))
    ]
    advice = (
        "They replace the database. Each recording chosen here counts as one patient. If a patient has several, "
        "drop a labels.csv on this page instead, with the columns record and group, and perhaps set and patient."
    )
    table = [
        ui.button("Load a labels.csv", **ui.data(upload="termination-labels")),
        ui.link_button("Forget it", with_form={_TABLE: None}),
    ]
    own = [html.Summary("Use my own recordings"), ui.grid(*pickers), html.P(advice, className="note"), ui.row(*table)]
    roc = html.Div([html.H3("ROC curves on the learning set"), ui.picture("termination-roc", "ROC curves", 300)])
    refit = [html.H3("Thresholds"), html.Div(id="termination-thresholds", className="stack")]
    return ui.card(
        "Test on labelled recordings",
        html.P(about, className="note"),
        html.Details(own, className="folded", hidden=not writable),
        ui.result("termination-groups", follows="form"),
        html.Div(id="termination-evaluation-notes"),
        html.Div(
            [
                ui.grid(roc, html.Div(refit, className="stack")),
                html.Div(id="termination-confusions", className="stack"),
            ],
            id="termination-evaluation",
            className="stack",
            hidden=True,
        ),
        tools=download,
    )


def _own_labels(view: View) -> dict[str, Label]:
    """Give the user's labelled recordings by id: those of a labels.csv, and those that were chosen."""
    table, titles = view.form.get(_TABLE), {entry.id: entry.title for entry in view.entries}
    rows = [list(map(str, row)) for row in table if isinstance(row, list)] if isinstance(table, list) else []
    rows += [[id, group, part, id] for (part, group), ids in zip(_OWN, _chosen(view), strict=True) for id in ids]
    labels: dict[str, Label] = {}
    for id, group, part, patient in (row for row in rows if len(row) == 4 and row[0] in titles):
        if id in labels or group not in GROUPS or part not in SETS:
            raise InputError(f"{titles[id]} is chosen twice; give each recording one place.")
        labels[id] = Label(titles[id], group, part, patient)
    return labels


def load_labels(view: View, asked: Asked) -> Answer:
    """Join a labels.csv to the workspace by the recordings' names. Patients are kept as numbers, not by name."""
    rows, patients = [], dict[str, int]()
    for label in read_table(asked.file_content()):
        names = {label.name.casefold(), Path(label.name).stem.casefold()}
        ids = [e.id for e in view.entries if names & {e.title.casefold(), e.title.rpartition("/")[2].casefold()}]
        if len(ids) != 1:
            raise InputError(
                f"labels.csv names {label.name!r}, but {len(ids) or 'none'} of your recordings have that name."
            )
        rows.append([ids[0], label.group, label.set, str(patients.setdefault(label.patient, len(patients)))])
    message = (
        f"The methods are tested on the {count_text(len(rows), 'recording')} of labels.csv, at the end of the page."
    )
    return Answer(change={"with_form": {_TABLE: rows}}, toast=(message, "good"))


def _job(view: View) -> tuple[object, Callable[[Progress], Measured]] | None:
    """Give the inputs and the work of measuring the labelled recordings, or None if there are none."""
    services, params = view.services, view.settings.group("termination")
    shaping = params.shaping
    settings = Settings(parameters={"termination": shaping})
    if labels := _own_labels(view):
        sources: dict[Label, Source] = {}
        edits = []
        for id, label in labels.items():
            stored = view.workspace.open(id)
            pair = stored.recording, replace(settings, edits=stored.edits)
            sources[label] = lambda pair=pair: pair  # type: ignore[misc]
            edits.append((id, stored.edits))
        return (list(sources), edits, shaping), lambda progress: measure_labelled(sources, services.cache, progress)
    folder = _database(services)
    if not catalogue.is_whole(folder) or (services.config.demo and not params.measures_as_published):
        return None
    files = [(str(path), path.stat().st_mtime_ns) for path in sorted(folder.rglob("*"))]
    return (files, shaping), lambda progress: measure_folder(folder, settings, services.cache, progress)


def _thresholds(evaluation: Evaluation, params: TerminationParams) -> list[Component]:
    sets = (TerminationParams(), params, evaluation.refitted)
    rows = [
        [title, *(f"{getattr(values, name):g}" for values in sets)]
        for name, title in zip(THRESHOLDS, ("Block 1", "Block 2", "Peak frequency (Hz)"), strict=True)
    ]
    refitted = {"termination": {name: getattr(evaluation.refitted, name) for name in THRESHOLDS}}
    use = ui.link_button("Use the refitted thresholds", with_parameters=refitted, redraw=True)
    return [ui.table(["Threshold", "Paper", "In use", "Refitted"], rows), ui.row(use)]


def _confusions(evaluation: Evaluation) -> list[Component]:
    parts: list[Component] = []
    for part, methods in evaluation.confusions.items():
        matrices = [
            html.Div(
                [
                    html.Strong(METHODS[method]),
                    ui.table(
                        ["Truth", "Said stops", "Said goes on"],
                        [
                            ["Stops", found.true_terminating, found.missed_terminating],
                            ["Goes on", found.false_terminating, found.true_non_terminating],
                        ],
                    ),
                    html.P(str(found), className="note"),
                ]
            )
            for method, found in methods.items()
        ]
        verdicts = html.P(f"{METHODS['predictor']}: {evaluation.verdicts[part]}", className="note")
        parts += [html.H3(SET_TITLES[part]), html.Div(matrices, className="confusions"), verdicts]
    if "test" not in evaluation.confusions:
        parts.append(ui.notice("There is no separate test set, so these figures are likely to flatter.", "warn"))
    return parts


def answer(view: View, asked: Asked) -> tuple[Answer, Measured | None]:
    """Give what the card shows, and the labelled recordings once they are measured."""
    params, cache, hidden = view.settings.group("termination"), view.services.cache, {"termination-evaluation": True}
    try:
        job = _job(view)
        if not (job and (measured := asked.watch("termination-measuring", *job))):
            return Answer({"termination-evaluation-notes": None}, hidden), None
        found = cache.stage("termination-evaluation", (measured, params), lambda: evaluate(measured, params))
    except InputError as error:
        return Answer({"termination-evaluation-notes": ui.notice(str(error), "warn")}, hidden), None
    texts = {
        "termination-evaluation-notes": ui.warnings(measured.warnings),
        "termination-thresholds": _thresholds(found, params),
        "termination-confusions": _confusions(found),
    }
    return Answer(
        texts, {"termination-evaluation": False}, {"termination-roc": roc_figure(found, view.theme)}
    ), measured


def fetch(view: View, asked: Asked) -> Answer:
    if view.services.config.demo:
        raise InputError("This server shows the demo cases only, and downloads nothing.")
    work = partial(fetch_records, _AFTDB, _database(view.services), None)
    if not (fetched := asked.watch_listed("Download of aftdb", {"path": "/termination"}, "aftdb", asked.click, work)):
        return Answer()
    message = " ".join([f"{len(fetched.records)} records were downloaded.", *fetched.warnings])
    return Answer(change={"redraw": True}, toast=(message, "warn" if fetched.warnings else "good"))
