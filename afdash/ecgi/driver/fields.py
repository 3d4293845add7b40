"""What the leads would see of any wave around each of a few hundred candidate sites.

At one rate a wave is a complex amplitude of the membrane voltage. Around a site it is written in rings, by distance
along the wall, and in angular harmonics. The leads are linear in both, so their fields are worked out once per anatomy.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from afdash.ecgi.operators import masses, stiffness
from afdash.forward.surface import edge_graph, face_vectors_mm2, to_nodes
from afdash.geometry import Mesh

# These constants were chosen by hand on the development simulations.
_RING_MM = 6.0
RINGS_MM = _RING_MM * np.arange(11)
HARMONICS = np.arange(-3, 4)  # turns of phase around the site
_SITES = 300  # about 9 mm apart
_PATTERNS = 28  # this many patterns of the leads are used; errors of the forward model swamp the rest
_ZIGZAG = 1.05  # a path along the edges is this much longer than one along the surface
_CORE_MM = 12.0  # the wall this near a site gives its axis
_PATCH_MM = 12.0  # the size of the patches that unrelated activity comes in
_NODES_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Fields:
    leads: np.ndarray  # (n_leads, n) orthonormal patterns, in which the rest is written
    sites: np.ndarray  # (n_sites,) nodes
    waves: np.ndarray  # (n_sites, n, len(HARMONICS) * len(RINGS_MM)) complex
    background: np.ndarray  # (n, n) the covariance of activity anywhere, with a trace of 1

    @classmethod
    def of(cls, transfer: np.ndarray, atria: Mesh) -> "Fields":
        """`transfer` takes potentials on the atria to the leads."""
        matrix, points_mm = transfer - transfer.mean(axis=0), atria.vertices_mm
        leads = np.linalg.eigh(matrix @ matrix.T)[1][:, ::-1][:, : min(_PATTERNS, len(matrix) - 1)]
        gains = voltage_gains(leads.T @ matrix, atria)
        blocks = np.array_split(points_mm, -(-len(points_mm) // _NODES_AT_ONCE))
        patches = np.hstack([gains @ np.exp(-cdist(points_mm, b, "sqeuclidean") / (2 * _PATCH_MM**2)) for b in blocks])
        background = (patches * masses(atria)) @ patches.T

        sites, normals = _spread(points_mm), to_nodes(atria, face_vectors_mm2(atria))
        reach_mm = _ZIGZAG * (RINGS_MM[-1] + _RING_MM)
        waves = []
        for site, path_mm in zip(sites, dijkstra(edge_graph(atria), indices=sites, limit=reach_mm), strict=True):
            near = np.flatnonzero(np.isfinite(path_mm))
            distance_mm = path_mm[near] / _ZIGZAG
            angles = _angles(points_mm[near] - points_mm[site], normals[near[distance_mm < _CORE_MM]].sum(axis=0))
            rings = np.maximum(1 - np.abs(distance_mm[:, None] - RINGS_MM) / _RING_MM, 0)
            shapes = np.exp(1j * np.outer(angles, HARMONICS))[:, :, None] * rings[:, None]
            waves.append((gains[:, near] @ shapes.reshape(len(near), -1).view(float)).view(complex))
        return cls(leads, np.array(sites), np.array(waves, dtype=np.complex64), background / np.trace(background))


def voltage_gains(transfer: np.ndarray, atria: Mesh) -> np.ndarray:
    """Turn a transfer from potentials into one from the membrane voltage of a thin wall, up to one factor.

    The wall gives off a current in proportion to the voltage's Laplacian. The potential of that current on the wall
    itself is taken as in an unbounded body; a node's own is that at the centre of a disc of its area.
    """
    points_mm, own_mm = atria.vertices_mm, np.sqrt(masses(atria) / np.pi) / 2
    currents = [
        transfer @ (1 / np.maximum(cdist(points_mm, points_mm[nodes]), own_mm[nodes]))
        for nodes in np.array_split(np.arange(len(points_mm)), -(-len(points_mm) // _NODES_AT_ONCE))
    ]
    return -(stiffness(atria) @ np.hstack(currents).T).T


def _spread(points_mm: np.ndarray) -> list[int]:
    """Choose nodes that are evenly spread: each is the farthest from those before."""
    sites, gaps_mm = [0], np.full(len(points_mm), np.inf)
    while len(sites) < min(_SITES, len(points_mm)):
        gaps_mm = np.minimum(gaps_mm, np.linalg.norm(points_mm - points_mm[sites[-1]], axis=1))
        sites.append(int(gaps_mm.argmax()))
    return sites


def _angles(offsets_mm: np.ndarray, axis: np.ndarray) -> np.ndarray:
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    return np.arctan2(offsets_mm @ np.cross(axis, first), offsets_mm @ first * np.linalg.norm(axis))
