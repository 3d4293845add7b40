"""One lead in time: raw, atrial, scalogram and cycle lengths, on one shared time axis."""

from typing import Any

import numpy as np

from afdash.analysis.df.lead import LeadDetail
from afdash.analysis.prepare import Prepared
from afdash.frequency.estimate import Curve
from afdash.frequency.registry import estimator
from afdash.web.figures.base import Figure, Trace, decimated, figure
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.theme import SCALOGRAM_SCALE, Theme

RAW_TRACE, BEAT_TRACE = 0, 1
ROW_PX = 150
_TITLE_PX = 30
_SCALOGRAM_COLUMNS = 1000
_SCALOGRAM_ROWS = 48
_EDGE_S = 0.45  # a long QT interval: a beat that an end cuts through is not cancelled, and reaches this far in

Span = tuple[float, float] | None
Row = tuple[str, dict[str, Any], list[Trace]]  # its title, its y axis, its traces


def lead_figure(
    prepared: Prepared, lead: int, detail: LeadDetail, morlet: bool, zoom_s: Span, theme: Theme, narrow: bool = False
) -> tuple[Figure, int]:
    """The figure and its height. Long signals are thinned, less so within `zoom_s`. A narrow one has short titles."""
    rows = [
        _raw_row(prepared, lead, zoom_s, theme),
        _atrial_row(prepared, lead, detail, zoom_s, theme),
        _scalogram_row(prepared, detail, morlet, theme),
        _cycle_row(prepared, detail, theme),
        *_method_rows(prepared, detail, zoom_s, theme),
    ]
    span_s = [prepared.start_s, prepared.start_s + prepared.atrial.duration_s]
    spikes = {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikecolor": theme.muted}
    layout: dict[str, Any] = {
        "showlegend": False,
        "hovermode": "closest",
        "margin": {"l": 64, "r": 12, "t": 4, "b": 40},
        "xaxis": {"title": {"text": "Time (s)"}, "range": span_s, "anchor": f"y{len(rows)}", **spikes},
        "annotations": [],
        "uirevision": str(span_s),  # a zoom outlives a step to the next lead, but not a new window
    }
    layout["xaxis"] |= {"minallowed": span_s[0], "maxallowed": span_s[1], "automargin": False}
    traces = []
    for index, (title, yaxis, row_traces) in enumerate(rows):
        number = str(index + 1) if index else ""
        domain = [1 - (index + 1) / len(rows), 1 - (index + _TITLE_PX / ROW_PX) / len(rows)]
        layout[f"yaxis{number}"] = {"domain": domain, "fixedrange": True, "automargin": False, "nticks": 5, **yaxis}
        place = {"x": 0, "y": domain[1], "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        layout["annotations"].append({"text": title.split("  ")[0] if narrow else title, "showarrow": False, **place})
        traces += [{**trace, "yaxis": f"y{number}"} for trace in row_traces]
    return figure(traces, layout, theme), ROW_PX * len(rows) + 44


def _line(name: str, times_s: np.ndarray, values: np.ndarray, zoom_s: Span, colour: str) -> Trace:
    cuts = np.searchsorted(times_s, zoom_s or (-np.inf, np.inf))
    parts = map(decimated, np.split(times_s, cuts), np.split(values, cuts), (1500, 5200, 1500))
    x, y = map(np.concatenate, zip(*parts, strict=True))
    hover = "%{x:.3f} s, %{y:.3g}<extra></extra>"
    return {
        "x": x,
        "y": y,
        "name": name,
        "mode": "lines",
        "line": {"width": 1.2, "color": colour},
        "hovertemplate": hover,
    }


def _times_s(prepared: Prepared, signal: np.ndarray, fs_hz: float) -> np.ndarray:
    return prepared.start_s + np.arange(len(signal)) / fs_hz


def _marks(name: str, x: np.ndarray, y: np.ndarray, colour: str, size: int = 6, **marker: Any) -> Trace:
    hover = f"{name}: %{{x:.3f}} s, %{{y:.3g}}<extra></extra>"
    marker |= {"color": colour, "size": size}
    return {"x": x, "y": y, "name": name, "mode": "markers", "marker": marker, "hovertemplate": hover}


def _amplitude_axis(prepared: Prepared) -> dict[str, Any]:
    return {"title": {"text": "Uncalibrated" if prepared.recording.unit == "unknown" else "mV"}}


def _away_from_the_ends(prepared: Prepared, times_s: np.ndarray, reach_s: np.ndarray | float = 0.0) -> np.ndarray:
    """Which times may set a scale: those clear of the ends' artefacts, and always the middle half."""
    duration_s = prepared.atrial.duration_s
    return np.minimum(times_s, duration_s - times_s) >= np.minimum(_EDGE_S + reach_s, duration_s / 4)


def _raw_row(prepared: Prepared, lead: int, zoom_s: Span, theme: Theme) -> Row:
    signal, beats_s = prepared.recording.signals_mv[lead], prepared.start_s + prepared.atrial.beats_s
    known = signal[np.isfinite(signal)]
    above = known.max() + 0.12 * np.ptp(known) if len(known) else 0.0
    beats = _marks("Beat", beats_s, np.full(len(beats_s), above), theme.mark, 11, symbol="triangle-down")
    beats["hovertemplate"] = "Beat at %{x:.3f} s: click to remove<extra></extra>"
    line = _line("As recorded", _times_s(prepared, signal, prepared.recording.fs_hz), signal, zoom_s, theme.text)
    found = f"with {len(beats_s)} ventricular beats" if len(beats_s) else "no ventricular beats"
    return f"<b>As recorded</b>  {found}", _amplitude_axis(prepared), [line, beats]


def _atrial_row(prepared: Prepared, lead: int, detail: LeadDetail, zoom_s: Span, theme: Theme) -> Row:
    signal = prepared.atrial.signals_mv[lead]
    times_s, found_s = _times_s(prepared, signal, prepared.atrial.fs_hz), prepared.start_s + detail.activations_s
    traces = [
        _line("Atrial signal", times_s, signal, zoom_s, theme.accent),
        _marks("Activation", found_s, np.interp(found_s, times_s, signal), method_colour("wavelet", theme), 5),
    ]
    axis, inner = _amplitude_axis(prepared), signal[_away_from_the_ends(prepared, times_s - prepared.start_s)]
    if room := 0.08 * float(np.ptp(inner)):
        axis["range"] = [float(inner.min()) - room, float(inner.max()) + room]
    return "<b>Atrial signal</b>  with the wavelet method's activations", axis, traces


def _scalogram_row(prepared: Prepared, detail: LeadDetail, morlet: bool, theme: Theme) -> Row:
    """Resampled to even steps of log frequency, which the browser can draw as one image."""
    found, start_s, stop_s = detail.scalogram, prepared.start_s, prepared.start_s + prepared.atrial.duration_s
    log_hz = np.log10(found.frequencies_hz)
    even = np.linspace(log_hz[0], log_hz[-1], _SCALOGRAM_ROWS)
    weights = np.array([np.interp(even, log_hz, row) for row in np.eye(len(log_hz))]).T
    step = -(-len(found.times_s) // _SCALOGRAM_COLUMNS)
    image = weights @ np.maximum.reduceat(found.magnitude, np.arange(0, len(found.times_s), step), axis=1)
    step_s = (stop_s - start_s) / image.shape[1]
    brightest = found.magnitude[_away_from_the_ends(prepared, found.times_s, found.cone_s[:, None])].max()
    heatmap = {
        "type": "heatmap",
        "name": "Scalogram, percent of its maximum away from the ends (y is log10 Hz)",
        "z": np.round(100 * image / max(brightest, 1e-30)).clip(0, 255).astype(np.uint8),
        "zmin": 0,
        "zmax": 100,
        **{"x0": start_s + step_s / 2, "dx": step_s, "y0": even[0], "dy": even[1] - even[0]},
        "colorscale": SCALOGRAM_SCALE,
        "zsmooth": "fast",
        "showscale": False,
        "hoverinfo": "skip",
    }
    drawn = {"mode": "lines", "hoverinfo": "skip", "meta": "decoration"}
    veil = {**drawn, "y": [log_hz[0], *log_hz, log_hz[-1]], "fill": "toself", "line": {"width": 0}}
    veil["fillcolor"] = "rgba(255,255,255,0.45)"
    traces = [
        heatmap,
        {**veil, "x": np.array([start_s, *(start_s + found.cone_s), start_s])},
        {**veil, "x": np.array([stop_s, *(stop_s - found.cone_s), stop_s])},
        {
            **drawn,
            "x": [start_s, stop_s],
            "y": [np.log10(found.chosen_hz)] * 2,
            "line": {"color": "#fff", "dash": "dash", "width": 1},
        },
    ]
    ticks = [1, 2, 3, 5, 10, 20, 30, 50]
    yaxis = {"tickvals": np.log10(ticks).tolist(), "ticktext": ticks, "range": [float(even[0]), float(even[-1])]}
    if morlet:
        title = f"<b>Morlet scalogram</b>  brighter is stronger; strongest at {found.chosen_hz:.1f} Hz"
        return title, {**yaxis, "title": {"text": "Frequency (Hz)"}}, traces
    title = "<b>Scalogram</b>  brighter is stronger; the dashed line is the chosen scale, which is not the DF"
    return title, {**yaxis, "title": {"text": "Pseudo-freq. (Hz)"}}, traces


def _cycle_row(prepared: Prepared, detail: LeadDetail, theme: Theme) -> Row:
    cycles_ms = 1000 * np.diff(detail.activations_s)
    title, top = "<b>Cycle lengths</b>", 300.0
    if len(cycles_ms):
        title += f"  mean {cycles_ms.mean():.0f} ms, standard deviation {cycles_ms.std():.0f} ms"
        top = max(top, 1.1 * float(cycles_ms.max()))
    marks = _marks(
        "Cycle length (ms)", prepared.start_s + detail.activations_s[1:], cycles_ms, method_colour("wavelet", theme)
    )
    return title, {"title": {"text": "ms"}, "range": [0, top]}, [marks]


def _method_rows(prepared: Prepared, detail: LeadDetail, zoom_s: Span, theme: Theme) -> list[Row]:
    rows = []
    for panel, curves in panels(detail, "time").items():
        traces = [
            _marks(estimator(name).label, prepared.start_s + curve.x, curve.y, method_colour(name, theme), 5)
            if curve.points
            else _line(estimator(name).label, prepared.start_s + curve.x, curve.y, zoom_s, method_colour(name, theme))
            for name, curve in curves
        ]
        by = ", ".join(dict.fromkeys(estimator(name).label for name, _ in curves))
        rows.append((f"<b>{panel}</b>  {by}", {"title": {"text": curves[0][1].y_label}}, traces))
    return rows


def panels(detail: LeadDetail, axis: str) -> dict[str, list[tuple[str, Curve]]]:
    """The methods' curves against time or against frequency, grouped by the plot that they share."""
    grouped: dict[str, list[tuple[str, Curve]]] = {}
    for name, curves in detail.curves.items():
        for curve in curves:
            if curve.axis == axis:
                grouped.setdefault(curve.panel, []).append((name, curve))
    return grouped
