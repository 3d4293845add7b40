import numpy as np
import pytest

from afdash.errors import InputError
from afdash.geometry import Layout, Mesh
from afdash.io.channels.names import suggested
from afdash.io.geometry.electrodes import match_layout, read_layout
from afdash.io.geometry.meshes import read_mesh
from afdash.metadata.leads import STANDARD_LEADS, standard_name, unique_names
from tests.io.expect import refusal, warns
from tests.io.writers import FACES, NODES_MM, rows_text, save, write_mat, write_xlsx

NAMES = ("A1", "A2", "B1", "B2")
XYZ = np.array([[-150.5, 20, 300], [140, -80.25, 310], [0, 100, 120], [30, -90, 0]])
TORSO = Mesh(NODES_MM * 4, FACES)


def text(header, scale=1, template="{name},{x:g},{y:g},{z:g}"):
    rows = (template.format(n=n + 1, name=NAMES[n], x=x, y=y, z=z) for n, (x, y, z) in enumerate(XYZ * scale))
    return "\n".join([header, *rows])


TABLES = {
    "clean": text("name,x,y,z"),
    "utf-16": text("name,x,y,z").encode("utf-16"),
    "locale": text("Label;X;Y;Z", template="{name};{x:g};{y:g};{z:g}").replace(".", ","),
    "title and units row": text("Vest 2,,,\n# digitised\nname,x,y,z\n,cm,cm,cm", 0.1),
    "unit in the headings": text("Electrode,X (m),Y (m),Z (m)", 1e-3),
    "empty units and a total": text("name,x,y,z\n,-,-,-") + "\nTotal,20,-50,730",
    "metres": text("name,x,y,z", 1e-3),
    "centimetres": text("name,x,y,z", 0.1),
    "other order and columns": text("id,z,y,x,name,ohm", template="{n},{z:g},{y:g},{x:g},{name},5"),
    "no header": text("", template="{name} {x:g}  {y:g} {z:g}"),
}


@pytest.mark.parametrize("case", TABLES)
def test_tables(case, tmp_path):
    layout = read_layout(save(tmp_path / "e.csv", TABLES[case]))
    assert layout.names == NAMES
    np.testing.assert_allclose(layout.positions_mm, XYZ)
    assert bool(layout.warnings) == case.endswith("metres")


def test_other_containers(tmp_path):
    names = np.array(NAMES, dtype=object)
    structs = np.rec.fromarrays([names, *XYZ.T.astype(object)], names="labels,X,Y,Z")
    np.save(tmp_path / "e.npy", XYZ)
    for path, named in [
        (write_xlsx(tmp_path, {"E": [["name", *"xyz"], *([n, *p] for n, p in zip(NAMES, XYZ, strict=True))]}), True),
        (write_mat(tmp_path, "7", {"electrodes": {"pts": XYZ.T, "names": names}}), True),
        (write_mat(tmp_path, "6", {"chanlocs": structs}), True),
        (save(tmp_path / "e.pts", rows_text(XYZ)), False),
        (save(tmp_path / "e.txt", rows_text(XYZ, numbered=True)), False),
        (tmp_path / "e.npy", False),
    ]:
        layout = read_layout(path)
        assert layout.names == (NAMES if named else ("1", "2", "3", "4"))
        np.testing.assert_allclose(layout.positions_mm, XYZ)


def test_flat_charts(tmp_path):
    assert read_layout(save(tmp_path / "e.csv", "name,x,y\nA,1,2\nB,3,4")).positions_mm.tolist() == [[1, 2], [3, 4]]
    top_left, top_right, below = read_layout(
        save(tmp_path / "e.csv", "name,row,column\nA,1,1\nB,1,2\nC,2,1")
    ).positions_mm
    assert np.sign([top_right - top_left, below - top_left]).tolist() == [[1, 0], [0, -1]]


def test_an_electrode_without_a_position_keeps_its_place(tmp_path):
    layout = read_layout(save(tmp_path / "e.csv", text("name,x,y,z\nA0,,,")))
    assert layout.placed.tolist() == [False, True, True, True, True]


def test_a_small_patch_takes_its_unit_from_the_torso(tmp_path):
    patch = TORSO.vertices_mm[FACES[0]]
    for scale in (1, 0.1):
        layout = read_layout(save(tmp_path / "e.pts", rows_text(patch * scale)), TORSO)
        np.testing.assert_allclose(layout.positions_mm, patch)


