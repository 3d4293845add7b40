"""Potentials of currents inside a torso that is surrounded by air, and uniform but for any organs in it.

This is the method of fundamental solutions: sources outside the body are fitted so that no current crosses the
skin. An organ adds a charge on each of its faces, such that the current through that face is continuous. Neither
shares anything with the boundary elements that ECGI inverts, so simulations are a fair test of ECGI.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve
from scipy.spatial.distance import cdist

from afdash.geometry import Mesh
from afdash.simulation.body import make_body
from afdash.simulation.organs import Organ, organs_of
from afdash.simulation.sheet import area_vectors, node_normals

# These were chosen by hand. The tests compare the result with the exact solution for a sphere.
_OUTSIDE_MM = 35.0  # how far from the skin the fitted sources, called images, lie
_LEAST_OUTSIDE_MM = 0.7 * _OUTSIDE_MM  # an image that is nearer to other skin, as in an armpit, is left out
_RIDGE = 1e-8  # keeps the fit of the images well conditioned


def _centres(mesh: Mesh) -> np.ndarray:
    return mesh.vertices_mm[mesh.faces].mean(axis=1)


def _solid_angles(mesh: Mesh, points_mm: np.ndarray) -> np.ndarray:
    """Return the exact outward flux through each face from a unit source at each point, as (n_faces, n_points)."""
    distances, offsets = cdist(mesh.vertices_mm, points_mm), mesh.vertices_mm[mesh.faces]
    a, b, c = distances[mesh.faces.T]
    ab, bc, ca = (((offsets[:, i] - offsets[:, i - 2]) ** 2).sum(axis=1)[:, None] for i in range(3))
    areas = area_vectors(mesh)
    volumes = 2 * ((areas * offsets[:, 0]).sum(axis=1)[:, None] - areas @ points_mm.T)
    dots = (a * a + b * b - ab) * c + (b * b + c * c - bc) * a + (c * c + a * a - ca) * b
    return 2 * np.arctan2(volumes, a * b * c + dots / 2)


class Conductor:
    """Sources at fixed places in a closed surface. Their currents must sum to zero at every instant.

    A source inside an organ counts as its current over that organ's conductivity.
    """

    def __init__(self, skin: Mesh, sources_mm: np.ndarray, organs: Sequence[Organ] = ()) -> None:
        areas, centres = area_vectors(skin), _centres(skin)

        def flux(points_mm: np.ndarray) -> np.ndarray:
            return (areas @ points_mm.T - (areas * centres).sum(axis=1)[:, None]) / cdist(centres, points_mm) ** 3

        images = (skin.vertices_mm + _OUTSIDE_MM * node_normals(skin))[::2]
        self._images_mm = images[cdist(images, centres).min(axis=1) > _LEAST_OUTSIDE_MM]
        self._sources_mm = sources_mm
        fit = flux(self._images_mm)
        gram = fit.T @ fit
        gram += _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
        factor = cho_factor(gram)
        self._strengths = -cho_solve(factor, fit.T @ flux(sources_mm))
        if organs:
            faces_mm = np.vstack([_centres(organ.surface) for organ in organs])
            self._add(organs, faces_mm, -cho_solve(factor, fit.T @ flux(faces_mm)))

    def _add(self, organs: Sequence[Organ], faces_mm: np.ndarray, images_of_faces: np.ndarray) -> None:
        """Solve for the organs' charges, and keep them as further images."""

        def through_faces(points_mm: np.ndarray) -> np.ndarray:
            return np.vstack([_solid_angles(organ.surface, points_mm) for organ in organs])

        owner = np.concatenate([np.full(len(organ.surface.faces), index) for index, organ in enumerate(organs)])
        ratio = np.array([organ.conductivity for organ in organs])[owner]
        gain = ((ratio - 1) / (ratio + 1) / (2 * np.pi))[:, None]
        mutual, from_images = through_faces(faces_mm), through_faces(self._images_mm)
        np.fill_diagonal(mutual, 0)  # a flat face sends nothing through itself
        system = np.eye(len(owner)) - gain * (mutual + from_images @ images_of_faces)
        charges = solve(system, gain * (through_faces(self._sources_mm) + from_images @ self._strengths))
        self._strengths = np.vstack([self._strengths + images_of_faces @ charges, charges])
        self._images_mm = np.vstack([self._images_mm, faces_mm])

    def lead_field(self, points_mm: np.ndarray) -> np.ndarray:
        """Return the potential at each point from each source, as (n_points, n_sources) and up to a common reference.

        Far from the skin and organs it is 1 / distance in mm.
        """
        return 1 / cdist(points_mm, self._sources_mm) + (1 / cdist(points_mm, self._images_mm)) @ self._strengths


@lru_cache(maxsize=2)
def atrial_conductor(body_seed: int = 0, organs: bool = False) -> Conductor:
    body = make_body(body_seed)
    return Conductor(body.torso, body.atria.vertices_mm, organs_of(body) if organs else ())
