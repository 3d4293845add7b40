"""One recording among the learning groups, and how well the groups are told apart.

The groups are drawn from the model's means and spreads. Given labelled recordings, each is drawn too.
"""

from typing import Any

import numpy as np

from afdash.analysis.termination.analyse import TerminationResult
from afdash.analysis.termination.evaluation import CURVES, Evaluation, Measured
from afdash.termination.predictor import Spread, shipped_model
from afdash.web.figures.base import Figure, Trace, figure, message_figure, plain
from afdash.web.figures.theme import Theme
from afdash.web.pages.termination.figures import NO_LEAD, group_colour, threshold_line, unsure_band

GROUP_NAMES = {"T": "Stops at once", "S": "Stops in a minute", "N": "Goes on"}
_RATES_HZ = (3.0, 9.0)  # the least that the rate axis shows
_ELLIPSE_SD = 1.8  # holds 80% of a two-dimensional Gaussian
_THIS = "This recording"


def rate_figure(result: TerminationResult, theme: Theme, measured: Measured | None = None) -> Figure:
    """Draw the probability of stopping against the atrial rate, above the two classes' distributions."""
    if not result.features:
        return message_figure(NO_LEAD, theme)
    predictor, rate_hz = shipped_model().predictor, result.features.atrial_rate_hz
    span = [np.fmin(_RATES_HZ[0], rate_hz - 0.5), np.fmax(_RATES_HZ[1], rate_hz + 0.5)]
    x = np.linspace(span[0], span[1], 200)
    curve = {"x": x, "y": predictor.probability(x), "mode": "lines", "line": {"color": theme.accent, "width": 2.5}}
    traces: list[Trace] = [{**curve, "name": "Probability", "hovertemplate": "%{y:.0%} at %{x:.1f} Hz<extra></extra>"}]
    quiet = {"showarrow": False, "yanchor": "bottom", "font": {"size": 12, "color": theme.muted}}
    labels = [{**quiet, "x": predictor.even_hz, "y": 1, "yref": "paper", "text": "Uncertain"}]
    for group, name, mean_hz in (
        ("T", "About to stop", predictor.stopping_hz),
        ("N", "Goes on", predictor.going_on_hz),
    ):
        colour, gaussian = group_colour(group, theme), np.exp(-0.5 * ((x - mean_hz) / predictor.sd_hz) ** 2)
        traces.append({**_outline(group, name, colour), "x": x, "y": gaussian, "yaxis": "y2", "fill": "tozeroy"})
        side = {"xanchor": "right" if group == "T" else "left", "font": {"size": 12, "color": colour}}
        labels.append({**quiet, **side, "x": mean_hz, "y": 1, "yref": "y2", "text": name})
    if measured:
        for lane, (group, name) in enumerate(GROUP_NAMES.items()):
            own, names = _members(measured, measured.rate_hz, group)
            points = {"x": own, "y": np.full(len(own), 0.15 + 0.2 * lane), "yaxis": "y2", "text": names}
            traces.append({**_records(group, name, group_colour(group, theme), theme), **points})
    if not result.obstacle:
        traces.append({**_star(theme), "x": [rate_hz], "y": [result.probability], "hoverinfo": "skip"})
        inwards = -21 if result.probability > 0.5 else 21
        labels.append({**_this_label(theme), "yshift": inwards, "x": rate_hz, "y": result.probability})
    slow_hz, fast_hz = predictor.unsure_hz
    layout = {
        "showlegend": False,
        "margin": {"t": 24},
        "xaxis": {"title": {"text": "Atrial rate (Hz)"}, "range": span, "anchor": "y2"},
        "yaxis": {
            "title": {"text": "Probability of stopping"},
            "domain": [0.36, 1],
            "range": [-0.03, 1.06],
            "tickformat": ".0%",
            "dtick": 0.25,
        },
        "yaxis2": {"domain": [0, 0.32], "range": [0, 1.3], "visible": False},
        "shapes": [{**unsure_band(theme), "x0": slow_hz, "x1": fast_hz, "yref": "paper", "y0": 0, "y1": 1}],
        "annotations": labels,
    }
    return figure(traces, layout, theme)


def entropy_figure(result: TerminationResult, theme: Theme, measured: Measured | None = None) -> Figure:
    """Plot one entropy against the other, with their thresholds. `measured` must share the result's parameters."""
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
    hover = "Block 1 %{x:.4f}, block 2 %{y:.4f}<extra></extra>"
    traces.append({**_star(theme), "x": here[:1], "y": here[1:], "hovertemplate": hover})

    low, high = np.min(drawn, axis=0), np.max(drawn, axis=0)
    margin = np.array([0.14, 0.22]) * (high - low) + 1e-3
    corners = (
        (0, 1, "Both: terminating"),
        (1, 0, "Both: non-terminating"),
        (0, 0, "f<sub>p</sub> decides"),
        (1, 1, "f<sub>p</sub> decides"),
    )
    time, wavelet, line = params.time_threshold, params.wavelet_threshold, threshold_line(theme)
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
            {**_this_label(theme), "x": here[0], "y": here[1], "yshift": 21},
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
    """Return the rows of `values` that belong to one group of the learning set, and their names."""
    rows = (measured.column("group") == group) & (measured.column("set") == "learning")
    return values[rows], [plain(name) for name in measured.column("name")[rows]]


def _star(theme: Theme) -> Trace:
    star = {"symbol": "star", "size": 20, "color": theme.text, "line": {"color": theme.surface, "width": 1.5}}
    return {"name": _THIS, "mode": "markers", "marker": star, "showlegend": False}


def _this_label(theme: Theme) -> dict[str, Any]:
    return {"text": f"<b>{_THIS}</b>", "showarrow": False, "bgcolor": f"{theme.surface}cc", "font": {"size": 12}}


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
    """Return (n, 2) points on the covariance ellipse of a group's two entropies."""
    variances, directions = np.linalg.eigh(np.array(spread.covariance)[1:, 1:])
    angle = np.linspace(0, 2 * np.pi, 80)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    return np.array(spread.mean[1:]) + _ELLIPSE_SD * (circle * np.sqrt(np.maximum(variances, 0))) @ directions.T
