"""DF maps on a rotatable torso, and beside them a simulation's true rates on its atria."""

from collections.abc import Sequence

import numpy as np

from afdash.analysis.df.maps import MethodMap
from afdash.analysis.df.torso_shape import TorsoShape
from afdash.frequency.torso_map import TorsoGrid
from afdash.geometry import Mesh
from afdash.recording import Truth
from afdash.simulation.anatomy import builtin_anatomy
from afdash.web.figures.base import Figure, Trace, figure
from afdash.web.figures.contours import clipped, level_line
from afdash.web.figures.df_style import Limits, df_coloraxis, lead_texts
from afdash.web.figures.scene import points, scene_name, scenes, surface
from afdash.web.figures.theme import Theme
from afdash.web.pages.maps.figures_unwrapped import trusted_map

MOST_TORSOS = 3  # each scene takes a WebGL context, of which a browser has few


def true_atria(truth: Truth | None) -> Mesh | None:
    """The atria that a simulation's true rates belong to, if they are the built-in ones."""
    atria = builtin_anatomy().atria
    return atria if truth and len(truth.rate_hz) == len(atria.vertices_mm) else None


def torso_figure(
    methods: Sequence[MethodMap],
    grid: TorsoGrid,
    shape: TorsoShape,
    names: Sequence[str],
    truth: Truth | None,
    limits: Limits,
    theme: Theme,
) -> Figure:
    titles, traces = [], []
    for index, method in enumerate(methods[:MOST_TORSOS]):
        titles.append(f"<b>{method.label}</b>")
        traces += [{**trace, "scene": scene_name(index)} for trace in _torso(method, grid, shape, names, theme)]
    if truth and (atria := true_atria(truth)):
        fires = 0.51 * (truth.rate_hz > 0)  # valves and scar have no rate, and must not pass for slow tissue
        muscle, rate_hz = clipped(atria, fires, truth.rate_hz)
        rest = surface(clipped(atria, 1 - fires, fires)[0], color=theme.grey, hoverinfo="skip", meta="decoration")
        colours: Trace = {"intensity": rate_hz, "coloraxis": "coloraxis", "name": "True rate (Hz)"}
        hover = "True rate %{intensity:.1f} Hz<extra></extra>"
        for trace in (rest, surface(muscle, **colours, hovertemplate=hover)):
            traces.append({**trace, "scene": scene_name(len(titles))})
        titles.append("<b>Truth</b>  the atria, enlarged")
    layout = {**scenes(titles, (0.75, -1.75, 0.25)), "coloraxis": df_coloraxis(limits), "showlegend": False}
    layout["margin"]["r"] = 84  # for the colour bar
    return figure(traces, layout, theme)


def _torso(method: MethodMap, grid: TorsoGrid, shape: TorsoShape, names: Sequence[str], theme: Theme) -> list[Trace]:
    mesh, (df_hz, known) = shape.mesh, shape.sample(grid, trusted_map(method, grid))
    centre = mesh.vertices_mm.mean(axis=0)

    def lifted(positions_mm: np.ndarray) -> dict[str, np.ndarray]:
        return points(centre + (positions_mm - centre) * [1.02, 1.02, 1])

    traces = [
        surface(clipped(mesh, 1 - known, known)[0], color=theme.grey, hoverinfo="skip", meta="decoration"),
        {
            "type": "scatter3d",
            **lifted(shape.electrodes_mm),
            "mode": "markers",
            "marker": {"size": 1.2 if len(names) > 200 else 1.7, "color": "#f4f6f8"},
            "text": lead_texts(names, method.estimate),
            "hoverinfo": "text",
            "customdata": list(names),
            "name": f"{method.label} leads",
        },
    ]
    if known.max() > 0.5:
        part, part_hz = clipped(mesh, known, df_hz)
        colours: Trace = {"intensity": part_hz, "coloraxis": "coloraxis", "name": f"{method.label} DF (Hz)"}
        traces.append(surface(part, **colours, hoverinfo="skip"))
    if method.map is not None and method.map.hdf_region.any():
        level = shape.sample(grid, np.where(method.map.hdf_region, 1.0, np.nan))[1]
        line = {"mode": "lines", "line": {"color": theme.mark, "width": 4}, "hoverinfo": "skip", "meta": "decoration"}
        traces.append({"type": "scatter3d", **lifted(level_line(mesh, level)), **line})
    return traces
