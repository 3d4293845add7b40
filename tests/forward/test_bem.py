import numpy as np
import pytest
import trimesh

from afdash.errors import InputError
from afdash.forward import bem
from afdash.forward.bem import skin_gain, transfer_matrix
from afdash.forward.integrals import Layers
from afdash.forward.placement import fit_to_torso, is_on
from afdash.geometry import Mesh
from afdash.simulation.anatomy import builtin_anatomy
from afdash.simulation.layouts import generic_layout
from afdash.support import limits
from testkit.shapes import ELECTRODES, INNER_MM, OUTER_MM, sphere, sphere_errors


def test_concentric_spheres():
    assert max(sphere_errors(range(4))) <= 0.02


def test_a_mesh_too_fine_to_solve_whole_keeps_its_accuracy(monkeypatch):
    monkeypatch.setattr(bem, "MAX_UNKNOWNS", 400)
    assert max(sphere_errors(range(3))) <= 0.02


def test_measured_tank_potentials(tank):
    matrix, cage, wall = tank
    computed, measured = (values - values.mean(axis=0) for values in (matrix @ cage, wall))
    assert np.corrcoef(computed.ravel(), measured.ravel())[0, 1] >= 0.995
    assert np.linalg.norm(computed - measured) / np.linalg.norm(measured) <= 0.10


def test_closed_form_integrals_match_a_fine_sum():
    corners, faces = np.array([[0.0, 0, 0], [9, 1, 0], [2, 7, 3]]), np.array([[0, 1, 2]])
    points = np.random.default_rng(0).normal(size=(5, 3)) * 4 + [0, 0, 7]
    hats, pieces = np.eye(3), faces
    for _ in range(6):
        hats, pieces = trimesh.remesh.subdivide(hats, pieces)
    hats = hats[pieces].mean(axis=1)
    vector = np.cross(corners[1], corners[2]) / 2 / len(hats)
    rays = hats @ corners - points[:, None]
    r = np.linalg.norm(rays, axis=2)
    double, single = Layers(Mesh(corners, faces)).at(points)
    np.testing.assert_allclose(double, (rays @ vector / r**3) @ hats, rtol=2e-3)
    np.testing.assert_allclose(single, (np.linalg.norm(vector) / r) @ hats, rtol=2e-3)


def test_normals_position_node_order_and_stray_nodes_change_nothing():
    atria, torso = sphere(INNER_MM), sphere(OUTER_MM)
    expected = transfer_matrix(atria, torso, ELECTRODES)
    order, shift = np.random.default_rng(0).permutation(len(atria.vertices_mm)), np.array([500, -300, 900])
    nodes = np.vstack([atria.vertices_mm[order], [0, 0, 0]])
    shuffled = Mesh(nodes + shift, np.argsort(order)[atria.faces][:, ::-1].astype(np.uint8))
    found = transfer_matrix(shuffled, Mesh(torso.vertices_mm + shift, torso.faces[:, ::-1]), ELECTRODES + shift)
    np.testing.assert_allclose(found, np.c_[expected[:, order], np.zeros(len(found))], atol=1e-6)


def test_a_small_hole_barely_matters():
    atria, torso = sphere(INNER_MM), sphere(OUTER_MM)
    whole, holed = (
        transfer_matrix(atria, Mesh(torso.vertices_mm, f), ELECTRODES) for f in (torso.faces, torso.faces[1:])
    )
    assert np.linalg.norm(holed - whole) < 0.02 * np.linalg.norm(whole)


@pytest.mark.parametrize(
    ("shift_mm", "n_faces", "electrodes", "message"),
    [
        (300, 320, ELECTRODES, "162 of 162 atrial nodes are outside.* x 260 to 340.* x -100 to 100"),
        (45, 320, ELECTRODES, r"\d+ of 162 atrial nodes are outside"),
        (0, 200, ELECTRODES, "atrial mesh is not closed"),
        (0, 320, ELECTRODES * 2, "60 of 60 electrodes are more than 40 mm from the torso, the furthest 10"),
        (0, 320, ELECTRODES[:, :2], "x, y and z"),
    ],
)
def test_refusals(shift_mm, n_faces, electrodes, message):
    atria = sphere(INNER_MM)
    with pytest.raises(InputError, match=message):
        transfer_matrix(Mesh(atria.vertices_mm + shift_mm, atria.faces[:n_faces]), sphere(OUTER_MM), electrodes)


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_MESH_NODES", 100)
    with pytest.raises(InputError, match="162 nodes; the limit is 100"):
        transfer_matrix(sphere(INNER_MM), sphere(OUTER_MM), ELECTRODES)


def test_a_vest_from_another_body_returns_to_its_place():
    torso, vest = builtin_anatomy().torso, generic_layout("128").positions_mm
    foreign = vest * [0.8, 0.9, 0.85] + [200, -50, 1200]
    assert is_on(torso, vest) and not is_on(torso, foreign)
    fitted = fit_to_torso(foreign, torso, (vest[:, 2].min() + vest[:, 2].max()) / 2)
    assert is_on(torso, fitted)
    assert np.linalg.norm(fitted - vest, axis=1).mean() < 15
    with pytest.raises(InputError, match="do not form a vest"):
        fit_to_torso(vest[vest[:, 1] < -60], torso, 0)


def test_a_small_persons_vest_grows_in_height_as_in_girth():
    torso, vest = builtin_anatomy().torso, generic_layout("128").positions_mm
    fitted = fit_to_torso(0.6 * vest, torso, (vest[:, 2].min() + vest[:, 2].max()) / 2)
    assert fitted[:, 2].std() == pytest.approx(vest[:, 2].std(), rel=0.1)


def test_an_insulated_sphere_triples_the_potential_of_a_central_dipole():
    skin = sphere(OUTER_MM, 3)
    potential = skin_gain(skin, ELECTRODES) @ skin.vertices_mm[:, 2]
    assert potential - potential.mean() == pytest.approx(3 * (ELECTRODES[:, 2] - ELECTRODES[:, 2].mean()), abs=4)
