"""Laying the unwrapped map back on to a torso in three dimensions."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from afdash.analysis.cache import Cache
from afdash.frequency.torso_map import TorsoGrid, unwrap
from afdash.geometry import Mesh
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.layouts import generic_layout

_ON_TORSO_MM = 25.0
_FINE_NODES = 4000  # a coarser mesh is subdivided, so that it shows the map's detail
_MM_PER_DEGREE = 2.5
_RIM_MM = 12.0  # the map is drawn this far beyond the outermost electrodes
_RIM_FADE_MM = 30  # the level falls by 1 over this distance beyond the rim
_EDGE_BLUR_CELLS = 0.6  # rounds the map's edge


@dataclass(frozen=True, eq=False)
class TorsoShape:
    mesh: Mesh
    chart: np.ndarray  # (n_nodes, 2): each node's angle and height on the electrodes' chart
    electrodes_mm: np.ndarray  # (n_leads, 3) where to draw each lead; NaN without a position
    own: bool  # the user's mesh, rather than the built-in one

    @property
    def outside_mm(self) -> np.ndarray:
        """How far each node sticks out sideways beyond the electrodes, as an arm does."""
        across, x = self.electrodes_mm[:, 0], self.mesh.vertices_mm[:, 0]
        return np.maximum(np.nanmin(across) - x, x - np.nanmax(across))

    def sample(self, grid: TorsoGrid, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a map's values at the nodes, and a level that is above 0.5 where the map covers the node."""
        angle, height = self.chart.T
        at = [np.interp(height, grid.y, np.arange(len(grid.y))), np.interp(angle, grid.x, np.arange(len(grid.x)))]
        known = np.isfinite(values)
        nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
        level = map_coordinates(gaussian_filter(known.astype(float), _EDGE_BLUR_CELLS, mode="nearest"), at, order=1)
        beyond_mm = np.max([grid.y[0] - height, height - grid.y[-1], self.outside_mm], axis=0) - _RIM_MM
        return map_coordinates(values[tuple(nearest)], at, order=1), np.minimum(level, 0.5 - beyond_mm / _RIM_FADE_MM)


def torso_shape(positions_mm: np.ndarray, own: Mesh | None, cache: Cache) -> TorsoShape:
    """Return the user's torso if the electrodes lie on it, or else the built-in one."""
    return cache.stage("torso-shape", (positions_mm, own), lambda: _shape(positions_mm, own))


def _shape(positions_mm: np.ndarray, own: Mesh | None) -> TorsoShape:
    placed = np.isfinite(positions_mm).all(axis=1)
    for torso in filter(None, (own, builtin_anatomy().torso)):
        mesh = _subdivided(torso)
        if KDTree(mesh.vertices_mm).query(positions_mm[placed])[0].max() < _ON_TORSO_MM / (1 if torso is own else 2):
            return TorsoShape(mesh, unwrap(mesh.vertices_mm, positions_mm), positions_mm, torso is own)
    # Electrodes from another body keep their angles, and span the heights that a vest spans on the built-in torso.
    vest, leads = generic_layout("128").positions_mm, unwrap(positions_mm)
    chart = unwrap(mesh.vertices_mm, vest)
    low, high = np.nanmin(leads[:, 1]), np.nanmax(leads[:, 1])
    chart[:, 1] = low + (chart[:, 1] - vest[:, 2].min()) * (high - low) / np.ptp(vest[:, 2])
    electrodes = np.full_like(positions_mm, np.nan)
    nearest = KDTree(chart * [_MM_PER_DEGREE, 1]).query(leads[placed] * [_MM_PER_DEGREE, 1])[1]
    electrodes[placed] = mesh.vertices_mm[nearest]
    return TorsoShape(mesh, chart, electrodes, own=False)


def _subdivided(mesh: Mesh) -> Mesh:
    if len(mesh.vertices_mm) >= _FINE_NODES:
        return mesh
    from trimesh.remesh import subdivide

    return Mesh(*subdivide(mesh.vertices_mm, mesh.faces)[:2])
