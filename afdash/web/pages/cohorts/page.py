"""Cohorts: every recording of the workspace as one row of a table."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from dash import html
from dash.development.base_component import Component

from afdash.analysis.cohort.row import CohortRow
from afdash.analysis.cohort.run import Cohort
from afdash.analysis.cohort.sources import StoredSource
from afdash.frequency.registry import ESTIMATORS, estimator
from afdash.io.checks import listing
from afdash.support.progress import Progress
from afdash.support.wording import count_text, hz_text
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.cohorts import grid
from afdash.web.pages.cohorts.cohort import with_unread, workspace_cohort
from afdash.web.pages.cohorts.figures import catheter_figure, catheter_note, spread_figure
from afdash.web.parts import controls, ui
from afdash.web.services import View

_JOB = "cohorts-job"
_FEWEST_FOR_PROCESSES = 10  # fewer recordings are done before a worker process has started
_POLL_S = 0.8
_MOST_WARNINGS = 200
_NOTE = (
    "DF and HDF are in Hz; a value in brackets is doubtful. The chance of stopping assumes even odds, and * marks a "
    "doubt. Click a heading to sort, and a row to open its recording (or use the arrow keys and Enter)."
)


def layout(view: View) -> Component:
    exports = [ui.download_button(kind.upper(), f"cohort-{kind}", title="Save the table") for kind in ("csv", "xlsx")]
    uploads = [
        ui.button("Add files", True, **ui.data(upload="cohort")),
        ui.button("Add a folder", title="With all folders inside it", **ui.data(upload="cohort", folder="")),
    ]
    table = ui.card(
        "One row per recording",
        html.Div(grid.grid("cohorts-grid"), id="cohorts-grid-box", style={"height": 240}),
        note=_NOTE,
        tools=[*(uploads if view.workspace.writable else ()), *exports],
    )
    spread = ui.card(
        "The rates across the cohort",
        ui.picture("cohorts-spread", "Rates across the cohort", 340),
        note="One point per recording. A box spans the middle half, with a line at the median.",
    )
    against = ui.card(
        "Skin against catheter",
        ui.picture("cohorts-catheters", "Skin against catheter", 400),
        note=html.Span(id="cohorts-catheters-note"),
    )
    side = [
        controls.method_picker(view.method_settings),
        controls.parameter_panel(view, [*ESTIMATORS, "preprocessing", "termination", "episodes"]),
    ]
    top = [
        html.Div(ui.headline("Gathering the recordings…"), id="cohorts-headline"),
        ui.result("cohorts"),
        table,
        html.Div(id="cohorts-warnings"),
    ]
    return html.Div(
        [ui.page(top), ui.page([spread, html.Div(against, id="cohorts-catheters-card", hidden=True)], side)],
        className="stack",
    )


def _headline(view: View, rows: Sequence[CohortRow], method: str) -> Component:
    status, rhythms = Counter(row.status for row in rows), Counter(row.rhythm for row in rows)
    rates_hz = np.array([row.methods[method].df_hz for row in rows if method in row.methods])
    rates_hz = rates_hz[np.isfinite(rates_hz)]
    demos = all(entry.demo for entry in view.workspace.entries())
    noun = "simulated demo case" if demos else "recording"
    if status["waiting"]:
        text = f"{status['analysed']} of {count_text(status['analysed'] + status['waiting'], noun)} analysed so far"
    else:
        found = f"{rhythms['fibrillation']} in AF and {rhythms['flutter']} in flutter"
        text = f"{count_text(status['analysed'], noun)}, of which {found}"
    details = [f"{count_text(status['failed'], 'file')} could not be analysed; the table says why."]
    details = details if status["failed"] else []
    if elsewhere := sum(row.af_elsewhere for row in rows):
        details.append(f"{elsewhere} more {'has' if elsewhere == 1 else 'have'} episodes: see the burden.")
    if view.workspace.writable:
        details.append(f"Drop files or a folder anywhere on this page to {'see your own' if demos else 'add more'}.")
    stats = [ui.stat("With a DF", f"{len(rates_hz)} of {status['analysed']}", f"by {estimator(method).label}")]
    if len(rates_hz):
        low, median, high = np.percentile(rates_hz, [25, 50, 75])
        stats.append(ui.stat("Median atrial rate", hz_text(median), f"middle half {low:.1f} to {high:.1f}"))
    return ui.headline(text, " ".join(details) or None, stats, "warn" if status["failed"] else "info")


def _warnings(rows: Sequence[CohortRow]) -> Component | None:
    """List in full the texts that the table's cells cut short, each once."""
    names: dict[str, list[str]] = {}
    for row in rows:
        doubts = (f"Termination: {doubt}" for doubt in row.termination.doubts)
        for text in filter(None, (row.error, *row.warnings, *doubts)):
            names.setdefault(text, []).append(row.name)
    common = sorted(names.items(), key=lambda item: -len(item[1]))[:_MOST_WARNINGS]
    table = ui.table(("Warning", "Recordings"), ((text, listing(named)) for text, named in common))
    rest = html.P("The exported table has the rest.", className="note") if len(names) > len(common) else None
    return ui.folded(f"All warnings in full ({len(names)})", table, rest) if names else None


def _analyse(cohort: Cohort[StoredSource], progress: Progress) -> list[CohortRow]:
    missing = sum(row.status != "analysed" for row in cohort.rows())
    return cohort.run(workers=None if missing >= _FEWEST_FOR_PROCESSES else 0, progress=progress)


def _main(view: View, asked: Asked) -> Answer:
    cohort, is_demo = workspace_cohort(view), view.services.config.demo
    # The tab remembers its last run, so that one with other settings is stopped. An audience shares its runs.
    if (earlier := view.form.get(_JOB, cohort.key)) != cohort.key and not is_demo:
        asked.jobs.abandon(_JOB, str(earlier))
    # A poll reads every recording's edits, so it waits on the server rather than coming back at once.
    wait_s = _POLL_S if asked.polling else 0.1
    title = f"Cohort of {count_text(len(cohort.sources), 'recording')}"
    link = {"path": "/cohorts", "methods": cohort.settings.methods, "parameters": cohort.settings.parameters}
    finished = asked.watch_listed(title, link, _JOB, cohort.key, partial(_analyse, cohort), wait_s)
    rows, methods = with_unread(view, finished or cohort.rows()), list(cohort.settings.methods)
    with_catheters = any(row.catheters for row in rows)
    texts = {
        "cohorts-headline": _headline(view, rows, methods[0]),
        "cohorts-warnings": _warnings(rows),
        "cohorts-catheters-note": catheter_note(rows, methods[0]),
    }
    pictures = {"cohorts-spread": spread_figure(rows, methods, view.theme)}
    if with_catheters:
        pictures["cohorts-catheters"] = catheter_figure(rows, methods, view.theme)
    table = {
        "rowData": grid.row_data(rows, [source.id for source in cohort.sources], methods),
        "columnDefs": grid.columns(methods, with_catheters),
    }
    return Answer(
        texts,
        {"cohorts-catheters-card": not with_catheters},
        pictures,
        drawn={"key": cohort.key, "waiting": sum(row.status == "waiting" for row in rows)},
        props={"cohorts-grid": table, "cohorts-grid-box": {"style": {"height": grid.height(len(rows))}}},
        change={"with_form": {_JOB: cohort.key}},
    )


PAGE = Page("/cohorts", "Cohorts", layout, {"cohorts": _main}, bar="none")
