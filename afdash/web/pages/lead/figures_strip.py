"""A few seconds of one lead, as recorded and with only its atrial activity left: what a printed page has room for."""

from typing import Any

import numpy as np

from afdash.analysis.prepare import Prepared
from afdash.web.figures.base import Figure, Trace, decimated, figure
from afdash.web.figures.theme import Theme

_SHOWN_S = 5.0


def strip_figure(prepared: Prepared, lead: int, theme: Theme) -> Figure:
    """The middle of the selection, where filters and cancellation have settled."""
    raw, atrial = prepared.recording, prepared.atrial
    first_s = max(raw.duration_s - _SHOWN_S, 0) / 2
    unit = "uncalibrated" if raw.unit == "unknown" else "mV"
    rows = (("Recorded", raw, "y", theme.text), ("Atrial", atrial, "y2", theme.accent))
    traces: list[Trace] = []
    for name, signals, axis, colour in rows:
        first = round(first_s * signals.fs_hz)
        values = signals.signals_mv[lead, first : first + round(_SHOWN_S * signals.fs_hz)]
        x, y = decimated(prepared.start_s + (first + np.arange(len(values))) / signals.fs_hz, values)
        traces.append({"x": x, "y": y, "yaxis": axis, "name": name, "line": {"width": 1, "color": colour}})
    beats_s = prepared.start_s + atrial.beats_s[(atrial.beats_s >= first_s) & (atrial.beats_s < first_s + _SHOWN_S)]
    known = np.nan_to_num(traces[0]["y"], nan=np.fmin.reduce(traces[0]["y"]))
    marker = {"symbol": "triangle-down", "size": 8, "color": theme.mark}
    above = np.full(len(beats_s), known.max() + 0.12 * np.ptp(known))
    traces.append({"x": beats_s, "y": above, "name": "Beat", "mode": "markers", "marker": marker})
    span_s = [prepared.start_s + first_s, prepared.start_s + min(first_s + _SHOWN_S, raw.duration_s)]
    layout: dict[str, Any] = {
        "showlegend": False,
        "margin": {"t": 8},
        "xaxis": {"title": {"text": "Time (s)"}, "anchor": "y2", "range": span_s},
        "yaxis": {"title": {"text": f"Recorded<br>({unit})"}, "domain": [0.54, 1], "nticks": 4},
        "yaxis2": {"title": {"text": f"Atrial<br>({unit})"}, "domain": [0, 0.46], "nticks": 4},
    }
    return figure(traces, layout, theme)
