"""One lead in frequency: its periodogram with each method's DF, and the curves that the methods decide on."""

import math
from collections.abc import Sequence
from typing import Any

from afdash.analysis.df.lead import LeadDetail
from afdash.analysis.df.maps import MethodMap
from afdash.frequency.registry import estimator
from afdash.recording import Recording
from afdash.web.figures.base import Figure, Trace, figure
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.panels import Place
from afdash.web.figures.theme import Theme
from afdash.web.pages.lead.figures_time import panels

_ROW_PX = 290


def spectrum_figure(
    recording: Recording,
    lead: int,
    detail: LeadDetail,
    methods: Sequence[MethodMap],
    theme: Theme,
    narrow: bool = False,
) -> tuple[Figure, int]:
    """Return the figure and its height. A DF that is not trusted is a dotted line."""
    others = panels(detail, "frequency")
    count, (frequencies_hz, power) = 1 + len(others), detail.spectrum
    layout: dict[str, Any] = {"margin": {"t": 30, "b": 84}, "showlegend": True}
    layout["legend"] = {"yref": "container", "y": 0, "yanchor": "bottom"}
    xaxis, first = {"title": {"text": "Frequency (Hz)"}}, Place(0, count, narrow)
    unit = "uncalibrated" if recording.unit == "unknown" else "mV²/Hz"
    yaxis = {"title": {"text": f"Power ({unit})"}, "rangemode": "tozero", "exponentformat": "power"}
    first.place(layout, "<b>Welch periodogram</b>", xaxis, yaxis, gap=0.09)
    line = {"color": theme.muted, "width": 1.5}
    traces: list[Trace] = [
        {"x": frequencies_hz, "y": power, "name": "Periodogram", "line": line, "fill": "tozeroy", "showlegend": False}
    ]
    traces[0] |= {"fillcolor": theme.grid, "hovertemplate": "%{x:.1f} Hz<extra></extra>"}

    def mark(name: str, df_hz: float, colour: str, dash: str) -> None:
        style = {"mode": "lines", "line": {"color": colour, "dash": dash, "width": 2}, "hoverinfo": "name"}
        traces.append(
            {"x": [df_hz] * 2, "y": [0, 1.08 * float(power.max())], "name": f"{name} {df_hz:.1f} Hz", **style}
        )

    for method in methods:
        df_hz, trusted = float(method.estimate.lead_df_hz[lead]), method.estimate.lead_trusted[lead]
        if not math.isnan(df_hz):
            label = method.label if trusted else f"{method.label} (not trusted)"
            mark(label, df_hz, method_colour(method.name, theme), "solid" if trusted else "dot")
    if recording.truth:
        mark("True driver", recording.truth.driver_hz, theme.text, "dash")
    for index, (title, curves) in enumerate(others.items(), start=1):
        panel = Place(index, count, narrow)
        yaxis = {"title": {"text": curves[0][1].y_label}, "exponentformat": "power"}
        labels = {estimator(name).label for name, _ in curves}
        only_method = f"  {min(labels)}" if len(labels) == 1 else ""
        panel.place(layout, f"<b>{title}</b>{only_method}", xaxis, yaxis, gap=0.09)
        for name, curve in curves:
            colour = {"color": method_colour(name, theme)}
            marker = {**colour, "size": 9 if len(curve.x) < 20 else 3}
            style = {"mode": "markers" if curve.points else "lines", "line": colour, "marker": marker}
            traces.append(
                {"x": curve.x, "y": curve.y, "name": estimator(name).label, "showlegend": False, **style, **panel.axes}
            )
    return figure(traces, layout, theme), _ROW_PX * first.rows + 40
