"""One recording among the learning groups, and how well the groups are told apart.

The groups are drawn from the model's means and covariances. Given labelled recordings, each is drawn too.
"""

from typing import Any

import numpy as np

from afdash.analysis.termination.analyse import TerminationResult
from afdash.analysis.termination.evaluation import CURVES, Evaluation, Measured
from afdash.termination.predictor import Spread, shipped_model
from afdash.web.figures.base import Figure, Trace, figure, message_figure, plain
from afdash.web.figures.panels import axis_references
from afdash.web.figures.theme import Theme
from afdash.web.pages.termination.figures import NO_LEAD, group_colour, row_title, threshold_line

GROUP_NAMES = {"T": "Stops at once", "S": "Stops in a minute", "N": "Goes on"}
_FEATURE_AXES = (  # in the order of `FEATURES`: title, unit, digits, usual range
    ("Atrial rate", "Hz", 1, (3.5, 9.0)),
    ("Atrial rate in the last 10 s", "Hz", 1, (3.5, 9.0)),
    ("Heart rate", "bpm", 0, (30.0, 180.0)),
)
_ELLIPSE_SD = 1.8  # holds 80% of a two-dimensional Gaussian
_THIS = "This recording"


def features_figure(result: TerminationResult, theme: Theme, measured: Measured | None = None) -> Figure:
    """Each of the predictor's three measurements against the groups, with the way it moves the odds."""
    if not result.features:
        return message_figure(NO_LEAD, theme)
    model, values = shipped_model(), result.features.values
    odds = np.exp(model.predictor.contributions(values))
    traces: list[Trace] = []
    layout: dict[str, Any] = {"annotations": [], "margin": {"l": 12, "t": 56, "b": 28}, "showlegend": True}
    layout["legend"] = {"yref": "container", "y": 1, "yanchor": "top"}
    for row, (title, unit, digits, usual) in enumerate(_FEATURE_AXES):
        axes, value, top = axis_references(row), values[row], 1 - row * 0.385
        span = [np.fmin(usual[0], 0.95 * value), np.fmax(usual[1], 1.05 * value)]
        x = np.linspace(span[0], span[1], 200)
        for lane, (group, name) in enumerate(GROUP_NAMES.items()):
            spread, colour = model.feature_groups[group], group_colour(group, theme)
            bell = np.exp(-0.5 * (x - spread.mean[row]) ** 2 / spread.covariance[row][row])
            area = {"x": x, "y": bell, "fill": "tozeroy", "showlegend": row == 0}
            traces.append({**_outline(group, name, colour), **axes, **area})
            if measured:
                own, names = _members(measured, measured.features, group)
                points = {"x": own[:, row], "y": np.full(len(own), 0.15 + 0.2 * lane), "text": names}
                traces.append({**_records(group, name, colour, theme), **axes, **points})
        mark = {"x": [value, value], "y": [0, 1.1], "mode": "lines", "line": {"color": theme.text, "width": 3}}
        traces.append({**mark, **axes, "name": _THIS, "showlegend": False, "hoverinfo": "x"})
        layout[f"xaxis{axes['xaxis'][1:]}"] = {"anchor": axes["yaxis"], "range": span, "ticksuffix": f" {unit}"}
        layout[f"yaxis{axes['yaxis'][1:]}"] = {"domain": [max(top - 0.23, 0), top], "range": [0, 1.1], "visible": False}
        found = "not measured" if np.isnan(value) else f"<b>{value:.{digits}f} {unit}</b>, {_effect(odds[row])}"
        layout["annotations"].append(row_title(f"{title}: {found}", top, theme))
    return figure(traces, layout, theme)


def _effect(odds: float) -> str:
    if 0.9 < odds < 1.1:
        return "no effect"
    return f"{odds:.1f}× for stopping" if odds > 1 else f"{1 / odds:.1f}× for going on"


