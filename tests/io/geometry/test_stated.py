"""Geometry whose file states its axes or its unit."""

import json

import numpy as np
import pytest
import trimesh

from afdash.io.geometry.electrodes import read_layout
from afdash.io.geometry.meshes import read_mesh
from afdash.io.inventory import sort_files
from tests.io import writers
from tests.io.expect import refusal, warns
from tests.io.writers import FACES, NODES_MM, save

NAMES = ("E1", "E2", "E3")
LPS_MM = np.array([[-186.0, -26, 526.5], [146.5, 54, 270], [14, -33, 607]])
RAS_MM = LPS_MM * [-1, -1, 1]


def lines(pattern, points):
    return "".join(pattern.format(name, *point) + "\n" for name, point in zip(NAMES, points, strict=True))


def fcsv(system, points, more=""):
    header = f"# Markups fiducial file version = 4.10\n# CoordinateSystem = {system}\n"
    header += "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
    return header + lines("vtkMRMLMarkupsFiducialNode_0,{1},{2},{3},0,0,0,1,1,1,0,{0},," + more, points)


def markups(points, *others, **fields):
    control = [{"label": name, "position": list(point)} for name, point in zip(NAMES, points, strict=True)]
    return json.dumps({"markups": [{"type": "Fiducial", "controlPoints": control, **fields}, *others]})


LAYOUTS = {
    "ras.fcsv": fcsv("RAS", RAS_MM),
    "0.fcsv": fcsv(0, RAS_MM),
    "1.fcsv": fcsv(1, LPS_MM),
    "slicer5.fcsv": fcsv("LPS", LPS_MM, ",2,0"),
    "renamed.csv": fcsv("RAS", RAS_MM),
    "slicer3.fcsv": "# Fiducial List file a\n# columns = label,x,y,z,sel,vis\n" + lines("{},{},{},{},1,1", RAS_MM),
    "ras.csv": "label,r,a,s,defined,description\n" + lines("{},{},{},{},1,", RAS_MM),
    "lps.tsv": "label\tl\tp\ts\n" + lines("{}\t{}\t{}\t{}", LPS_MM),
    "other-order.csv": "name,S (cm),R (cm),P (cm)\n" + lines("{0},{3},{1},{2}", LPS_MM * [-0.1, 0.1, 0.1]),
    "comment.csv": "# coordinate system: RAS\nname,x,y,z\n" + lines("{},{},{},{}", RAS_MM),
    "suffix.csv": "name,x_ras,y_ras,z_ras\n" + lines("{},{},{},{}", RAS_MM),
    "lps.mrk.json": markups(LPS_MM, {"type": "Line", "controlPoints": [{"position": [0, 0, 0]}]}),
    "ras.mrk.json": markups(RAS_MM * 1000, coordinateSystem="RAS", coordinateUnits=["um", "UCUM", "micrometer"]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_electrodes_are_turned_as_their_file_says(name, tmp_path):
    layout = read_layout(path := save(tmp_path / name, LAYOUTS[name]))
    assert layout.names == NAMES
    np.testing.assert_allclose(layout.positions_mm, LPS_MM)
    assert sort_files([path]).layouts == (path,)


def test_points_that_were_never_placed_and_voxels(tmp_path):
    table = save(tmp_path / "a.csv", LAYOUTS["ras.csv"] + "E4,0,0,0,0,\n")
    unplaced = {"type": "Fiducial", "controlPoints": [{"position": [0, 0, 0], "positionStatus": "undefined"}]}
    for path in (table, save(tmp_path / "a.json", markups(LPS_MM, unplaced))):
        assert read_layout(path).placed.tolist() == [True, True, True, False]
    assert "LPS or RAS" in refusal(save(tmp_path / "a.fcsv", fcsv(2, LPS_MM)), read_layout)


def test_a_struct_with_its_coordinate_system(tmp_path):
    path = writers.write_mat(tmp_path, "7", {"elec": {"pos": RAS_MM / 10, "unit": "cm", "coordsys": "ras"}})
    np.testing.assert_allclose(read_layout(path).positions_mm, LPS_MM)


def test_meshes_that_slicer_saved_in_ras(tmp_path):
    turned = trimesh.Trimesh(NODES_MM * [-1, -1, 1], FACES, process=False)
    said = b"3D Slicer output. SPACE=RAS"
    paths = [
        writers.write_vtk_xml(tmp_path, nodes=turned.vertices, space="RAS"),
        save(tmp_path / "m.stl", said.ljust(80) + turned.export(file_type="stl")[80:]),
        save(tmp_path / "m.obj", b"# " + said + b"\n" + turned.export(file_type="obj").encode()),
        save(tmp_path / "m.ply", turned.export(file_type="ply").replace(b"element", b"comment SPACE=RAS\nelement", 1)),
    ]
    for mesh in map(read_mesh, paths):
        np.testing.assert_allclose(mesh.vertices_mm[mesh.faces], NODES_MM[FACES], atol=1e-4)
        assert warns(mesh, "RAS")


def test_what_is_cut_away_in_carto(tmp_path):
    closing = read_mesh(writers.write_carto_mesh(tmp_path, hidden_faces=(3, 4)))
    stray = (np.r_[[[500, 0, 0]], NODES_MM], np.r_[[[0, 1, 2]], FACES + 1], (0,), (0,))
    for mesh in (closing, read_mesh(writers.write_carto_mesh(tmp_path, *stray))):
        np.testing.assert_array_equal(mesh.vertices_mm, NODES_MM)
        np.testing.assert_array_equal(mesh.faces, FACES)
        assert warns(mesh, "cut away")


def test_volumes_and_other_compression_are_refused(tmp_path):
    assert "volume mesh" in refusal(save(writers.write_carp(tmp_path), "1\nTt 0 1 2 3 1\n"), read_mesh)
    path = writers.write_vtk_xml(tmp_path)
    assert "zlib" in refusal(save(path, path.read_bytes().replace(b"ZLib", b"LZ4")), read_mesh)


def test_real_files_equal_the_originals(shared):
    electrodes, atria = (
        read_layout(shared / "simulated-af/electrodes.csv"),
        read_mesh(shared / "anatomy/atria_closed.ply"),
    )
    for name in ("slicer-ras.fcsv", "slicer-lps.csv", "slicer.mrk.json"):
        layout = read_layout(shared / "formats" / name)
        assert layout.names == electrodes.names
        np.testing.assert_array_equal(layout.positions_mm, electrodes.positions_mm)
    for name in ("atria.vtp", "atria-carp.pts", "atria-carp.elem"):
        mesh = read_mesh(shared / "formats" / name)
        np.testing.assert_allclose(mesh.vertices_mm, atria.vertices_mm, atol=1e-3)
        np.testing.assert_array_equal(mesh.faces, atria.faces)
