"""The torso cut along its right side and laid flat: DF maps, and the maps that compare them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from afdash.analysis.df.maps import MethodMap, agreement
from afdash.frequency.torso_map import TorsoGrid
from afdash.web.figures.base import Figure, Trace, colorbar, figure, plain
from afdash.web.figures.df_style import Limits, df_coloraxis, lead_texts, method_title
from afdash.web.figures.panels import Panel
from afdash.web.figures.theme import SHARE_SCALE, SIGNED_SCALE, Theme

_SIDES = {0: "Right", 90: "Front", 180: "Left", 270: "Back", 360: "Right"}
_RING = {
    "type": "circle",
    **{"xsizemode": "pixel", "ysizemode": "pixel", "x0": -7, "x1": 7, "y0": -7, "y1": 7},
    "line": {"width": 2.5, "color": "#ff9500"},
}


def trusted_map(method: MethodMap, grid: TorsoGrid) -> np.ndarray:
    """The method's map, NaN wherever it is not to be coloured."""
    if method.map is None:
        return np.full(grid.covered.shape, np.nan)
    return np.where(method.map.trusted & grid.covered, method.map.df_hz, np.nan)


def unwrapped_figure(
    methods: Sequence[MethodMap], grid: TorsoGrid, names: Sequence[str], lead: int | None, limits: Limits, theme: Theme
) -> Figure:
    """One map per method. The first shapes are the rings round the selected lead, one per method."""
    layout: dict[str, Any] = {"coloraxis": df_coloraxis(limits), **_frame()}
    layout["margin"]["t"] = 44
    rings, dots, traces = [], [], []
    for index, method in enumerate(methods):
        panel = Panel(index, len(methods))
        panel.place(layout, method_title(method), *_axes(grid))
        found = method.estimate
        traces += _field(
            grid, trusted_map(method, grid), f"{method.label} DF (Hz)", panel, theme, coloraxis="coloraxis"
        )
        if method.map is not None and method.map.hdf_region.any():
            traces += _outline(grid, method.map.hdf_region, method.label, panel, theme)
        leads = _electrodes(grid, names, lead_texts(names, found), panel, f"{method.label} leads")
        leads["marker"]["color"] = np.where(found.lead_trusted, found.lead_df_hz, np.nan)
        traces.append(leads)
        size = 2 if len(names) > 200 else 3.5
        for shown, colour in ((found.lead_trusted, "rgba(255,255,255,0.85)"), (~found.lead_trusted, theme.muted)):
            dots.append(_dots(grid, shown, size, colour, panel))
        rings.append({**_RING, **ring_position(grid, lead), **panel.references})
    return figure(traces, {**layout, "shapes": [*rings, *dots]}, theme)


def ring_position(grid: TorsoGrid, lead: int | None) -> dict[str, Any]:
    if lead is None or not np.isfinite(grid.lead_xy[lead]).all():
        return {"visible": False}
    return {"visible": True, "xanchor": float(grid.lead_xy[lead, 0]), "yanchor": float(grid.lead_xy[lead, 1])}


def comparison_figure(
    methods: Sequence[MethodMap],
    pair: tuple[MethodMap, MethodMap] | None,
    grid: TorsoGrid,
    names: Sequence[str],
    organisation: np.ndarray,
    theme: Theme,
) -> Figure:
    """The difference of `pair`, the agreement of all methods, the signal's organisation, and where the HDF is seen."""
    share = {"colorscale": SHARE_SCALE, "zmin": 0, "zmax": 1}
    fields: list[tuple[str, str, np.ndarray, dict[str, Any]]] = []
    if pair:
        difference = trusted_map(pair[0], grid) - trusted_map(pair[1], grid)
        reach = max(np.ceil(np.nanmax(abs(difference), initial=0)), 1)
        signed = {"colorscale": SIGNED_SCALE, "zmin": -reach, "zmax": reach}
        fields.append((f"<b>Difference</b>  {pair[0].label} − {pair[1].label}", "Hz", difference, signed))
        agreed = agreement([trusted_map(method, grid) for method in methods])
        fields.append(("<b>Agreement</b>  within 1 Hz", "Share of pairs", agreed, share))
    fields.append(("<b>Quality</b>  organisation", "0 to 1", grid.interpolate(organisation), share))
    for method in methods:
        if method.estimate.driver_strength is not None and np.isfinite(method.estimate.hdf_hz):
            title = f"<b>Fastest source</b>  {method.estimate.hdf_hz:.1f} Hz"
            fields.append((title, "Strength, 0 to 1", grid.interpolate(method.estimate.driver_strength), share))
    layout, traces = {**_frame(), "shapes": []}, []
    layout["margin"]["r"] = 70
    for index, (title, unit, values, scale) in enumerate(fields):
        panel = Panel(index, len(fields))
        panel.place(layout, title, *_axes(grid), gap=0.11)
        (_, right), (low, high) = panel.domains(0.11)
        bar = {**colorbar(unit), "x": right, "y": (low + high) / 2, "len": high - low, "ypad": 0}
        name = title.replace("<b>", "").replace("</b> ", ":")
        traces += _field(grid, np.where(grid.covered, values, np.nan), name, panel, theme, colorbar=bar, **scale)
        traces.append({**_electrodes(grid, names, list(map(plain, names)), panel, ""), "meta": "decoration"})
        layout["shapes"].append(_dots(grid, np.ones(len(names), bool), 2, "rgba(128,128,128,0.7)", panel))
    return figure(traces, layout, theme)


