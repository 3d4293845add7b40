"""Measures and neighbourhoods of a triangulated surface."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from afdash.geometry import Mesh

_CANDIDATE_FACES = 32  # the closest point is sought in this many faces, nearest centre first


def face_vectors_mm2(mesh: Mesh) -> np.ndarray:
    """Return each face's normal, with a length equal to the face's area."""
    a, b, c = mesh.vertices_mm[mesh.faces].transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def to_nodes(mesh: Mesh, per_face: np.ndarray) -> np.ndarray:
    """Share a quantity of each face equally between its three nodes."""
    if per_face.ndim == 1:
        return np.bincount(mesh.faces.ravel(), np.repeat(per_face / 3, 3), len(mesh.vertices_mm))
    total = np.zeros((len(mesh.vertices_mm), *per_face.shape[1:]))
    np.add.at(total, mesh.faces, per_face[:, None] / 3)
    return total


def node_areas_mm2(mesh: Mesh) -> np.ndarray:
    """Return the area that each node stands for."""
    return to_nodes(mesh, np.linalg.norm(face_vectors_mm2(mesh), axis=1))


def edges(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Return the (n_edges, 2) node pairs, and how many faces share each."""
    n_nodes = len(mesh.vertices_mm)
    pairs = np.sort(mesh.faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    codes, counts = np.unique(pairs[:, 0] * n_nodes + pairs[:, 1], return_counts=True)
    return np.column_stack(np.divmod(codes, n_nodes)), counts


def edge_graph(mesh: Mesh) -> sparse.csr_array:
    """Return the symmetric matrix of edge lengths, in mm."""
    first, second = edges(mesh)[0].T
    lengths = np.linalg.norm(mesh.vertices_mm[first] - mesh.vertices_mm[second], axis=1)
    upper = sparse.csr_array((lengths, (first, second)), shape=(len(mesh.vertices_mm),) * 2)
    return upper + upper.T


def project(mesh: Mesh, points_mm: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """Drop points onto the surface: the matrix that interpolates node values there, and how far each moved."""
    from trimesh.triangles import closest_point, points_to_barycentric

    faces = mesh.faces[np.linalg.norm(face_vectors_mm2(mesh), axis=1) > 0]
    corners = mesh.vertices_mm[faces]
    n_points, k = len(points_mm), min(_CANDIDATE_FACES, len(faces))
    candidates = KDTree(corners.mean(axis=1)).query(points_mm, k)[1].reshape(n_points, k)
    feet = closest_point(corners[candidates.ravel()], np.repeat(points_mm, k, axis=0)).reshape(n_points, k, 3)
    distances = np.linalg.norm(feet - points_mm[:, None], axis=2)
    best = np.arange(n_points), np.nanargmin(distances, axis=1)
    weights = points_to_barycentric(corners[candidates[best]], feet[best])
    where = np.repeat(np.arange(n_points), 3), faces[candidates[best]].ravel()
    return sparse.csr_array((weights.ravel(), where), shape=(n_points, len(mesh.vertices_mm))), distances[best]


def middle_mm(mesh: Mesh) -> np.ndarray:
    """Return the centre of the surface's area."""
    areas = node_areas_mm2(mesh)
    return areas @ mesh.vertices_mm / areas.sum()
