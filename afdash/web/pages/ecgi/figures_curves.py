"""The flat figures of ECGI: the curves against lambda, the L-curve, one node in detail, and reproducibility."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from afdash.analysis.ecgi.analyse import NodeDetail
from afdash.ecgi.lambda_range import LambdaRange
from afdash.ecgi.maps import DfMap, Maps, Solution
from afdash.ecgi.params import EcgiParams
from afdash.ecgi.reproducibility import Reproducibility
from afdash.ecgi.sweep import Sweep
from afdash.web.figures.base import Figure, Trace, decimated, figure
from afdash.web.figures.panels import panel_title
from afdash.web.figures.theme import Theme

# assets/pages/ecgi/ecgi.css gives the slider the same margins, so that it lies on this figure's axis.
_RANGE_MARGIN = {"l": 48, "r": 20, "t": 32, "b": 44}
_LOG_LAMBDA = {"text": "log₁₀ λ"}


def _line(x: np.ndarray, y: np.ndarray, name: str, colour: str, **more: Any) -> Trace:
    return {"type": "scatter", "x": x, "y": y, "name": name, "mode": "lines", "line": {"color": colour}, **more}


def _band(low: float, high: float, theme: Theme, axis: str = "") -> dict[str, Any]:
    place = {"x0": low, "x1": high, "xref": f"x{axis}", "y0": 0, "y1": 1, "yref": f"y{axis} domain"}
    return {"type": "rect", **place, "fillcolor": theme.accent, "opacity": 0.14, "line": {"width": 0}, "layer": "below"}


def _vertical_line(x: float, colour: str, axis: str = "") -> dict[str, Any]:
    place = {"x0": x, "x1": x, "xref": f"x{axis}", "y0": 0, "y1": 1, "yref": f"y{axis} domain"}
    return {"type": "line", **place, "line": {"color": colour, "width": 1.5, "dash": "dash"}}


def range_figure(sweep: Sweep, chosen: LambdaRange, theme: Theme, with_truth: Mapping[str, np.ndarray]) -> Figure:
    """`with_truth` is `EcgiResult.truth_correlation`."""
    logs = np.log10(sweep.lambdas)
    hover = {"hovertemplate": "%{y:.2f}"}
    traces = [
        _line(logs, sweep.correlation, "Correlation with the next map", theme.series[0], **hover),
        _line(logs, sweep.power_ratio, "Power ratio, 0.5-12 Hz", theme.series[1], **hover),
    ]
    for rule, curve in with_truth.items():
        name = "Correlation with the truth" if rule == "highest" else f"The same, {rule} peaks"
        line = {"color": theme.series[2], "dash": "solid" if rule == "highest" else "dot"}
        if np.isfinite(curve).any():
            traces.append(_line(logs, curve, name, theme.series[2], line=line, **hover))
    least = {"x": logs[sweep.least_gcv], "y": 0.13, "xanchor": "right"}
    corner = {"x": logs[sweep.corner], "y": 0.03, "yref": "paper", "xanchor": "left", "showarrow": False}
    lowest = np.nanmin([0, *(value for trace in traces for value in trace["y"])])
    layout = {
        "margin": _RANGE_MARGIN,
        "hovermode": "x unified",
        "xaxis": {"title": _LOG_LAMBDA, "range": [logs[0], logs[-1]], "fixedrange": True, "automargin": False},
        "yaxis": {"range": [lowest - 0.02, 1.04], "fixedrange": True, "automargin": False},
        "shapes": [
            _band(logs[chosen.first], logs[chosen.last], theme),
            _vertical_line(logs[sweep.corner], theme.mark),
            _vertical_line(logs[sweep.least_gcv], theme.muted),
        ],
        "annotations": [
            {**corner, "text": " LC", "font": {"color": theme.mark, "size": 12}},
            {**corner, **least, "text": "GCV ", "font": {"color": theme.muted, "size": 12}},
        ],
    }
    return figure(traces, layout, theme)


def lcurve_figure(sweep: Sweep, chosen: LambdaRange, theme: Theme) -> Figure:
    def part(span: slice, name: str, colour: str, **more: Any) -> Trace:
        texts = [f"λ = {lam:.2g}" for lam in sweep.lambdas[span]]
        return _line(sweep.residual_norm[span], sweep.solution_norm[span], name, colour, text=texts, **more)

    corner, least = (slice(index, index + 1) for index in (sweep.corner, sweep.least_gcv))
    traces = [
        part(slice(None), "All λ", theme.muted, showlegend=False),
        part(chosen.span, "Range", theme.accent, line={"color": theme.accent, "width": 5}),
        part(corner, "Corner", theme.mark, mode="markers", marker={"size": 11, "color": theme.mark}),
        part(
            least,
            "GCV",
            theme.series[1],
            mode="markers",
            marker={"size": 9, "symbol": "diamond", "color": theme.series[1]},
        ),
    ]
    axis = {"type": "log", "exponentformat": "power", "dtick": 1}
    layout = {
        "xaxis": {**axis, "title": {"text": "Misfit ‖Ax − y‖ (mV)"}, "dtick": "D2", "tickformat": "~g"},
        "yaxis": {**axis, "title": {"text": "Penalised size of x"}},
        "showlegend": True,
    }
    return figure([{**trace, "hoverinfo": "text"} for trace in traces], layout, theme)


def node_figure(
    node: int,
    detail: NodeDetail,
    solution: Solution,
    maps: Maps,
    truth: DfMap | None,
    params: EcgiParams,
    theme: Theme,
    narrow: bool = False,
) -> Figure:
    """Draw the electrogram above its spectrum, DF against lambda and the fitted density. `narrow` stacks all four."""
    sweep, chosen, mode_hz = solution.sweep, maps.lambda_range, float(maps.lr.df_hz[node])
    logs, band = np.log10(sweep.lambdas), [params.low_hz, params.high_hz]
    grid_hz = np.linspace(params.low_hz, params.high_hz, 800)
    samples_hz = solution.df_hz[chosen.span, node]
    values_hz, counts = np.unique(samples_hz[np.isfinite(samples_hz)], return_counts=True)
    step_hz = float(detail.frequencies_hz[1] - detail.frequencies_hz[0])
    quiet: dict[str, Any] = {"showlegend": False}
    dots = {"mode": "markers", "marker": {"size": 6, "color": theme.accent}}
    rings = {"mode": "markers", "marker": {"size": 9, "color": theme.muted, "symbol": "circle-open"}}
    histogram = {"type": "bar", "x": values_hz, "y": counts / len(samples_hz) / step_hz, "width": step_hz}
    panels: list[list[Trace]] = [
        [_line(*decimated(detail.times_s, detail.electrogram_mv), "Electrogram", theme.accent, **quiet)],
        [_line(detail.frequencies_hz, detail.spectrum, "Spectrum", theme.accent, **quiet)],
        [_line(logs, solution.df_hz[:, node], "DF used for LR", theme.accent, **dots)],
        [
            {**histogram, "name": "DFs in the range", "marker": {"color": theme.grey}, **quiet},
            _line(grid_hz, maps.mixtures.density(node, grid_hz), "Fitted density", theme.accent, **quiet),
        ],
    ]
    panels[0][0]["line"]["width"] = 1.2
    if params.peak_rule != "highest":
        panels[2].insert(0, _line(logs, sweep.df_hz[:, node], "Highest peak", theme.muted, **rings))
    shapes = [_band(logs[chosen.first], logs[chosen.last], theme, "3")]
    if np.isfinite(mode_hz):
        shapes += [_band(mode_hz - params.tolerance_hz, mode_hz + params.tolerance_hz, theme, "4")]
        panels[1].append(_marked(mode_hz, f"LR estimate, {mode_hz:.2f} Hz", theme.mark, "dash"))
    if truth and np.isfinite(true_hz := float(truth.df_hz[node])):
        panels[1].append(_marked(true_hz, f"True rate, {true_hz:.2f} Hz", theme.series[2], "dot"))

    at_lambda = f"at λ = {detail.lam:.2g}"
    layout: dict[str, Any] = {"shapes": shapes, "annotations": [], "margin": {"l": 56, "r": 16, "t": 26, "b": 70}}
    layout |= {"legend": {"y": -0.07 if narrow else -0.13, "yanchor": "top"}, "height": 900 if narrow else 470}
    traces = []
    for index, (title, x_title, x_range, y_title, y_range, domain) in enumerate(
        [
            (f"Electrogram {at_lambda}", "Time (s)", None, "mV", None, (0, 1)),
            ("Its spectrum", "Frequency (Hz)", band, "Relative power", [0, 1.05], (0, 0.28)),
            ("DF against λ", _LOG_LAMBDA["text"], None, "DF (Hz)", band, (0.36, 0.64)),
            ("Fitted density", "DF (Hz)", band, "Density (1/Hz)", None, (0.72, 1)),
        ]
    ):
        n, rows = (str(index + 1), (0.0, 0.46)) if index else ("", (0.7, 1.0))
        if narrow:
            domain, rows = (0, 1), (0.28 * (3 - index), min(0.28 * (3 - index) + 0.16, 1))
        layout[f"xaxis{n}"] = _axis(x_title, x_range, domain, f"y{n}")
        layout[f"yaxis{n}"] = _axis(y_title, y_range, rows, f"x{n}")
        layout["annotations"].append(panel_title(title, sum(domain) / 2, rows[1]))
        traces += [{**trace, "xaxis": f"x{n}", "yaxis": f"y{n}"} for trace in panels[index]]
    return figure(traces, layout, theme)


def _axis(title: str, limits: list[float] | None, domain: tuple[float, float], anchor: str) -> dict[str, Any]:
    """A range of None is left out, because it makes Plotly fail when it redraws the figure."""
    return {"title": {"text": title}, "domain": domain, "anchor": anchor, **({"range": limits} if limits else {})}


def _marked(hz: float, name: str, colour: str, dash: str) -> Trace:
    style = {"line": {"color": colour, "dash": dash, "width": 1.5}, "hoverinfo": "name", "meta": "decoration"}
    return _line(np.array([hz, hz]), np.array([0, 1.05]), name, colour, **style)


def reproducibility_figure(found: Reproducibility, min_probability: float, theme: Theme) -> Figure:
    pairs = [f"{first:g} s → {second:g} s" for first, second in pairwise(found.starts_s)]
    series = {"LC": found.lc_hz, "LR": found.lr_hz, f"LR, probability above {min_probability:g}": found.confident_hz}
    traces = [
        {"type": "bar", "x": pairs, "y": values, "name": name, "marker": {"color": colour}, "texttemplate": "%{y:.2f}"}
        for (name, values), colour in zip(series.items(), (theme.grey, theme.series[0], theme.series[2]), strict=True)
    ]
    layout = {
        "xaxis": {"title": {"text": f"Starts of consecutive {found.window_s:g} s windows"}},
        "yaxis": {"title": {"text": "Mean change of DF (Hz)"}, "rangemode": "tozero"},
        "bargap": 0.45 if len(pairs) < 3 else 0.2,
        "bargroupgap": 0.08,
    }
    return figure(traces, layout, theme)
