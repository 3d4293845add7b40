"""The timeline of a whole recording: its rhythm and labels, its heart rate, and the atrial rate in episodes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.episodes.course import STATES
from afdash.analysis.episodes.rates import RateWindow, Window
from afdash.analysis.episodes.result import EpisodesResult
from afdash.analysis.episodes.runs import Episode
from afdash.analysis.episodes.words import length_text
from afdash.metadata.edits import EpisodeEdit
from afdash.metadata.labels import RHYTHMS
from afdash.rhythm.timeline import State
from afdash.web.figures.base import Figure, Trace, figure
from afdash.web.figures.theme import Theme

NAMES = {State.FIBRILLATION: "AF", State.FLUTTER: "Flutter", State.OTHER: "Other", State.UNREADABLE: "Unreadable"}
_LABEL_STATES = {"N": State.OTHER, "AFIB": State.FIBRILLATION, "AFL": State.FLUTTER, "NOISE": State.UNREADABLE}
_MOST_BEATS = 3000  # with more in view, their spread is drawn in their place
_BINS = 500
_LEAST_BIN_S = 10.0
_SPREAD = (0.05, 0.95)  # quantiles of the heart rate in a bin
_USUAL_BPM = (50.0, 130.0)
_USUAL_HZ = (4.0, 8.0)

Span = tuple[float, float]


def colour(state: int, theme: Theme, alpha: float = 1.0) -> str:
    """Other rhythms are pale, so that episodes stand out."""
    base = {State.FIBRILLATION: theme.series[1], State.FLUTTER: theme.series[6], State.OTHER: theme.accent}
    return faded(base.get(State(state), theme.grey), alpha * (0.22 if state == State.OTHER else 1))


def faded(hex_colour: str, alpha: float) -> str:
    return f"rgba({','.join(str(part) for part in bytes.fromhex(hex_colour[1:]))},{alpha:g})"


def timeline_figure(
    result: EpisodesResult,
    theme: Theme,
    zoom_s: Span | None = None,
    rates: Sequence[RateWindow] | None = None,
    window: Window | None = None,
    chosen: Episode | None = None,
    edits: Sequence[EpisodeEdit] = (),
) -> Figure:
    """`rates` may hold more windows than the result's own. `window` and the `chosen` run are marked."""
    zoom_s, clock = zoom_s or (0, result.duration_s), result.clock
    rates = [rate for rate in (result.rates if rates is None else rates) if not math.isnan(rate.df_hz)]
    heart, heart_range = _heart_rate(result, zoom_s, theme)
    rates_hz = [*_USUAL_HZ, *(rate.df_hz for rate in rates)]
    atrial_range = (min(rates_hz) - 0.4, max(rates_hz) + 0.4)
    traces = [
        *_bands(result, zoom_s, theme),
        *_shading(result, "y2", heart_range, theme),
        *_shading(result, "y3", atrial_range, theme),
        *_corrections(result, edits, theme),
        *heart,
        *_atrial_rate(result, rates, theme),
    ]
    ticks, rows = clock.ticks(*zoom_s), ["Found"]
    if result.labels:
        rows.append("Truth" if result.simulated else "Labels")
    band_bottom = 0.88 - 0.09 * len(rows[1:]) - 0.02
    beatless = not len(result.pulse.times_s)
    panel = {"fixedrange": True, "nticks": 5, "ticklabelstandoff": 4}
    layout: dict[str, Any] = {
        "uirevision": str(zoom_s),
        "barmode": "overlay",
        "hovermode": "closest",
        "margin": {"t": 28, "l": 60, "r": 24},
        "legend": {"itemclick": False, "itemdoubleclick": False, "traceorder": "normal"},
        "modebar": {"remove": ["zoom", "pan", "zoomin", "zoomout", "resetscale"]},
        "xaxis": {
            "title": {"text": clock.title},
            "anchor": "y3",
            "range": zoom_s,
            "minallowed": 0,
            "maxallowed": result.duration_s,
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
        },
        "yaxis": {
            "domain": [band_bottom, 1],
            "range": [0.5 - len(rows), 0.95],
            "tickvals": [-row for row in range(len(rows))],
            "ticktext": rows,
            "fixedrange": True,
            "showgrid": False,
            "ticklabelstandoff": 5,
        },
        "yaxis2": {
            **panel,
            "title": {"text": "Heart (bpm)"},
            "domain": [0.33, band_bottom - 0.03],
            "range": heart_range,
        },
        "yaxis3": {**panel, "title": {"text": "Atria (Hz)"}, "domain": [0, 0.29], "range": atrial_range},
        "shapes": _marks(window, chosen, theme),
        "annotations": [_note("No ventricular beats", "y2", theme)] if result.analysable_s and beatless else [],
    }
    if not result.runs:
        layout["annotations"].append(_note("An atrial rate is given in AF and flutter only", "y3", theme))
    return figure(traces, layout, theme)


