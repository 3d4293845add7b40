"""Bodies other than the built-in one: its meshes, stretched and bent, with the heart turned and moved inside.

Nodes keep their numbers, so an episode and the named regions hold in every body.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from afdash.forward.surface import project
from afdash.geometry import Mesh
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.sheet import node_normals

# Standard deviations among bodies, in x, y and z. They are chosen to be generous, not measured on a population.
_TORSO_STRETCH, _TORSO_BEND_MM, _TORSO_BEND_WIDTH_MM = (0.08, 0.11, 0.06), 9.0, 130.0
_HEART_STRETCH, _HEART_BEND_MM, _HEART_BEND_WIDTH_MM = (0.08, 0.08, 0.08), 4.0, 45.0
_HEART_SIZE, _HEART_TURN_DEG, _HEART_SHIFT_MM = 0.07, 12.0, (12.0, 14.0, 22.0)
_LEAST_DEPTH_MM = 20.0  # from the skin to the heart
_MOST_DEVIATIONS = 2  # no body is further than this many standard deviations from the built-in one
_N_BENDS = 12  # random waves that are summed to bend a body

# Where the ventricles' dipoles are in the built-in body: septum, apex, left free wall, right free wall, base.
VENTRICLES_MM = np.array([(30, -46, -36), (58, -48, -56), (62, -22, -42), (14, -56, -46), (40, -16, -22)], float)


@dataclass(frozen=True, eq=False)
class Warp:
    """A smooth change of shape: a few long waves, then a linear map about a centre, then a shift."""

    centre_mm: np.ndarray
    linear: np.ndarray  # (3, 3)
    shift_mm: np.ndarray
    waves: np.ndarray  # (3, n_waves) in radians per mm
    phases: np.ndarray
    bends_mm: np.ndarray  # (n_waves, 3)

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        bent = points_mm + np.cos(points_mm @ self.waves + self.phases) @ self.bends_mm
        return (bent - self.centre_mm) @ self.linear.T + self.centre_mm + self.shift_mm


_UNCHANGED = Warp(np.zeros(3), np.eye(3), np.zeros(3), np.zeros((3, 0)), np.zeros(0), np.zeros((0, 3)))


@dataclass(frozen=True, eq=False)
class Body:
    """`trunk` and `heart` carry points of the built-in body to their places in this one."""

    trunk: Warp
    heart: Warp

    @property
    def torso(self) -> Mesh:
        torso = builtin_anatomy().torso
        return Mesh(self.trunk(torso.vertices_mm), torso.faces)

    @property
    def atria(self) -> Mesh:
        atria = builtin_anatomy().atria
        return Mesh(self.heart(atria.vertices_mm), atria.faces)


def _bounded(rng: np.random.Generator, deviation: float | tuple[float, ...], size: int = 3) -> np.ndarray:
    return np.clip(rng.standard_normal(size), -_MOST_DEVIATIONS, _MOST_DEVIATIONS) * deviation


def _bends(rng: np.random.Generator, bend_mm: float, width_mm: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = _N_BENDS
    amplitudes = rng.normal(0, bend_mm * np.sqrt(2 / count), (count, 3))
    return rng.normal(0, 1 / width_mm, (3, count)), rng.uniform(0, 2 * np.pi, count), amplitudes


def depth_mm(skin: Mesh, points_mm: np.ndarray) -> np.ndarray:
    """Return how far each point is below the nearest node of the skin. The depth is negative outside."""
    nearest = KDTree(skin.vertices_mm).query(points_mm)[1]
    return ((skin.vertices_mm[nearest] - points_mm) * node_normals(skin)[nearest]).sum(axis=-1)


@lru_cache(maxsize=4)
def make_body(seed: int) -> Body:
    """Return the built-in body for the seed 0.

    For any other seed, draw bodies at random until one has room for its heart.
    """
    if seed == 0:
        return Body(_UNCHANGED, _UNCHANGED)
    rng, atria_mm = np.random.default_rng(seed), builtin_anatomy().atria.vertices_mm
    centre_mm = atria_mm.mean(axis=0)
    while True:
        stretch = np.diag(np.exp(_bounded(rng, _TORSO_STRETCH)))
        trunk = Warp(np.zeros(3), stretch, np.zeros(3), *_bends(rng, _TORSO_BEND_MM, _TORSO_BEND_WIDTH_MM))
        turn = Rotation.from_rotvec(_bounded(rng, _HEART_TURN_DEG), degrees=True).as_matrix()
        linear = turn * np.exp(_bounded(rng, _HEART_STRETCH) + _bounded(rng, _HEART_SIZE, 1))
        shift_mm = trunk(centre_mm) - centre_mm + _bounded(rng, _HEART_SHIFT_MM)
        body = Body(trunk, Warp(centre_mm, linear, shift_mm, *_bends(rng, _HEART_BEND_MM, _HEART_BEND_WIDTH_MM)))
        if depth_mm(body.torso, body.heart(np.vstack([atria_mm, VENTRICLES_MM]))).min() >= _LEAST_DEPTH_MM:
            return body


def misplace(skin: Mesh, electrodes_mm: np.ndarray, rms_mm: float, rng: np.random.Generator) -> np.ndarray:
    """Slide electrodes over the skin. Half of the variance is each one's own, and neighbours share the rest."""
    waves, phases, bends = _bends(rng, 1.0, _TORSO_BEND_WIDTH_MM)
    slips = np.cos(electrodes_mm @ waves + phases) @ bends + rng.standard_normal(electrodes_mm.shape)
    normals = node_normals(skin)[KDTree(skin.vertices_mm).query(electrodes_mm)[1]]
    slips -= normals * (slips * normals).sum(axis=1, keepdims=True)
    slips *= rms_mm / np.sqrt((slips**2).sum(axis=1).mean())
    return project(skin, electrodes_mm + slips)[0] @ skin.vertices_mm
