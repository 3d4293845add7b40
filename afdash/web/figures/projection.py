"""Surfaces drawn flat from fixed sides. Unlike a 3D scene, this needs no WebGL and prints as it looks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from afdash.geometry import Mesh
from afdash.web.figures.base import Figure, Trace, colorbar, figure
from afdash.web.figures.contours import level_line
from afdash.web.figures.df_style import Limits, df_coloraxis
from afdash.web.figures.panels import axis_references
from afdash.web.figures.scene import DIRECTIONS, panel_title
from afdash.web.figures.theme import SHARE_SCALE, Theme

_PIXELS = 220  # along the longer side
_SHADOW = [[0, "rgba(0,0,0,0)"], [1, "rgba(0,0,0,0.45)"]]
_VEIL = [[0, "rgba(196,199,204,0)"], [1, "rgba(196,199,204,1)"]]
_HIDDEN_BEHIND_PIXELS = 5


@dataclass(frozen=True, eq=False)
class Site:
    xyz_mm: np.ndarray
    marker: Mapping[str, Any]  # Plotly's
    radius_mm: float = 0.0  # a line is drawn at this distance


@dataclass(frozen=True, eq=False)
class Painted:
    """Values at a mesh's nodes; NaN is grey."""

    title: str
    values: np.ndarray
    ringed: np.ndarray | None = None  # outlined where it is above 0.5
    share: bool = False  # 0 to 1 rather than Hz
    vivid: np.ndarray | None = None  # from 1 in full colour to 0 in grey
    sites: Sequence[Site] = ()