@pytest.mark.parametrize(
    ("name", "content", "rows"),
    [
        ("e.txt", "0\n5\n9\n", [0, 5, 9]),
        ("e.txt", "1 5 9\n", [0, 4, 8]),
        ("e.csv", "name,node\nA,42\nB,5\n", [41, 4]),
        ("e.leadlinks", "2 leads\nV1 7\nV2 3\n", [6, 2]),
    ],
)
def test_node_numbers(name, content, rows, tmp_path):
    path = save(tmp_path / name, content)
    np.testing.assert_array_equal(read_layout(path, TORSO).positions_mm, TORSO.vertices_mm[rows])
    assert "torso mesh is needed" in refusal(path, read_layout)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,x,y,z\nA,1,2,3\nB,1,oops,3\nC,1,2,3", "Line 3 has text in column 3"),
        ("name,node\nA,43\nB,2", "42 nodes"),
        ("1,2,3,4,5,6\n" * 5, "6 columns"),
        ("Dear colleague", "not a table of electrodes"),
        ("<html>", "web page"),
        ("1.5,2,3\n" * 1025, "limit is 1024"),
    ],
    ids=range(6),
)
def test_refusals(content, cause, tmp_path):
    assert cause in refusal(save(tmp_path / "e.csv", content), read_layout, torso=TORSO)


def test_real_files(shared):
    torso = read_mesh(shared / "formats/daltorso.pts")
    for given in (torso, None):
        layout = read_layout(shared / "formats/daltorso.leadlinks", given)
        assert len(layout.names) == 117
        np.testing.assert_array_equal(layout.positions_mm[[0, -1]], torso.vertices_mm[[164, 305]])
    tank = np.load(shared / "tank/utah_cage_tank.npz")
    expected = tank["tank_nodes"][tank["electrode_tank_node"]]
    np.testing.assert_array_equal(read_layout(shared / "tank/utah_cage_tank.npz").positions_mm, expected)
    assert read_layout(shared / "simulated-af/electrodes.csv").positions_mm[0].tolist() == [-186, -26, 526.3]


@pytest.mark.parametrize(
    ("electrodes", "leads", "rows", "warning"),
    [
        ("A B C", "C A B", [2, 0, 1], None),
        ("E001 E002 V1", "ecg_v1 e2 E1", [2, 1, 0], None),
        ("A B C D", "D B", [3, 1], "no lead"),
        ("A B C", "C B A X", [2, 1, 0, None], "no electrode position: X"),
        ("A B C", "x Status y z", [0, None, 1, 2], "in order"),
        ("E3 E1 E2", "ch1 ch2 ch3", [1, 2, 0], "by their numbers"),
    ],
)
def test_matching(electrodes, leads, rows, warning):
    names, leads = tuple(electrodes.split()), tuple(leads.split())
    kinds = [found.kind if found else "surface" for found in map(suggested, leads)]
    layout = match_layout(Layout(names, np.arange(len(names))[:, None] * np.ones(3)), leads, kinds)
    assert layout.names == leads
    np.testing.assert_array_equal(layout.positions_mm[:, 0], np.array(rows, dtype=float))
    assert warns(layout, warning) if warning else not layout.warnings


@pytest.mark.parametrize("leads", ["x y z", "1 2 3", "ch1 ch2 ch3"])
def test_unlike_counts_are_refused_with_both_figures(leads):
    with pytest.raises(InputError, match="4 electrodes and the recording 3"):
        match_layout(Layout(("1", "2", "3", "4"), XYZ), leads.split())


def test_standard_names():
    spellings = [
        "v1",
        "ECG V1",
        "MLII",
        "Lead I (Einthoven)",
        "AVF",
        "EKG_aVR",
        "V 5",
        "DIII",
        "II-Ref",
        "MDC_ECG_LEAD_V6",
    ]
    assert " ".join(map(standard_name, spellings)) == "V1 V1 II I aVF aVR V5 III II V6"
    assert tuple(map(standard_name, STANDARD_LEADS)) == STANDARD_LEADS
    assert not any(map(standard_name, ["ECG", "ECG_2", "V1_2", "V10", "V4R", "1", "D1", "", "V1-V2", "-aVR"]))


def test_unique_names():
    assert unique_names([" ECG ", "ECG", "ECG_2", "", "a\0\n b"]) == ("ECG", "ECG_3", "ECG_2", "ch4", "a b")
