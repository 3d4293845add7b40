"""The Method lab's figures: box plots of errors, and intervals against the size of the phase breaks."""

from typing import Any

import numpy as np

from afdash.frequency.registry import estimator
from afdash.studies import cabasson
from afdash.studies.marques_tables import CORRECT_HZ, ERROR_COLUMNS
from afdash.studies.phase_breaks import TONE_HZ
from afdash.studies.result import StudyResult
from afdash.web.figures.base import Figure, Trace, figure, plain
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.theme import Theme

_LEVEL_TITLES = {"White noise": "Signal-to-noise ratio", "Harmonic noise": "Signal-to-harmonic ratio", "Leads": "Leads"}


def _level_line(y: float, theme: Theme) -> dict[str, Any]:
    line = {"color": theme.muted, "width": 1, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": line}


def error_boxes(result: StudyResult, experiment: str | None, error: str, theme: Theme) -> Figure:
    """Draw one box per method and level of `experiment`, or per method at the baseline if it is None."""
    rows = [
        row for row in result.tables["measurements"].records() if row["Experiment"] == (experiment or "White noise")
    ]
    if experiment is None:
        rows = [row for row in rows if row["Level"] == rows[0]["Level"]]
    column, traces = ERROR_COLUMNS[error], []
    for method in result.methods:
        label, colour, own = (
            estimator(method).label,
            method_colour(method, theme),
            [r for r in rows if r["Method"] == method],
        )
        x, y = [row["Level"] if experiment else label for row in own], np.array([row[column] for row in own], float)
        shared = {"name": label, "legendgroup": method, "offsetgroup": method, "alignmentgroup": "methods"}
        box, diamonds = _box(x, y, colour, theme)
        cases = {
            "type": "scatter",
            "mode": "markers",
            "x": x,
            "y": y,
            "text": [plain(row["Case"]) + ("<br>No answer" if row["HDF (Hz)"] is None else "") for row in own],
            "hovertemplate": "%{text}<br>%{y:.2f}",
            "marker": {"color": colour, "size": 4, "opacity": 0.7},
            "showlegend": False,
        }
        traces += [{**shared, **trace} for trace in (box, cases, diamonds)]
    mode = "group" if experiment else "overlay"
    layout = {
        **{"boxmode": mode, "scattermode": mode, "boxgap": 0.25, "scattergap": 0.25},
        "showlegend": bool(experiment),
        "xaxis": {"type": "category", "title": {"text": _LEVEL_TITLES.get(experiment or "", "Method")}},
        "yaxis": {"title": {"text": column}, "rangemode": "tozero"},
        "shapes": [_level_line(CORRECT_HZ, theme)] if error == "absolute" else [],
    }
    return figure(traces, layout, theme)


def _box(x: list[str], y: np.ndarray, colour: str, theme: Theme) -> tuple[Trace, Trace]:
    """Return boxes and means as Marques et al. draw them, with whiskers at 5 and 95% instead of Tukey's."""
    places = list(dict.fromkeys(x))
    groups = [y[np.array(x) == place] for place in places]
    levels = np.array([np.percentile(group, [5, 25, 50, 75, 95]) for group in groups]).T
    drawn = {"x": places, "meta": "decoration"}  # the cases are what is exported
    box = dict(zip(("lowerfence", "q1", "median", "q3", "upperfence"), levels.tolist(), strict=True))
    diamond = {"symbol": "diamond", "size": 8, "color": theme.surface, "line": {"color": colour, "width": 1.5}}
    means = {"y": [float(group.mean()) for group in groups], "marker": diamond, "hovertemplate": "Mean %{y:.2f}"}
    return (
        {**drawn, **box, "type": "box", "yhoverformat": ".2f", "line": {"color": colour, "width": 1.3}},
        {**drawn, **means, "type": "scatter", "mode": "markers", "showlegend": False},
    )


def _columns(result: StudyResult, method: str, *titles: str) -> list[np.ndarray]:
    rows = [row for row in result.tables["intervals"].records() if row["Method"] == method]
    return [np.array([row[title] for row in rows], dtype=float) for title in (cabasson.BREAK_COLUMN, *titles)]


def _break_axis() -> dict[str, Any]:
    return {"title": {"text": "Largest phase break (± periods)"}, "tickvals": list(cabasson.BREAKS)}


def intervals(result: StudyResult, theme: Theme) -> Figure:
    """Draw each method's median and 95% interval at each size of phase break."""
    traces, count = [], len(result.methods)
    for index, method in enumerate(result.methods):
        size, median, low, high = _columns(
            result, method, cabasson.MEDIAN_COLUMN, cabasson.LOW_COLUMN, cabasson.HIGH_COLUMN
        )
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": estimator(method).label,
                "x": size + 0.06 * (index - (count - 1) / 2) / count,
                "y": median,
                "text": [f"{a:.3f} to {b:.3f} Hz at ±{s:g}" for a, b, s in zip(low, high, size, strict=True)],
                "hovertemplate": "%{text}",
                "error_y": {"array": high - median, "arrayminus": median - low, "width": 3, "thickness": 1.6},
                "marker": {"color": method_colour(method, theme), "size": 6},
            }
        )
    layout = {"xaxis": _break_axis(), "yaxis": {"title": {"text": "DF (Hz)"}}, "shapes": [_level_line(TONE_HZ, theme)]}
    return figure(traces, {**layout, "showlegend": True}, theme)


def interval_widths(result: StudyResult, theme: Theme) -> Figure:
    traces = []
    for method in result.methods:
        size, width = _columns(result, method, cabasson.WIDTH_COLUMN)
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": estimator(method).label,
                "x": size,
                "y": np.where(width > 0, width, np.nan),
                "hovertemplate": "±%{y:.3f} Hz",
                "line": {"color": method_colour(method, theme)},
            }
        )
    yaxis = {
        "title": {"text": "Half-width (Hz)"},
        "type": "log",
        "tickvals": [m * 10.0**e for e in range(-4, 1) for m in (1, 3)],
        "tickformat": "~g",
    }
    return figure(traces, {"xaxis": _break_axis(), "yaxis": yaxis, "showlegend": True}, theme)
