"""The catheters' electrograms, each with its DF beside the skin's rate."""

import math

import numpy as np

from afdash.catheters.rate import CatheterRate
from afdash.recording import Recording
from afdash.web.figures.base import Figure, Trace, decimated, figure, plain
from afdash.web.figures.theme import Theme

MOST_CHANNELS = 12
SHOWN_S = 3.0  # short enough to count the activations


def note(rate: CatheterRate) -> str:
    some = f" The {MOST_CHANNELS} clearest channels are drawn." if len(rate.channels) > MOST_CHANNELS else ""
    return f"The window's first {SHOWN_S:g} s, with each channel scaled to fit. A hollow ring does not count.{some}"


def height(rate: CatheterRate) -> int:
    return 110 + 38 * min(len(rate.channels), MOST_CHANNELS)


def catheter_figure(signals: Recording, start_s: float, rate: CatheterRate, skin_hz: float, theme: Theme) -> Figure:
    ranked = sorted(range(signals.n_leads), key=lambda row: (not rate.channels[row].clear, -rate.channels[row].quality))
    rows, n_samples = sorted(ranked[:MOST_CHANNELS]), round(SHOWN_S * signals.fs_hz)
    channels = [rate.channels[row] for row in rows]
    traces: list[Trace] = []
    for place, (row, channel) in enumerate(zip(rows, channels, strict=True)):
        samples = np.ma.masked_invalid(signals.signals_mv[row, :n_samples])
        centred = (samples - np.ma.median(samples)).filled(np.nan)
        scaled = 0.48 * centred / (np.max(np.abs(np.nan_to_num(centred))) or 1)
        x, y = decimated(start_s + np.arange(len(scaled)) / signals.fs_hz, scaled - place, 3000)
        line = {"width": 1, "color": theme.text if channel.clear else theme.muted}
        traces.append(
            {"x": x, "y": y, "name": plain(channel.name), "line": line, "hoverinfo": "x", "showlegend": False}
        )
    right, span = {"xaxis": "x2", "yaxis": "y"}, [0.5 - len(rows), 0.5]
    for name, hz, colour, dash in (
        ("Skin", skin_hz, theme.accent, "solid"),
        ("Catheters", rate.df_hz, theme.series[1], "dash"),
    ):
        if not math.isnan(hz):
            line = {"color": colour, "width": 2, "dash": dash}
            traces.append(
                {"x": [hz, hz], "y": span, "name": name, "mode": "lines", "line": line, "hoverinfo": "x+name", **right}
            )
    symbols = ["circle" if channel.clear else "circle-open" for channel in channels]
    traces.append(
        {
            "x": np.array([channel.df_hz for channel in channels]),
            "y": -np.arange(len(rows)),
            "name": "DF (Hz)",
            "text": [f"{plain(channel.name)}, quality {channel.quality:.2f}" for channel in channels],
            "mode": "markers",
            "marker": {"size": 10, "color": theme.series[1], "symbol": symbols},
            "hovertemplate": "%{x:.2f} Hz in %{text}<extra></extra>",
            "showlegend": False,
            **right,
        }
    )
    known_hz = [hz for hz in (skin_hz, *(channel.df_hz for channel in channels)) if not math.isnan(hz)] or [4, 8]
    ticks = {"tickvals": [-place for place in range(len(rows))], "ticktext": [plain(c.name) for c in channels]}
    layout = {
        "showlegend": True,
        "legend": {"x": 1, "xanchor": "right"},
        "xaxis": {"title": {"text": "Time (s)"}, "domain": [0, 0.7]},
        "xaxis2": {"title": {"text": "DF (Hz)"}, "domain": [0.74, 1], "range": [min(known_hz) - 1, max(known_hz) + 1]},
        "yaxis": {"range": span, "fixedrange": True, **ticks},
    }
    return figure(traces, layout, theme)
