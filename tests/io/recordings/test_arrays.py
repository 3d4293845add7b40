import pickle
import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io

from afdash.io.containers import variables
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import NAMES, SIGNALS_MV, TIMES_S, mat_element, mat_file, mat_matrix, save, write_mat, zip_of

UNNAMED = ("ch1", "ch2", "ch3")


@pytest.fixture(params=["7", "7.3"])
def mat(request, tmp_path):
    return lambda **content: write_mat(tmp_path, request.param, content)


@pytest.mark.parametrize(
    ("key", "value", "fs_hz"),
    [("fs", 250, 250), ("Fs", 2034.5, 2034.5), ("samplefrequency", "2048 Hz", 2048), ("sample_rate", "1 kHz", 1000)],
)
def test_struct_under_any_name_with_its_rate(key, value, fs_hz, mat):
    assert read(mat(anything={"potvals": SIGNALS_MV, key: value})).fs_hz == fs_hz


def test_nested_structs(mat):
    header = {"Fs": 250.0, "labels": np.array(NAMES, dtype=object), "units": "uV"}
    assert_clean(read(mat(study={"run": {"data": SIGNALS_MV.T * 1000, "header": header}}, fs=1000.0)))


def test_each_array_takes_the_rate_of_its_own_struct(mat):
    path = mat(a={"potvals": SIGNALS_MV, "fs": 250}, b={"potvals": SIGNALS_MV})
    assert question(path) == ("variable", ("a.potvals", "b.potvals"))
    assert_clean(read(path, variable="a.potvals"), UNNAMED)
    assert question(path, variable="b.potvals") == ("fs_hz", ())
    assert question(path, variable="c")[0] == "variable"


def test_rates_that_disagree_are_a_question(mat):
    assert question(mat(ecg=SIGNALS_MV, fs=250, samplerate=500)) == ("fs_hz", ())


def test_rate_from_a_time_vector_and_leads_as_separate_vectors(mat):
    assert_clean(read(mat(t=TIMES_S, **dict(zip(NAMES, SIGNALS_MV, strict=True)))))


@pytest.mark.parametrize(
    "bad", [np.array([1.0, 3.0]), np.array([True, False, True]), np.array(["I", "V1"], dtype=object)]
)
def test_bad_leads_as_indices_a_mask_or_names(bad, mat):
    content = {"potvals": SIGNALS_MV, "fs": 250, "badLeads": bad, "leadnames": np.array(NAMES, dtype=object)}
    assert read(mat(ts=content)).bad_leads == ("I", "V1")


def test_a_first_column_of_times_is_not_a_lead(tmp_path):
    np.save(tmp_path / "r.npy", np.c_[TIMES_S, SIGNALS_MV.T])
    assert_clean(read(tmp_path / "r.npy"), UNNAMED)


def test_numpy_counts_bad_leads_from_zero(tmp_path):
    np.savez(tmp_path / "r.npz", ecg=SIGNALS_MV, fs=250, bad_leads=[1])
    assert read(tmp_path / "r.npz").bad_leads == ("ch2",)


def test_electrodes_in_the_file_are_attached_by_name(mat):
    xyz = np.array([[0.3, 0, 0], [0, 0.2, 0], [0, 0, 0.1], [0.1, 0.1, 0.1]])
    electrodes = {"pos": xyz, "label": np.array(["v1", "II", "I", "spare"], dtype=object), "unit": "m"}
    recording = read(
        mat(ts={"potvals": SIGNALS_MV, "fs": 250, "labels": np.array(NAMES, dtype=object), "elec": electrodes})
    )
    assert_clean(recording)
    np.testing.assert_allclose(recording.layout.positions_mm, xyz[[2, 1, 0]] * 1000)


def test_version_7_3_gives_what_version_7_gives(tmp_path):
    runs = np.array([(SIGNALS_MV, 250.0), (SIGNALS_MV[:2], 500.0)], dtype=[("potvals", "O"), ("fs", "O")])
    cells = np.array([np.arange(4.0), "µ text"], dtype=object)
    content = {"runs": runs, "s": {"mask": np.array([True, False]), "none": np.empty((0, 0)), "z": 1j, "cells": cells}}
    old, new = (variables.load(write_mat(tmp_path, version, content)) for version in ("7", "7.3"))
    assert list(old) == list(new)
    assert {"runs(2).fs", "s.cells(2)", "s.mask"} <= set(old)
    for name in old:
        np.testing.assert_array_equal(old[name], new[name])


@pytest.mark.parametrize("name", ["cool1-atdr-run1", "iaf3_afwm", "noisy_bspm", "sampleData", "utah"])
def test_laboratory_files_match_scipy(name, shared):
    expected = scipy.io.loadmat(shared / f"formats/{name}.mat", simplify_cells=True)
    found = variables.load(shared / f"formats/{name}.mat")
    assert found
    for key, values in found.items():
        reference = expected
        for part in key.split("."):
            reference = reference[part]
        np.testing.assert_array_equal(values, reference)


