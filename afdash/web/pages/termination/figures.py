"""What the termination methods saw in one recording: its signals, its spectrum and its trend."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.termination.analyse import MINUTE_S, TerminationResult
from afdash.analysis.termination.trend import TrendPoint
from afdash.termination.bidomain import PEAK_BAND_HZ, level_band_hz
from afdash.termination.predictor import UNSURE
from afdash.web.figures.base import Figure, Trace, decimated, figure, message_figure, plain
from afdash.web.figures.panels import axis_references
from afdash.web.figures.theme import Theme

NO_LEAD = "No lead is usable."
_MOST_POINTS = 8000


def group_colour(group: str, theme: Theme) -> str:
    return theme.series[{"N": 1, "S": 2, "T": 0}[group]]


def row_title(text: str, top: float, theme: Theme) -> dict[str, Any]:
    place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, **place, "showarrow": False, "font": {"size": 12.5, "color": theme.text}}


def signals_figure(result: TerminationResult, theme: Theme, shown_s: float | None = None) -> Figure:
    """Draw the lead, its atrial signal and both blocks' signals, zoomed to the last `shown_s` if given."""
    if not (published := result.published):
        return message_figure(NO_LEAD, theme)
    found, level, stop_s = published.bidomain, published.bidomain.level, result.start_s + result.duration_s
    low_hz, high_hz = level_band_hz(level)
    rows = [
        (f"Lead {plain(published.lead)}, filtered", published.ecg_mv, theme.muted),
        ("Atrial signal, after template cancellation", published.atrial_mv, theme.accent),
        (f"Block 1: the {low_hz:g}–{high_hz:g} Hz band, back in the time domain", found.band_mv, theme.series[2]),
        (f"Block 2: the level-{level} wavelet coefficients, interpolated", found.coefficients, theme.series[3]),
    ]
    traces: list[Trace] = []
    layout: dict[str, Any] = {"showlegend": False, "annotations": [], "margin": {"t": 24}}
    for index, (name, values, colour) in enumerate(rows):
        times_s = np.linspace(result.start_s, stop_s - 1 / published.fs_hz, len(values))
        x, y = decimated(times_s, values, _MOST_POINTS)
        axis, top = axis_references(index)["yaxis"], 1 - index * 0.265
        line = {"color": colour, "width": 1.3}
        hover = "%{y:.3f} mV at %{x:.2f} s<extra></extra>"
        traces.append(
            {"x": x, "y": y, "yaxis": axis, "name": name, "mode": "lines", "line": line, "hovertemplate": hover}
        )
        layout[f"yaxis{axis[1:]}"] = {
            "domain": [max(top - 0.205, 0), top],
            "title": {"text": "mV"},
            "fixedrange": True,
            "nticks": 4,
        }
        layout["annotations"].append(row_title(name, top, theme))
    layout["xaxis"] = {
        "title": {"text": "Time (s)"},
        "anchor": "y4",
        "range": [max(stop_s - (shown_s or MINUTE_S), result.start_s), stop_s],
        "uirevision": f"{stop_s}-{shown_s}",
    }
    return figure(traces, layout, theme)


