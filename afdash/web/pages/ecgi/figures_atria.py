"""The 3D figures of ECGI: the maps on the atria, and the geometry they rest on."""

from typing import Any

import numpy as np
from plotly.colors import get_colorscale, hex_to_rgb
from scipy.spatial import KDTree

from afdash.analysis.ecgi.geometry import Geometry
from afdash.analysis.ecgi.result import EcgiResult
from afdash.ecgi.maps import DfMap, Solution
from afdash.ecgi.rates import SAME_RATE_HZ
from afdash.forward.surface import face_vectors_mm2, to_nodes
from afdash.geometry import Mesh
from afdash.web.figures.base import Figure, Trace, figure, message_figure, plain
from afdash.web.figures.contours import clipped, level_line
from afdash.web.figures.df_style import Limits, colour_limits, df_coloraxis
from afdash.web.figures.scene import DIRECTIONS, points, scene_name, scenes, surface
from afdash.web.figures.theme import DF_SCALE, SHARE_SCALE, Theme
from afdash.wording import hz_text

_EYE_DISTANCE = 1.85
_NO_COLOUR = "#c4c7cc"  # in both themes: a dark grey would pass for a low DF
_LIFT_MM = 0.7  # lines and markers stand this far off the wall, or it would hide them
_SITE_LIFT_MM = 3.0
FADING_CHANCES = (0.3, 0.8)  # a node is grey up to the first, and in full colour from the second
SITE_MARKERS: dict[str, dict[str, Any]] = {
    "Driver": {"symbol": "diamond", "color": "#111111", "line": {"color": "#ffffff", "width": 1}},
    "True driver": {"symbol": "square", "color": "#ff7a1a", "line": {"color": "#111111", "width": 1}},
}
_BAR = {
    "orientation": "h",
    "thickness": 10,
    "outlinewidth": 0,
    "y": 0,
    "yanchor": "top",
    "ypad": 0,
    "xanchor": "center",
}


def df_limits(solution: Solution, truth: DfMap | None) -> Limits:
    """From the automatic range, so that a colour keeps its meaning while the slider moves."""
    maps = [solution.df_hz[solution.automatic.span], solution.sweep.df_hz[solution.sweep.corner]]
    known = [df_hz[np.isfinite(df_hz)] for df_hz in [*maps, *([truth.df_hz] if truth else [])]]
    return colour_limits([], [hz for df_hz in known if df_hz.size for hz in np.percentile(df_hz, [2, 98])])


def middle_node(result: EcgiResult) -> int:
    """The node in the middle of the HDF region."""
    nodes = np.flatnonzero(result.maps.lr.hdf_mask) if result.maps else np.empty(0, dtype=int)
    if not (len(nodes) and result.geometry.atria):
        return int(nodes[0]) if len(nodes) else 0
    positions_mm = result.geometry.atria.vertices_mm[nodes]
    return int(nodes[np.linalg.norm(positions_mm - positions_mm.mean(axis=0), axis=1).argmin()])


def ecgi_figure(result: EcgiResult, theme: Theme, node: int | None = None, as_published: bool = False) -> Figure:
    """The page's main figure: LC, LR, its certainty and any truth side by side. Or why there is none.

    LR fades with its chance of being right. `as_published`, it is grey where the paper's probability is low instead.
    """
    atria, solution, maps, truth = result.geometry.atria, result.solution, result.maps, result.truth
    if not (solution and maps) or result.chance_right is None:
        return message_figure(result.rhythm.reason, theme)
    if not atria:
        return message_figure("Add a mesh of the atria to see the maps. They can be exported as CSV without.", theme)
    normals = to_nodes(atria, face_vectors_mm2(atria))
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    lifted, limits = Mesh(atria.vertices_mm + _LIFT_MM * normals, atria.faces), df_limits(solution, truth)
    if as_published:
        name, certainty = "Probability", maps.probability
        over_range = _painted("LR", atria, lifted, maps.lr, certainty > result.params.min_probability, theme)
    else:
        name, certainty = "Chance right", result.chance_right
        over_range = [_faded(atria, maps.lr.df_hz, certainty, limits), _outline("LR", atria, lifted, maps.lr, theme)]
    hover = f"{name} %{{intensity:.2f}}<extra></extra>"
    shares = surface(atria, intensity=np.nan_to_num(certainty), coloraxis="coloraxis2", name=name, hovertemplate=hover)
    sites = _sites(result, atria, lifted, normals)
    panels = {
        _title(result.single_label, maps.lc): _painted("LC", atria, lifted, maps.lc, True, theme),
        _title("λ range (LR)", maps.lr): [*over_range, *sites],
        f"<b>{name}</b><br>of the LR estimate": [shares],
    }
    if truth:
        panels[_title("Truth", truth)] = [*_painted("True", atria, lifted, truth, True, theme), *sites]
    node = middle_node(result) if node is None else node
    marks = _marks(lifted, node, theme)
    traces = [{**t, "scene": scene_name(i)} for i, panel in enumerate(panels.values()) for t in (*panel, *marks)]
    x, y, z = _EYE_DISTANCE * np.array(DIRECTIONS[_fast_side(atria, solution)])
    width = 1 / len(panels)
    layout = {
        **scenes(list(panels), (x, y, z)),
        "margin": {"l": 0, "r": 0, "t": 42, "b": 50},
        "showlegend": False,
        "modebar": {"orientation": "v"},
        "coloraxis": {**df_coloraxis(limits), "colorbar": _bar("DF (Hz)", width, 1.3 * width)},
        "coloraxis2": {
            "colorscale": SHARE_SCALE,
            "cmin": 0,
            "cmax": 1,
            "colorbar": _bar(name, 2.5 * width, 0.8 * width),
        },
    }
    return figure(traces, layout, theme)


