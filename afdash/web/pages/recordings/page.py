"""Recordings: drop files, answer what they leave open, and reopen, rename or delete them."""

from typing import Any

from dash import ALL, Dash, Input, State, ctx, dcc, html
from dash.development.base_component import Component

from afdash.errors import AfdashError
from afdash.storage import intake
from afdash.web.page import Page
from afdash.web.pages.recordings import physionet, preview
from afdash.web.parts import state, ui
from afdash.web.parts.callbacks import callback
from afdash.web.parts.controls import dropdown
from afdash.web.services import Services, View


def layout(view: View) -> Component:
    try:
        shown = preview.layout(view)
    except AfdashError as error:
        damaged = view.workspace.subfolder("recordings", str(view.data.get("rec")))
        shown = [ui.empty("Choose a recording", str(error), preview.delete_button() if damaged else None)]
    messages = [_message(id, message) for id, message in intake.inbox(view.workspace).items()]
    return ui.page([_dropzone(view), physionet.layout(view), *messages, *shown], _lists(view))


def _dropzone(view: View) -> Component:
    if not view.workspace.writable:
        return ui.notice("This server shows the demo cases only. Install afdash to analyse recordings of your own.")
    return html.Button(
        [
            html.Strong("Drop recordings here, or click to choose"),
            html.Span("GE MUSE, Philips and HL7 aECG XML, SCP-ECG, DICOM, ISHNE, BIOPAC .acq, EDF, BDF, WFDB"),
            html.Span("CSV, XLSX, MAT, NPY, NPZ, HDF5, ZIP; exports of LabSystem Pro, CARTO, LabChart and watches"),
            html.Span("Electrode tables, meshes and WFDB annotations can come in the same drop.", className="note"),
        ],
        className="dropzone",
        **ui.data(upload=""),
    )


def _message(id: str, message: intake.Message) -> Component:
    dismiss = ui.button("Discard" if message.option else "Dismiss", id={"inbox": "dismiss", "id": id})
    text = message.text.removeprefix(f"{message.file}: ")
    if not message.option:
        words = html.Span([html.Strong(f"{message.file} was not read. "), text], className="grow")
        return ui.notice(html.Div([words, dismiss], className="row centred"), "bad")
    answer_id = {"inbox": "answer", "id": id}
    control = (
        dropdown(answer_id, list(message.choices), None)
        if message.choices
        else dcc.Input(id=answer_id, type="text", inputMode="numeric")
    )
    read = ui.button("Read the file", True, id={"inbox": "read", "id": id})
    return ui.card(f"A question about {message.file}", ui.row(ui.field(text, control), read, dismiss))


def _lists(view: View) -> list[Component]:
    entries = view.workspace.entries()
    current = view.data.get("rec") or next(entry.id for entry in entries if entry.demo)

    def listed(demo: bool) -> list[Component]:
        return [
            html.Button(
                [entry.title, html.Span(entry.added[:10], className="note")],
                className="listed",
                **ui.data(go="", rec=entry.id),
                **ui.aria(current=str(entry.id == current).lower()),
            )
            for entry in entries
            if entry.demo == demo
        ]

    own = listed(False) or [
        html.P("Files that you drop appear here, and stay until you delete them.", className="note")
    ]
    demos = ui.card("Demo cases (simulated)", html.Div(listed(True)))
    return [ui.card("Your recordings", html.Div(own)), demos] if view.workspace.writable else [demos]


def register(app: Dash, services: Services) -> None:
    preview.register(app, services)
    physionet.register(app, services)

    @callback(
        app,
        inputs={
            "values": State({"inbox": "answer", "id": ALL}, "value"),
            "ids": State({"inbox": "answer", "id": ALL}, "id"),
        },
        triggers=[Input({"inbox": "read", "id": ALL}, "n_clicks"), Input({"inbox": "dismiss", "id": ALL}, "n_clicks")],
        initial=False,
    )
    def respond(values: list[Any], ids: list[dict[str, str]]) -> None:
        if not ctx.triggered[0]["value"]:
            return
        message_id, workspace = ctx.triggered_id["id"], services.workspace()
        added = []
        if ctx.triggered_id["inbox"] == "dismiss":
            intake.dismiss(workspace, message_id)
        else:
            added = intake.answer(workspace, message_id, values[[id["id"] for id in ids].index(message_id)])
        state.change(redraw=True, **({"rec": added[0]} if added else {}))


PAGE = Page("/recordings", "Recordings", layout, register, bar="none")
