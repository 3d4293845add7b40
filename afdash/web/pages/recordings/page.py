"""Recordings: drop files, answer what they leave open, and reopen, rename or delete them."""

from dash import dcc, html
from dash.development.base_component import Component

from afdash.errors import AfdashError
from afdash.storage import intake
from afdash.web.live.answer import Answer, Asked
from afdash.web.page import Page
from afdash.web.pages.recordings import physionet, preview
from afdash.web.parts import controls, ui
from afdash.web.services import View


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
            html.Span("GE, Philips and HL7 aECG XML, SCP-ECG, DICOM, ISHNE, BIOPAC, BrainVision, EDF, BDF, WFDB"),
            html.Span("CSV, XLSX, JSON, MAT, NPY, NPZ, HDF5, ZIP; exports of EP systems, LabChart and watches"),
            html.Span("Electrode tables, meshes and WFDB annotations can come in the same drop.", className="note"),
        ],
        className="dropzone",
        **ui.data(upload=""),
    )


def _message(id: str, message: intake.Message) -> Component:
    dismiss = ui.button("Discard" if message.option else "Dismiss", **ui.act("inbox-dismiss", id=id))
    text = message.text.removeprefix(f"{message.file}: ")
    if not message.option:
        words = html.Span([html.Strong(f"{message.file} was not read. "), text], className="grow")
        return ui.notice(html.Div([words, dismiss], className="row centred"), "bad")
    answer_id = controls.field(f"inbox-{id}")
    control = (
        controls.dropdown(answer_id, list(message.choices), None)
        if message.choices
        else dcc.Input(id=answer_id, type="text", inputMode="numeric")
    )
    read = ui.button(
        "Answer" if "recording" in message.answers else "Read the file", True, **ui.act("inbox-read", id=id)
    )
    return ui.card(f"A question about {message.file}", ui.row(ui.field(text, control), read, dismiss))


def _lists(view: View) -> list[Component]:
    entries = view.workspace.entries()
    current = view.data.get("rec") or next(entry.id for entry in entries if entry.demo)

    def listed(demo: bool) -> list[Component]:
        return [
            html.Button(
                [entry.title, html.Span(entry.added[:10], className="note")],
                className="listed",
                **ui.go(rec=entry.id),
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


def _dismiss(view: View, asked: Asked) -> Answer:
    intake.dismiss(view.workspace, asked.argument("id", str))
    return Answer(change={"redraw": True})


def _read(view: View, asked: Asked) -> Answer:
    id = asked.argument("id", str)
    reply = view.form.get(f"inbox-{id}")
    added = asked.watch("inbox", asked.click, lambda _: intake.answer(view.workspace, id, reply), keep=True, wait_s=2)
    if added is None:
        return Answer()
    return Answer(change={"redraw": True, "with_form": {f"inbox-{id}": None}, **({"rec": added[0]} if added else {})})


_ANSWERS = {"inbox-dismiss": _dismiss, "inbox-read": _read, "physionet": physionet.answer, **preview.ANSWERS}
PAGE = Page("/recordings", "Recordings", layout, _ANSWERS, bar="none")
