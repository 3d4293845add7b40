"""The DFs of a recording with too few leads for a map. Nothing is interpolated between the leads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.df.maps import MethodMap
from afdash.metadata.leads import standard_name
from afdash.web.figures.base import Figure, Trace, figure, plain
from afdash.web.figures.df_style import df_coloraxis, lead_texts, method_colour, method_detail
from afdash.web.figures.panels import Place
from afdash.web.figures.scene import Limits
from afdash.web.figures.theme import Theme

# A chest seen from the front. Chest leads stand where their electrodes do; limb leads at the corners and sides
# of Einthoven's triangle.
_PLACES = {
    "V1": (-0.27, 0.25),
    "V2": (0.11, 0.25),
    "V3": (0.2, -0.08),
    "V4": (0.3, -0.41),
    "V5": (0.64, -0.41),
    "V6": (0.98, -0.41),
    "aVR": (-0.95, 0.78),
    "aVL": (0.95, 0.78),
    "aVF": (0.0, -1.1),
    "I": (0.0, 0.78),
    "II": (-0.52, -0.25),
    "III": (0.46, -0.87),
}
_CHEST = (
    "M -0.24 1.3 L -0.27 1.12 Q -0.5 1.02 -0.95 0.97 Q -1.25 0.9 -1.3 0.35 L -1.0 0.3 Q -0.92 -0.4 -0.8 -0.8 "
    "L -0.84 -1.3 L 0.84 -1.3 L 0.8 -0.8 Q 0.92 -0.4 1.0 0.3 L 1.3 0.35 Q 1.25 0.9 0.95 0.97 Q 0.5 1.02 0.27 1.12 "
    "L 0.24 1.3 Z"
)


def standard_figure(
    methods: Sequence[MethodMap], names: Sequence[str], lead: int | None, limits: Limits, theme: Theme
) -> Figure:
    rows = [row for row, name in enumerate(names) if standard_name(name)]
    labels = [str(standard_name(names[row])) for row in rows]
    x, y = np.array([_PLACES[label] for label in labels]).T
    layout: dict[str, Any] = {"coloraxis": df_coloraxis(limits), "showlegend": False, "shapes": []}
    # The colour bar and its title have their room from the start, so they do not depend on Plotly widening the margin.
    layout["margin"] = {"l": 0, "r": 80, "t": 44, "b": 4}
    layout["coloraxis"]["colorbar"]["x"] = 1
    traces: list[Trace] = []
    for index, method in enumerate(methods):
        panel, found = Place(index, len(methods)), method.estimate
        hidden = {"visible": False, "fixedrange": True, "range": [-1.33, 1.33]}
        title = f"<b>{method.label}</b><br>{method_detail(method)}"
        panel.place(layout, title, hidden, {**hidden, "scaleanchor": panel.axes["xaxis"]})
        on_panel = {**panel.references, "layer": "below"}
        layout["shapes"].append(
            {"type": "path", "path": _CHEST, "fillcolor": theme.grid, "line": {"width": 0}, **on_panel}
        )
        df_hz, trusted = found.lead_df_hz[rows], found.lead_trusted[rows]
        light = (df_hz - limits[0]) / (limits[1] - limits[0]) > 0.6  # viridis is light here, and needs dark text
        outline = {"color": theme.mark, "width": np.where(found.hdf_leads[rows], 2.5, 0)}
        common = {"x": x, "y": y, **panel.axes, "hoverinfo": "skip", "meta": "decoration"}
        selected = [39 if row == lead else 0 for row in rows]
        traces += [
            {**common, "mode": "markers", "marker": {"size": selected, "color": "#ff9500", "opacity": 1}},
            {
                **common,
                "mode": "markers",
                "marker": {"size": 31, "color": theme.grey},
                "hovertext": [lead_texts(names, found)[row] for row in rows],
                "hoverinfo": "text",
                "customdata": [names[row] for row in rows],
            },
            {
                "x": np.where(trusted, x, np.nan),
                "y": y,
                **panel.axes,
                "name": f"{method.label} DF (Hz)",
                "text": labels,
                "mode": "markers",
                "marker": {"size": 31, "color": df_hz, "coloraxis": "coloraxis", "line": outline},
                "hoverinfo": "skip",
            },
            {
                **common,
                "mode": "text",
                "text": [
                    f"{label}<br><b>{f'{value:.1f}' if ok else '–'}</b>"
                    for label, value, ok in zip(labels, df_hz, trusted, strict=True)
                ],
                "textfont": {"size": 10, "color": np.where(trusted, np.where(light, "#111", "#fff"), theme.text)},
            },
        ]
    return figure(traces, layout, theme)


def lead_axis(names: Sequence[str]) -> dict[str, Any]:
    """The leads stand at 0, 1, 2 and so on."""
    every = math.ceil(len(names) / 32)
    ticks = {"tickvals": list(range(0, len(names), every)), "ticktext": [plain(name) for name in names[::every]]}
    return {"title": {"text": "Lead"}, "range": [-0.5, len(names) - 0.5], "showgrid": False, **ticks}


def interval_bars(df_hz: np.ndarray, interval_hz: np.ndarray, colour: str) -> dict[str, Any]:
    below, above = abs(interval_hz.T - df_hz)
    return {"array": above, "arrayminus": below, "color": colour, "width": 0, "thickness": 1.5}


def per_lead_figure(
    methods: Sequence[MethodMap], names: Sequence[str], lead: int | None, true_hz: float | None, theme: Theme
) -> Figure:
    """Draw each lead's DF by each method, with its interval. An untrusted value is a hollow grey ring."""
    places = np.arange(len(names))
    traces, values = [], [true_hz or math.nan]
    for index, method in enumerate(methods):
        found, colour = method.estimate, method_colour(method.name, theme)
        marker = {"size": 11 if len(names) <= 16 else 6, "color": colour}
        shift = (index - (len(methods) - 1) / 2) * min(0.6 / len(methods), 0.15)
        common = {"x": places + shift, "mode": "markers", "customdata": list(names), "hoverinfo": "text"}
        common["text"] = lead_texts(names, found)
        trusted = {"y": np.where(found.lead_trusted, found.lead_df_hz, np.nan), "name": method.label, "marker": marker}
        if found.lead_interval_hz is not None:
            trusted["error_y"] = interval_bars(found.lead_df_hz, found.lead_interval_hz, colour)
        doubtful = {
            "y": np.where(found.lead_trusted, np.nan, found.lead_df_hz),
            "name": f"{method.label}, not trusted",
            "marker": {**marker, "symbol": "circle-open", "color": theme.muted, "opacity": 0.6},
            "showlegend": False,
        }
        traces += [{**common, **trusted}, {**common, **doubtful}]
        values += list(found.lead_df_hz)
    known = [value for value in values if math.isfinite(value)] or [4, 8]
    layout: dict[str, Any] = {
        "showlegend": True,
        "xaxis": lead_axis(names),
        "yaxis": {"title": {"text": "DF (Hz)"}, "range": [min(known) - 1, max(known) + 1]},
        "shapes": [],
    }
    if lead is not None:
        band = {"x0": lead - 0.5, "x1": lead + 0.5, "y0": 0, "y1": 1, "yref": "paper", "line": {"width": 0}}
        layout["shapes"].append({"type": "rect", **band, "fillcolor": "#ff9500", "opacity": 0.12, "layer": "below"})
    if true_hz:
        line = {"color": theme.text, "dash": "dash", "width": 1}
        traces.append({"x": [-1, len(names)], "y": [true_hz] * 2, "mode": "lines", "line": line, "name": "True driver"})
    return figure(traces, layout, theme)
