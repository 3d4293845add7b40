"""Solids as signed distances in mm (negative inside), and their surfaces as even triangle meshes."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import trimesh
from scipy.spatial import KDTree
from skimage.measure import marching_cubes

from afdash.geometry import Mesh

Solid = Callable[[np.ndarray], np.ndarray]
Point = Sequence[float]


def unit(vector: Point | np.ndarray) -> np.ndarray:
    return np.asarray(vector, float) / np.linalg.norm(vector)


def ellipsoid(centre: Point, radii: Point) -> Solid:
    def distance(points: np.ndarray) -> np.ndarray:
        scaled = (points - centre) / radii + 1e-9
        level = np.linalg.norm(scaled, axis=1)
        return level * (level - 1) / np.linalg.norm(scaled / radii, axis=1)

    return distance


def tube(*knots: Point) -> Solid:
    """Return a round-ended tube through knots of x, y, z and radius."""

    def segment(points: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        step = end - start
        along = np.clip((points - start[:3]) @ step[:3] / (step[:3] @ step[:3]), 0, 1)
        nearest = start + along[:, None] * step
        return np.linalg.norm(points - nearest[:, :3], axis=1) - nearest[:, 3]

    return lambda points: np.min([segment(points, a, b) for a, b in pairwise(np.array(knots, float))], axis=0)


def blend(width_mm: float, *solids: Solid) -> Solid:
    """Return the union of solids, with fillets of about this width."""

    def smooth_min(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.minimum(a, b) - np.maximum(width_mm - np.abs(a - b), 0) ** 2 / (4 * width_mm)

    return lambda points: reduce(smooth_min, (solid(points) for solid in solids))


def cut(solid: Solid, point: Point, normal: Point | np.ndarray, edge_mm: float) -> Solid:
    """Return the solid without what lies beyond a plane, with a rounded edge."""
    outside = blend(edge_mm, lambda points: -solid(points), lambda points: (point - points) @ unit(normal))
    return lambda points: -outside(points)


def _spread(points: np.ndarray, count: int) -> np.ndarray:
    """Return `count` evenly spaced points.

    Each starts as the farthest from those before it, and is then moved by Lloyd's method.
    """
    chosen, gaps = [], np.full(len(points), np.inf)
    for _ in range(count):
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps, ((points - chosen[-1]) ** 2).sum(axis=1))
    centres = np.array(chosen)
    for _ in range(30):
        cell = KDTree(centres).query(points)[1]
        centres = np.column_stack([np.bincount(cell, axis) for axis in points.T]) / np.bincount(cell)[:, None]
    return centres


def surface(solid: Solid, low_mm: Point, high_mm: Point, voxel_mm: float, n_nodes: int) -> Mesh:
    """Return the surface of a solid within a box, in even triangles: the dual of Voronoi cells on a much finer mesh."""
    axes = [np.arange(low, high, voxel_mm) + 0.01 for low, high in zip(low_mm, high_mm, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    fine, fine_faces, *_ = marching_cubes(np.array([solid(s.reshape(-1, 3)).reshape(s.shape[:2]) for s in grid]), 0)
    fine = fine * voxel_mm + grid[0, 0, 0]
    nodes = _spread(fine, n_nodes)
    nodes = nodes[np.argsort(nodes[:, 2], kind="stable")]  # neighbours stay close in memory
    cells = KDTree(nodes).query(fine)[1][fine_faces]
    mesh = trimesh.Trimesh(nodes, cells[(cells != np.roll(cells, 1, axis=1)).all(axis=1)], process=False)
    if not (mesh.is_watertight and mesh.is_winding_consistent and mesh.euler_number == 2):
        raise ValueError(f"The solid has a part too thin for {n_nodes} nodes: its mesh is not closed.")
    mesh.fix_normals()
    return Mesh(nodes - solid(nodes)[:, None] * mesh.vertex_normals, np.array(mesh.faces))