def _title(name: str, found: DfMap) -> str:
    return f"<b>{name}</b><br>HDF {hz_text(found.hdf_hz)}"


def _bar(title: str, x: float, length: float) -> dict[str, object]:
    return {**_BAR, "title": {"text": title, "side": "bottom", "font": {"size": 13}}, "x": x, "len": length}


def _fast_side(atria: Mesh, solution: Solution) -> str:
    """The side from which most of the fastest rate is seen."""
    fastest_hz = max(solution.rates.hz, default=np.inf)
    weights = np.mean(np.abs(solution.df_hz[solution.automatic.span] - fastest_hz) <= SAME_RATE_HZ, axis=0)
    depth_mm = atria.vertices_mm[:, 1]
    return "back" if weights @ (depth_mm - depth_mm.mean()) > 0 else "front"


def _painted(name: str, atria: Mesh, lifted: Mesh, found: DfMap, sure: np.ndarray | bool, theme: Theme) -> list[Trace]:
    """The coloured part, the grey part and the HDF region's outline."""
    known = np.isfinite(found.df_hz)
    # Beside a node with no DF the colour stops almost at once, as there is nothing to blend it with.
    level = np.where(known, sure, -1e3)
    coloured, df_hz = clipped(atria, level, np.nan_to_num(found.df_hz))
    return [
        surface(
            coloured,
            intensity=df_hz,
            coloraxis="coloraxis",
            name=f"{name} DF (Hz)",
            hovertemplate=f"{name} DF %{{intensity:.1f}} Hz<extra></extra>",
            visible=bool(len(df_hz)),
        ),
        surface(
            clipped(atria, 1 - level, level)[0],
            color=_NO_COLOUR,
            hovertemplate=("No activation" if name == "True" else "Uncertain") + "<extra></extra>",
            meta="decoration",
        ),
        _outline(name, atria, lifted, found, theme),
    ]


def vividness(chance: np.ndarray) -> np.ndarray:
    """How much of its colour a node keeps, from 0 to 1."""
    return np.interp(np.nan_to_num(chance), FADING_CHANCES, (0, 1))


def _faded(atria: Mesh, df_hz: np.ndarray, chance: np.ndarray, limits: Limits) -> Trace:
    """A colour axis cannot fade, so each node gets its own colour."""
    scale = np.array([hex_to_rgb(colour) for _, colour in get_colorscale(DF_SCALE)])
    stops_hz, kept = np.linspace(*limits, len(scale)), vividness(chance)[:, None]
    colours = np.column_stack([np.interp(np.nan_to_num(df_hz), stops_hz, channel) for channel in scale.T])
    colours = np.rint(kept * colours + (1 - kept) * np.array(hex_to_rgb(_NO_COLOUR))).astype(int)
    texts = [f"LR DF {hz:.1f} Hz" if np.isfinite(hz) else "No DF" for hz in df_hz]
    hexes = [f"#{colour:06x}" for colour in colours @ (65536, 256, 1)]
    return surface(atria, vertexcolor=hexes, text=texts, hoverinfo="text", name="LR, faded by its chance")


