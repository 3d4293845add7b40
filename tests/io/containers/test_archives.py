"""ZIP archives, and sorting a folder's files."""

import stat
import zipfile

import numpy as np
import pytest

from afdash.io.containers import archive
from afdash.io.inventory import sort_files
from afdash.support import limits
from tests.io import writers
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import SIGNALS_MV, save, table_text, write_mat, zip_of


def test_unpack_keeps_folders(tmp_path):
    files = archive.unpack(zip_of(tmp_path / "a.zip", {"a/x.txt": "1", "b\\x.txt": "2", "c/": ""}), tmp_path / "out")
    assert {file.relative_to(tmp_path).as_posix(): file.read_text() for file in files} == {
        "out/a/x.txt": "1",
        "out/b/x.txt": "2",
    }
    assert "already taken" in refusal(tmp_path / "a.zip", archive.unpack, folder=tmp_path / "out")


@pytest.mark.parametrize("name", ["../x.csv", "a/../../x.csv", "..\\x.csv", "{folder}/x.csv", "C:/x.csv", "link"])
def test_outside_paths_are_refused_before_anything_is_written(name, tmp_path):
    member = zipfile.ZipInfo(name.format(folder=tmp_path))
    member.external_attr = (stat.S_IFLNK if name == "link" else stat.S_IFREG) << 16
    path = zip_of(tmp_path / "a.zip", {"good.csv": "1", member: ".."})
    assert "outside" in refusal(path, archive.unpack, folder=tmp_path / "out")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("name", "member"), [("a.zip", "x.csv"), ("a.npz", "x.npy"), ("a.xlsx", "xl/workbook.xml")])
def test_bombs(name, member, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "ANY_RATIO_BYTES", 1 << 20)
    assert "unpacks to more than 1 MB" in refusal(zip_of(tmp_path / name, {member: bytes(2 << 20)}))


def test_a_sheet_with_one_far_cell_is_refused(tmp_path):
    with zipfile.ZipFile(writers.write_xlsx(tmp_path)) as book:
        members = {name: book.read(name) for name in book.namelist()}
    far = b'<row r="99999999999"><c r="A99999999999"><v>1</v></c></row></sheetData>'
    members["xl/worksheets/sheet1.xml"] = members["xl/worksheets/sheet1.xml"].replace(b"</sheetData>", far)
    assert "Save it as CSV" in refusal(zip_of(tmp_path / "far.xlsx", members))


def test_other_archives_that_are_refused(tmp_path, monkeypatch):
    inner = zip_of(tmp_path / "inner.zip", {"r.csv": table_text()})
    assert "inside an archive" in refusal(zip_of(tmp_path / "a.zip", {"inner.zip": inner.read_bytes()}))
    assert "no recording" in refusal(zip_of(tmp_path / "a.zip", {"README": "x"}))
    assert refusal(zip_of(tmp_path / "a.zip", {"r.edf": ""})) == "a.zip: r.edf: The file is empty."
    monkeypatch.setattr(limits, "MAX_FILES", 2)
    assert "holds 3 files" in refusal(zip_of(tmp_path / "a.zip", dict.fromkeys("abc", "")))


def test_choices_inside_an_archive(tmp_path):
    two = write_mat(tmp_path, variables={"a": SIGNALS_MV, "b": SIGNALS_MV[:2], "fs": 250}).read_bytes()
    path = zip_of(tmp_path / "a.zip", {"d/one.csv": table_text(), "two.mat": two})
    assert question(path) == ("variable", ("d/one.csv", "two.mat"))
    assert_clean(read(path, variable="d/one.csv"))
    assert question(path, variable="two.mat") == ("variable", ("two.mat: a", "two.mat: b"))
    assert read(path, variable="two.mat: b").n_leads == 2


def test_electrodes_in_an_archive_are_attached_if_they_fit(tmp_path):
    members = {"r.csv": table_text(), "e.csv": "name,x,y\nV1,5,6\nII,3,4\nI,1,2\n"}
    assert read(zip_of(tmp_path / "a.zip", members)).layout.positions_mm.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert warns(read(zip_of(tmp_path / "a.zip", members | {"e.csv": "name,x,y\nA,5,6\nB,3,4\n"})), "not used")


def test_files_are_sorted_by_content(tmp_path):
    writers.write_wfdb(tmp_path), writers.write_pts(tmp_path)
    write_mat(tmp_path, "6", {"forwMat": np.ones((20, 40))})
    write_mat(tmp_path, "7", {"electrodes": np.ones((20, 3))})
    contents = {
        "a.csv": table_text(),
        "frank.csv": table_text("time,x,y,z"),
        "b.csv": "name;x;y;z\nA;1,5;2;3\nB;4;5;6\n",
        "c.txt": "A 1 2 3\nB 4 5 6\n",
        "labels.csv": "record,rhythm\nr,AF\n",
        "license-study.csv": table_text(),
    } | dict.fromkeys(["empty.edf", "orphan.dat", "x.pdf", "r.atr", "RECORDS", ".DS_Store", "e.pts", "t.ply"], "")
    for name, content in contents.items():
        save(tmp_path / name, content)
    found = {key: [path.name for path in paths] for key, paths in vars(sort_files(sorted(tmp_path.iterdir()))).items()}
    assert found == {
        "recordings": ["a.csv", "empty.edf", "frank.csv", "license-study.csv", "orphan.dat", "r.hea", "x.pdf"],
        "layouts": ["b.csv", "c.txt", "e.pts", "r7.mat"],
        "meshes": ["m.pts", "t.ply"],
        "transfers": ["r6.mat"],
        "ignored": [".DS_Store", "RECORDS", "labels.csv", "r.atr"],
    }


@pytest.mark.parametrize(
    ("folder", "counts"),
    [
        ("chapman", [50, 0, 0]),
        ("aftdb", [30, 0, 0]),
        ("iafdb", [17, 0, 0]),
        ("simulated-af", [6, 1, 0]),
        ("formats", [5, 4, 5]),
    ],
)
def test_real_folders(folder, counts, shared):
    found = sort_files((shared / folder).iterdir())
    assert [len(found.recordings), len(found.layouts), len(found.meshes)] == counts
