"""DF against time, through a whole recording."""

import numpy as np

from afdash.analysis.df.trend import WINDOW_S, Trend
from afdash.frequency.registry import estimator
from afdash.web.figures.base import Figure, figure
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.theme import Theme


def trend_figure(trend: Trend, duration_s: float, viewed_s: tuple[float, float], theme: Theme) -> Figure:
    """Each point carries its window's start, so that a click can move there. The viewed window is shaded."""
    unit, unit_s = ("s", 1) if duration_s <= 300 else ("min", 60) if duration_s <= 3 * 3600 else ("h", 3600)
    traces, known = [], []
    series = [
        (estimator(method).label, method_colour(method, theme), "solid", [(w.start_s, w.df_hz) for w in windows])
        for method, windows in trend.windows.items()
    ]
    if trend.catheters:
        series.append(("Catheters", theme.text, "dash", [(w.start_s, w.rate.df_hz) for w in trend.catheters]))
    for label, colour, dash, windows in series:
        starts_s, df_hz = np.array(windows).reshape(-1, 2).T
        known += list(df_hz[np.isfinite(df_hz)])
        traces.append(
            {
                "x": (starts_s + WINDOW_S / 2) / unit_s,
                "y": df_hz,
                "customdata": starts_s.tolist(),
                "name": label,
                "mode": "lines+markers" if trend.covered == 1 else "markers",
                "line": {"color": colour, "width": 1.5, "dash": dash},
                "marker": {"size": 7 if len(windows) < 100 else 4},
                "hovertemplate": "%{y:.2f} Hz",
            }
        )
    viewed = {"x0": viewed_s[0] / unit_s, "x1": sum(viewed_s) / unit_s, "y0": 0, "y1": 1, "yref": "paper"}
    layout = {
        "showlegend": True,
        "xaxis": {"title": {"text": f"Time ({unit})"}, "range": [0, duration_s / unit_s]},
        "yaxis": {"title": {"text": "Atrial rate (Hz)"}, "range": [min(known or [4]) - 1, max(known or [8]) + 1]},
        "shapes": [{"type": "rect", **viewed, "fillcolor": theme.accent, "opacity": 0.1, "line": {"width": 1}}],
    }
    return figure(traces, layout, theme)