def _frame() -> dict[str, Any]:
    return {"showlegend": False, "margin": {"l": 16, "r": 8, "t": 26, "b": 26}, "hovermode": "closest"}


def _axes(grid: TorsoGrid) -> tuple[dict[str, Any], dict[str, Any]]:
    fixed = {"fixedrange": True, "showgrid": False, "automargin": False}
    sides = {"tickvals": list(_SIDES), "ticktext": [*_SIDES.values()], "tickangle": 0}
    sides["ticktext"][0], sides["ticktext"][-1] = "      Right", "Right      "  # type: ignore[index]
    pad = 0.02 * np.ptp(grid.y)
    xaxis = {**fixed, "range": [grid.x[0], grid.x[-1]], **(sides if grid.periodic else {"visible": False})}
    return xaxis, {**fixed, "range": [grid.y[0] - pad, grid.y[-1] + pad], "visible": False}


def _cells(grid: TorsoGrid, values: np.ndarray, panel: Panel) -> Trace:
    steps = {"x0": grid.x[0], "dx": grid.x[1] - grid.x[0], "y0": grid.y[0], "dy": grid.y[1] - grid.y[0]}
    return {"z": values, **steps, **panel.axes, "hoverinfo": "skip"}


def _field(grid: TorsoGrid, values: np.ndarray, name: str, panel: Panel, theme: Theme, **colour: Any) -> list[Trace]:
    """Grey wherever there are electrodes, and colour on top of it wherever there is a value."""
    smooth = {"type": "heatmap", "zsmooth": "fast"}
    grey = {"colorscale": [[0, theme.grey], [1, theme.grey]], "showscale": False, "meta": "decoration"}
    return [
        {**_cells(grid, np.where(grid.covered, 0.0, np.nan), panel), **smooth, **grey},
        {**_cells(grid, values, panel), **smooth, "name": name, **colour},
    ]


def _outline(grid: TorsoGrid, region: np.ndarray, label: str, panel: Panel, theme: Theme) -> list[Trace]:
    """A line, and a fainter one within it: a ring alone could be a hole as well as an island."""
    rounded = gaussian_filter(region.astype(float), 0.6, mode=("nearest", "wrap" if grid.periodic else "nearest"))

    def line(level: float, width: int, **more: Any) -> Trace:
        contours = {"coloring": "none", "start": level, "end": level, "size": 1}
        style = {"contours": contours, "line": {"color": theme.mark, "width": width}, "showscale": False}
        return {**_cells(grid, rounded, panel), "type": "contour", **style, **more}

    return [line(0.75, 6, opacity=0.22, meta="decoration"), line(0.5, 2, name=f"{label} HDF region (above 0.5)")]


def _dots(grid: TorsoGrid, shown: np.ndarray, size_px: float, colour: str, panel: Panel) -> dict[str, Any]:
    """Electrodes as one shape, of tiny squares with a thick edge. As markers they would take most of a redraw."""
    dx, dy = np.ptp(grid.x) / 2000, np.ptp(grid.y) / 1000
    placed = grid.lead_xy[shown & np.isfinite(grid.lead_xy).all(axis=1)]
    path = "".join(f"M{x:.6g},{y:.6g}H{x + dx:.6g}V{y + dy:.6g}H{x:.6g}Z" for x, y in placed.tolist())
    line = {"width": size_px, "color": colour}
    return {"type": "path", "path": path, "visible": bool(path), "line": line, **panel.references}


def _electrodes(grid: TorsoGrid, names: Sequence[str], texts: list[str], panel: Panel, name: str) -> Trace:
    """What is pointed at, clicked and exported. `_dots` draws them."""
    return {
        "x": grid.lead_xy[:, 0],
        "y": grid.lead_xy[:, 1],
        "name": name,
        "mode": "markers",
        "marker": {"maxdisplayed": 1, "opacity": 0},
        "text": texts,
        "hoverinfo": "text",
        "customdata": list(names),
        **panel.axes,
    }