class Projection:
    """A mesh seen from far away in `direction`: for each pixel, the nearest face and the place within it."""

    def __init__(self, mesh: Mesh, direction: Sequence[float]) -> None:
        towards = np.divide(direction, np.linalg.norm(direction))
        right = np.cross([0, 0, 1], towards)
        right /= np.linalg.norm(right)
        self._axes = np.column_stack([right, np.cross(towards, right), towards])
        seen = mesh.vertices_mm @ self._axes
        self._step_mm = np.ptp(seen[:, :2], axis=0).max() / _PIXELS
        self._origin_mm = seen.min(axis=0) - self._step_mm
        corners = self._in_pixels(mesh.vertices_mm)[mesh.faces]
        width, height = corners[..., :2].max(axis=(0, 1)).astype(int) + 2
        self._shape = height, width
        face, x, y, weights = _covered_pixels(corners)
        depth = (weights * corners[face, :, 2]).sum(axis=1)
        nearest_first = np.argsort(-depth)
        self._pixels, first = np.unique((y * width + x)[nearest_first], return_index=True)
        shown = nearest_first[first]
        self._mesh, self._nodes, self._weights = mesh, mesh.faces[face[shown]], weights[shown]
        self._depth = self._image(depth[shown])

    def _in_pixels(self, points_mm: np.ndarray) -> np.ndarray:
        return (points_mm @ self._axes - self._origin_mm) / self._step_mm

    def _image(self, values: np.ndarray) -> np.ndarray:
        image = np.full(self._shape, np.nan)
        image.flat[self._pixels] = values
        return image

    def paint(self, values: np.ndarray) -> np.ndarray:
        """Node values as an image, row 0 at the bottom. It is NaN off the mesh and nearest to a node that is NaN."""
        known = (self._weights * np.isfinite(values)[self._nodes]).sum(axis=1)
        total = (self._weights * np.nan_to_num(values)[self._nodes]).sum(axis=1)
        return self._image(total / np.where(known > 0.5, known, np.nan))

    def shadow(self) -> np.ndarray:
        """0 where the surface faces the viewer or there is none, up to 255 where it turns away."""
        a, b, c = self._mesh.vertices_mm[self._mesh.faces].transpose(1, 0, 2)
        normals = np.zeros_like(self._mesh.vertices_mm, dtype=float)
        np.add.at(normals, self._mesh.faces, np.cross(b - a, c - a)[:, None])
        facing = abs(normals @ self._axes[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-12)
        return (255 * np.nan_to_num(self.paint(1 - facing)).clip(0, 1)).astype(np.uint8)

    def place(self, points_mm: np.ndarray) -> dict[str, np.ndarray]:
        """Where points near the surface are in the image, as "x" and "y"; NaN for those that it hides."""
        x, y, depth = self._in_pixels(points_mm).T
        row, column = (
            np.nan_to_num(v).round().clip(0, n - 1).astype(int) for v, n in zip((y, x), self._shape, strict=True)
        )
        hidden = depth < self._depth[row, column] - _HIDDEN_BEHIND_PIXELS
        return {"x": np.where(hidden, np.nan, x), "y": np.where(hidden, np.nan, y)}


def _covered_pixels(corners: np.ndarray) -> tuple[np.ndarray, ...]:
    """Every pixel centre inside a face, as the face, x, y and the barycentric weights."""
    low = np.ceil(corners[..., :2].min(axis=1)).astype(int)
    size = np.floor(corners[..., :2].max(axis=1)).astype(int) - low + 1
    count = size.prod(axis=1)
    face = np.repeat(np.arange(len(corners)), count)
    row, column = np.divmod(np.arange(len(face)) - (count.cumsum() - count)[face], size[face, 0])
    x, y = low[face, 0] + column, low[face, 1] + row
    offsets = corners[face, :, :2] - np.column_stack([x, y])[:, None]
    one, other = np.roll(offsets, -1, axis=1), np.roll(offsets, -2, axis=1)
    areas = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
    total = areas.sum(axis=1, keepdims=True)
    weights = areas / np.where(total == 0, np.nan, total)
    inside = (weights >= -1e-9).all(axis=1)
    return face[inside], x[inside], y[inside], weights[inside]


def views_figure(
    mesh: Mesh,
    maps: Sequence[Painted],
    sides: Mapping[str, str],
    limits: Limits,
    theme: Theme,
    marks_mm: np.ndarray | None = None,
) -> Figure:
    """One column per map and one row per side, or one row of sides for a single map. `sides` labels `DIRECTIONS`."""
    columns, rows = (len(sides), 1) if len(maps) == 1 else (len(maps), len(sides))
    layout: dict[str, Any] = {"coloraxis": df_coloraxis(limits), "showlegend": False, "annotations": []}
    layout["margin"] = {"l": 4 if rows == 1 else 26, "r": 70, "t": 26, "b": 4}
    if any(painted.share for painted in maps):
        layout["coloraxis"]["colorbar"] |= {"len": 0.5, "y": 0.75}
        bar = {**colorbar("Probability"), "len": 0.5, "y": 0.25}
        layout["coloraxis2"] = {"colorscale": SHARE_SCALE, "cmin": 0, "cmax": 1, "colorbar": bar}
    traces = []
    for side_index, (side, label) in enumerate(sides.items()):
        projection = Projection(mesh, DIRECTIONS[side])
        for map_index, painted in enumerate(maps):
            index = side_index * len(maps) + map_index
            (row, column), axes = divmod(index, columns), axis_references(index)
            x, y, still = axes["xaxis"], axes["yaxis"], {"visible": False, "fixedrange": True}
            layout[f"xaxis{x[1:]}"] = {**still, "domain": [(column + 0.03) / columns, (column + 0.97) / columns]}
            layout[f"yaxis{y[1:]}"] = {**still, "domain": [1 - (row + 0.98) / rows, 1 - (row + 0.02) / rows]}
            layout[f"yaxis{y[1:]}"]["scaleanchor"] = x
            if row == 0:
                layout["annotations"].append(
                    panel_title(label if rows == 1 else painted.title, (column + 0.5) / columns)
                )
            if rows > 1 and column == 0:
                turned = {"textangle": -90, "xanchor": "right", "yanchor": "middle"}
                layout["annotations"].append({**panel_title(label, 0, 1 - (row + 0.5) / rows), **turned})
            layers = _layers(projection, mesh, painted, marks_mm, theme)
            traces += [{**layer, **axes, "hoverinfo": "skip", "meta": "decoration"} for layer in layers]
    return figure(traces, layout, theme)


def _layers(
    projection: Projection, mesh: Mesh, painted: Painted, marks_mm: np.ndarray | None, theme: Theme
) -> list[Trace]:
    image = {"type": "heatmap", "zsmooth": "fast"}
    fixed = {**image, "showscale": False, "zmin": 0, "zmax": 255}
    body = np.isfinite(projection.paint(np.zeros(len(mesh.vertices_mm))))
    layers: list[Trace] = [
        {**fixed, "z": body, "zmax": 1, "colorscale": [[0, theme.surface], [1, theme.grey]]},
        {**image, "z": projection.paint(painted.values), "coloraxis": "coloraxis2" if painted.share else "coloraxis"},
        {**fixed, "z": projection.shadow(), "colorscale": _SHADOW},
    ]
    if painted.vivid is not None:
        veil = (255 * np.nan_to_num(projection.paint(1 - painted.vivid)).clip(0, 1)).astype(np.uint8)
        layers.insert(2, {**fixed, "z": veil, "colorscale": _VEIL})
    if painted.ringed is not None and painted.ringed.any():
        ring = projection.place(level_line(mesh, painted.ringed.astype(float)))
        layers.append({**ring, "mode": "lines", "line": {"color": theme.mark, "width": 2}})
    for site in painted.sites:
        edge = level_line(mesh, 0.5 + site.radius_mm - np.linalg.norm(mesh.vertices_mm - site.xyz_mm, axis=1))
        layers.append(
            {**projection.place(edge), "mode": "lines", "line": {"color": site.marker["color"], "width": 1.5}}
        )
        layers.append({**projection.place(site.xyz_mm[None]), "mode": "markers", "marker": {**site.marker, "size": 9}})
    if marks_mm is not None:
        marker = {"size": 3, "color": "#fff", "line": {"color": theme.muted, "width": 0.5}}
        layers.append({**projection.place(marks_mm), "mode": "markers", "marker": marker})
    return layers
