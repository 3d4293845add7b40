"""A first look at a recording as it was read."""

import numpy as np

from afdash.recording import Recording
from afdash.web.figures.base import Figure, decimated, figure, plain
from afdash.web.figures.theme import Theme

MOST_LEADS = 12


def preview_figure(recording: Recording, theme: Theme) -> Figure:
    """Some of the leads, stacked at one gain, with a bar for that gain."""
    rows = np.unique(np.linspace(0, recording.n_leads - 1, MOST_LEADS).round().astype(int))
    signals = np.ma.masked_invalid(recording.signals_mv[rows])
    signals = signals - np.ma.median(signals, axis=1, keepdims=True)
    spacing = float(f"{np.median(signals.ptp(axis=1).filled(0)) or 1:.1g}")
    times_s = np.arange(signals.shape[1]) / recording.fs_hz
    traces = []
    for place, (row, signal) in enumerate(zip(rows, signals.filled(np.nan), strict=True)):
        x, y = decimated(times_s, signal - place * spacing, 2000)
        line = {"width": 1, "color": theme.accent}
        traces.append({"x": x, "y": y, "name": plain(recording.lead_names[row]), "line": line, "hoverinfo": "x+name"})
    unit = "units of the file" if recording.unit == "unknown" else "mV"
    ticks = {"tickvals": [-place * spacing for place in range(len(rows))], "ticktext": [t["name"] for t in traces]}
    layout = {
        "showlegend": False,
        "margin": {"t": 8},
        "xaxis": {"title": {"text": "Time (s)"}},
        "yaxis": {"title": {"text": f"{spacing:g} {unit} between leads"}, **ticks},
    }
    return figure(traces, layout, theme)
