"""Two windows on one scale with their difference: as maps where both have one, or else lead by lead."""

from dataclasses import replace
from typing import Any

import numpy as np

from afdash.analysis.df.compare import Comparison, Side
from afdash.frequency.torso_map import DfMap
from afdash.web.figures.base import Figure, Trace, figure, plain
from afdash.web.figures.df_style import lead_texts
from afdash.web.figures.scene import Limits, Marks, Panel, Scene
from afdash.web.figures.theme import Theme
from afdash.web.figures.torso import on_grid
from afdash.web.pages.compare.words import label
from afdash.web.pages.maps.figures_few_leads import interval_bars, lead_axis
from afdash.web.pages.maps.figures_unwrapped import df_panel, difference_scale

MAPS_NOTE = "Both maps share one scale. A difference needs a trustworthy DF in both windows, and is grey elsewhere."
LEADS_NOTE = "Only trustworthy DFs are shown, with their intervals. A filled bar exceeds them."


def comparison_picture(comparison: Comparison, limits: Limits, theme: Theme) -> Scene | Figure | None:
    """Return None if a window has no map and no lead is trusted in both windows."""
    here, there = comparison.this.method.map, comparison.other.method.map
    if here and there:
        return _scene(comparison, here, there, limits, theme)
    return _by_lead(comparison, theme) if np.isfinite(comparison.lead_hz).any() else None


def _scene(comparison: Comparison, here: DfMap, there: DfMap, limits: Limits, theme: Theme) -> Scene:
    def rates(title: str, side: Side, mapped: DfMap) -> Panel:
        panel = df_panel(side.method, mapped.grid, side.prepared.atrial.lead_names, limits, theme)
        marks = [replace(leads, name=f"{title}, leads") for leads in panel.marks]
        return replace(panel, title=f"{title}: {label(side, comparison)}", name=f"{title}, DF (Hz)", marks=marks)

    panels = [rates("This", comparison.this, here), rates("The other", comparison.other, there)]
    grid, names, lead_hz = here.grid, comparison.this.prepared.atrial.lead_names, comparison.lead_hz
    scale = difference_scale(lead_hz)

    def differences(title: str, detail: str, shown: np.ndarray, blank: str) -> Panel:
        values = np.where(shown, lead_hz, np.nan)
        texts = [
            f"{name}: {blank.lower() if np.isnan(hz) else f'{hz:+.2f} Hz'}"
            for name, hz in zip(names, values, strict=True)
        ]
        leads = Marks(grid.lead_xy, texts, "#808080b0", 1.2, f"{title}, leads", names, values)
        return Panel(
            title, detail, f"{title} (Hz)", scale, **on_grid(grid, grid.interpolate(values)), blank=blank, marks=[leads]
        )

    if (known := np.isfinite(lead_hz)).any():
        panels.append(differences("Difference", "the other − this", known, "Not trustworthy in both"))
        if (beyond := comparison.lead_beyond) is not None:
            detail = f"in {beyond.sum()} of {known.sum()} leads"
            panels.append(differences("Beyond the intervals", detail, beyond, "No change is shown"))
    return Scene(panels, theme, tallest=330)


def _by_lead(comparison: Comparison, theme: Theme) -> Figure:
    shared = np.flatnonzero(comparison.rows >= 0)
    names, places = [comparison.this.prepared.atrial.lead_names[row] for row in shared], np.arange(len(shared))
    traces: list[Trace] = []
    sides = (("This", comparison.this, shared), ("The other", comparison.other, comparison.rows[shared]))
    for (title, side, rows), colour, shift in zip(sides, theme.series, (-0.1, 0.1), strict=False):
        found = side.method.estimate
        df_hz = np.where(found.lead_trusted, found.lead_df_hz, np.nan)[rows]
        texts = lead_texts(side.prepared.atrial.lead_names, found)
        trace = {
            "x": places + shift,
            "y": df_hz,
            "name": f"{title}: {plain(label(side, comparison))}",
            "mode": "markers",
        }
        trace |= {"marker": {"size": 10, "color": colour}, "text": [texts[row] for row in rows], "hoverinfo": "text"}
        if found.lead_interval_hz is not None:
            trace["error_y"] = interval_bars(df_hz, found.lead_interval_hz[rows], colour)
        traces.append(trace)
    lead_hz = comparison.lead_hz[shared]
    beyond = np.zeros(len(shared), bool) if comparison.lead_beyond is None else comparison.lead_beyond[shared]
    bars = {"type": "bar", "x": places, "y": lead_hz, "yaxis": "y2", "width": min(0.1 * len(shared), 0.4)}
    look = {"color": np.where(beyond, theme.muted, theme.surface), "line": {"color": theme.muted, "width": 1.2}}
    traces.append({**bars, "name": "Difference", "marker": look, "showlegend": False, "hovertemplate": "%{y:+.2f} Hz"})
    layout: dict[str, Any] = {
        "showlegend": True,
        "xaxis": {**lead_axis(names), "anchor": "y2"},
        "yaxis": {"title": {"text": "DF (Hz)"}, "domain": [0.42, 1]},
        "yaxis2": {
            "title": {"text": "Other − this (Hz)"},
            "domain": [0, 0.36],
            "range": difference_scale(lead_hz).limits,
        },
    }
    return figure(traces, layout, theme)
