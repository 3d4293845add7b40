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


def rows(view: View) -> list[dict[str, Any]]:
    recording, edits = view.recording, view.stored.edits
    found = []
    channels = zip(recording.lead_names, recording.lead_kinds, recording.kind_reasons, strict=True)
    for index, (name, kind, why) in enumerate(channels):
        usual = kind != "other" and name not in (*recording.bad_leads, *edits.excluded)
        notes = [why, "Marked bad." if name in recording.bad_leads else ""]
        if kind == "surface" and recording.layout and not recording.layout.placed[index]:
            notes.append("It has no position.")
        about = {"name": name, "kind": kind, "why": " ".join(filter(None, notes))}
        found.append({"index": index, **about, "used": usual or name in edits.restored})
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
        columnDefs=columns,
        dashGridOptions=options,
        eventListeners={"cellValueChanged": ["channelEdited(params)"]},
        style={"height": min(52 + 31 * len(row_data), 440)},
    )


def _name_in(view: View, cell: dict[str, Any]) -> str:
    if cell.get("index") not in range(view.recording.n_leads):
        raise InputError("This recording has no such channel. Reload the page.")
    return view.recording.lead_names[int(cell["index"])]


def with_cell(view: View, edits: Edits, cell: dict[str, Any]) -> Edits:
    name, value = _name_in(view, cell), cell.get("value")
    index = view.recording.lead_names.index(name)
    if cell.get("column") == "name":
        return _with_name(view, edits, index, value)
    if value and view.recording.lead_kinds[index] == "intracardiac":  # it stays out of the skin's rate
        return replace(edits, excluded=tuple(other for other in edits.excluded if other != name))
    return edits.with_lead(name, bool(value))


def with_kind(view: View, edits: Edits, cell: dict[str, Any]) -> Edits:
    return edits.with_kind(_name_in(view, cell), cell.get("kind"))  # type: ignore[arg-type]


def _with_name(view: View, edits: Edits, index: int, name: object) -> Edits:
    names = list(view.recording.lead_names)
    old, new = names[index], str(name or "").strip()[:60]
    if not new or (new != old and new in names):
        raise InputError(f"Another lead is named {new} already." if new else "A lead needs a name.")
    names[index] = new
    excluded, restored = (tuple(new if n == old else n for n in group) for group in (edits.excluded, edits.restored))
    kinds = {new if n == old else n: kind for n, kind in edits.kinds.items()}
    return replace(edits, lead_names=tuple(names), excluded=excluded, restored=restored, kinds=kinds)
