"""Shared pieces of the 3D figures: scenes side by side, cameras and lit surfaces."""

from typing import Any

import numpy as np

from afdash.geometry import Mesh
from afdash.web.figures.base import Trace

# Where the viewer stands, with +x the patient's left and +y posterior.
DIRECTIONS = {"front": (0, -1, 0.12), "back": (0, 1, 0.12), "left": (1, 0, 0.12), "right": (-1, 0, 0.12)}


def scene_name(index: int) -> str:
    return "scene" if index == 0 else f"scene{index + 1}"


def scenes(titles: list[str], eye: tuple[float, float, float]) -> dict[str, Any]:
    """Layout entries for one titled scene per title, in a row. The browser keeps their cameras linked."""
    hidden = {"visible": False, "showspikes": False}
    width = 1 / len(titles)
    layout: dict[str, Any] = {"margin": {"l": 0, "r": 0, "t": 26, "b": 0}, "annotations": []}
    for index, title in enumerate(titles):
        layout[scene_name(index)] = {
            "domain": {"x": [index * width, (index + 1) * width], "y": [0, 1]},
            "xaxis": hidden,
            "yaxis": hidden,
            "zaxis": hidden,
            "aspectmode": "data",
            "dragmode": "turntable",
            "camera": {"eye": dict(zip("xyz", eye, strict=True))},
        }
        layout["annotations"].append(panel_title(title, (index + 0.5) * width))
    return layout


def panel_title(text: str, x: float, y: float = 1) -> dict[str, Any]:
    """A title centred above one panel of a figure, in paper coordinates."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return {"text": text, "showarrow": False, "font": {"size": 14}, **place}


def surface(mesh: Mesh, faces: np.ndarray | None = None, **attributes: Any) -> Trace:
    """A softly lit mesh, or only some of its `faces`. The light is even, so that shading does not pass for data."""
    faces = mesh.faces if faces is None else faces
    return {
        "type": "mesh3d",
        **points(mesh.vertices_mm),
        **dict(zip("ijk", faces.T, strict=True)),
        "lighting": {"ambient": 0.68, "diffuse": 0.5, "specular": 0.12, "roughness": 0.6, "fresnel": 0.05},
        "lightposition": {"x": 2000, "y": 3000, "z": 10000},
        **attributes,
    }


def points(positions_mm: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", positions_mm.T, strict=True))
