"""The part of the Recordings page that downloads a record from PhysioNet and opens it."""

import time
from dataclasses import replace
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.storage.physionet.catalogue import SUGGESTIONS, Wanted, credit
from afdash.storage.physionet.opening import open_record
from afdash.web.parts import state, ui
from afdash.web.parts.callbacks import Updates, callback
from afdash.web.parts.job_slot import JobSlot
from afdash.web.services import Services, View

_OPENING = JobSlot("physionet-opening")
_MOST_CHOICES = 2000


def layout(view: View) -> Component | None:
    if not view.workspace.writable:
        return None
    typed = dcc.Input(id="physionet-name", type="text", placeholder="mitdb/203")
    records = ui.field("Record", dcc.Dropdown(id="physionet-record", placeholder="Choose a record", clearable=False))
    return ui.folded(
        "Open from PhysioNet",
        *map(_suggestion, SUGGESTIONS),
        ui.row(
            ui.field("Any open database or record", typed, "DATABASE, DATABASE/RECORD, or its address on PhysioNet"),
            ui.button("Open", True, id="physionet-open"),
        ),
        html.Div(records, id="physionet-choice", hidden=True),
        _OPENING.component(),
        html.P(
            "PhysioNet is contacted only when you ask for a record, and is sent nothing about your recordings.",
            id="physionet-note",
            className="note",
        ),
        dcc.Store(id="physionet-request"),
    )


def _suggestion(database: str) -> Component:
    known = SUGGESTIONS[database]
    example = f"{database}/{known.example}"
    parts = [
        html.Div([html.Div(known.title), html.Div(known.about, className="note")], style={"flex": "1 1 280px"}),
        ui.button(f"Open {example}", id={"physionet": example}),
        ui.button("Choose…", id={"physionet": database}, **ui.aria(label=f"Choose a record of {database}")),
    ]
    return html.Div(parts, className="row centred")


def register(app: Dash, services: Services) -> None:
    @callback(
        app,
        outputs={"request": Output("physionet-request", "data")},
        inputs={"chosen": Input("physionet-record", "value"), "typed": State("physionet-name", "value")},
        triggers=[
            Input({"physionet": ALL}, "n_clicks"),
            Input("physionet-open", "n_clicks"),
            Input("physionet-name", "n_submit"),
        ],
        initial=False,
    )
    def ask(chosen: str | None, typed: str | None) -> Updates:
        """The request is stored, so that typing on does not change a download that is under way."""
        if not ctx.triggered[0]["value"]:
            return {}
        if isinstance(ctx.triggered_id, dict):
            name = ctx.triggered_id["physionet"]
        else:
            name = chosen if ctx.triggered_id == "physionet-record" else typed
        return {"request": {"name": name or "", "at": time.time()}}

    @callback(
        app,
        outputs={
            "choices": Output("physionet-record", "options"),
            "no_choice": Output("physionet-choice", "hidden"),
            "note": Output("physionet-note", "children"),
        },
        inputs={"request": Input("physionet-request", "data")},
        triggers=_OPENING.inputs,
        initial=False,
    )
    def follow(request: dict[str, Any] | None) -> Updates:
        if not request:
            return {}
        workspace, home = services.workspace(), services.config.home
        try:
            inputs = (str(workspace.folder), request)  # a demo server has no folder, and refuses here
            wanted = Wanted.parse(str(request["name"]))
        except InputError as error:
            _OPENING.clear()
            state.toast(str(error), "bad")
            return {}
        opened = _OPENING.watch(
            services.jobs, inputs, lambda progress: open_record(workspace, wanted, home, progress), keep=True
        )
        if opened and opened.choices:
            return _offer(wanted, opened.choices)
        if opened:
            warning = {"toast": (" ".join(opened.warnings), "warn")} if opened.warnings else {}
            shown = {"rec": opened.id} if opened.id else {}
            if shown and services.view(shown).is_long:
                shown["path"] = "/episodes"
            state.change(redraw=True, **warning, **shown)
        return {} if _OPENING.polling else {"note": credit(wanted.database)}


def _offer(wanted: Wanted, records: tuple[str, ...]) -> Updates:
    names = [str(replace(wanted, record=record)) for record in records[:_MOST_CHOICES]]
    more = f"The first {len(names):,} of {len(records):,} records are offered; type the name of any other. "
    return {"choices": names, "no_choice": False, "note": more * (len(names) < len(records)) + credit(wanted.database)}
