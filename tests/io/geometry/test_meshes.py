"""Meshes and transfer matrices."""

import numpy as np
import pytest
import trimesh

from afdash.errors import AmbiguousInputError
from afdash.io.geometry.mesh_carto import UNSTATED_AXES
from afdash.io.geometry.meshes import read_mesh
from afdash.io.geometry.transfer import read_transfer
from afdash.io.recordings.options import ReadOptions
from tests.io.expect import refusal, warns
from tests.io.writers import FACES, MESH_WRITERS, NODES_MM, rows_text, save, write_mat, write_pts

MATRIX = np.random.default_rng(0).normal(size=(8, 42)) * 1e-3


@pytest.fixture
def npz(tmp_path):
    def write(nodes=NODES_MM, faces=FACES):
        np.savez(tmp_path / "m.npz", nodes=nodes, faces=faces)
        return tmp_path / "m.npz"

    return write


def volume(mesh):
    """By trimesh, which must find the surface closed and consistently wound."""
    checked = trimesh.Trimesh(mesh.vertices_mm, mesh.faces, process=False)
    assert checked.is_watertight
    assert checked.is_winding_consistent
    return checked.volume


@pytest.mark.parametrize("case", MESH_WRITERS)
def test_contract(case, tmp_path):
    path = MESH_WRITERS[case](tmp_path)
    mesh = read_mesh(path)
    assert (mesh.vertices_mm.shape, mesh.warnings) == (NODES_MM.shape, (UNSTATED_AXES,) if case == "carto" else ())
    np.testing.assert_allclose(mesh.vertices_mm[mesh.faces], NODES_MM[FACES], atol=1e-4)
    if not case.startswith("stl"):
        np.testing.assert_array_equal(mesh.faces, FACES)
    whole = path.read_bytes()
    assert refusal(save(path, whole[: len(whole) // 2]), read_mesh).startswith(path.name)
    assert "web page" in refusal(save(path, "<html>"), read_mesh)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("role", "size"), [("atria", 0.6), ("atria", 1.8), ("torso", 3), ("torso", 9)])
@pytest.mark.parametrize("mm_per_unit", [1, 10, 1000])
def test_units_and_numbering(first, role, size, mm_per_unit, npz):
    mesh = read_mesh(npz(NODES_MM.T * size / mm_per_unit, (FACES + first).astype(np.uint8)), role)
    np.testing.assert_allclose(mesh.vertices_mm, NODES_MM * size)
    np.testing.assert_array_equal(mesh.faces, FACES)
    assert warns(mesh, "converted to mm") == (mm_per_unit != 1)


@pytest.mark.parametrize("step", [1, 3])
def test_inward_faces_are_turned(step, npz):
    faces = FACES.copy()
    faces[::step] = faces[::step, ::-1]
    mesh = read_mesh(npz(faces=faces))
    np.testing.assert_array_equal(mesh.faces, FACES)
    assert warns(mesh, f"{len(faces[::step])} of 80 triangles faced inward")


def test_flaps_repeats_and_seams(npz):
    a, b, c = FACES[0]
    nodes = np.vstack([NODES_MM, NODES_MM[a] + 9, NODES_MM[c]])
    mesh = read_mesh(npz(nodes, np.vstack([[a, b, 43], FACES[1:], [a, b, 42], FACES[5], [a, a, b]])))
    np.testing.assert_array_equal(mesh.vertices_mm, nodes)
    np.testing.assert_array_equal(mesh.faces, FACES)
    assert all(warns(mesh, words) for words in ("seams", "2 repeated or collapsed", "non-manifold", "2 node(s) belong"))


@pytest.mark.parametrize("seed", range(20))
def test_random_damage_is_repaired(seed, npz):
    rng = np.random.default_rng(seed)
    ball = trimesh.creation.icosphere(2, 50)
    faces = rng.permutation(ball.faces)[rng.integers(1, 25) :]
    faces = np.where(rng.random((len(faces), 1)) < 0.3, faces[:, ::-1], faces)
    mesh = read_mesh(npz(ball.vertices, np.vstack([faces, [*faces[0, :2], rng.integers(162)]])))
    assert volume(mesh) == pytest.approx(ball.volume, rel=0.01)
    assert warns(mesh, "were closed")


def test_a_torso_open_at_the_waist_is_capped(npz):
    ball = trimesh.creation.icosphere(3, 200)
    mesh = read_mesh(npz(ball.vertices, ball.faces[(ball.vertices[ball.faces][:, :, 2] > -100).all(axis=1)]))
    assert volume(mesh) == pytest.approx(ball.volume * 27 / 32, rel=0.06)


def test_obj_with_quads_and_relative_numbers(tmp_path):
    corners = [[x, y, z] for x in (0, 60) for y in (0, 60) for z in (0, 60)]
    quads = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
    path = save(tmp_path / "m.obj", "mtllib x.mtl\n" + rows_text(corners, "v") + rows_text(quads - 8, "f"))
    assert volume(read_mesh(path)) == pytest.approx(60**3)


def test_refusals(npz, tmp_path):
    assert "mesh has 42 nodes" in refusal(npz(faces=FACES + 5), read_mesh)
    assert "not finite" in refusal(npz(NODES_MM * [1, 1, np.nan]), read_mesh)
    assert "flat" in refusal(npz(NODES_MM * [1, 1, 0]), read_mesh)
    assert "size of a body" in refusal(npz(NODES_MM * 1e6), read_mesh)
    assert "limit is 10,000 nodes" in refusal(npz(np.ones((10_001, 3))), read_mesh)
    assert "limit" in refusal(
        save(tmp_path / "m.ply", "ply\nformat ascii 1.0\nelement vertex 999999999\nend_header\n"), read_mesh
    )
    write_pts(tmp_path).with_suffix(".fac").unlink()
    assert "m.fac, which is missing" in refusal(tmp_path / "m.pts", read_mesh)


def test_real_meshes(shared):
    folder = shared / "formats"
    pair, matlab = read_mesh(folder / "daltorso.fac"), read_mesh(folder / "daltorso.mat")
    np.testing.assert_allclose(matlab.vertices_mm, pair.vertices_mm)
    np.testing.assert_array_equal(matlab.faces, pair.faces)
    litres = {
        ("daltorso.pts", None): (352, 20, 40),
        ("thorax.tri", None): (300, 20, 40),
        ("sampleData.mat", None): (128, 20, 60),
        ("utah.mat", "torso"): (771, 10, 30),
        ("utah.mat", "atria"): (490, 0.1, 0.3),
        ("../anatomy/atria_closed.ply", None): (2000, 0.05, 0.3),
    }
    for (name, role), (n_nodes, low, high) in litres.items():
        mesh = read_mesh(folder / name, role)
        assert len(mesh.vertices_mm) == n_nodes
        assert low < volume(mesh) / 1e6 < high
    with pytest.raises(AmbiguousInputError, match="epigeom, torsogeom"):
        read_mesh(folder / "utah.mat")
    assert read_transfer(folder / "utah.mat").shape == (192, 490)
    assert read_transfer(folder / "sampleData.mat", n_leads=128).shape == (128, 894)


@pytest.mark.parametrize("stored", [MATRIX, MATRIX.T], ids=["leads in rows", "leads in columns"])
def test_transfer_either_way_round(stored, tmp_path):
    np.save(tmp_path / "a.npy", stored)
    np.savetxt(tmp_path / "a.csv", stored, delimiter=",")
    rows = [f"r{n};" + ";".join(map(str, row)).replace(".", ",") for n, row in enumerate(stored)]
    labelled = save(tmp_path / "b.csv", "\n".join([";" + ";".join(map(str, range(stored.shape[1]))), *rows]))
    for path in (tmp_path / "a.npy", tmp_path / "a.csv", labelled, write_mat(tmp_path, "7", {"A": stored})):
        np.testing.assert_array_equal(read_transfer(path), MATRIX)
        np.testing.assert_array_equal(read_transfer(path, n_leads=42), MATRIX.T)
        assert "9 leads and 42 atrial nodes" in refusal(path, read_transfer, n_leads=9, n_nodes=42)


def test_transfer_among_several_matrices(tmp_path):
    path = write_mat(tmp_path, "7", {"A": MATRIX, "B": np.full((8, 30), np.nan)})
    with pytest.raises(AmbiguousInputError):
        read_transfer(path)
    np.testing.assert_array_equal(read_transfer(path, n_nodes=42), MATRIX)
    assert "missing" in refusal(path, read_transfer, options=ReadOptions(variable="B"))
