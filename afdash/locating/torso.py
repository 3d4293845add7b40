"""A typical torso, fitted to the electrodes of one patient. The electrodes stay where they were measured."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from afdash.forward.placement import VEST_BELOW_ATRIA_MM, match_boxes, require_vest
from afdash.forward.surface import face_vectors_mm2, to_nodes
from afdash.geometry import Mesh

# These constants were chosen by hand on simulations.
_SHAPE_MM = 10.0  # how far skin is from a torso of the right size; it varies over `_SHAPE_WIDTH_MM`
_SHAPE_WIDTH_MM = 80.0
_POSITION_MM = 3.0  # the error of a measured position
_SPREADS = np.array([0.3, 0.3, 0.03, 100.0, 100.0, 8.0])  # the prior's sigmas: three log scales, then three shifts
_INDEPENDENT = 30  # neighbouring electrodes err alike, so a vest counts as at most this many
_ROUNDS = 8
_GAP_DOUBT = 0.3  # this share of an electrode's distance from the skin is added to its error


@dataclass(frozen=True, eq=False)
class FittedTorso:
    torso: Mesh
    atria_centre_mm: np.ndarray  # where the typical body's atria would be
    changed: bool = True


def _offsets(mesh: Mesh, points_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each point the nearest node, its normal, and how far the point is above it."""
    nearest = KDTree(mesh.vertices_mm).query(points_mm)[1]
    normals = to_nodes(mesh, face_vectors_mm2(mesh))[nearest]
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    return nearest, normals, ((points_mm - mesh.vertices_mm[nearest]) * normals).sum(axis=1)


def depth_mm(torso: Mesh, points_mm: np.ndarray) -> np.ndarray:
    """Return how far points are below the skin at its nearest node; negative outside."""
    return -_offsets(torso, points_mm)[2]


def fit_torso(typical: Mesh, atria_centre_mm: np.ndarray, electrodes_mm: np.ndarray) -> FittedTorso:
    """Scale and shift the torso to a vest, then bend it smoothly through the electrodes.

    Nothing is rotated: +x must be the patient's left, +y posterior and +z up.
    """
    vest_mm, origin_mm, ratio = match_boxes(electrodes_mm, typical, atria_centre_mm[2] - VEST_BELOW_ATRIA_MM)
    guess = fit = np.r_[np.log(ratio), np.log(ratio).mean() / 2, vest_mm]  # heights differ less than girths

    def placed(points_mm: np.ndarray) -> np.ndarray:
        return (points_mm - origin_mm) * np.exp(fit[:3]) + fit[3:]

    for _ in range(_ROUNDS):
        nodes_mm = placed(typical.vertices_mm)
        nearest, normals, gaps_mm = _offsets(Mesh(nodes_mm, typical.faces), electrodes_mm)
        slopes = np.hstack([normals * (nodes_mm[nearest] - fit[3:]), normals])
        weighted = slopes.T / (_SHAPE_MM**2 + gaps_mm**2) * min(1, _INDEPENDENT / len(gaps_mm))
        pull = weighted @ gaps_mm + (guess - fit) / _SPREADS**2
        fit = fit + np.linalg.solve(weighted @ slopes + np.diag(_SPREADS**-2.0), pull)
    require_vest(electrodes_mm, gaps_mm)
    torso = Mesh(placed(typical.vertices_mm), typical.faces)
    return FittedTorso(_bent(_bent(torso, electrodes_mm), electrodes_mm), placed(atria_centre_mm))


def _bent(torso: Mesh, electrodes_mm: np.ndarray) -> Mesh:
    """Bring the skin to the electrodes by the likeliest smooth displacement (Gaussian process regression)."""
    _, normals, gaps_mm = _offsets(torso, electrodes_mm)
    feet_mm = electrodes_mm - gaps_mm[:, None] * normals

    def covariance(points_mm: np.ndarray) -> np.ndarray:
        return _SHAPE_MM**2 * np.exp(-0.5 * (cdist(points_mm, feet_mm) / _SHAPE_WIDTH_MM) ** 2)

    noise = _POSITION_MM**2 + (_GAP_DOUBT * gaps_mm) ** 2  # an electrode far from the skin may be a wrong entry
    weights = np.linalg.solve(covariance(feet_mm) * (normals @ normals.T) + np.diag(noise), gaps_mm)
    return Mesh(torso.vertices_mm + covariance(torso.vertices_mm) @ (weights[:, None] * normals), torso.faces)