def test_laboratory_recordings(shared):
    folder = shared / "formats"
    assert question(folder / "cool1-atdr-run1.mat") == question(folder / "iaf3_afwm.mat") == ("fs_hz", ())
    cool = read(folder / "cool1-atdr-run1.mat", fs_hz=1000)
    assert (cool.signals_mv.shape, cool.unit, cool.signals_mv[0, 0]) == ((512, 608), "uV", pytest.approx(0.045))
    export = read(folder / "iaf3_afwm.mat", fs_hz=1000)
    assert (export.signals_mv.shape, export.unit) == ((8, 10000), "unknown")

    noisy = read(folder / "noisy_bspm.mat")
    assert (noisy.signals_mv.shape, noisy.fs_hz, noisy.bad_leads) == ((2, 13824), 2048, ())
    assert warns(noisy, "also holds ts.singleBeat")
    beat = read(folder / "noisy_bspm.mat", variable="singleBeat", leads_in="rows")
    assert beat.bad_leads == ("ch9", "ch44", "ch67", "ch119")

    sample = read(folder / "sampleData.mat")
    assert (sample.signals_mv.shape, sample.fs_hz, len(sample.bad_leads)) == ((128, 1128), 2048, 13)
    assert sample.layout.placed.all()

    assert question(folder / "utah.mat") == ("variable", ("bspm", "ep"))
    assert question(folder / "utah.mat", variable="bspm")[0] == "leads_in"
    assert read(folder / "utah.mat", variable="bspm", leads_in="rows", fs_hz=1000).signals_mv.shape == (192, 87)
    assert "holds a mesh" in refusal(folder / "daltorso.mat")


@pytest.mark.parametrize("order", "<>")
def test_either_byte_order_and_unsigned_names(order, tmp_path):
    samples = mat_element(9, SIGNALS_MV.T.astype(f"{order}f8").tobytes(), order)
    path = save(tmp_path / "r.mat", mat_file(mat_matrix("val", 6, (3, 500), samples, order, name_type=2), order=order))
    assert_clean(read(path, fs_hz=250), UNNAMED)


def test_a_file_without_signals_says_what_it_holds(mat):
    assert "cube (20 x 20 x 20), fs (1)" in refusal(mat(cube=np.ones((20, 20, 20)), fs=250))


def test_mat_bombs(tmp_path):
    path = tmp_path / "r.mat"
    assert "limit" in refusal(save(path, mat_file(mat_matrix("x", 6, (2**30, 2**30), b""))))
    assert "items" in refusal(
        save(path, mat_file(mat_matrix("x", 2, (10**4, 10**4), mat_element(5, b"\1\0\0\0") + mat_element(1, b""))))
    )
    for declared, cause in ((2**31, "unpacks to more"), (64, "damaged")):
        packed = zlib.compress(struct.pack("<II", 14, declared) + bytes(1 << 20))
        assert cause in refusal(save(path, mat_file(struct.pack("<II", 15, len(packed)) + packed)))
    nested = b""
    for _ in range(40):
        nested = mat_matrix("x", 1, (1, 1), nested)
    assert "nested" in refusal(save(path, mat_file(nested)))


def test_hdf5_bombs_loops_and_links_to_other_files(tmp_path):
    other = write_mat(tmp_path, "7.3")
    cases = [
        ("limit", lambda file: file.create_dataset("x", (10**6, 10**6), "f8", chunks=(10, 10))),
        ("unpacks to more", lambda file: file.create_dataset("x", (10**4, 10**4), "f8", chunks=(10, 10))),
        ("nested", lambda file: file.update(x=file["/"])),
        ("elsewhere", lambda file: file.update(x=h5py.ExternalLink(str(other), "/run"))),
        ("elsewhere", lambda file: file.create_dataset("x", (3, 100), "u1", external=[(str(other), 0, 300)])),
    ]
    for cause, fill in cases:
        with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
            fill(file)
        assert cause in refusal(tmp_path / "x.mat")


def test_pickles_are_never_opened(tmp_path):
    objects = np.array([{"a": 1}], dtype=object)
    np.save(tmp_path / "r.npy", objects)
    np.savez(tmp_path / "r.npz", x=objects)
    for path in (tmp_path / "r.npy", tmp_path / "r.npz", save(tmp_path / "p.npy", pickle.dumps(SIGNALS_MV))):
        assert "pickle" in refusal(path)


@pytest.mark.parametrize(("shape", "cause"), [((10**6, 10**6), "limit"), ((12, 10**7), "cut short")])
def test_numpy_sizes_are_checked_first(shape, cause, tmp_path):
    with (tmp_path / "r.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    assert cause in refusal(tmp_path / "r.npy")
    assert cause in refusal(zip_of(tmp_path / "r.npz", {"x.npy": (tmp_path / "r.npy").read_bytes()}))