def _bands(result: EpisodesResult, zoom_s: Span, theme: Theme) -> list[Trace]:
    """Episodes are drawn last and with an outline, so that one of a minute still shows in a day."""
    traces, clock = [], result.clock

    def bars(name: str, state: State, row: int, spans: Sequence[tuple[float, float, str]]) -> Trace:
        shown = [span for span in spans if span[1] > zoom_s[0] and span[0] < zoom_s[1]]
        outline = {"width": int(state in (State.FIBRILLATION, State.FLUTTER)), "color": colour(state, theme)}
        marker: dict[str, Any] = {"color": colour(state, theme), "line": outline}
        if state == State.UNREADABLE:
            marker["pattern"] = {"shape": "/", "size": 6, "bgcolor": theme.surface, "fgcolor": theme.muted}
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "base": [start_s for start_s, _, _ in shown],
            "x": [end_s - start_s for start_s, end_s, _ in shown],
            "y": [row] * len(shown),
            "width": 0.6 if row else 0.84,
            "text": [f"{what} from {clock.text(a)}<br>for {length_text(b - a)}" for a, b, what in shown],
            "textposition": "none",
            "hoverinfo": "text",
            "marker": marker,
            "showlegend": not row,
            "legendrank": list(NAMES).index(state),
            "meta": "decoration",
        }

    for state, name in reversed(NAMES.items()):
        traces.append(bars(name, state, 0, [(a, b, name) for a, b in result.course.spans(state).tolist()]))
        own = [(a, b, RHYTHMS[code]) for a, b, code in result.labels if _LABEL_STATES.get(code) == state]
        traces.append(bars(f"Labelled: {name}", state, -1, own))
    rest = [(a, b, RHYTHMS[code]) for a, b, code in result.labels if code not in _LABEL_STATES]
    not_sinus = {"marker": {"color": faded(theme.accent, 0.75)}, "showlegend": True, "legendrank": len(NAMES)}
    traces.append(bars("Other label", State.OTHER, -1, rest) | not_sinus)
    corrected = [run for run in result.episodes if run.corrected]
    for name, runs, symbol in (("Brief run", result.brief_runs, "triangle-down"), ("Corrected", corrected, "diamond")):
        traces.append(
            {
                "name": name,
                "mode": "markers",
                "x": [(run.start_s + run.end_s) / 2 for run in runs],
                "y": [0.7] * len(runs),
                "text": [f"{name} from {clock.text(r.start_s)}<br>for {length_text(r.duration_s)}" for r in runs],
                "hoverinfo": "text",
                "marker": {"symbol": symbol, "size": 8, "color": theme.text},
                "meta": "decoration",
            }
        )
    return [trace for trace in traces if trace["x"]]


def _corrections(result: EpisodesResult, edits: Sequence[EpisodeEdit], theme: Theme) -> list[Trace]:
    """Mark the user's splits on the band, and strike through the stretches that are still dismissed."""
    spans_s = [
        (max(start_s, edit.start_s), min(end_s, edit.end_s))
        for edit in edits
        if edit.rhythm == "other"
        for start_s, end_s in result.course.spans(State.OTHER).tolist()
    ]
    struck_s = [time_s for start_s, end_s in spans_s if start_s < end_s for time_s in (start_s, end_s, None)]
    dismissed = {
        "name": "Dismissed",
        "x": struck_s,
        "mode": "lines+markers",
        "line": {"color": theme.text, "width": 1.5},
    }
    splits = {"name": "Split", "x": result.course.splits_s.tolist(), "mode": "markers"}
    markers = [{"symbol": "x-thin", "size": 7}, {"symbol": "line-ns", "size": 26}]
    line = {"color": theme.text, "width": 2}
    return [
        {**trace, "y": [0] * len(trace["x"]), "marker": {**marker, "line": line}, "hoverinfo": "name"}
        for trace, marker in zip((dismissed, splits), markers, strict=True)
        if trace["x"]
    ]


def _shading(result: EpisodesResult, axis: str, y_range: Span, theme: Theme) -> list[Trace]:
    low, high = y_range
    traces = []
    for kind in ("fibrillation", "flutter"):
        episodes = [episode for episode in result.episodes if episode.kind == kind]
        x = [at_s for e in episodes for at_s in (e.start_s, e.start_s, e.end_s, e.end_s, None)]
        area = {"fill": "toself", "fillcolor": colour(STATES[kind], theme, 0.1), "mode": "none", "hoverinfo": "skip"}
        y = [low, high, high, low, None] * len(episodes)
        traces.append({**area, "x": x, "y": y, "yaxis": axis, "showlegend": False, "meta": "decoration"})
    return [trace for trace in traces if trace["x"]]


