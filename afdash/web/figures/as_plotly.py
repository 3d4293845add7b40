"""A scene as a Plotly figure, for `afdash.plot`: a notebook has Plotly, but not the dashboard's scripts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from afdash.geometry import Mesh
from afdash.web.figures.base import Figure, Trace, colorbar, figure, plain
from afdash.web.figures.contours import clipped, level_line
from afdash.web.figures.panels import Place, panel_title
from afdash.web.figures.scene import Marks, Panel, Scene, direction_of
from afdash.web.figures.theme import Theme

_EYE_DISTANCE = 1.85
_LIFT_MM = 0.7  # lines are drawn this far above a surface, which would otherwise hide them
_DECORATION = {"hoverinfo": "skip", "meta": "decoration"}
_LIGHTING = {"ambient": 0.68, "diffuse": 0.5, "specular": 0.12, "roughness": 0.6, "fresnel": 0.05}


def scene_figure(scene: Scene) -> Figure:
    layout: dict[str, Any] = {"showlegend": False, "margin": {"l": 16, "r": 8, "t": 44, "b": 26}, "annotations": []}
    scales = list({panel.scale.title: panel.scale for panel in scene.panels if panel.scale}.values())
    axes = {scale.title: f"coloraxis{index + 1 if index else ''}" for index, scale in enumerate(scales)}
    for index, scale in enumerate(scales):
        stops = list(zip(np.linspace(0, 1, len(scale.colours)).tolist(), scale.colours, strict=True))
        bar = {**colorbar(scale.title), "len": 0.9 / len(scales), "y": 1 - (index + 0.5) / len(scales)}
        layout[axes[scale.title]] = {
            "colorscale": stops,
            "cmin": scale.limits[0],
            "cmax": scale.limits[1],
            "colorbar": bar,
        }
    traces: list[Trace] = []
    for index, panel in enumerate(scene.panels):
        assert panel.scale
        colours = {"coloraxis": axes[panel.scale.title], "name": panel.name}
        title = f"<b>{plain(panel.title)}</b><br>{plain(panel.detail)}"
        if panel.ground:
            place, ground = Place(index, len(scene.panels)), panel.ground.make()
            sides = {"tickvals": [x for x, _ in ground.sides], "ticktext": [text for _, text in ground.sides]}
            xaxis = {"range": ground.frame[:2], "showgrid": False, "visible": bool(ground.sides), **sides}
            place.place(layout, title, xaxis, {"range": ground.frame[2:], "visible": False})
            traces += [{**trace, **place.axes} for trace in _chart(panel, colours, scene.theme)]
        else:
            name, width = f"scene{index + 1 if index else ''}", 1 / len(scene.panels)
            layout[name] = {"domain": {"x": [index * width, (index + 1) * width]}, **_axes_and_camera(scene)}
            layout["annotations"].append(panel_title(title, (index + 0.5) * width))
            traces += [{**trace, "scene": name} for trace in _solid(panel, colours, scene.theme)]
    return figure(traces, layout, scene.theme)


def _axes_and_camera(scene: Scene) -> dict[str, Any]:
    eye = _EYE_DISTANCE * direction_of(scene.camera)
    hidden = {f"{axis}axis": {"visible": False, "showspikes": False} for axis in "xyz"}
    return {**hidden, "aspectmode": "data", "camera": {"eye": dict(zip("xyz", eye.tolist(), strict=True))}}


def _points(positions: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", positions.T, strict=False))


def _marks(marks: Marks) -> Trace:
    marker = {"size": 2 * marks.radius, "color": marks.colour, "symbol": marks.symbol}
    texts = [plain(text).replace("\n", "<br>") for text in marks.texts]
    named = {"name": marks.name, "customdata": marks.names} if marks.name else {"meta": "decoration"}
    return {**_points(marks.points), "mode": "markers", "marker": marker, "text": texts, "hoverinfo": "text", **named}


def _chart(panel: Panel, colours: Trace, theme: Theme) -> Iterator[Trace]:
    assert panel.ground
    ground = panel.ground.make()
    cells = {"x": ground.x, "y": ground.y, "type": "heatmap", "zsmooth": "fast"}
    grey = {"colorscale": [[0, theme.grey], [1, theme.grey]], "showscale": False}
    yield {**cells, "z": np.where(ground.covered > 0.5, 0.0, np.nan), **grey, **_DECORATION}
    yield {**cells, "z": panel.values, "hoverinfo": "skip", **colours}
    for line in ([] if ground.body is None else [np.r_[ground.body, ground.body[:1]]]) + list(ground.guides):
        yield {
            **_points(line),
            "mode": "lines",
            "line": {"color": theme.muted, "width": 1},
            "opacity": 0.5,
            **_DECORATION,
        }
    for outline in panel.outlines:
        contours = {"coloring": "none", "start": 0.5, "end": 0.5, "size": 1}
        look = {"contours": contours, "line": {"color": outline.colour, "width": 2}, "showscale": False}
        yield {"type": "contour", "x": ground.x, "y": ground.y, "z": outline.level, "name": outline.name, **look}
    yield from map(_marks, panel.marks)


def _surface(mesh: Mesh, **attributes: Any) -> Trace:
    corners = dict(zip("ijk", mesh.faces.T, strict=True))
    return {"type": "mesh3d", **_points(mesh.vertices_mm), **corners, "lighting": _LIGHTING, **attributes}


def _solid(panel: Panel, colours: Trace, theme: Theme) -> Iterator[Trace]:
    """Plotly cannot fade colours, so a node that would be more than half faded is drawn grey."""
    assert panel.mesh and panel.filled is not None
    arrays = panel.mesh.make()
    mesh = Mesh(arrays["vertices"], arrays["faces"])
    level = np.min([np.ones(len(panel.filled)), *(v for v in (panel.known, panel.vivid) if v is not None)], axis=0)
    coloured, values = clipped(mesh, level, panel.filled)
    yield _surface(coloured, intensity=values, hovertemplate="%{intensity:.2f}", visible=bool(len(values)), **colours)
    yield _surface(clipped(mesh, 1 - level, level)[0], color=theme.blank, **_DECORATION)
    lifted = Mesh(mesh.vertices_mm + _LIFT_MM * arrays["normals"], mesh.faces)
    for outline in panel.outlines:
        line = {"mode": "lines", "line": {"color": outline.colour, "width": 2 * outline.width}, "name": outline.name}
        yield {"type": "scatter3d", **_points(level_line(lifted, outline.level)), **line, **_DECORATION}
    yield from ({"type": "scatter3d", **_marks(marks)} for marks in panel.marks)
