"""The part of the Recordings page that shows what was understood of a file, and lets the user correct it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from dash import dcc, html
from dash.development.base_component import Component

from afdash.analysis.layouts import GENERIC, layout_for
from afdash.analysis.selection import select
from afdash.errors import AfdashError
from afdash.geometry import Layout
from afdash.io.recordings.timebase import typed_rate
from afdash.metadata.edits import Edits
from afdash.simulation.layouts import GENERIC_LAYOUTS
from afdash.storage.recording_folder import ATTACHMENTS
from afdash.support.wording import count_text, duration_text
from afdash.web.live.answer import Answer, Asked, Respond
from afdash.web.pages.recordings import channels
from afdash.web.pages.recordings.figures import preview_figure, shown_channels
from afdash.web.parts import corrections, ui
from afdash.web.parts.controls import action, dropdown
from afdash.web.services import View

_UNITS = {"V": "V", "mV": "mV", "uV": "µV", "unknown": "Uncalibrated"}
_PREVIEW_S = 10.0


def layout(view: View) -> list[Any]:
    stored, recording, locked = view.stored, view.recording, not view.workspace.writable
    rows = channels.rows(view)
    meshes = [role for role in ATTACHMENTS if view.workspace.attachment(stored.id, role) is not None]
    name = dcc.Input(stored.title, id=action("preview-name"), debounce=True, disabled=stored.demo)
    rate = dcc.Input(
        f"{recording.fs_hz:.10g}", id=action("preview-rate"), debounce=True, inputMode="numeric", disabled=locked
    )
    unit = dropdown(
        action("preview-unit"), _UNITS, stored.edits.unit or recording.unit, "preview-unit", disabled=locked
    )
    download = ui.download_button("Download", "simulation", title="With its electrodes and its truth, as one .npz file")
    understood = ui.card(
        [stored.title, " ", ui.badge("Simulated") if recording.simulated else None],
        html.P(
            [
                html.Span(_facts(view), id="preview-facts"),
                f" For ECGI it has its own {' and '.join(meshes)}." if meshes else "",
                " ",
                stored.caption,
            ]
        ),
        html.P(stored.credit, className="note") if stored.credit else None,
        html.Div(_warnings(view), id="preview-warnings"),
        ui.row(
            ui.field("Name", html.Div(name, id="preview-name")),
            ui.field("Sampling rate (Hz)", html.Div(rate, id="preview-rate"), "A wrong rate scales every frequency."),
            ui.field("The file's numbers are in", unit),
            ui.field("Electrode positions", _layout_choice(view)),
            ui.button("Add electrode file", disabled=locked, **ui.data(upload="electrodes")),
        ),
        tools=[download if recording.simulated else None, None if stored.demo else delete_button(), _way_on(view)],
        wide=True,
    )
    n_shown = len(shown_channels(recording))
    note = f"The first {duration_text(min(_PREVIEW_S, recording.duration_s))}, unfiltered" + (
        f", of {n_shown} channels." if len(rows) > n_shown else "."
    )
    if set(recording.lead_kinds) != {"surface"}:
        note += " Catheters (orange) and other channels (grey) are scaled to fit."
    signals = ui.card(
        "Signals as read", ui.picture("preview-signals", "Signals as read", max(220, 60 + 28 * n_shown)), note=note
    )
    return [
        understood,
        corrections.layout(view),
        ui.result("preview"),
        signals,
        ui.card("Channels", channels.table(rows, locked), note=channels.NOTE),
    ]


def _facts(view: View) -> str:
    recording, n_used = view.recording, sum(row["used"] for row in channels.rows(view))
    length = f"{duration_text(recording.duration_s)} at {recording.fs_hz:g} Hz"
    return f"{count_text(recording.n_leads, 'channel')}, {n_used} in use, {length}."


def _warnings(view: View) -> Component | None:
    return ui.warnings((*view.recording.warnings, *(view.recording.layout.warnings if view.recording.layout else ())))


def _way_on(view: View) -> Component:
    if view.is_long:
        return ui.link_button("Show the episodes", True, path="/episodes")
    return ui.link_button("Show the atrial rate", True, path="/")


def delete_button() -> Component:
    question = "Delete this recording and its corrections? This cannot be undone."
    return ui.button("Delete", **ui.act("preview-delete"), **ui.data(confirm=question))


def _layout_choice(view: View) -> Component:
    """Generic vests are offered when they have as many electrodes as the recording has surface leads."""
    layout, n_surface = view.recording.layout, view.recording.lead_kinds.count("surface")
    options = {"none": "None"}
    if view.stored.recording.layout:
        options["file"] = "As in the recording"
    options |= {GENERIC + key: f"Generic: {text}" for key, text in GENERIC_LAYOUTS.items() if key == str(n_surface)}
    if layout and layout is view.stored.edits.layout:
        options["current"] = f"{'Generic: ' if layout.generic else ''}{layout.label or 'from a file'}"
    value = "current" if "current" in options else "file" if layout else "none"
    return dropdown(action("preview-layout"), options, value, "preview-layout", disabled=not view.workspace.writable)


def _with_rate(view: View, edits: Edits, text: str) -> Edits:
    """An empty box means the file's own rate."""
    recording = view.stored.recording
    return edits.with_rate(typed_rate(text) if text.strip() else recording.fs_hz, recording)


