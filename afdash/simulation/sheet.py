"""The atrial wall as a fine triangle sheet, with the operators that propagation needs."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from afdash.geometry import Mesh
from afdash.simulation.anatomy import atrial_muscle, builtin_anatomy

_LEAST_WEIGHT = 1e-3  # an obtuse triangle can give an edge a negative weight, which would reverse its current


def area_vectors(mesh: Mesh) -> np.ndarray:
    """Return each triangle's outward normal times its area."""
    a, b, c = mesh.vertices_mm[mesh.faces.T]
    return np.cross(b - a, c - a) / 2


def node_normals(mesh: Mesh) -> np.ndarray:
    normals = np.zeros_like(mesh.vertices_mm)
    np.add.at(normals, mesh.faces, area_vectors(mesh)[:, None])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def subdivide(mesh: Mesh) -> tuple[Mesh, sparse.csr_array]:
    """Split each triangle in four. The old nodes come first; the matrix interpolates from them to all."""
    n_nodes = len(mesh.vertices_mm)
    sides = np.sort(np.stack([mesh.faces, np.roll(mesh.faces, -1, axis=1)], axis=2), axis=2).reshape(-1, 2)
    edges, index = np.unique(sides, axis=0, return_inverse=True)
    halves = sparse.csr_array((np.full(edges.size, 0.5), (np.arange(edges.size) // 2, edges.ravel())))
    spread = sparse.vstack([sparse.eye_array(n_nodes), halves], format="csr")
    (a, b, c), (ab, bc, ca) = mesh.faces.T, n_nodes + index.reshape(-1, 3).T
    faces = np.hstack([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]).T
    return Mesh(spread @ mesh.vertices_mm, faces), spread


@dataclass(frozen=True, eq=False)
class Sheet:
    """A surface that is divided into linear finite elements."""

    mesh: Mesh
    weights: sparse.coo_array  # each edge's cotangent weight, in both directions
    area_mm2: np.ndarray  # per node

    @classmethod
    def of(cls, mesh: Mesh) -> "Sheet":
        areas = np.linalg.norm(area_vectors(mesh), axis=1)
        apex, left, right = (np.roll(mesh.faces, shift, axis=1).ravel() for shift in range(3))
        points = mesh.vertices_mm
        dots = ((points[left] - points[apex]) * (points[right] - points[apex])).sum(axis=1)
        one_way = sparse.csr_array((dots / (4 * areas.repeat(3)), (left, right)))
        weights = (one_way + one_way.T).tocoo()
        weights.data = np.maximum(weights.data, _LEAST_WEIGHT)
        return cls(mesh, weights, np.bincount(apex, areas.repeat(3) / 3))

    def nearest(self, point_mm: np.ndarray | tuple[float, ...]) -> int:
        return int(np.linalg.norm(self.mesh.vertices_mm - point_mm, axis=1).argmin())

    def distance_mm(self, sources: int | np.ndarray) -> np.ndarray:
        """Return each node's distance along the edges from the nearest of `sources`."""
        rows, columns = self.weights.coords
        lengths = np.linalg.norm(self.mesh.vertices_mm[rows] - self.mesh.vertices_mm[columns], axis=1)
        return dijkstra(sparse.csr_array((lengths, (rows, columns))), indices=sources, min_only=True)

    def conductances(self, conductivity: np.ndarray) -> sparse.csr_array:
        """Return each edge's conductance, from a conductivity per node. A node with none insulates all its edges."""
        rows, columns = self.weights.coords
        a, b = conductivity[rows], conductivity[columns]
        return sparse.csr_array((self.weights.data * 2 * a * b / (a + b + 1e-12), (rows, columns)))


@cache
def atrial_sheet() -> tuple[Sheet, sparse.csr_array, np.ndarray]:
    """Return the built-in atria at 2 mm spacing, the interpolation to it, and which of its nodes are muscle."""
    mesh, spread = subdivide(builtin_anatomy().atria)
    return Sheet.of(mesh), spread, spread @ atrial_muscle().astype(float) > 0
