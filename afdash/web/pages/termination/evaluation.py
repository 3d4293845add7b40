"""The part of the termination page for labelled recordings: the database's download, ROC curves and refitting."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from dash import ALL, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from afdash.analysis.cache import MISSING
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
from afdash.storage.physionet.fetch import fetch as download
from afdash.support.progress import Progress
from afdash.termination.params import THRESHOLDS, TerminationParams
from afdash.web.pages.termination.figures_groups import roc_figure
from afdash.web.parts import state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

MEASURED = "termination-measured"  # the user's own labels, set whenever the labelled recordings have been measured
_AFTDB = catalogue.Wanted("aftdb")
_MEASURING = JobSlot("termination-measuring")
_FETCHING = JobSlot("termination-fetching")
_OWN = {
    ("learning", "T"): "Learning set: terminating",
    ("learning", "N"): "Learning set: non-terminating",
    ("test", "T"): "Test set: terminating",
    ("test", "N"): "Test set: non-terminating",
}

Chosen = list[list[str] | None] | None  # recording ids for each entry of `_OWN`


def _database(services: Services) -> Path:
    return _AFTDB.folder(services.config.home)


def layout(view: View) -> Component:
    present, writable = catalogue.is_whole(_database(view.services)), view.workspace.writable
    fetch = ui.button("Download the database", True, id="termination-fetch", hidden=present or not writable)
    about = catalogue.credit("aftdb")
    if not present:
        about = (
            "Labelled recordings give ROC curves, refitted thresholds and a test of both methods. The AF Termination "
            f"Challenge Database (80 records, 3 MB) is not part of afdash; it is at {catalogue.page('aftdb')}. "
        ) + ("Downloading it sends nothing about your recordings." if writable else "This server downloads nothing.")
    recordings = [{"label": entry.title, "value": entry.id} for entry in view.entries if not entry.demo]
    kept: dict[str, Any] = {"persistence": True, "persistence_type": "session"}
    pickers = [
        ui.field(title, dcc.Dropdown(recordings, id={"termination-own": index}, multi=True, **kept))
        for index, title in enumerate(_OWN.values())
    ]
    advice = (
        "They replace the database. Each recording counts as one patient; where a patient has several, "
        "use afdash termination-evaluate with a labels.csv."
    )
    own = [html.Summary("Use my own recordings"), ui.grid(*pickers), html.P(advice, className="note")]
    roc = html.Div([html.H3("ROC curves on the learning set"), ui.graph("termination-roc", "ROC curves", 300)])
    refit = [
        html.H3("Thresholds"),
        html.Div(id="termination-thresholds"),
        ui.row(ui.button("Use the refitted thresholds", id="termination-apply")),
    ]
    return ui.card(
        "Test on labelled recordings",
        html.P(about, className="note"),
        _FETCHING.component(),
        html.Details(own, className="folded", hidden=not writable),
        _MEASURING.component(),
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
        dcc.Store(id=MEASURED),
        dcc.Store(id="termination-refitted"),
        tools=fetch,
    )


def _job(view: View, chosen: Chosen) -> tuple[object, Callable[[Progress], Measured]] | None:
    """What measuring the labelled recordings depends on, and how it is done; None if there are none."""
    services, params = view.services, view.settings.group("termination")
    shaping = params.shaping
    settings = Settings(parameters={"termination": shaping})
    if chosen and any(chosen):
        sources: dict[Label, Source] = {}
        edits = []
        for (part, group), ids in zip(_OWN, chosen, strict=True):
            for stored in map(view.workspace.open, ids or ()):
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


def measured_if_ready(view: View, stored: dict[str, Chosen] | None) -> Measured | None:
    """The labelled recordings as measured with the view's parameters, given the data of `MEASURED`."""
    try:
        job = _job(view, stored["chosen"]) if stored else None
    except InputError:  # the card for labelled recordings says why
        return None
    cache = view.services.cache
    measured = cache.get(cache.key(MEASURED, job[0])) if job else MISSING
    return None if measured is MISSING else measured


def _measure(view: View, chosen: Chosen) -> Measured | None:
    """None while the job runs, or if there is nothing to measure."""
    if (job := _job(view, chosen)) is None:
        _MEASURING.clear()
        return None
    inputs, work = job
    cache = view.services.cache
    measured = _MEASURING.watch(view.services.jobs, inputs, work)
    return measured and cache.stage(MEASURED, inputs, lambda: measured)


def _thresholds(evaluation: Evaluation, params: TerminationParams) -> Component:
    sets = (TerminationParams(), params, evaluation.refitted)
    rows = [
        [title, *(f"{getattr(values, name):g}" for values in sets)]
        for name, title in zip(THRESHOLDS, ("Block 1", "Block 2", "Peak frequency (Hz)"), strict=True)
    ]
    return ui.table(["Threshold", "Paper", "In use", "Refitted"], rows)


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


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={
            "hidden": Output("termination-evaluation", "hidden"),
            "notes": Output("termination-evaluation-notes", "children"),
            "roc": Output("termination-roc", "figure"),
            "thresholds": Output("termination-thresholds", "children"),
            "confusions": Output("termination-confusions", "children"),
            "refitted": Output("termination-refitted", "data"),
            "measured": Output(MEASURED, "data"),
        },
        inputs={"data": state.VIEW, "chosen": Input({"termination-own": ALL}, "value")},
        triggers=_MEASURING.inputs,
    )
    def show(data: state.ViewData, chosen: Chosen) -> Updates:
        view = services.view(data)
        params = view.settings.group("termination")
        try:
            if (measured := _measure(view, chosen)) is None:
                return {} if _MEASURING.polling else {"hidden": True, "notes": None, "measured": None}
            found = services.cache.stage(
                "termination-evaluation", (measured, params), lambda: evaluate(measured, params)
            )
        except InputError as error:
            _MEASURING.clear()
            return {"hidden": True, "notes": ui.notice(str(error), "warn"), "measured": None}
        return {
            "hidden": False,
            "notes": ui.warnings(measured.warnings),
            "roc": roc_figure(found, view.theme),
            "thresholds": _thresholds(found, params),
            "confusions": _confusions(found),
            "refitted": {name: getattr(found.refitted, name) for name in THRESHOLDS},
            "measured": {"chosen": chosen},
        }

    @callback(
        app,
        inputs={"refitted": State("termination-refitted", "data"), "data": state.VIEW_STATE},
        triggers=[Input("termination-apply", "n_clicks")],
        initial=False,
    )
    def apply(refitted: dict[str, float], data: state.ViewData) -> None:
        settings = Settings(parameters=data["parameters"]).updated({"termination": refitted})
        state.change(parameters=settings.parameters, redraw=True, toast=("The refitted thresholds are in use.", "good"))

    @callback(
        app,
        inputs={"clicked_at": Input("termination-fetch", "n_clicks_timestamp")},
        triggers=_FETCHING.inputs,
        initial=False,
    )
    def fetch(clicked_at: int | None) -> None:
        if not clicked_at or clicked_at < 0:
            return
        if services.config.demo:
            raise InputError("This server shows the demo cases only, and downloads nothing.")
        folder = _database(services)
        fetched = _FETCHING.watch(
            services.jobs,
            (str(folder), clicked_at),
            lambda progress: download(_AFTDB, folder, None, progress),
            keep=True,
        )
        if fetched:
            message = " ".join([f"{len(fetched.records)} records were downloaded.", *fetched.warnings])
            state.change(redraw=True, toast=(message, "warn" if fetched.warnings else "good"))