def entropy_figure(result: TerminationResult, theme: Theme, measured: Measured | None = None) -> Figure:
    """The plane of the two entropies, cut by their thresholds. `measured` must share the result's parameters."""
    if not (result.published and result.published.path):
        return message_figure("The published rule has no answer.", theme)
    params, here = result.params, result.published.measures[1:]
    traces: list[Trace] = []
    drawn = [here, np.array([params.time_threshold, params.wavelet_threshold])]
    for group, name in GROUP_NAMES.items():
        colour = group_colour(group, theme)
        spread = shipped_model().published_groups[group] if params.measures_as_published else None
        if measured:
            own, names = _members(measured, measured.measures, group)
            spread = Spread.of(own) if len(own) > 2 else None
            points = {"x": own[:, 1], "y": own[:, 2], "text": names, "showlegend": spread is None}
            traces.append({**_records(group, name, colour, theme), **points})
            drawn += list(own[:, 1:])
        if spread:
            ring = _ellipse(spread)
            traces.append({**_outline(group, name, colour), "x": ring[:, 0], "y": ring[:, 1], "fill": "toself"})
            drawn += list(ring)
    star = {"symbol": "star", "size": 20, "color": theme.text, "line": {"color": theme.surface, "width": 1.5}}
    hover = "Block 1 %{x:.4f}, block 2 %{y:.4f}<extra></extra>"
    traces.append(
        {
            "x": here[:1],
            "y": here[1:],
            "name": _THIS,
            "mode": "markers",
            "marker": star,
            "showlegend": False,
            "hovertemplate": hover,
        }
    )

    low, high = np.min(drawn, axis=0), np.max(drawn, axis=0)
    margin = np.array([0.14, 0.22]) * (high - low) + 1e-3
    corners = (
        (0, 1, "Both: terminating"),
        (1, 0, "Both: non-terminating"),
        (0, 0, "f<sub>p</sub> decides"),
        (1, 1, "f<sub>p</sub> decides"),
    )
    time, wavelet, line = params.time_threshold, params.wavelet_threshold, threshold_line(theme)
    label = {"showarrow": False, "yshift": 21, "bgcolor": f"{theme.surface}cc", "font": {"size": 12}}
    quiet = {"xref": "paper", "yref": "paper", "showarrow": False, "font": {"size": 12, "color": theme.muted}}
    layout = {
        "showlegend": True,
        "xaxis": {"title": {"text": "Block 1 sample entropy"}, "range": [low[0] - margin[0], high[0] + margin[0]]},
        "yaxis": {"title": {"text": "Block 2 sample entropy"}, "range": [low[1] - margin[1], high[1] + margin[1]]},
        "shapes": [
            {"type": "line", "x0": time, "x1": time, "yref": "paper", "y0": 0, "y1": 1, "line": line},
            {"type": "line", "y0": wavelet, "y1": wavelet, "xref": "paper", "x0": 0, "x1": 1, "line": line},
        ],
        "annotations": [
            *({**quiet, "x": x, "y": y, "yanchor": "top" if y else "bottom", "text": text} for x, y, text in corners),
            {"x": here[0], "y": here[1], "text": f"<b>{_THIS}</b>", **label},
        ],
    }
    return figure(traces, layout, theme)


def roc_figure(evaluation: Evaluation, theme: Theme) -> Figure:
    colours = (theme.series[2], theme.series[3], theme.accent)
    traces = [
        {
            "x": roc.false_positive_rate,
            "y": roc.sensitivity,
            "name": f"{CURVES[name]} (area {roc.area:.2f})",
            "mode": "lines",
            "line": {"color": colour, "width": 2.5, "dash": dash},
        }
        for (name, roc), colour, dash in zip(evaluation.curves.items(), colours, ("dot", "dash", "solid"), strict=True)
    ]
    share = {"range": [-0.03, 1.03], "tickformat": ".0%", "dtick": 0.25}
    layout = {
        "xaxis": {"title": {"text": "Non-terminating called terminating"}, **share},
        "yaxis": {"title": {"text": "Terminating found"}, **share},
        "legend": {"orientation": "v", "x": 0.98, "xanchor": "right", "y": 0.04},
        "margin": {"t": 12},
        "shapes": [{"type": "line", "x0": 0, "y0": 0, "x1": 1, "y1": 1, "line": {"color": theme.grey, "width": 1}}],
    }
    return figure(traces, layout, theme)


def _members(measured: Measured, values: np.ndarray, group: str) -> tuple[np.ndarray, list[str]]:
    """The rows of `values` that belong to one group of the learning set, and their names."""
    rows = (measured.column("group") == group) & (measured.column("set") == "learning")
    return values[rows], [plain(name) for name in measured.column("name")[rows]]


def _outline(group: str, name: str, colour: str) -> Trace:
    line = {"color": colour, "width": 1.5, "dash": "dot" if group == "S" else "solid"}
    fill = f"{colour}{'00' if group == 'S' else '30'}"
    return {"name": name, "legendgroup": group, "mode": "lines", "line": line, "fillcolor": fill, "hoverinfo": "skip"}


def _records(group: str, name: str, colour: str, theme: Theme) -> Trace:
    symbol = {"T": "circle", "S": "diamond", "N": "square"}[group]
    return {
        "name": f"{name} (records)",
        "legendgroup": group,
        "showlegend": False,
        "mode": "markers",
        "marker": {"color": colour, "size": 7, "symbol": symbol, "line": {"color": theme.surface, "width": 0.5}},
        "hovertemplate": "%{text}<extra></extra>",
    }


def _ellipse(spread: Spread) -> np.ndarray:
    """(n, 2) points around a group's two entropies."""
    variances, directions = np.linalg.eigh(np.array(spread.covariance)[1:, 1:])
    angle = np.linspace(0, 2 * np.pi, 80)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.array(spread.mean[1:]) + _ELLIPSE_SD * (circle * np.sqrt(np.maximum(variances, 0))) @ directions.T
