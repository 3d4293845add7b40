"""Derivatives along a triangulated surface, by linear finite elements."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from afdash.forward.surface import face_vectors_mm2, node_areas_mm2
from afdash.geometry import Mesh

_SLIVER = 1e-3  # a face or node counts as at least this share of the mean area
# A gradient does not see a constant, so its matrix has no inverse. This share of the first eigenvalue of a sphere of
# the same area is added, which also holds each part of a mesh that is in several.
_SHIFT = 0.01


def stiffness(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix K, such that x'Kx is the squared gradient of x integrated over the surface."""
    corners = mesh.vertices_mm[mesh.faces]
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    areas = np.linalg.norm(face_vectors_mm2(mesh), axis=1)
    local = sides @ sides.transpose(0, 2, 1) / (4 * np.maximum(areas, _SLIVER * areas.mean()))[:, None, None]
    where = np.repeat(mesh.faces, 3, axis=1).ravel(), np.tile(mesh.faces, 3).ravel()
    return sparse.csr_array((local.ravel(), where), shape=(len(mesh.vertices_mm),) * 2)


def masses(mesh: Mesh) -> np.ndarray:
    """Return M, the area of each node. -Kx / M is the surface Laplacian of x."""
    areas = node_areas_mm2(mesh)
    return np.maximum(areas, _SLIVER * areas.mean())


def integrated(mesh: Mesh, values: np.ndarray) -> np.ndarray:
    """Multiply (n_nodes, n) values by the inverse of the stiffness matrix K."""
    areas = masses(mesh)
    # The first eigenvalue of a sphere is 8 pi over its area.
    shifted = stiffness(mesh) + sparse.diags_array(_SHIFT * 8 * np.pi / areas.sum() * areas)
    return splu(shifted.tocsc()).solve(values)
