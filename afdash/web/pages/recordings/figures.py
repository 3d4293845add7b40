"""A first look at a recording as it was read."""

import numpy as np

from afdash.recording import Recording
from afdash.web.figures.base import Figure, decimated, figure, plain
from afdash.web.figures.theme import Theme

_MOST_SHOWN = {"surface": 12, "intracardiac": 6, "other": 5}


def shown_channels(recording: Recording) -> tuple[str, ...]:
    """Choose a few evenly spaced channels of each kind."""
    shown = []
    for kind, most in _MOST_SHOWN.items():
        names = [name for name, own in zip(recording.lead_names, recording.lead_kinds, strict=True) if own == kind]
        shown += [names[at] for at in np.linspace(0, len(names) - 1, min(most, len(names))).round().astype(int)]
    return tuple(shown)


def preview_figure(recording: Recording, theme: Theme) -> Figure:
    """Stack the channels. Leads on the skin share one gain, and any other channel fills its own row."""
    signals = np.ma.masked_invalid(recording.signals_mv)
    signals = signals - np.ma.median(signals, axis=1, keepdims=True)
    swings, on_skin = signals.ptp(axis=1).filled(0), np.array(recording.lead_kinds) == "surface"
    spacing = float(f"{np.median(swings[on_skin]) or 1:.1g}") if on_skin.any() else 1.0
    gains = np.where(on_skin, 1, 0.8 * spacing / np.where(swings > 0, swings, 1))
    colours = {"surface": theme.accent, "intracardiac": theme.series[1], "other": theme.muted}
    times_s = np.arange(signals.shape[1]) / recording.fs_hz
    traces = []
    for row, signal in enumerate(signals.filled(np.nan)):
        x, y = decimated(times_s, gains[row] * signal - row * spacing, 2000)
        line = {"width": 1, "color": colours[recording.lead_kinds[row]]}
        traces.append({"x": x, "y": y, "name": plain(recording.lead_names[row]), "line": line, "hoverinfo": "x+name"})
    unit = "units of the file" if recording.unit == "unknown" else "mV"
    ticks = {"tickvals": [-row * spacing for row in range(len(traces))], "ticktext": [t["name"] for t in traces]}
    layout = {
        "showlegend": False,
        "margin": {"t": 8},
        "xaxis": {"title": {"text": "Time (s)"}},
        "yaxis": {"title": {"text": f"{spacing:g} {unit} between leads" if on_skin.any() else ""}, **ticks},
    }
    return figure(traces, layout, theme)
