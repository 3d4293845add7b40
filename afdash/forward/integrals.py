"""Surface integrals of the Laplace kernels against linear (hat) functions on a triangle mesh."""

import numpy as np
from scipy.spatial.distance import cdist

from afdash.forward.surface import face_vectors_mm2, node_areas_mm2, to_nodes
from afdash.geometry import Mesh

_NEAR_EDGES = 3.0  # a face is integrated exactly for points within this many of its longest edge
_PAIRS_AT_ONCE = 20_000
_SAME_POINT_MM = 1e-3


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


class Layers:
    """The potentials that unit source layers on a mesh's nodes make at any points.

    Faces near a point are integrated in closed form; the others by the corner rule, which needs one kernel value per
    node instead of three logarithms and an arctangent per face. Faces must have an area.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        vectors = face_vectors_mm2(mesh)
        self._node_vectors = to_nodes(mesh, vectors)
        self._node_areas = node_areas_mm2(mesh)
        self._areas = np.linalg.norm(vectors, axis=1)
        self._normals = vectors / self._areas[:, None]
        self._corners = mesh.vertices_mm[mesh.faces]
        sides = self._corners[:, [2, 0, 1]] - self._corners[:, [1, 2, 0]]  # side k faces corner k
        self._lengths = np.linalg.norm(sides, axis=2)
        self._along = sides / self._lengths[..., None]
        self._outward = np.cross(self._along, self._normals[:, None])
        self._side_cosines = self._outward @ self._outward.transpose(0, 2, 1)
        self._centres = self._corners.mean(axis=1)
        self._reach = _NEAR_EDGES * self._lengths.max(axis=1)

    def at(self, points_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the double-layer and the single-layer potentials, each as (n_points, n_nodes).

        They are the integrals of each hat function over solid angle, and of it times 1/r over area.
        """
        nodes = self._mesh.vertices_mm
        inverse = self._inverse(cdist(points_mm, nodes))
        single = inverse * self._node_areas
        double = _dot(nodes, self._node_vectors) - points_mm @ self._node_vectors.T
        double *= inverse * inverse * inverse
        near_points, near_faces = np.nonzero(cdist(points_mm, self._centres) < self._reach)
        for start in range(0, len(near_faces), _PAIRS_AT_ONCE):
            point, face = near_points[start : start + _PAIRS_AT_ONCE], near_faces[start : start + _PAIRS_AT_ONCE]
            cells = (point[:, None] * len(nodes) + self._mesh.faces[face]).ravel()
            for matrix, correction in zip((double, single), self._corrections(points_mm[point], face), strict=True):
                np.add.at(matrix.reshape(-1), cells, correction.ravel())
        return double, single

    @staticmethod
    def _inverse(distances_mm: np.ndarray) -> np.ndarray:
        return np.divide(1, distances_mm, out=np.zeros_like(distances_mm), where=distances_mm > _SAME_POINT_MM)

    def _corrections(self, points_mm: np.ndarray, face: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the exact integrals minus the corner rule, each as (n_pairs, 3).

        The divergence theorem turns each integral over a face into integrals along its sides.
        """
        rays = self._corners[face] - points_mm[:, None]
        r = np.sqrt(_dot(rays, rays))
        area, length = self._areas[face, None], self._lengths[face]
        height = _dot(rays[:, 0], self._normals[face])[:, None]
        start, r_start, r_end = rays[:, [1, 2, 0]], r[:, [1, 2, 0]], r[:, [2, 0, 1]]
        across, along = _dot(start, self._outward[face]), _dot(start, self._along[face])

        cosines = r.prod(axis=1) + _dot(_dot(rays, start), r_end)
        angle = np.where(r.min(axis=1) > 0, 2 * np.arctan2(2 * (area * height)[:, 0], cosines), 0)[:, None]
        # The integrals of 1/r and of r along each side. The first is infinite only where its factors are zero.
        side_inverse = np.log((r_start + r_end + length) / np.maximum(r_start + r_end - length, 1e-12))
        side_r = ((across**2 + height**2) * side_inverse + (along + length) * r_end - along * r_start) / 2
        face_inverse = _dot(across, side_inverse)[:, None] - height * angle

        slope, side_cosines = length / (2 * area), self._side_cosines[face]
        double = slope * (across * angle + height * _dot(side_cosines, side_inverse[:, None]))
        single = slope * (across * face_inverse - _dot(side_cosines, side_r[:, None]))
        inverse = self._inverse(r)
        corner_single = area / 3 * inverse
        return double - corner_single * height * inverse * inverse, single - corner_single
