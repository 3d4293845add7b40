"""Lungs, and the blood in the heart. Each fills the room that it finds in a body, as seen from a point inside it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from afdash.geometry import Mesh
from afdash.simulation.body import VENTRICLES_MM, Body, depth_mm

# Conductivity over that of the torso, from the usual 0.05 S/m for inflated lung, 0.7 for blood and 0.22 for the rest.
_LUNG, _BLOOD = 0.05 / 0.22, 0.7 / 0.22
# The middle of each organ in the built-in body. These and the sizes below were chosen by hand.
_LUNGS_MM = ((-98, 25, 10), (104, 35, 10))
_POOLS_MM = ((13, -1, 7), (-28, -27, -8), (46, -36, -41))  # left atrium, right atrium, ventricles
_LUNG_RADII_MM, _POOL_RADIUS_MM = (85.0, 110.0, 115.0), 36.0
# How far an organ stays from the skin, the body's midline, the atria (lungs, blood) and the ventricles' dipoles.
_CHEST_WALL_MM, _MEDIASTINUM_MM, _PERICARDIUM_MM, _WALL_MM, _VENTRICLE_MM = 25.0, 22.0, 10.0, 4.0, 30.0
_STEP_MM = 2.0


@dataclass(frozen=True, eq=False)
class Organ:
    surface: Mesh  # closed; it crosses no other, and no source lies on it
    conductivity: float  # divided by that of the torso


def _filling(middle_mm: np.ndarray, has_room: Callable[[np.ndarray], np.ndarray]) -> Mesh:
    """Send rays from the middle in all directions, and return the surface on which they leave the allowed space."""
    from trimesh.creation import icosphere

    ball = icosphere(2)
    rays = np.array(ball.vertices)
    steps_mm = np.arange(_STEP_MM, max(_LUNG_RADII_MM) + 2 * _STEP_MM, _STEP_MM)
    points = middle_mm + rays[:, None] * steps_mm[:, None]
    reach_mm = steps_mm[np.maximum(has_room(points.reshape(-1, 3)).reshape(len(rays), -1).argmin(axis=1) - 1, 0)]
    for _ in range(2):  # shorten single long rays, which would reach into a vein or past a corner
        around_mm = np.array([reach_mm[list(ring)].mean() for ring in ball.vertex_neighbors])
        reach_mm = np.minimum(reach_mm, around_mm)
    return Mesh(middle_mm + rays * reach_mm[:, None], np.array(ball.faces))


def organs_of(body: Body) -> tuple[Organ, ...]:
    torso, dipoles_mm, pools_mm = body.torso, body.heart(VENTRICLES_MM), body.heart(np.array(_POOLS_MM, float))
    atria, dipoles = KDTree(body.atria.vertices_mm), KDTree(dipoles_mm)

    def pool(middle_mm: np.ndarray) -> Organ:
        def has_room(points: np.ndarray) -> np.ndarray:
            distances = np.linalg.norm(points[:, None] - pools_mm, axis=2)
            own = np.linalg.norm(points - middle_mm, axis=1)
            apart = (own + _WALL_MM < np.sort(distances, axis=1)[:, 1]) & (own < _POOL_RADIUS_MM)
            clear = (atria.query(points)[0] > _WALL_MM) & (dipoles.query(points)[0] > 2 * _WALL_MM)
            return apart & clear & (depth_mm(torso, points) > _CHEST_WALL_MM / 2)

        return Organ(_filling(middle_mm, has_room), _BLOOD)

    def lung(middle_mm: np.ndarray) -> Organ:
        def has_room(points: np.ndarray) -> np.ndarray:
            within = np.linalg.norm((points - middle_mm) / _LUNG_RADII_MM, axis=1) < 1
            own_side = points[:, 0] * np.sign(middle_mm[0]) > _MEDIASTINUM_MM
            clear = (atria.query(points)[0] > _PERICARDIUM_MM) & (dipoles.query(points)[0] > _VENTRICLE_MM)
            clear &= np.linalg.norm(points - pools_mm[-1], axis=1) > _POOL_RADIUS_MM + _WALL_MM
            return within & own_side & clear & (depth_mm(torso, points) > _CHEST_WALL_MM)

        return Organ(_filling(middle_mm, has_room), _LUNG)

    return (*map(pool, pools_mm), *map(lung, body.trunk(np.array(_LUNGS_MM, float))))
