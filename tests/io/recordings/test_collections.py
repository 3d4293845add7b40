"""Files that hold many recordings or very long ones, and what is kept of a file while it waits for an answer."""

import json
import tracemalloc

import h5py
import numpy as np
import pytest

from afdash.analysis import long_files
from afdash.analysis.cohort.sources import scan_folder
from afdash.cli.main import main
from afdash.io.anonymous import copy_without_patient
from afdash.io.containers import hdf5, numpy_files
from afdash.storage import intake
from afdash.storage.cohort_intake import take_in_folder
from afdash.storage.workspace import Workspace
from afdash.support import limits
from testkit import devices as device
from tests.io import writers
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import NAMES, PRIVATE, RECORDING_WRITERS, SIGNALS_MV

STACK = np.array([-SIGNALS_MV.T, SIGNALS_MV.T])
NAMELESS = ("ch1", "ch2", "ch3")


@pytest.fixture(autouse=True)
def small_files_count_as_large(monkeypatch):
    monkeypatch.setattr(hdf5, "_MESH_VALUES", 100)
    monkeypatch.setattr(hdf5, "_LOADED_VALUES", 100)
    monkeypatch.setattr(numpy_files, "_MAPPED_BYTES", 100)


def write_h5(folder, datasets, **attributes):
    with h5py.File(folder / "r.h5", "w") as file:
        file.update(datasets)
        file.attrs.update(attributes)
    return folder / "r.h5"


def write_stack(folder):
    about = {"patient_id": np.arange(2) + 99887766, "names": [name.encode() for name in PRIVATE[:2]]}
    return write_h5(folder, {"tracings": STACK, "fs": [500, 250], **about})


def write_blocks(folder):
    starts = np.array([[1, 101], [-1, 601], [51, 1101]], float)
    ends = np.where(starts > 0, starts + np.array([49, 499]), -1)
    data = np.r_[np.arange(100), device.COUNTS.ravel() - 5].astype(np.int16)
    per_block = {"samplerate": [500.0, 250], "unittextmap": [1.0, 2], "scaleunits": [1.0, 1], "scaleoffset": [0.0, 5]}
    tables = {name: np.tile(row, (3, 1)) for name, row in per_block.items()}
    units = np.array(["V", "uV"])
    return device.write_labchart_mat(folder, data=data, datastart=starts, dataend=ends, unittext=units, **tables)


def test_a_stack_is_a_choice(tmp_path):
    np.save(tmp_path / "r.npy", STACK.transpose(0, 2, 1))
    for path in (write_stack(tmp_path), tmp_path / "r.npy"):
        assert question(path) == ("variable", ("recording 1", "recording 2"))
        assert question(path, variable="3")[0] == "variable"
        recording = read(path, variable="recording 2", fs_hz=250 if path.suffix == ".npy" else None)
        assert_clean(recording, NAMELESS)
        assert recording.name == "r (recording 2)"


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_the_axis_of_a_mat_stack_is_told_by_lead_names_or_asked(version, tmp_path):
    path = writers.write_mat(tmp_path, version, {"x": STACK.T, "fs": 250})
    assert question(path) == ("recordings_in", ("first", "last"))
    assert_clean(read(path, recordings_in="last", variable="2"), NAMELESS)
    path = writers.write_mat(tmp_path, version, {"x": STACK.T, "fs": 250, "leads": np.array(NAMES, dtype=object)})
    assert_clean(read(path, variable="2"))


def test_a_cohort_takes_every_recording_of_a_collection(tmp_path):
    (folder := tmp_path / "in").mkdir()
    write_stack(folder).rename(folder / "stack.h5")
    write_h5(folder, {"a/ecg": STACK[0], "b/ecg": STACK[1]}, fs=250)
    sources = scan_folder(folder).sources
    names = ["r.h5: a.ecg", "r.h5: b.ecg", "stack.h5: recording 1", "stack.h5: recording 2"]
    assert [source.name for source in sources] == names and len({source.identity() for source in sources}) == 4
    for source in sources[1::2]:
        assert_clean(source.open(), NAMELESS)
    workspace = Workspace(tmp_path / "workspace")
    assert [take_in_folder(workspace, folder, "") for _ in range(2)] == [{"found": 4, "known": n} for n in (0, 4)]


