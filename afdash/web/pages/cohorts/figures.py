"""How a cohort's rates are spread, method by method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.cohort.row import CohortRow
from afdash.frequency.registry import estimator
from afdash.web.figures.base import Figure, Trace, figure, message_figure, plain
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.panels import Panel
from afdash.web.figures.theme import Theme

_QUANTITIES = {"df_hz": "Atrial rate (DF)", "hdf_hz": "Highest DF (HDF)"}
_USUAL_HZ = [4, 8]  # always on the axis, so that a hundredth of a hertz never looks like a difference


def spread_figure(rows: Sequence[CohortRow], methods: Sequence[str], theme: Theme) -> Figure:
    """A box with one point per recording, for each method's DF and HDF."""
    layout: dict[str, Any] = {"showlegend": False}
    traces: list[Trace] = []
    for index, (quantity, title) in enumerate(_QUANTITIES.items()):
        panel = Panel(index, len(_QUANTITIES))
        yaxis = {
            "title": {"text": "Hz"},
            "autorangeoptions": {"include": _USUAL_HZ},
            **({"matches": "y"} if index else {}),
        }
        panel.place(layout, f"<b>{title}</b>", {"type": "category"}, yaxis, gap=0.08)
        for method in methods:
            found = [(row.name, getattr(row.methods[method], quantity)) for row in rows if method in row.methods]
            found = [(name, value) for name, value in found if np.isfinite(value)]
            label = estimator(method).label
            box = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.6, "line": {"width": 1.2}}
            points = {"x": [label] * len(found), "y": np.array([value for _, value in found])}
            names = {"name": f"{title}, {label}", "text": [plain(name) for name, _ in found]}
            hover = {"hoveron": "points", "hovertemplate": "%{text}: %{y:.2f} Hz<extra></extra>"}
            marker = {"color": method_colour(method, theme), "size": 6 if len(rows) < 200 else 3}
            traces += [{**box, **points, **names, **hover, "marker": marker, **panel.axes}] if found else []
    return figure(traces, layout, theme) if traces else message_figure("No recording has a DF so far.", theme)