def _heart_rate(result: EpisodesResult, zoom_s: Span, theme: Theme) -> tuple[list[Trace], Span]:
    """Draw the mean rate as a line, and each beat's rate around it. A wide scatter suggests AF."""
    if not len(result.pulse.times_s):
        return [{"x": [], "y": [], "yaxis": "y2", "showlegend": False}], _USUAL_BPM  # keeps the empty panel
    bin_s = max((zoom_s[1] - zoom_s[0]) / _BINS, _LEAST_BIN_S)
    edges_s = np.arange(math.floor(zoom_s[0] / bin_s) - 1, math.ceil(zoom_s[1] / bin_s) + 2) * bin_s
    edges_s = np.unique(edges_s.clip(0, result.duration_s))
    middles_s, (mean, low, high) = (edges_s[1:] + edges_s[:-1]) / 2, result.pulse.binned(edges_s, _SPREAD)
    common = {"yaxis": "y2", "showlegend": False}
    beats = result.pulse.between(*zoom_s)
    spread: Trace
    if len(beats.times_s) <= _MOST_BEATS:
        marker = {"size": 5 if len(beats.times_s) < 300 else 3, "color": faded(theme.accent, 0.55)}
        spread = {"name": "Beat to beat", "mode": "markers", "marker": marker}
        spread |= {"x": beats.times_s, "y": 60 / beats.intervals_s}
    else:
        spread = {"type": "bar", "x": middles_s, "base": low, "y": high - low, "width": bin_s, "meta": "decoration"}
        spread["marker"] = {"color": faded(theme.accent, 0.3), "line": {"width": 0}}
    line = {
        "name": "Heart rate",
        "mode": "lines",
        "x": middles_s,
        "y": mean,
        "text": [result.clock.text(time_s) for time_s in middles_s],
        "hovertemplate": "%{y:.0f} bpm at %{text}<extra></extra>",
        "line": {"width": 1.5, "color": theme.accent},
    }
    # A few stray intervals must not flatten the rest, but every mean stays in view.
    extremes = np.r_[low, high][np.isfinite(np.r_[low, high])]
    shown = np.r_[_USUAL_BPM, mean, np.quantile(extremes, [0.005, 0.995]) if len(extremes) else []]
    traces = [{**common, **spread, "hoverinfo": "skip"}, {**common, **line}]
    return traces, (max(float(np.nanmin(shown)) - 10, 0), float(np.nanmax(shown)) + 10)


def _atrial_rate(result: EpisodesResult, rates: Sequence[RateWindow], theme: Theme) -> list[Trace]:
    rated = [episode for episode in result.episodes if episode.df_trust in ("high", "moderate")]
    medians = {
        "name": "Episode's atrial rate",
        "mode": "lines",
        "x": [time_s for episode in rated for time_s in (episode.start_s, episode.end_s, None)],
        "y": [value for episode in rated for value in (episode.df_hz, episode.df_hz, None)],
        "line": {"width": 1, "color": theme.muted, "dash": "dot"},
        "hoverinfo": "skip",
    }
    traces: list[Trace] = [medians]
    for name, doubted in (("Atrial rate, low trust", True), ("Atrial rate", False)):
        points = sorted((rate for rate in rates if (rate.trust == "low") == doubted), key=lambda rate: rate.start_s)
        traces.append(
            {
                "name": name,
                "mode": "markers",
                "x": [rate.middle_s for rate in points],
                "y": [rate.df_hz for rate in points],
                "text": [
                    f"{1000 / r.df_hz:.0f} ms, at {result.clock.text(r.start_s)}; {r.trust} trust" for r in points
                ],
                "hovertemplate": "%{y:.1f} Hz, %{text}<extra></extra>",
                "marker": {"size": 6, "color": theme.muted if doubted else theme.text},
            }
        )
        traces[-1]["marker"]["symbol"] = "circle-open" if doubted else "circle"
    # Without any trace Plotly would leave out the axis, and the time axis with it.
    return [{**trace, "yaxis": "y3", "showlegend": False} for trace in traces]


def _marks(window: Window | None, chosen: Episode | None, theme: Theme) -> list[dict[str, Any]]:
    marks = []
    if window:
        box = {"x0": window.start_s, "x1": window.start_s + window.duration_s, "yref": "paper", "y0": 0, "y1": 1}
        marks.append({**box, "line": {"width": 1, "color": theme.mark}, "name": "Window", "showlegend": True})
    if chosen:
        box = {"x0": chosen.start_s, "x1": chosen.end_s, "y0": -0.47, "y1": 0.47}
        marks.append({**box, "line": {"width": 2, "color": theme.text}})
    return marks


def _note(text: str, axis: str, theme: Theme) -> dict[str, Any]:
    place = {"xref": "paper", "yref": f"{axis} domain", "x": 0.5, "y": 0.5, "showarrow": False}
    return {**place, "text": text, "font": {"color": theme.muted}, "bgcolor": theme.surface}
