from types import SimpleNamespace

import numpy as np
import pytest

from afdash.ecgi.bem import transfer_matrix
from afdash.ecgi.regions import Tissue
from afdash.ecgi.tikhonov import Inverse
from afdash.geometry import Mesh
from tests.ecgi.shapes import on_sphere, sphere


@pytest.fixture(scope="session")
def ball():
    """Spherical atria in a spherical torso with 64 electrodes."""
    atria, torso, electrodes_mm = sphere(35, 3), sphere(110), on_sphere(64, 110)
    matrix = transfer_matrix(atria, torso, electrodes_mm)
    tissue = Tissue.of(atria, matrix.shape[1])
    return SimpleNamespace(
        atria=atria, torso=torso, electrodes_mm=electrodes_mm, matrix=matrix, inverse=Inverse.of(matrix), tissue=tissue
    )


@pytest.fixture(scope="session")
def tank(shared):
    """The transfer matrix of the Utah torso tank, and the potentials measured on its cage and its wall."""
    data = np.load(shared / "tank" / "utah_cage_tank.npz")
    cage, wall = (Mesh(data[f"{name}_nodes"], data[f"{name}_faces"]) for name in ("cage", "tank"))
    matrix = transfer_matrix(cage, wall, wall.vertices_mm[data["electrode_tank_node"]])
    return matrix, data["cage_potentials"], data["tank_potentials"]
