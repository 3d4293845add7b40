"""The table of a recording's channels: which are used, their names, and their kinds with the reason for each."""

from dataclasses import replace
from typing import Any

import dash_ag_grid
from dash.development.base_component import Component

from afdash.errors import InputError
from afdash.metadata.edits import Edits
from afdash.web.services import View

ID = "preview-leads"
NOTE = "Click a kind to change it. Untick a channel to leave it out; double-click a name to change it."
_LONGEST_NAME = 60


def rows(view: View) -> list[dict[str, Any]]:
    recording, edits = view.recording, view.stored.edits
    found = []
    channels = zip(recording.lead_names, recording.lead_kinds, recording.kind_reasons, strict=True)
    for index, (name, kind, why) in enumerate(channels):
        usual = kind != "other" and name not in (*recording.bad_leads, *edits.excluded)
        notes = [why, "Marked bad." if name in recording.bad_leads and name not in edits.restored else ""]
        if kind == "surface" and recording.layout and not recording.layout.placed[index]:
            notes.append("It has no position.")
        about = {"name": name, "kind": kind, "why": " ".join(filter(None, notes))}
        found.append({"index": index, "key": str(index), **about, "used": usual or name in edits.restored})
    return found


def table(row_data: list[dict[str, Any]], locked: bool) -> Component:
    kind = {
        "cellRenderer": "ChannelKind",
        "cellRendererParams": {"locked": locked},
        "suppressKeyboardEvent": {"function": "intoKindButtons(params)"},
    }
    why = {"flex": 1, "minWidth": 260, "wrapText": True, "autoHeight": True, "cellClass": "channel-why"}
    columns = [
        {"field": "used", "headerName": "Use", "editable": not locked, "width": 62, "cellDataType": "boolean"},
        {"field": "name", "headerName": "Name", "editable": not locked, "width": 170, "cellDataType": "text"},
        {"field": "kind", "headerName": "Kind", "width": 216, **kind},
        {"field": "why", "headerName": "Why", **why},
    ]
    options = {"rowHeight": 30, "headerHeight": 32, "stopEditingWhenCellsLoseFocus": True}
    return dash_ag_grid.AgGrid(
        id=ID,
        rowData=row_data,
        getRowId="params.data.key",
        columnDefs=columns,
        dashGridOptions=options,
        eventListeners={"cellValueChanged": ["channelEdited(params)"]},
        style={"height": min(52 + 31 * len(row_data), 440)},
    )


def _row(view: View, cell: dict[str, Any]) -> int:
    if cell.get("index") not in range(view.recording.n_leads):
        raise InputError("This recording has no such channel. Reload the page.")
    return int(cell["index"])


def with_cell(view: View, edits: Edits, cell: dict[str, Any]) -> Edits:
    row, value, recording = _row(view, cell), cell.get("value"), edits.describe(view.stored.recording)
    if cell.get("column") == "name":
        return edits.with_name(row, str(value or "").strip()[:_LONGEST_NAME], view.stored.recording)
    name = recording.lead_names[row]
    if not value:
        return edits.with_lead(name, used=False)
    edits = replace(edits, excluded=tuple(other for other in edits.excluded if other != name))
    needs_insisting = recording.lead_kinds[row] == "other" or name in recording.bad_leads
    return edits.with_lead(name, used=True) if needs_insisting else edits


def with_kind(view: View, edits: Edits, cell: dict[str, Any]) -> Edits:
    name = edits.describe(view.stored.recording).lead_names[_row(view, cell)]
    return edits.with_kind(name, cell.get("kind"))  # type: ignore[arg-type]
