"""The cohort's table: its columns, and what each row sends to the browser. `cohorts.js` has the functions."""

import math
from collections.abc import Sequence
from typing import Any

from dash_ag_grid import AgGrid

from afdash.analysis.cohort.row import CohortRow
from afdash.analysis.cohort.table import column, record
from afdash.analysis.episodes.words import burden_text
from afdash.analysis.termination.verdict import UNCERTAIN
from afdash.analysis.termination.words import EVEN_ODDS, VERDICT_LABELS, probability_text
from afdash.frequency.registry import estimator
from afdash.support.wording import duration_text

_NUMBER = {"type": "rightAligned", "comparator": {"function": "blanksLast"}}
_ROW_PX = 34
_FRAME_PX = 84  # the two rows of headings, the borders and a scroll bar
_LEAST_HEIGHT_PX = 420
_REST_OF_PAGE_PX = 380
_CATHETERS = {
    "field": "catheter_df_hz",
    "headerName": "Catheters",
    "headerTooltip": "The median DF of the clear intracardiac channels, in Hz.",
    "valueFormatter": {"function": "cohortNumber(params, 1, false)"},
    "width": 100,
}


def grid(id: str) -> AgGrid:
    return AgGrid(
        id=id,
        rowData=[],
        getRowId="params.data.key",
        defaultColDef={"suppressMovable": True, "cellDataType": False, "suppressSpanHeaderHeight": True},
        rowClassRules={"unread": "params.data.error", "waiting": "params.data.status == 'waiting'"},
        eventListeners={
            **{name: ["openCohortRow(params)"] for name in ("cellClicked", "cellKeyDown")},
            **{name: ["restoreSort(params)"] for name in ("firstDataRendered", "newColumnsLoaded")},
            "sortChanged": ["rememberSort(params)"],
        },
        dashGridOptions={
            "rowHeight": _ROW_PX,
            "headerHeight": _ROW_PX,
            "groupHeaderHeight": 30,
            "animateRows": False,
            "tooltipShowDelay": 300,
            "tabToNextCell": {"function": "leaveGrid(params)"},
            "tabToNextHeader": {"function": "leaveGrid(params)"},
            "suppressNoRowsOverlay": True,
        },
        className="cohort-grid",
        style={"height": "100%"},
    )


def height(n_rows: int) -> str:
    return f"min({_ROW_PX * n_rows + _FRAME_PX}px, max({_LEAST_HEIGHT_PX}px, 100vh - {_REST_OF_PAGE_PX}px))"


def columns(methods: Sequence[str], with_catheters: bool = False) -> list[dict[str, Any]]:
    name = {"field": "recording", "headerName": "Recording", "pinned": "left", "width": 220}
    rhythm = {"field": "rhythm_text", "headerName": "Rhythm", "width": 136, "tooltipField": "error"}
    burden = {
        "field": "burden",
        "headerName": "Burden",
        "headerTooltip": "The share of the whole recording that is in episodes of AF or flutter. Click to see them.",
        "valueFormatter": {"function": "params.data.burden_text"},
        "width": 88,
    }
    termination = {
        "field": "termination_probability",
        "headerName": "Termination",
        "headerTooltip": f"The verdict, and the probability of stopping, {EVEN_ODDS}. Point at a * for doubts.",
        "valueFormatter": {"function": "params.data.termination_text"},
        "tooltipField": "termination_doubts",
        "width": 176,
    }
    analysed = {
        "field": "duration_s",
        "headerName": "Analysed",
        "valueFormatter": {"function": "params.data.analysed_text"},
        "width": 150,
    }
    return [
        {**name, "tooltipField": "recording", "cellClassRules": {"simulated": "params.data.simulated"}},
        {**rhythm, "colSpan": {"function": "params.data.error ? 99 : 1"}},
        {**_NUMBER, **burden},
        *({"headerName": estimator(method).label, "children": _method_columns(method)} for method in methods),
        *([{**_NUMBER, **_CATHETERS}] if with_catheters else []),
        {**termination, "comparator": _NUMBER["comparator"]},
        {**_NUMBER, **analysed},
        {"field": "warnings", "headerName": "Warnings", "flex": 1, "minWidth": 130, "tooltipField": "warnings"},
    ]


def _method_columns(method: str) -> list[dict[str, Any]]:
    doubted = f"params.data.{column(method, 'trust')} == 'low'"
    return [
        {
            **_NUMBER,
            "field": column(method, quantity),
            "headerName": title,
            "headerTooltip": meaning,
            "valueFormatter": {"function": f"cohortNumber(params, {digits}, {doubted if digits == 1 else 'false'})"},
            "cellClassRules": {"doubted": doubted},
            "width": width,
        }
        for quantity, title, meaning, digits, width in (
            ("df_hz", "DF", "The atrial rate in Hz. In brackets, trust is low.", 1, 62),
            ("hdf_hz", "HDF", "The highest trustworthy DF in Hz.", 1, 68),
            ("quality", "Quality", "How far the DF can be trusted, from 0 to 1.", 2, 84),
            ("hdf_quality", "HDF quality", "Under 0.75, the driver may be faster than the HDF.", 2, 112),
        )
        if quantity != "hdf_quality" or estimator(method).locates
    ]


def row_data(rows: Sequence[CohortRow], ids: Sequence[str], methods: Sequence[str]) -> list[dict[str, Any]]:
    """Make the grid's rows. `ids` are those of the first rows; the rest are files that were not read."""
    data = []
    for index, row in enumerate(rows):
        id = ids[index] if index < len(ids) else None
        shown = {
            "key": f"failed-{index}" if row.error else id,  # a row that fails is drawn anew, with its wide cell
            "rec": id,
            "rhythm_text": f"Not analysed: {row.error}" if row.error else row.rhythm_text or "Waiting…",
            "burden_text": burden_text(row.episodes.burden) if row.rhythm else "",
            "termination_text": _termination_text(row),
            "analysed_text": _analysed_text(row),
        }
        data.append({**record(row, methods), **shown})
    return data


def _termination_text(row: CohortRow) -> str:
    found = row.termination
    if found.verdict is None:
        return "–" if row.rhythm else ""
    chance = "" if found.verdict == UNCERTAIN else f" ({probability_text(found.probability)})"
    return VERDICT_LABELS[found.verdict] + chance + ("*" if found.doubts else "")


def _analysed_text(row: CohortRow) -> str:
    if not row.rhythm:
        return ""
    whole = math.isclose(row.duration_s, row.total_s)
    return duration_text(row.duration_s) + ("" if whole else f" of {duration_text(row.total_s)}")
