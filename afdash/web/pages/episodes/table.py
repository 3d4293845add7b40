"""The sortable table of episodes and brief runs. `episodes.js` has its functions."""

from typing import Any

from dash_ag_grid import AgGrid

from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.jsonable import number
from afdash.web.pages.episodes import words

ID = "episodes-table"
_ROW_PX = 32
_DAY_PX = 46
_MOST_ROWS = 14
# For each of `words.COLUMNS`, the field that it is sorted by and its least width.
_FIELDS = {"number": 52, "start_s": 76, "duration_s": 96, "kind": 74, "heart_rate_bpm": 76, "df_hz": 72, "remarks": 90}


def grid(with_days: bool) -> AgGrid:
    columns = [
        {
            "field": field,
            "headerName": title,
            "minWidth": width + _DAY_PX if with_days and field == "start_s" else width,
            "flex": 6 if field == "remarks" else 1,
            "valueFormatter": {"function": f"params.data.cells[{index}]"},
            "tooltipValueGetter": {"function": f"params.data.cells[{index}]"},
            **({} if field in ("kind", "remarks") else {"comparator": {"function": "blanksLast"}}),
        }
        for index, (title, (field, width)) in enumerate(zip(words.COLUMNS, _FIELDS.items(), strict=True))
    ]
    choosing = ["chooseEpisodeRow(params)"]
    return AgGrid(
        id=ID,
        rowData=[],
        columnDefs=columns,
        getRowId="params.data.key",
        defaultColDef={"suppressMovable": True, "cellDataType": False},
        rowClassRules={"brief": "!params.data.number", "chosen": "params.data.chosen"},
        eventListeners={
            **dict.fromkeys(("cellClicked", "cellKeyDown"), choosing),
            "rowDataUpdated": ["showChosenRow(params)"],
        },
        dashGridOptions={
            "rowHeight": _ROW_PX,
            "headerHeight": _ROW_PX,
            "animateRows": False,
            "tooltipShowDelay": 300,
            "tooltipShowMode": "whenTruncated",
            "tabToNextCell": {"function": "leaveGrid(params)"},
            "tabToNextHeader": {"function": "leaveGrid(params)"},
            "suppressNoRowsOverlay": True,
        },
        className="episodes-grid",
        style={"height": "100%"},
    )


def box_style(n_rows: int) -> dict[str, Any]:
    return {"height": _ROW_PX * (min(n_rows, _MOST_ROWS) + 1) + 20, "display": "block" if n_rows else "none"}


def rows(result: EpisodesResult, chosen: Episode | None) -> list[dict[str, Any]]:
    numbers = {episode.start_s: count for count, episode in enumerate(result.episodes, 1)}
    data = []
    for run in result.runs:
        cells = words.cells(result, run, numbers.get(run.start_s))
        values = {name: number(getattr(run, name)) for name in ("start_s", "duration_s", "heart_rate_bpm", "df_hz")}
        data.append(
            {
                **values,
                "key": " ".join(cells),  # the grid draws a cell again only if its row or its own value changes
                "number": numbers.get(run.start_s),
                "kind": run.kind,
                "remarks": cells[-1],
                "cells": cells,
                "chosen": chosen is not None and run.start_s == chosen.start_s,
            }
        )
    return data