def _with_layout(view: View, edits: Edits, choice: str) -> Edits:
    if choice == "none":
        return replace(edits, layout=Layout(view.recording.lead_names, np.full((view.recording.n_leads, 3), np.nan)))
    if choice.startswith(GENERIC):
        return replace(edits, layout=layout_for(view.recording, choice))
    return replace(edits, layout=None) if choice == "file" else edits


def _with_unit(_view: View, edits: Edits, unit: str) -> Edits:
    return replace(edits, unit=Edits.from_json({"unit": unit}).unit)


def _correction(change: Callable[[View, Edits, Any], Edits], kind: type, redraw: bool = True) -> Respond:
    """Make the action that stores what `change` does with a control's value, which is of this `kind`."""

    def correct(view: View, asked: Asked) -> Answer:
        try:
            corrections.correct(view, lambda edits: change(view, edits, asked.argument("value", kind)))
        except AfdashError as error:  # drawn again, so that the control shows what is in force
            return Answer(change={"redraw": True}, toast=(str(error), "bad"))
        return Answer(change={"redraw": redraw, "edited": True})

    return correct


def _rename(view: View, asked: Asked) -> Answer:
    view.workspace.rename(view.stored.id, asked.argument("value", str))
    return Answer(change={"redraw": True, "edited": True})


def _delete(view: View, _asked: Asked) -> Answer:
    view.workspace.delete(view.recording_id)
    view.services.forget_deleted()
    return Answer(change={"rec": view.entries[0].id}, toast=("The recording is deleted.", "info"))


def _signals(view: View, _asked: Asked) -> Answer:
    view = view.with_data(start_s=0, duration_s=None)
    settings = replace(view.settings, duration_s=_PREVIEW_S, leads=shown_channels(view.recording))
    return Answer(
        {"preview-facts": _facts(view), "preview-warnings": _warnings(view)},
        pictures={"preview-signals": preview_figure(select(view.recording, settings).recording, view.theme)},
        props={channels.ID: {"rowData": channels.rows(view)}},
    )


ANSWERS = {
    "preview": _signals,
    "preview-name": _rename,
    "preview-delete": _delete,
    "preview-rate": _correction(_with_rate, str),
    "preview-unit": _correction(_with_unit, str),
    "preview-layout": _correction(_with_layout, str),
    "channel-cell": _correction(channels.with_cell, dict, redraw=False),
    "channel-kind": _correction(channels.with_kind, dict),
}
