"""How a cohort's rates are spread, method by method, and how they compare with the catheters'."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from afdash.analysis.cohort.row import CohortRow
from afdash.catheters.rate import AGREEMENT_HZ
from afdash.frequency.registry import estimator
from afdash.web.figures.base import Figure, Trace, figure, message_figure, plain
from afdash.web.figures.df_style import method_colour
from afdash.web.figures.panels import Place
from afdash.web.figures.theme import Theme

_QUANTITIES = {"df_hz": "Atrial rate (DF)", "hdf_hz": "Highest DF (HDF)"}
_USUAL_HZ = [4, 8]  # always on the axis, so that a hundredth of a hertz never looks like a difference


def spread_figure(rows: Sequence[CohortRow], methods: Sequence[str], theme: Theme) -> Figure:
    """Draw a box plot of each method's DF and HDF, with one point per recording."""
    layout: dict[str, Any] = {"showlegend": False}
    traces: list[Trace] = []
    for index, (quantity, title) in enumerate(_QUANTITIES.items()):
        panel = Place(index, len(_QUANTITIES))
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


def catheter_figure(rows: Sequence[CohortRow], methods: Sequence[str], theme: Theme) -> Figure:
    """Plot the skin's rate against the catheters', and shade the band in which they agree."""
    traces, known_hz = [], list(_USUAL_HZ)
    for method in methods:
        if pairs := _pairs(rows, method):
            names, catheter_hz, skin_hz = zip(*pairs, strict=True)
            known_hz += [*catheter_hz, *skin_hz]
            points = {"x": np.array(catheter_hz), "y": np.array(skin_hz), "text": list(map(plain, names))}
            marker = {"color": method_colour(method, theme), "size": 9 if method == methods[0] else 6, "opacity": 0.8}
            hover = "%{text}: %{y:.2f} Hz on the skin, %{x:.2f} Hz at the catheters"
            style = {"mode": "markers", "marker": marker, "hovertemplate": hover}
            traces.append({"name": estimator(method).label, **points, **style})
    if not traces:
        return message_figure("No recording has a rate both on the skin and at the catheters.", theme)
    low, high = min(known_hz) - 1, max(known_hz) + 1
    corners = ((low, -1), (high, -1), (high, 1), (low, 1))
    band = "M" + "L".join(f"{hz},{hz + side * AGREEMENT_HZ}" for hz, side in corners) + "Z"
    axis = {"range": [low, high], "constrain": "domain", "dtick": 1}
    layout = {
        "showlegend": True,
        "xaxis": {"title": {"text": "Catheters (Hz)"}, **axis},
        "yaxis": {"title": {"text": "Skin (Hz)"}, "scaleanchor": "x", **axis},
        "shapes": [
            {"type": "path", "path": band, "fillcolor": theme.grid, "line": {"width": 0}, "layer": "below"},
            {"type": "line", "x0": low, "y0": low, "x1": high, "y1": high, "line": {"color": theme.muted, "width": 1}},
        ],
    }
    return figure(traces, layout, theme)


def catheter_note(rows: Sequence[CohortRow], method: str) -> str:
    differences_hz = np.array([skin_hz - catheter_hz for _, catheter_hz, skin_hz in _pairs(rows, method)])
    if not len(differences_hz):
        return ""
    return (
        f"One point per recording. By {estimator(method).label}, {np.sum(abs(differences_hz) <= AGREEMENT_HZ)} of "
        f"{len(differences_hz)} lie in the band, within {AGREEMENT_HZ:g} Hz of the catheters; the median of skin less "
        f"catheter is {np.median(differences_hz):+.2f} Hz."
    )


def _pairs(rows: Sequence[CohortRow], method: str) -> list[tuple[str, float, float]]:
    """Return the name, the catheters' rate and the skin's rate of each recording that has both."""
    both = ((r.name, r.catheters.df_hz, r.methods[method].df_hz) for r in rows if r.catheters and method in r.methods)
    return [pair for pair in both if np.isfinite(pair[1:]).all()]