def spectrum_figure(result: TerminationResult, theme: Theme) -> Figure:
    if not result.published:
        return message_figure(NO_LEAD, theme)
    found, threshold_hz = result.published.bidomain, result.params.fp_threshold_hz
    frequency, power = found.frequency_hz, found.power_mv2_hz * 1e6
    peak = float(np.interp(found.fp_hz, frequency, power))
    hover = "%{x:.2f} Hz, %{y:.3g} µV²/Hz<extra></extra>"
    traces = [
        {"x": frequency, "y": power, "name": "Welch spectrum", "line": {"color": theme.accent}, "hovertemplate": hover},
        {
            "x": [found.fp_hz],
            "y": [peak],
            "name": "Peak frequency",
            "mode": "markers+text",
            "text": [f"f<sub>p</sub> = {found.fp_hz:.2f} Hz"],
            "textposition": "top right" if found.fp_hz >= threshold_hz else "top left",
            "marker": {"color": theme.mark, "size": 10},
            "hovertemplate": hover,
        },
    ]
    tall = {"yref": "paper", "y0": 0, "y1": 1}
    searched = {"type": "rect", "x0": PEAK_BAND_HZ[0], "x1": PEAK_BAND_HZ[1], "line": {"width": 0}, "layer": "below"}
    label = {"x": threshold_hz, "y": 1, "yref": "paper", "yanchor": "bottom", "showarrow": False}
    layout = {
        "showlegend": False,
        "xaxis": {"title": {"text": "Frequency (Hz)"}, "range": [0, 14]},
        "yaxis": {"title": {"text": "Power (µV²/Hz)"}, "range": [0, 1.25 * peak]},
        "shapes": [
            {**searched, **tall, "fillcolor": theme.accent, "opacity": 0.08},
            {"type": "line", "x0": threshold_hz, "x1": threshold_hz, **tall, "line": threshold_line(theme)},
        ],
        "annotations": [
            {**label, "text": f"Threshold {threshold_hz:g} Hz", "font": {"size": 12, "color": theme.muted}}
        ],
    }
    return figure(traces, layout, theme)


def threshold_line(theme: Theme) -> dict[str, Any]:
    return {"color": theme.muted, "width": 1.2, "dash": "dash"}


def unsure_band(theme: Theme) -> dict[str, Any]:
    return {"type": "rect", "fillcolor": theme.muted, "opacity": 0.12, "line": {"width": 0}, "layer": "below"}


def trend_figure(
    points: Sequence[TrendPoint],
    duration_s: float,
    viewed_end_s: float,
    theme: Theme,
    stretch_s: tuple[float, float] | None = None,
) -> Figure:
    """Each point stands at its minute's end and carries its start, so that a click can move there.

    With `stretch_s`, only that stretch is shown, and time counts down to its end.
    """
    (from_s, to_s), zero_s = stretch_s or (0, duration_s), stretch_s[1] if stretch_s else 0
    unit, unit_s = ("s", 1) if to_s - from_s <= 300 else ("min", 60) if to_s - from_s <= 3 * 3600 else ("h", 3600)
    title = f"End of the minute ({unit}{' from the end of the episode' if stretch_s else ''})"
    shown = [(from_s - zero_s) / unit_s, (to_s + 0.01 * (to_s - from_s) - zero_s) / unit_s]
    ends_s, probability = np.array([[point.end_s, point.probability] for point in points]).reshape(-1, 2).T
    clear = np.array([not point.doubt for point in points], dtype=bool)
    shared = {
        "x": (ends_s - zero_s) / unit_s,
        "customdata": np.maximum(ends_s - MINUTE_S, 0).round(1).tolist(),
        "hovertemplate": f"%{{y:.0%}} for the minute to %{{x:.4~g}} {unit}<extra></extra>",
    }
    size = 7 if len(points) < 100 else 5
    traces = [
        {
            **shared,
            "y": np.where(clear, probability, np.nan),
            "name": "Clear AF",
            "mode": "lines+markers",
            "line": {"color": theme.accent, "width": 1.5},
            "marker": {"size": size},
        },
        {
            **shared,
            "y": np.where(clear, np.nan, probability),
            "name": "Not AF, or a poor signal",
            "mode": "markers",
            "marker": {"size": size, "color": theme.muted, "symbol": "circle-open"},
        },
    ]
    viewed_s = viewed_end_s - zero_s
    viewed = {"x0": (viewed_s - MINUTE_S) / unit_s, "x1": viewed_s / unit_s, "y0": 0, "y1": 1, "yref": "paper"}
    layout = {
        "showlegend": True,
        "xaxis": {"title": {"text": title}, "range": shown},
        "yaxis": {"title": {"text": "Terminating"}, "range": [-0.05, 1.05], "tickformat": ".0%", "dtick": 0.25},
        "uirevision": str(stretch_s),
        "shapes": [
            {"type": "rect", **viewed, "fillcolor": theme.accent, "opacity": 0.15, "line": {"width": 1}},
            {**unsure_band(theme), "xref": "paper", "x0": 0, "x1": 1, "y0": UNSURE[0], "y1": UNSURE[1]},
        ],
    }
    return figure(traces, layout, theme)