def _line(lifted: Mesh, level: np.ndarray, name: str, colour: str, width: int) -> Trace:
    look = {"mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip", "meta": "decoration"}
    return {"type": "scatter3d", **points(level_line(lifted, level)), **look, "name": name}


def _outline(name: str, atria: Mesh, lifted: Mesh, found: DfMap, theme: Theme) -> Trace:
    return _line(lifted, _outline_level(atria, found), f"{name} HDF region", theme.mark, 5)


def _sites(result: EcgiResult, atria: Mesh, lifted: Mesh, normals: np.ndarray) -> list[Trace]:
    """The driver with a line at its radius, and a simulation's true site."""
    traces, driver = [], result.driver
    if driver:
        inside = 0.5 + driver.radius_mm - np.linalg.norm(atria.vertices_mm - driver.xyz_mm, axis=1)
        traces.append(_line(lifted, inside, "Driver's radius", SITE_MARKERS["Driver"]["color"], 4))
    for name, node in (("Driver", driver.node if driver else None), ("True driver", result.true_node)):
        if node is not None:
            place = points(atria.vertices_mm[[node]] + _SITE_LIFT_MM * normals[node])
            look = {"mode": "markers", "marker": {**SITE_MARKERS[name], "size": 5}, "hoverinfo": "name"}
            traces.append({"type": "scatter3d", **place, **look, "name": name, "meta": "decoration"})
    return traces


def _outline_level(atria: Mesh, found: DfMap) -> np.ndarray:
    """Above 0.5 in the HDF region. The line is rounded off between nodes, and does not ring tissue that has no DF."""
    known, inside = np.isfinite(found.df_hz), found.hdf_mask.copy()
    if known.any() and not known.all():
        inside[~known] = inside[known][KDTree(atria.vertices_mm[known]).query(atria.vertices_mm[~known])[1]]
    around = to_nodes(atria, inside[atria.faces].mean(axis=1)) / np.maximum(
        to_nodes(atria, np.ones(len(atria.faces))), 0.1
    )
    return np.where(inside, np.maximum(around, 0.55), np.minimum(around, 0.45))


def _marks(lifted: Mesh, node: int, theme: Theme) -> list[Trace]:
    """The selected node, and letters for the patient's right and left."""
    low, high = lifted.vertices_mm.min(axis=0), lifted.vertices_mm.max(axis=0)
    sides = np.array([[x, (low[1] + high[1]) / 2, low[2]] for x in (low[0], high[0])])
    dot = {"size": 4, "color": "#ffffff", "line": {"color": "#17212f", "width": 3}}
    font = {"color": theme.muted, "size": 13}
    return [
        {"type": "scatter3d", "hoverinfo": "skip", "meta": "decoration", **mark}
        for mark in (
            {**points(lifted.vertices_mm[[node]]), "mode": "markers", "marker": dot},
            {**points(sides), "mode": "text", "text": ["R", "L"], "textfont": font},
        )
    ]


def geometry_figure(geometry: Geometry, used: tuple[str, ...] | None, theme: Theme) -> Figure:
    """The atria inside a see-through torso, and the electrodes where they were put. `used` names the good leads."""
    traces = [
        surface(mesh, name=name, hoverinfo="skip", meta="decoration", **look)
        for name, mesh, look in (
            ("Atria", geometry.atria, {"color": theme.mark}),
            ("Torso", geometry.torso, {"color": theme.grey, "opacity": 0.3}),
        )
        if mesh
    ]
    if geometry.electrodes_mm is not None:
        good = np.isin(geometry.lead_names, used or geometry.lead_names)
        for name, rows, marker in (
            ("Electrodes", good, {"color": theme.accent, "size": 2.5}),
            ("Left out", ~good, {"color": theme.series[1], "size": 4, "symbol": "diamond"}),
        ):
            names = [plain(lead) for lead, shown in zip(geometry.lead_names, rows, strict=True) if shown]
            dots = {"mode": "markers", "marker": marker, "text": names, "hoverinfo": "text", "name": name}
            traces += [{"type": "scatter3d", **points(geometry.electrodes_mm[rows]), **dots}] * bool(names)
    some_left_out = any(trace["name"] == "Left out" for trace in traces)
    layout = {**scenes([""], (0.6, -1.75, 0.25)), "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
    return figure(
        traces, {**layout, "showlegend": some_left_out, "legend": {"orientation": "v", "yanchor": "top"}}, theme
    )
