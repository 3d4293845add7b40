"""The part of the Recordings page that downloads a record from PhysioNet and opens it."""

from dataclasses import replace
from functools import partial
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.storage.physionet.catalogue import SUGGESTIONS, Wanted, credit
from afdash.storage.physionet.opening import open_record
from afdash.web.live.answer import Answer, Asked
from afdash.web.parts import controls, ui
from afdash.web.services import View

_MOST_CHOICES = 2000
_RECORD = controls.action("physionet")


def layout(view: View) -> Component | None:
    if not view.workspace.writable:
        return None
    typed = dcc.Input(view.form.get("physionet-name"), id=controls.field("physionet-name"), placeholder="mitdb/203")
    records = ui.field(
        "Record",
        controls.dropdown(_RECORD, [], None, "physionet-record", placeholder="Choose a record", searchable=True),
    )
    return ui.folded(
        "Open from PhysioNet",
        *map(_suggestion, SUGGESTIONS),
        ui.row(
            ui.field("Any open database or record", typed, "DATABASE, DATABASE/RECORD, or its address on PhysioNet"),
            ui.button("Open", True, **ui.act("physionet")),
        ),
        html.Div(records, id="physionet-choice", hidden=True),
        html.P(
            "PhysioNet is contacted only when you ask for a record, and is sent nothing about your recordings.",
            id="physionet-note",
            className="note",
        ),
    )


def _suggestion(database: str) -> Component:
    known = SUGGESTIONS[database]
    example = f"{database}/{known.example}"
    parts = [
        html.Div([html.Div(known.title), html.Div(known.about, className="note")], style={"flex": "1 1 280px"}),
        ui.button(f"Open {example}", **ui.act("physionet", value=example)),
        ui.button("Choose…", **ui.act("physionet", value=database), **ui.aria(label=f"Choose a record of {database}")),
    ]
    return html.Div(parts, className="row centred")


def answer(view: View, asked: Asked) -> Answer:
    """Open the record of a button or of the list, or else the one that was typed."""
    if not view.workspace.writable:
        raise InputError("This server shows the demo cases only, and downloads nothing.")
    wanted = Wanted.parse(str(asked.args.get("value") or view.form.get("physionet-name") or ""))
    work = partial(open_record, view.workspace, wanted, view.services.config.home)
    title = f"Download of {wanted}"
    if not (opened := asked.watch_listed(title, {"path": "/recordings"}, "physionet", asked.click, work)):
        return Answer({"physionet-note": credit(wanted.database)})
    if opened.choices:
        return _offer(wanted, opened.choices)
    change: dict[str, Any] = {"redraw": True, "rec": opened.id or view.data.get("rec")}
    if opened.id and view.with_data(rec=opened.id).is_long:
        change["path"] = "/episodes"
    return Answer(change=change, toast=(" ".join(opened.warnings), "warn") if opened.warnings else None)


def _offer(wanted: Wanted, records: tuple[str, ...]) -> Answer:
    names, note = [str(replace(wanted, record=record)) for record in records[:_MOST_CHOICES]], credit(wanted.database)
    if len(names) < len(records):
        note = f"The first {len(names):,} of {len(records):,} records are offered; type the name of any other. {note}"
    return Answer(
        {"physionet-note": note}, {"physionet-choice": False}, props={controls.key(_RECORD): {"options": names}}
    )
