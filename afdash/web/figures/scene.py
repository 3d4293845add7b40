"""Maps as `assets/common/pictures/scene.js` draws them: flat charts or surfaces, side by side under one camera."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from afdash.analysis.cache.keys import content_key
from afdash.forward.surface import face_vectors_mm2, to_nodes
from afdash.geometry import Mesh
from afdash.web.figures.frames import Held
from afdash.web.figures.theme import Theme

Limits = tuple[float, float]
Camera = tuple[float, float]  # azimuth from the front towards the patient's left, and elevation, in degrees

BODY_VIEWS: dict[str, Camera] = {"Front": (0, 7), "Left": (90, 7), "Back": (180, 7), "Right": (270, 7)}
# As in the catheter laboratory: anteroposterior, posteroanterior, left and right anterior oblique, and from above.
HEART_VIEWS: dict[str, Camera] = {"AP": (0, 0), "PA": (180, 0), "LAO": (45, 0), "RAO": (330, 0), "Superior": (180, 80)}
_HIDING_EDGES = 3  # a display choice: a node hides another if it is this many edge lengths in front of it


@dataclass(frozen=True)
class Scale:
    """Panels with equal scales share a colour bar. The title carries the unit."""

    title: str
    colours: Sequence[str]  # evenly spaced
    limits: Limits


@dataclass(frozen=True, eq=False)
class Marks:
    """Points in a panel's coordinates; a row of NaN is left out. With a `name`, they are exported too."""

    points: np.ndarray
    texts: Sequence[str]  # hover texts
    colour: str
    radius: float  # in pixels
    name: str = ""
    names: Sequence[str] | None = None  # the lead that a click on each point selects
    values: np.ndarray | None = None
    doubted: np.ndarray | None = None  # these are drawn in a muted colour
    symbol: Literal["circle", "square", "diamond"] = "circle"
    edge: str | None = None  # a mark with an edge is never covered by a label


@dataclass(frozen=True, eq=False)
class Outline:
    """The line where `level`, which has the shape of the panel's values, crosses 0.5."""

    name: str
    level: np.ndarray
    colour: str
    width: float
    label: str = ""
    anchor: np.ndarray | None = None  # the label's position on a flat chart; on a surface it is automatic
    glow: np.ndarray | None = None  # 0 to 1: inside the line, higher values make a flat chart lighter


@dataclass(frozen=True, eq=False)
class Ground:
    """The background of a flat chart: its grid, and a drawing of the body in the grid's coordinates."""

    x: np.ndarray
    y: np.ndarray
    wraps: bool  # the last column repeats the first
    covered: np.ndarray  # above 0.5 where there are electrodes
    frame: tuple[float, float, float, float]  # left, right, bottom, top
    aspect: float  # the frame's width over its height, on screen
    body: np.ndarray | None = None  # (n, 2)
    guides: Sequence[np.ndarray] = ()  # lines, each (n, 2)
    names: Sequence[tuple[float, float, str]] = ()
    sides: Sequence[tuple[float, str]] = ()  # under the frame


@dataclass(frozen=True, eq=False)
class Regions:
    of_node: np.ndarray
    names: Sequence[str]
    labels: Sequence[str]  # short enough to stand on the surface; an empty one is not shown


@dataclass(frozen=True, eq=False)
class Panel:
    """Values on a `ground`, or at the nodes of a `mesh`. A mesh without a scale has one plain colour."""

    title: str
    detail: str = ""
    name: str = ""  # of the values, with their unit
    scale: Scale | None = None
    values: np.ndarray | None = None  # shown on hover and exported; NaN where there is none
    filled: np.ndarray | None = None  # `values` with the gaps filled, for interpolating colours
    known: np.ndarray | None = None  # grey where this is below 0.5
    vivid: np.ndarray | None = None  # saturation on a surface: 1 is full colour and 0 is grey
    blank: str = ""  # what grey means
    ground: Held[Ground] | None = None
    mesh: Held[Mapping[str, Any]] | None = None
    shell: Held[Mapping[str, Any]] | None = None  # a see-through mesh around it
    regions: Regions | None = None
    outlines: Sequence[Outline] = ()
    marks: Sequence[Marks] = ()
    turned: float = 0  # degrees further to the patient's left than the scene's camera
    picks: bool = False  # a click chooses a node