def test_one_answer_gives_the_rate_of_a_whole_uploaded_stack(tmp_path):
    (folder := tmp_path / "in").mkdir()
    np.save(folder / "r.npy", STACK)
    workspace = Workspace(tmp_path / "workspace")
    take_in_folder(workspace, folder, "study")
    ids = intake.answer(workspace, *intake.inbox(workspace), 250)
    assert [workspace.open(id).title for id in ids] == ["study/r (recording 1)", "study/r (recording 2)"]
    intake.take_in(workspace, folder, "")
    assert intake.answer(workspace, *intake.inbox(workspace), "all of them") == []
    assert len(intake.answer(workspace, *intake.inbox(workspace), 250)) == 2


def test_hdf5_channels_with_attributes_of_their_own(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        for number, name, counts in zip((1, 2, 10), NAMES, device.COUNTS, strict=True):
            about = {"name": name, "units": "mV", "scale": 0.001, "offset": 0.1, "samples_per_second": 250}
            file.create_dataset(f"channels/channel_{number}", data=counts - 100).attrs.update(about)
    assert_clean(read(tmp_path / "r.h5"))


def test_a_damaged_heap_of_hdf5_strings_is_refused(tmp_path):
    """Left to itself, the HDF5 library never returns from this file."""
    path = device.write_hdf5(tmp_path)
    data = bytearray(path.read_bytes())
    first_entry = data.index(b"GCOL") + 16
    data[first_entry : first_entry + 16] = bytes(16)
    assert "damaged" in refusal(writers.save(path, bytes(data)))


def test_a_persons_name_does_not_become_a_leads(tmp_path):
    for datasets in ({"name": PRIVATE[0]}, {"patient/label": PRIVATE[0]}):
        assert read(write_h5(tmp_path, {"ecg": SIGNALS_MV[0], **datasets}, fs=250)).lead_names == ("ch1",)


def test_mat_exports_of_labchart_and_biopac(tmp_path):
    path = write_blocks(tmp_path)
    assert question(path) == ("variable", ("block 1", "block 2"))
    assert_clean(read(path, variable="block 2"))
    first = read(path, variable="block 1")
    assert (first.lead_names, first.fs_hz) == (("I", "V1"), 500) and warns(first, "Switched off in this block: II")
    assert "damaged" in refusal(device.write_labchart_mat(tmp_path, dataend=np.full((3, 1), 2000.0)))
    old = {"data": SIGNALS_MV, "ticktimes": writers.TIMES_S, "titles": np.array(NAMES), "units": np.array(["mV"] * 3)}
    assert_clean(read(writers.write_mat(tmp_path, "7", {f"{key}_block1": value for key, value in old.items()})))
    assert_clean(read(device.write_biopac_mat(tmp_path, 0.004, "sec")))
    assert question(device.write_biopac_mat(tmp_path, 4.0, "fortnights")) == ("fs_hz", ())


@pytest.mark.parametrize("name", ["edf", "bdf", "wfdb", "wfdb-212", "ishne", "hdf5", "mat-7.3", "native", "csv"])
def test_a_window_is_that_part_of_the_whole(name, tmp_path, monkeypatch):
    path = RECORDING_WRITERS[name](tmp_path)
    whole = read(path)
    if name not in ("native", "csv"):
        monkeypatch.setattr(limits, "MAX_VALUES", 1000)
        assert "limit" in refusal(path)
    for first, count in ((0, 30), (233, 51), (450, 200)):
        part = read(path, start_s=first / 250, duration_s=count / 250)
        np.testing.assert_array_equal(part.signals_mv, whole.signals_mv[:, first : first + count])
    assert part.time_of_day_s == (whole.time_of_day_s and whole.time_of_day_s + 1.8)
    assert "end at 2 s" in refusal(path, start_s=2)


def test_a_command_gives_the_same_answer_from_a_window(tmp_path, monkeypatch, capsys):
    wave = np.sin(2 * np.pi * np.cumsum(np.linspace(4, 9, 250 * 120)) / 250)
    np.save(tmp_path / "r.npy", np.outer([1, 2], wave) / 10)

    def answer():
        words = [
            "--fs=250",
            "--start=61.3",
            "--duration=8",
            "--method=welch",
            "--set=preprocessing.rhythm=fibrillation",
        ]
        assert main(["df", str(tmp_path / "r.npy"), "--json", "--no-cache", *words]) == 0
        return json.loads(capsys.readouterr().out)

    whole = answer()
    assert whole["methods"]["welch"]["df_hz"] == pytest.approx(6.72, abs=0.15)
    monkeypatch.setattr(limits, "MAX_VALUES", 20_000)
    assert answer() == whole
    monkeypatch.setattr(long_files, "LONG_FILE_BYTES", 0)
    assert answer() == whole


def test_ten_minutes_of_a_vest_fit_the_limit_and_a_window_needs_little_memory(tmp_path):
    assert limits.MAX_VALUES >= 256 * 2048 * 600
    with h5py.File(tmp_path / "r.h5", "w") as file:
        leads = file.create_dataset("potvals", (256, 2048 * 600), "f4", chunks=(256, 512))
        leads[:, 2048 * 300 : 2048 * 300 + 512] = np.arange(512) % 7
    tracemalloc.start()
    part = read(tmp_path / "r.h5", fs_hz=2048, unit="mV", start_s=300, duration_s=0.25)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (part.signals_mv == np.arange(512) % 7).all() and peak < 50 << 20


def write_sheets(folder):
    rows = [[f"Patient: {PRIVATE[0]}"], list(NAMES), *SIGNALS_MV.T.tolist()]
    return writers.write_xlsx(folder, {"before": rows, "after": rows})


WAITING = {
    "muse": lambda folder: device.write_muse(folder, rate=0),
    "aecg": lambda folder: device.write_aecg(folder, [device.aecg_set(), device.aecg_set(step='value=""')]),
    "scp": lambda folder: device.write_scp(folder, interval_us=0),
    "ishne": lambda folder: device.write_ishne(folder, rate=0),
    "dicom": lambda folder: writers.write_dicom(folder, origins=("ORIGINAL", "ORIGINAL")),
    "stack": write_stack,
    "labchart": write_blocks,
    "mat": lambda folder: writers.write_mat(folder, "6", {"x": SIGNALS_MV, "fs": [1, 2], "who": PRIVATE[0].encode()}),
    "xlsx": write_sheets,
}


@pytest.mark.parametrize("name", WAITING)
def test_what_waits_for_an_answer_names_nobody_and_reads_the_same(name, tmp_path, caplog):
    (folder := tmp_path / "in").mkdir()
    path, workspace = WAITING[name](folder), Workspace(tmp_path / "workspace")
    answers, ids = {}, intake.take_in(workspace, folder, "")
    while not ids:
        kept = b"".join(file.read_bytes() for file in workspace.folder.rglob("*") if file.is_file())
        assert b"afdash waits" in kept and b"PK\3\4" not in kept
        assert not any(word.encode() in kept + caplog.text.encode() for word in PRIVATE[:3])
        ((id, asked),) = intake.inbox(workspace).items()
        assert question(path, **answers) == (asked.option, tuple(c for c in asked.choices if c != "all of them"))
        answers[asked.option] = asked.choices[-1] if asked.choices else 250.0
        ids = intake.answer(workspace, id, answers[asked.option])
    stored, direct = workspace.open(ids[0]).recording, read(path, **answers)
    np.testing.assert_array_equal(stored.signals_mv, direct.signals_mv)
    for field in ("name", "fs_hz", "lead_names", "lead_kinds", "unit", "warnings", "time_of_day_s"):
        assert getattr(stored, field) == getattr(direct, field)


def test_electrodes_inside_a_waiting_file_are_kept(tmp_path):
    positions = np.array([[0.0, -100, 0], [150, 0, 0], [0, 100, 50]])
    path = writers.write_mat(tmp_path, "7", {"potvals": SIGNALS_MV, "electrodes": positions})
    copy_without_patient(path, tmp_path / "copy.mat")
    assert question(tmp_path / "copy.mat") == ("fs_hz", ())
    np.testing.assert_array_equal(read(tmp_path / "copy.mat", fs_hz=250).layout.positions_mm, positions)
