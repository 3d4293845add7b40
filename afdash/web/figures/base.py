"""Builds Plotly figures as plain dicts, because validating Plotly's objects is slower than computing a DF map."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from afdash.web.figures.frames import compact
from afdash.web.figures.theme import FONT, Theme

Figure = dict[str, Any]
Trace = dict[str, Any]

# Without `showSendToCloud: False`, Plotly offers a button that uploads the chart.
CONFIG: dict[str, Any] = {
    "showSendToCloud": False,
    "displaylogo": False,
    "modeBarButtonsToRemove": ["toImage", "select2d", "lasso2d", "autoScale2d"],
}

# Plotly does not always put a legend back after widening the margin for it, which leaves it lying on the plot.
# A legend anchored to the figure's edge does not depend on the margin.
_LEGEND_ON_TOP = {"legend": {"yref": "container", "y": 1, "yanchor": "top"}, "margin": {"t": 8}}


def figure(data: Sequence[Trace], layout: Mapping[str, Any], theme: Theme) -> Figure:
    """Build a themed figure. NumPy arrays in `data` are sent as typed arrays. Updates keep the user's zoom."""
    traces = packed(list(data))
    # Plotly redraws the traces only when this hash changes.
    revision = hashlib.sha256(json.dumps(traces).encode()).hexdigest()[:16]
    fixed: dict[str, Any] = {"template": _template(theme), "uirevision": "kept", "datarevision": revision}
    if layout.get("showlegend") and "legend" not in layout:
        fixed |= _LEGEND_ON_TOP
    return {"data": traces, "layout": {**fixed, **layout}}


def with_height(drawn: Figure, height: int) -> Figure:
    return {**drawn, "layout": {**drawn["layout"], "height": height}}


def message_figure(message: str, theme: Theme) -> Figure:
    note = {"text": plain(message), "showarrow": False, "font": {"size": 14, "color": theme.muted}}
    return figure([], {"xaxis": {"visible": False}, "yaxis": {"visible": False}, "annotations": [note]}, theme)


def plain(text: object) -> str:
    """Escape a user's text for a label or hover text, where Plotly would interpret markup and templates."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def packed(value: Any) -> Any:
    """Convert every numeric array inside `value` to a Plotly typed array."""
    if type(value) in (str, int, float, bool):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size:
        small = compact(value)
        array = {"dtype": small.dtype.str[1:], "bdata": base64.b64encode(small.tobytes()).decode()}
        return array if value.ndim == 1 else {**array, "shape": ", ".join(map(str, value.shape))}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: packed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(item) for item in value]
    return value


def decimated(x: np.ndarray, y: np.ndarray, most: int = 4000) -> tuple[np.ndarray, np.ndarray]:
    """Reduce a signal to about `most` points. Each block keeps its minimum and maximum, so no spike is lost."""
    if len(y) <= most:
        return x, y
    size = -(-len(y) // (most // 2))
    blocks = np.nan_to_num(np.pad(y, (0, -len(y) % size), mode="edge")).reshape(-1, size)
    picks = np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0) + size * np.arange(len(blocks))
    index = np.minimum(picks.T.ravel(), len(y) - 1)
    return x[index], y[index]


def colorbar(title: str) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": 12, "len": 0.9, "outlinewidth": 0, "xpad": 6}


def _template(theme: Theme) -> dict[str, Any]:
    axis = {
        "gridcolor": theme.grid,
        "linecolor": theme.grid,
        "zeroline": False,
        "automargin": True,
        "ticklabeloverflow": "allow",  # otherwise every label is measured at every redraw
        "title": {"standoff": 8, "font": {"size": 13, "color": theme.muted}},
        "tickfont": {"size": 12, "color": theme.muted},
    }
    return {
        "layout": {
            "font": {"family": FONT, "size": 13, "color": theme.text},
            "paper_bgcolor": theme.surface,
            "plot_bgcolor": theme.surface,
            "colorway": list(theme.series),
            "margin": {"l": 56, "r": 16, "t": 32, "b": 44},
            "xaxis": axis,
            "yaxis": axis,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "font": {"size": 12}},
            "hoverlabel": {"bgcolor": theme.surface, "bordercolor": theme.muted, "font": {"color": theme.text}},
            "modebar": {"bgcolor": theme.surface, "color": theme.muted, "activecolor": theme.accent},
        }
    }