@dataclass(frozen=True, eq=False)
class Scene:
    panels: Sequence[Panel]
    theme: Theme
    leading: bool = False  # the first panel is drawn large, and the user may choose another
    tallest: int = 520  # the most pixels that one panel's picture takes
    views: Mapping[str, Camera] = field(default_factory=dict)
    camera: Camera = (0, 0)  # until the user turns it
    selected: str | None = None  # the lead that gets a ring
    kind: str = "scene"


def held_mesh(mesh: Mesh) -> Held[Mapping[str, Any]]:
    return Held(content_key(mesh), lambda: mesh_arrays(mesh))


def mesh_arrays(mesh: Mesh) -> dict[str, Any]:
    """A mesh is `closed` if it has no holes and its faces look outwards, so that their backs need not be drawn."""
    areas = face_vectors_mm2(mesh)
    normals = to_nodes(mesh, areas)
    start, end = mesh.faces.ravel().astype(np.int64), np.roll(mesh.faces, 1, axis=1).ravel().astype(np.int64)
    paired = np.array_equal(np.sort(start * len(normals) + end), np.sort(end * len(normals) + start))
    return {
        "vertices": mesh.vertices_mm.astype(float),
        "faces": mesh.faces,
        "normals": normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12),
        "closed": bool(paired and np.sum(areas * mesh.vertices_mm[mesh.faces[:, 0]]) > 0),
    }


def around_nodes(mesh: Mesh, values: np.ndarray) -> np.ndarray:
    """Smooth `values`: each node gets the mean over the faces that touch it."""
    ones = to_nodes(mesh, np.ones(len(mesh.faces)))
    return to_nodes(mesh, values[mesh.faces] @ np.full(3, 1 / 3)) / np.maximum(ones, 0.1)


def rounded(mesh: Mesh, inside: np.ndarray) -> np.ndarray:
    """Turn a mask into values that are above 0.5 exactly inside it, and have a smooth contour at 0.5."""
    around = around_nodes(mesh, around_nodes(mesh, inside.astype(float)))
    return np.where(inside, np.maximum(around, 0.52), np.minimum(around, 0.48))


def on_mesh(mesh: Mesh, values: np.ndarray, shown: np.ndarray | bool = True) -> dict[str, Any]:
    """Return `Panel`'s `mesh`, `values`, `filled` and `known`. Nodes that are NaN or not `shown` are grey."""
    finite = np.isfinite(values)
    filled = np.nan_to_num(values)
    if not finite.all():
        filled = np.where(finite, filled, around_nodes(mesh, filled) / np.maximum(around_nodes(mesh, finite), 1e-9))
    known = None if np.all(finite & shown) else rounded(mesh, finite & shown)
    return {"mesh": held_mesh(mesh), "values": values, "filled": filled, "known": known}


def direction_of(camera: Camera) -> np.ndarray:
    """Return the unit vector from the object towards the viewer."""
    yaw, pitch = np.radians(camera)
    return np.array([np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.cos(pitch), np.sin(pitch)])


def best_view(mesh: Mesh, node: int, cameras: Iterable[Camera]) -> Camera:
    """Choose the camera that faces a node most directly, preferring those from which it is not hidden."""
    normal, offsets = mesh_arrays(mesh)["normals"][node], mesh.vertices_mm - mesh.vertices_mm[node]
    edge_mm = float(np.sqrt(np.linalg.norm(face_vectors_mm2(mesh), axis=1).mean() * 2))  # a typical edge's length

    def merit(camera: Camera) -> tuple[bool, float]:
        towards = direction_of(camera)
        nearer_mm = offsets @ towards
        aside_mm = np.linalg.norm(offsets - nearer_mm[:, None] * towards, axis=1)
        return not np.any((aside_mm < edge_mm) & (nearer_mm > _HIDING_EDGES * edge_mm)), float(normal @ towards)

    return max(cameras, key=merit)


def facing(mesh: Mesh, point_mm: np.ndarray) -> Camera:
    """Return the camera that looks at a point of the mesh from outside."""
    x, y, z = point_mm - mesh.vertices_mm.mean(axis=0)
    return round(float(np.degrees(np.arctan2(x, -y))) % 360), round(float(np.degrees(np.arctan2(z, np.hypot(x, y)))))
