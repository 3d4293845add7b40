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
from afdash.analysis.termination.labels import Label
from afdash.errors import InputError
from afdash.storage.physionet import catalogue
from afdash.storage.physionet.fetch import fetch as fetch_records
from afdash.support.progress import Progress
from afdash.termination.params import THRESHOLDS, TerminationParams
from afdash.web.live.answer import Answer, Asked
from afdash.web.pages.termination.figures_groups import roc_figure
from afdash.web.parts import controls, ui
from afdash.web.services import Services, View

_AFTDB = catalogue.Wanted("aftdb")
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
        "They replace the database. Each recording counts as one patient; where a patient has several, "
        "use afdash termination-evaluate with a labels.csv."
    )
    own = [html.Summary("Use my own recordings"), ui.grid(*pickers), html.P(advice, className="note")]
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


def _job(view: View) -> tuple[object, Callable[[Progress], Measured]] | None:
    """Give the inputs and the work of measuring the labelled recordings, or None if there are none."""
    services, params = view.services, view.settings.group("termination")
    shaping = params.shaping
    settings = Settings(parameters={"termination": shaping})
    if any(chosen := _chosen(view)):
        sources: dict[Label, Source] = {}
        edits = []
        for (part, group), ids in zip(_OWN, chosen, strict=True):
            for stored in map(view.workspace.open, ids):
                if any(label.patient == stored.id for label in sources):
                    raise InputError(f"{stored.title} is chosen twice; give each recording one place.")
                pair = stored.recording, replace(settings, edits=stored.edits)
                sources[Label(stored.title, group, part, stored.id)] = lambda pair=pair: pair  # type: ignore[misc]
                edits.append(stored.edits)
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
