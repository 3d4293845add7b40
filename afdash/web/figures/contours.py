"""The contour at 0.5 of values at a mesh's nodes: as a line, or as a cut through the faces."""

import numpy as np

from afdash.geometry import Mesh


def _crossing(values: np.ndarray, level: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    share = ((0.5 - level[one]) / (level[other] - level[one]))[:, None]
    return (1 - share) * values[one] + share * values[other]


def level_line(mesh: Mesh, level: np.ndarray) -> np.ndarray:
    """Return one segment for each face that the contour crosses, with NaN between segments."""
    edges = np.stack([mesh.faces, np.roll(mesh.faces, 1, axis=1)], axis=-1)
    above = level[edges] > 0.5
    ends = _crossing(mesh.vertices_mm, level, *edges[above[..., 0] != above[..., 1]].T).reshape(-1, 2, 3)
    return np.concatenate([ends, np.full((len(ends), 1, 3), np.nan)], axis=1).reshape(-1, 3)


def clipped(mesh: Mesh, level: np.ndarray, values: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """Return the part of the mesh where `level` is above 0.5, and `values` at its nodes."""
    nodes = np.column_stack([mesh.vertices_mm, values])
    above = level[mesh.faces] > 0.5
    count = above.sum(axis=1)
    cut = count % 3 > 0
    lone_above = count[cut] == 1
    # Turn each cut face so that the corner that is alone on its side comes first.
    first = np.argmax(above[cut] == lone_above[:, None], axis=1)
    a, b, c = np.take_along_axis(mesh.faces[cut], (first[:, None] + np.arange(3)) % 3, axis=1).T
    edges, edge_of = np.unique(np.sort(np.r_[np.c_[a, b], np.c_[a, c]]), axis=0, return_inverse=True)
    ab, ac = len(nodes) + edge_of.reshape(2, -1)
    pieces = [np.c_[a, ab, ac][lone_above], np.c_[ab, b, c][~lone_above], np.c_[ab, c, ac][~lone_above]]
    kept, faces = np.unique(np.vstack([mesh.faces[count == 3], *pieces]), return_inverse=True)
    nodes = np.vstack([nodes, _crossing(nodes, level, *edges.T)])[kept]
    return Mesh(nodes[:, :3], faces.reshape(-1, 3)), nodes[:, 3]
