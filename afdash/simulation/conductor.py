"""Potentials of currents inside the built-in torso, as a uniform conductor surrounded by air.

This is the method of fundamental solutions: sources outside the body are fitted so that no current crosses the
skin. It shares nothing with the boundary elements that ECGI inverts, so simulations are a fair test of ECGI.
"""

from functools import cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from afdash.geometry import Mesh
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.sheet import area_vectors, node_normals

_OUTSIDE_MM = 35.0


class Conductor:
    """Sources at fixed places in a closed surface. Their currents must sum to zero at every instant."""

    def __init__(self, skin: Mesh, sources_mm: np.ndarray) -> None:
        areas = area_vectors(skin)
        centres = skin.vertices_mm[skin.faces].mean(axis=1)

        def flux(points_mm: np.ndarray) -> np.ndarray:
            return (areas @ points_mm.T - (areas * centres).sum(axis=1)[:, None]) / cdist(centres, points_mm) ** 3

        images = (skin.vertices_mm + _OUTSIDE_MM * node_normals(skin))[::2]
        self._images_mm = images[cdist(images, centres).min(axis=1) > 0.7 * _OUTSIDE_MM]  # none in an armpit
        self._sources_mm = sources_mm
        fit = flux(self._images_mm)
        gram = fit.T @ fit
        gram += 1e-8 * gram.diagonal().mean() * np.eye(len(gram))
        self._strengths = -cho_solve(cho_factor(gram), fit.T @ flux(sources_mm))

    def lead_field(self, points_mm: np.ndarray) -> np.ndarray:
        """(n_points, n_sources), up to a common reference. Far from the skin it is 1 / distance in mm."""
        return 1 / cdist(points_mm, self._sources_mm) + (1 / cdist(points_mm, self._images_mm)) @ self._strengths


@cache
def atrial_conductor() -> Conductor:
    anatomy = builtin_anatomy()
    return Conductor(anatomy.torso, anatomy.atria.vertices_mm)
